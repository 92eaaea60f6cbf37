// Formulas and adducts: their arithmetic, and their type.

const ATOM = /(\[13C\]|\[15N\]|[A-Z][a-z]?)(\d*)/g;
const LABELS = { D: "H", "[13C]": "C", "[15N]": "N" };

// Remembers a function's results, since a few thousand formulas recur all over an experiment.
function remembering(compute) {
  const known = new Map();
  return (key) => known.get(key) ?? known.set(key, compute(key)).get(key);
}

const atomsOf = remembering((formula) => {
  const atoms = {};
  for (const [, symbol, number] of formula.matchAll(ATOM)) atoms[symbol] = (atoms[symbol] ?? 0) + +(number || 1);
  return atoms;
});

// With each label counted as its plain element.
const plainAtomsOf = remembering((formula) =>
  atomsOf(formula.replace(ATOM, (_, symbol, number) => (LABELS[symbol] ?? symbol) + number)),
);

const massOf = remembering((formula) =>
  Object.entries(atomsOf(formula)).reduce((sum, [symbol, number]) => sum + number * run.masses[symbol], 0),
);

// Leaves out the counts that are not positive.
function hillFormula(atoms) {
  const first = atoms.C > 0 || atoms["[13C]"] > 0 ? { C: "0", "[13C]": "1", H: "2" } : {};
  const place = (symbol) => first[symbol] ?? (symbol === "[15N]" ? "N15" : symbol);
  const symbols = Object.keys(atoms).filter((symbol) => atoms[symbol] > 0);
  symbols.sort((a, b) => (place(a) < place(b) ? -1 : 1));
  return symbols.map((symbol) => symbol + (atoms[symbol] > 1 ? atoms[symbol] : "")).join("");
}

// The atoms that `whole` has beyond those of `part`.
function surplus(whole, part) {
  const [atoms, taken] = [{ ...atomsOf(whole) }, atomsOf(part)];
  for (const symbol in atoms) atoms[symbol] -= taken[symbol] ?? 0;
  return hillFormula(atoms);
}

const lossName = remembering((loss) => run.lossNames[hillFormula(plainAtomsOf(loss))] ?? null);
const spelled = (loss) => run.lossSpellings[loss] ?? loss;

// What turns `other` into `formula`.
function differenceHtml(formula, other) {
  const [gained, lost] = [surplus(formula, other), surplus(other, formula)];
  if (!gained && !lost) return "same formula";
  return formulaHtml([gained && `+${spelled(gained)}`, lost && `-${spelled(lost)}`].join(" ").trim());
}

const adductCharge = (adduct) => +(adduct.match(/\](\d*)[+-]$/)[1] || 1) * (adduct.endsWith("-") ? -1 : 1);
const chargeText = (charge) => (Math.abs(charge) > 1 ? Math.abs(charge) : "") + (charge < 0 ? "−" : "+");

// Pairs of text and its place: "sub", "sup" or "".
function formulaParts(formula, charge = "") {
  const parts = formula.split(/(\[\d+[CN]\]|(?<=[A-Za-z)\]])\d+)/).flatMap((text, i) => {
    if (i % 2 === 0) return [[text.replaceAll("-", "−"), ""]];
    // A heavy isotope such as [13C], or else a count.
    return text.startsWith("[") ? [[text.slice(1, -2), "sup"], [text.at(-2), ""]] : [[text, "sub"]];
  });
  return [...parts, [charge, "sup"]].filter(([text]) => text);
}

const formulaHtml = (formula, charge) =>
  formulaParts(formula, charge).map(([text, place]) => (place ? html(place, {}, text) : text));
const adductHtml = ({ adduct, isotope }) => [
  formulaHtml(adduct.slice(0, adduct.lastIndexOf("]") + 1), chargeText(adductCharge(adduct))),
  isotope > 0 && html("span", { class: "tag" }, `M+${isotope}`),
];

// Browsers disagree on baseline-shift, so each part moves the baseline itself.
function formulaSvg(formula, charge) {
  let baseline = 0;
  return formulaParts(formula, charge).map(([text, place]) => {
    const shift = { sub: 2.5, sup: -4.5, "": 0 }[place] - baseline;
    baseline += shift;
    return svg("tspan", { dy: shift || null, class: place ? "script" : null }, text);
  });
}

const ruler = document.createElement("canvas").getContext("2d");
const FONT = getComputedStyle(document.body).fontFamily;

function textWidth(text, size, weight = 400) {
  ruler.font = `${weight} ${size}px ${FONT}`;
  return ruler.measureText(text).width;
}

function formulaWidth(formula, charge, size) {
  const width = ([text, place]) => textWidth(text, size, 600) * (place ? 0.75 : 1);
  return formulaParts(formula, charge).reduce((sum, part) => sum + width(part), 0);
}
