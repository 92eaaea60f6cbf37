// The chosen compound's molecule: its ions, what links each to the others, and their abundance across runs.

const ROLES = {
  main: "main",
  adduct: "adduct",
  multimer: "multimer",
  in_source: "in-source",
  isotopologue: "isotopologue",
};
const ION_COLORS = ["#0b66a8", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#6a3d9a", "#5a6675"];
const PROFILE_HEIGHT = 120;

// Each ion is a compound or a feature with no MS/MS. Its `link` leads to it from the main ion, or else from the
// compound that vouches for it most.
async function ionsOf({ members }) {
  const details = await Promise.all(members.map(detailsOf));
  const ions = new Map(
    members.map((compound, i) => [featureKey(compound), { ...compound, compound, abundances: details[i].abundances }]),
  );
  members.forEach((from, i) => {
    for (const link of details[i].links) {
      const key = featureKey(link);
      if (!link.hasSpectrum && !ions.has(key))
        ions.set(key, { ...link, rt: link.delay == null ? null : from.rt + link.delay });
      const ion = ions.get(key);
      if (!ion || ion.compound === members[0]) continue;
      if (!ion.link || (ion.from !== members[0] && link.probability > ion.link.probability))
        Object.assign(ion, { link, from });
    }
  });
  const [main, ...others] = ions.values();
  const sorted = [main, ...others.sort((a, b) => !a.compound - !b.compound || b.mz - a.mz)];
  return sorted.map((ion, i) => ({ ...ion, color: ION_COLORS[i % ION_COLORS.length] }));
}

function flagTags({ kind, flags }) {
  const words = kind === "molecule" ? flags : [kind.replace("_", " "), ...flags];
  return words.map((word) => html("span", { class: "tag" }, word));
}

function showMolecule() {
  const { compound, details, ions } = view;
  const card = byId("molecule");
  card.hidden = !ions;
  if (!ions) return;
  const { molecule } = compound;
  const experiment = experiments.get(details.experiment);
  const runs = largest(ions.map((ion) => ion.abundances.length));
  const names = Array.from({ length: runs }, (_, i) => experiment?.runs?.[i] ?? `run ${i + 1}`);
  const facts = [
    `${fixed(molecule.mass, 4)} Da`,
    minutes(molecule.rt),
    `probability ${probabilityText(molecule.probability)}`,
    molecule.q != null && [html("i", {}, "q"), ` ${rateText(molecule.q)}`],
    molecule.contaminant,
    molecule.blankRatio != null && `${fixed(molecule.blankRatio, 1)} times the blank`,
    molecule.qcCv != null && `CV in QCs ${fixed(100 * molecule.qcCv, 0)}%`,
    details.trees[0].listed && "on the list of known formulas",
    `molecule ${molecule.id}`,
  ];
  const name = molecule.name && [" ", html("span", { class: "name" }, molecule.name)];
  const hadFocus = card.contains(document.activeElement);
  refill(
    card,
    html("h2", {}, formulaHtml(molecule.formula), name, flagTags(molecule)),
    factLine(facts),
    ions.length > 1
      ? ionTable(ions, compound)
      : html("p", { class: "note" }, "Seen as one ion, ", adductHtml(compound)),
  );
  if (hadFocus) card.querySelector("[aria-current] button")?.focus({ preventScroll: true });
  if (ions.length > 1 && experiment?.coelution_seconds != null) {
    const text = `In this experiment, 9 in 10 linked ions elute within ${fixed(experiment.coelution_seconds, 1)} s.`;
    card.append(html("p", { class: "note" }, text));
  }
  const measured = ions.filter((ion) => ion.abundances.some((value) => value > 0));
  if (runs < 2 || !measured.length) return;
  const profile = profileChart(measured, names, card.firstChild.clientWidth, compound);
  card.append(figure("profiles", `Abundance in ${counted(runs, "run")}`, profile));
}

function ionTable(ions, chosen) {
  const mean = ({ abundances }) => {
    const known = abundances.filter((value) => value != null);
    return known.length ? known.reduce((a, b) => a + b) / known.length : null;
  };
  // Columns that no ion has a value for are left out.
  const evidence = [
    ["Mean abundance", (ion) => abundanceText(mean(ion))],
    ["Time apart (s)", ({ link }) => link?.delay != null && signed(link.delay)],
    ["Mass error (ppm)", ({ link }) => link?.error != null && signed(link.error)],
    ["Correlation", ({ link }) => fixed(link?.correlation, 2)],
    ["Shared peaks", ({ link }) => link?.sharedPeaks != null && String(link.sharedPeaks)],
    ["Link probability", ({ link }) => link && [meter(link.probability), probabilityText(link.probability)]],
  ].filter(([, cell]) => ions.some(cell));
  const row = (ion) => {
    const { compound, from, link } = ion;
    const swatch = html("b", { class: "key dot", style: `background:${ion.color}` });
    const id = compound
      ? html("button", { class: "link" }, ion.id)
      : [ion.id, html("span", { class: "tag" }, "no MS/MS")];
    const via = link && from !== ions[0].compound && html("span", { class: "minor" }, ` via ${from.id}`);
    const click = compound && (() => choose(compound));
    return html(
      "tr",
      { click, class: compound ? null : "inert", "aria-current": compound === chosen ? "true" : null },
      html("td", { class: "formula" }, swatch, adductHtml(ion)),
      html("td", {}, ROLES[ion.role], via),
      html("td", { class: "id", title: ion.sample }, id),
      numberCell(fixed(ion.mz, 4)),
      evidence.map(([, cell]) => numberCell(cell(ion))),
    );
  };
  const columns = ["Ion", "Role", "Feature", [html("i", {}, "m/z"), true], ...evidence.map(([title]) => [title, true])];
  return plainTable("ions", "The molecule's ions, and the evidence for each link", columns, ions.map(row));
}

// Run names often differ only in their middle.
function shortNames(names) {
  const parts = names.map((name) => name.split(/(?<=[_ ./-])|(?=[_ ./-])/));
  const agree = (end) => parts.every((words) => words.length > 1 && words.at(end) === parts[0].at(end));
  while (agree(0)) for (const words of parts) words.shift();
  while (agree(-1)) for (const words of parts) words.pop();
  return parts.map((words) => words.join("")).map((name) => (name.length > 15 ? `${name.slice(0, 14)}…` : name));
}

// On a log scale the ions of one molecule run side by side. A line breaks where its ion was not seen.
function profileChart(ions, names, width, chosen) {
  const logs = ions.flatMap((ion) => ion.abundances.filter((value) => value > 0)).map(Math.log10);
  const yRange = [Math.floor(-largest(logs.map((log) => -log)) - 0.02), largest(logs) + 0.15];
  const labels = shortNames(names);
  const longest = largest(labels.map((label) => textWidth(label, 10)));
  const slanted = longest + 8 > (width - 44) / names.length;
  const bottom = slanted ? 16 + 0.71 * longest : 20;
  const { node, x, y, area } = chart({
    width,
    height: PROFILE_HEIGHT + bottom,
    bottom,
    // Slanted names reach to the left of their runs.
    left: slanted ? Math.max(32, 0.65 * longest) : 32,
    xRange: [-0.5, names.length - 0.5],
    yRange,
    xTicks: [],
    yTicks: ticks(...yRange, 5, 1),
    yText: (power) => ["10", svg("tspan", { dy: -4.5, class: "script" }, fixed(power, 0))],
    label: "Each ion's abundance in each run",
  });
  const every = Math.ceil(17 / (x(1) - x(0)));
  const label = (text, i) => {
    const transform = `translate(${x(i) + 3 * slanted} ${area.bottom + (slanted ? 11 : 15)}) rotate(${-45 * slanted})`;
    return i % every === 0 && svg("text", { class: slanted ? "tick run end" : "tick run", transform }, text);
  };
  const line = ({ abundances, color, compound }) => {
    const points = abundances.map((value, i) => value > 0 && `${x(i)} ${y(Math.log10(value))}`);
    const path = points.map((point, i) => (point ? (points[i - 1] ? "L" : "M") + point : "")).join("");
    return svg(
      "g",
      { class: compound === chosen ? "profile chosen" : "profile", stroke: color },
      svg("path", { d: path, "stroke-dasharray": compound ? null : "3 2" }),
      svg("path", { class: "points", d: points.map((point) => (point ? `M${point}h0` : "")).join("") }),
    );
  };
  const column = (name, i) => {
    const lines = () => [
      html("b", {}, name),
      ...ions.map((ion) => [adductHtml(ion), " ", abundanceText(ion.abundances[i]) || "not seen"]),
    ];
    const box = { x: x(i - 0.5), y: area.top, width: x(1) - x(0), height: area.bottom - area.top };
    const pointerenter = (event) => showTooltip(event.target, lines());
    return svg("rect", { class: "column", ...box, pointerenter, pointerleave: hideTooltip });
  };
  return filled(node, {}, [labels.map(label), ions.map(line).reverse(), names.map(column)]);
}
