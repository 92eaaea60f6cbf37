// The run's compounds and molecules, as entry.py and html.py wrote them.

const compounds = JSON.parse(byId("compound-data").textContent).map(([entry, details]) =>
  Object.assign(entry, { details }),
);
const molecules = JSON.parse(byId("molecule-data").textContent).map((row) => {
  const [id, q, unfragmented, positions, kind, flags, blankRatio, qcCv, contaminant] = row;
  const members = positions.map((position) => compounds[position]);
  const { formula, probability, rt, sample, abundance } = members[0];
  const name = members.find((member) => member.name)?.name;
  const ions = members.length + unfragmented;
  const molecule = { id, q, members, ions, formula, mass: massOf(formula), probability, rt, sample, abundance, name };
  Object.assign(molecule, { kind, flags, blankRatio, qcCv, contaminant });
  for (const member of members) member.molecule = molecule;
  return molecule;
});
const samples = [...new Set(compounds.map((compound) => compound.sample))];
const experiments = new Map(run.experiments.map((experiment) => [experiment.name, experiment]));

const featureKey = ({ sample, id }) => `${sample}\0${id}`;
const compoundsByKey = new Map(compounds.map((compound) => [featureKey(compound), compound]));

// A list's row is a molecule or a compound.
const membersOf = (row) => row.members ?? [row];

// A tree's fragments, each with its parent, the loss from that, and the total loss from the precursor.
function readIons({ ions, adduct }) {
  const sign = Math.sign(adductCharge(adduct));
  const fragments = ions.split(" ").map((text) => {
    const [, parent, formula, charges, radical] = text.match(/^(\d+)([\w[\]]*)(?::(\d+))?(\.?)$/);
    const z = sign * (charges ?? 1);
    return { parent: +parent, formula, z, charge: (radical && "•") + chargeText(z), children: [] };
  });
  const [root, ...others] = fragments;
  root.parent = null;
  for (const fragment of others) {
    fragment.parent = fragments[fragment.parent];
    fragment.parent.children.push(fragment);
    fragment.loss = lossBetween(fragment.parent, fragment);
    fragment.totalLoss = lossBetween(root, fragment);
  }
  return fragments;
}

// A loss that takes a charge away is an ion, which the names do not describe.
function lossBetween(parent, child) {
  const formula = surplus(parent.formula, child.formula);
  if (parent.z === child.z) return { formula, text: spelled(formula), charge: "", name: lossName(formula) };
  return { formula, text: formula, charge: chargeText(parent.z - child.z) };
}

const detailsOf = (compound) => (compound.unpacked ??= unpack(compound));

async function unpack(compound) {
  const bytes = Uint8Array.from(atob(compound.details), (character) => character.charCodeAt(0));
  const details = await new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"))).json();
  const pattern = (peaks) => peaks.map((peak) => peak.map((number) => number / 1e4));
  details.peaks = details.mz.map((mz, i) => ({
    mz: mz / 1e4,
    intensity: details.intensities[i] / 1e4,
    reason: details.reasons[i],
  }));
  details.isotopes = pattern(details.isotopes);
  for (const tree of details.trees) {
    tree.isotopes = pattern(tree.isotopes);
    tree.fragments = readIons(tree);
    tree.fragments.forEach((fragment, i) => {
      const peak = details.peaks[tree.peaks[i]];
      Object.assign(fragment, {
        peak,
        mz: i ? peak.mz : compound.mz,
        intensity: peak?.intensity ?? 0,
        error: tree.errors[i] / 10,
        weight: tree.weights[i] / 100,
        probability: i && tree.percents[i] != null ? tree.percents[i] / 100 : null,
      });
    });
    layOut(tree.fragments[0]);
  }
  return details;
}

const isDoubtful = ({ probability }) => probability != null && probability < SURE;
