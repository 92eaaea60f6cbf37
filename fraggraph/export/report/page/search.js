// The search box: plain words, and the clauses "loses WHAT" and "has WHAT". A compound must meet them all.

const LOSS_BY_NAME = Object.entries(run.lossNames)
  .map(([formula, name]) => [name.toLowerCase(), formula])
  .sort((a, b) => b[0].length - a[0].length);

// A clause has a `text` for the user, and a test of a fragment.
function parseQuery(text) {
  const [words, clauses] = [[], []];
  let rest = text.trim().replace(/\s+/g, " ");
  while (rest) {
    const verb = rest.match(/^(loses|has) /i)?.[1].toLowerCase();
    if (verb) rest = rest.slice(verb.length + 1);
    const named = verb && LOSS_BY_NAME.find(([name]) => `${rest.toLowerCase()} `.startsWith(`${name} `));
    const term = named?.[0] ?? rest.split(" ")[0];
    if (verb) clauses.push((verb === "has" ? fragmentClause : lossClause)(term, named?.[1]));
    else words.push(term.toLowerCase());
    rest = rest.slice(term.length + 1).replace(/^and (?=(loses|has) )/i, "");
  }
  return { text: text.trim().toLowerCase(), words, clauses };
}

// In Hill order and in lower case, or nothing. Text in lower case alone must already be in that order.
function typedFormula(term) {
  const text = term.replace(/[•.]?[+−-]*$/, "").replace(/^\[(?!\d)(.*?)\]?$/, "$1");
  if (!text || text.replace(ATOM, "")) {
    const known = Object.entries(run.lossSpellings).find(([, spelling]) => spelling.toLowerCase() === text);
    return known?.[0].toLowerCase() ?? (/^[a-z]+\d[a-z\d]*$|^[a-z]{1,3}$/.test(text) ? text : null);
  }
  return Number.isNaN(massOf(text)) ? null : hillFormula(atomsOf(text)).toLowerCase();
}

// As near as the digits that were typed, but never nearer than an instrument measures.
function typedMass(term) {
  if (!/^\d+(\.\d+)?$/.test(term)) return null;
  const decimals = term.split(".")[1]?.length;
  const window = Math.max(decimals ? 10 ** -decimals : 0.5, 0.002);
  return { text: `${term} ± ${+window.toFixed(3)}`, fits: (mass) => Math.abs(mass - term) <= window };
}

const notUnderstood = (term) => ({ text: `“${term}” is no formula, mass or named loss`, test: () => false });

// In one step or from the precursor, as in fragments.tsv.
function lossClause(term, named) {
  const [mass, formula] = [typedMass(term), named?.toLowerCase() ?? typedFormula(term)];
  if (!mass && !formula) return notUnderstood(term);
  const fits = (loss) =>
    mass
      ? mass.fits(massOf(loss.formula))
      : named
        ? loss.name === run.lossNames[named]
        : loss.formula.toLowerCase() === formula;
  const what = mass ? `${mass.text} Da` : formulaHtml(named ? spelled(named) : term);
  return {
    text: ["Loses ", what, " in one step or from the precursor"],
    test: ({ loss, totalLoss }) => loss && (fits(loss) || fits(totalLoss)),
  };
}

// A name stands for its molecule with a proton more or less.
function fragmentClause(term, named) {
  const [mass, formula] = [typedMass(term), typedFormula(term)];
  if (named) {
    const [cation, anion] = [hillFormula(atomsOf(`${named}H`)), surplus(named, "H")];
    const text = ["Has the ion ", formulaHtml(cation, "+"), " or ", formulaHtml(anion, "−")];
    return { text, test: (ion) => ion.formula === (ion.z > 0 ? cation : anion) };
  }
  if (mass) {
    const test = ({ formula, z }) => mass.fits((massOf(formula) - z * run.electron) / Math.abs(z));
    return { text: `Has an ion at m/z ${mass.text}`, test };
  }
  if (!formula) return notUnderstood(term);
  return { text: ["Has the ion ", formulaHtml(term)], test: (ion) => ion.formula.toLowerCase() === formula };
}

const roundsTo = (mz, word) => /^\d+\.\d{1,3}$/.test(word) && fixed(mz, word.split(".")[1].length) === word;

function matches(compound, { words, clauses }) {
  if (words.length) {
    const { id, name, sample, formula, adduct, role, status, reason, mz, molecule } = compound;
    const masses = [mz, molecule?.mass];
    compound.text ??= [id, name, sample, formula, adduct, role, status, reason, molecule?.id]
      .concat(masses.map((mass) => fixed(mass, 4)))
      .join("\n")
      .toLowerCase();
    const isFound = (word) => compound.text.includes(word) || masses.some((mass) => roundsTo(mass, word));
    if (!words.every(isFound)) return false;
  }
  return clauses.every(({ test }) => compound.ions && (compound.fragments ??= readIons(compound)).some(test));
}
