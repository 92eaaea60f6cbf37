// The summaries at the top. They cover the chosen sample, or all.

const OVERVIEW_HEIGHT = 128;
const MOST_ION_TYPES = 6;

function showOverview() {
  const chosen = inSample(compounds);
  const answered = chosen.filter((compound) => compound.formula);
  showDiscoveries();
  showStatuses(chosen);
  showIonTypes(answered);
  showProbabilities(answered);
  showErrors(answered);
}

function showDiscoveries() {
  const all = inSample(molecules).filter(({ kind }) => kind === "molecule");
  const passed = all.filter(passesCut);
  const rate = chosenCut() < 1 ? `at a false discovery rate of ${percent(chosenCut())}` : "with no cut";
  const families = passed.filter((molecule) => molecule.ions > 1).length;
  const flagged = passed.filter(({ flags }) => flags.length).length;
  refill(
    byId("discoveries"),
    html("p", { class: "headline" }, html("b", {}, count(passed.length)), ` of ${counted(all.length, "molecule")}`),
    html("p", { class: "note" }, rate),
    families > 0 && html("p", { class: "note" }, `${count(families)} of them seen as several ions`),
    flagged > 0 && html("p", { class: "note" }, `${count(flagged)} of them flagged`),
  );
}

function statusCounts(chosen) {
  const counts = [...grouped(chosen, ({ status }) => status)].map(([status, group]) => [status, group.length]);
  return counts.sort((a, b) => (b[0] === "ok") - (a[0] === "ok") || b[1] - a[1]);
}

const tally = (label, number, share, attributes) =>
  html(
    attributes.click ? "button" : "div",
    { class: "tally", ...attributes },
    html("span", {}, label),
    meter(share),
    html("span", { class: "number" }, count(number)),
  );

function showStatuses(chosen) {
  const counts = statusCounts(chosen);
  const annotated = new Map(counts).get("ok") ?? 0;
  const row = ([status, number]) =>
    tally(status, number, number / chosen.length, {
      class: status === "ok" ? "tally" : "tally failed",
      click: () => filterByStatus(status),
    });
  const line = `${count(annotated)} of ${counted(chosen.length, "compound")} annotated`;
  refill(byId("statuses"), html("p", { class: "caption" }, line), counts.map(row));
}

function showIonTypes(answered) {
  // Each in-source fragment has an adduct of its own, so these go by their role.
  const kindOf = ({ role, adduct }) => (role === "in_source" || role === "isotopologue" ? role : adduct);
  const kinds = [...grouped(answered, kindOf)].sort((a, b) => b[1].length - a[1].length);
  const rare = kinds.length > MOST_ION_TYPES + 1 ? kinds.splice(MOST_ION_TYPES) : [];
  const others = rare.reduce((sum, [, group]) => sum + group.length, 0);
  const most = Math.max(others, kinds[0]?.[1].length);
  const row = ([kind, { length }]) =>
    tally(ROLES[kind] ?? adductHtml({ adduct: kind }), length, length / most, { click: () => searchCompounds(kind) });
  refill(byId("ion-types"), kinds.map(row), others > 0 && tally(`${rare.length} others`, others, others / most, {}));
}

function showProbabilities(answered) {
  const bins = Array(10).fill(0);
  for (const { probability } of answered) bins[Math.min(9, Math.floor(10 * probability))] += 1;
  const most = Math.max(1, ...bins);
  const { node, x, y } = chart({
    width: byId("probabilities").clientWidth,
    height: OVERVIEW_HEIGHT,
    xRange: [0, 1],
    yRange: [0, most],
    xTicks: ticks(0, 1, 5),
    yTicks: ticks(0, most, 4, 1),
    label: `Compounds in each tenth of probability: ${bins.join(", ")}`,
  });
  const bar = (number, bin) =>
    svg(
      "rect",
      {
        class: bin / 10 >= SURE ? "bar sure" : "bar",
        x: x(bin / 10) + 1,
        y: y(number),
        width: Math.max(1, x(0.1) - x(0) - 2),
        height: y(0) - y(number),
      },
      svg("title", {}, counted(number, "compound")),
    );
  node.append(...bins.map(bar));
  byId("probabilities").replaceChildren(node);
  const proven = answered.filter((compound) => compound.optimal).length;
  byId("probability-line").textContent = answered.length
    ? `${count(bins[9])} (${percent(bins[9] / answered.length)}) at ${SURE} or more\n${counted(proven, "tree")} proven optimal`
    : "No compound was annotated";
}
