// The list of molecules or of compounds. It holds one page at a time, which keeps it quick for any number of them.

const PAGE_SIZE = 100;
const hasTimes = compounds.some((compound) => compound.rt != null);
const hasAbundances = compounds.some((compound) => compound.abundance);
// A cell has two lines, and the table sorts by either.
const LISTS = {
  molecules: {
    // At first the best attested come first.
    all: [...molecules].sort((a, b) => b.ions - a.ions || b.abundance - a.abundance || b.probability - a.probability),
    columns: [
      { lines: { formula: "Formula", id: "Compounds" } },
      { lines: { mass: "Mass", rt: hasTimes && "RT" }, class: "number" },
      { lines: { ions: "Ions", abundance: hasAbundances && "Abundance" }, class: "number" },
      { lines: { probability: "Probability" }, class: "number" },
    ],
    cells: moleculeCells,
  },
  compounds: {
    all: compounds,
    columns: [
      { lines: { id: "Compound", sample: samples.length > 1 && "Sample" } },
      { lines: { mz: "m/z", rt: hasTimes && "RT" }, class: "number" },
      { lines: { formula: "Formula", adduct: "Adduct" } },
      { lines: { probability: "Probability" }, class: "number" },
    ],
    cells: compoundCells,
  },
};
const LARGEST_FIRST = ["probability", "ions", "abundance"];
const collator = new Intl.Collator("en", { numeric: true });
// `chosen` is a compound, also in the list of molecules.
const table = { kind: null, rows: [], page: 0, sortKey: null, direction: 1, query: null, chosen: null };

const chosenRow = () => (table.kind === "molecules" ? table.chosen?.molecule : table.chosen);
const chosenCut = () => +byId("cut").value;
// A salt cluster or a background ion has no q-value, and shows only with no cut.
const passesCut = (molecule) => (molecule.q ?? 1) <= chosenCut();

function inSample(rows) {
  const sample = samples[byId("sample").value];
  return sample == null ? rows : rows.filter((row) => membersOf(row).some((member) => member.sample === sample));
}

function setUpTable() {
  const option = (value, text) => html("option", { value }, text);
  for (const [status] of statusCounts(compounds)) byId("status").append(option(status, status));
  samples.forEach((sample, i) => byId("sample").append(option(i, sample)));
  byId("sample").hidden = samples.length < 2;
  const listeners = {
    filters: { input: refreshTable },
    sample: { input: () => [showOverview(), refreshTable()] },
    cut: { input: () => setCut(chosenCut()) },
    beyond: { click: () => setCut(1) },
    previous: { click: () => showPage(table.page - 1) },
    next: { click: () => showPage(table.page + 1) },
    "show-molecules": { click: () => showList("molecules") },
    "show-compounds": { click: () => showList("compounds") },
    search: {
      keydown(event) {
        if (!["Enter", "ArrowDown"].includes(event.key) || !table.rows.length) return;
        event.preventDefault();
        chooseRow(table.rows[0], { focus: true });
      },
    },
  };
  for (const [id, handlers] of Object.entries(listeners)) filled(byId(id), handlers, []);
}

function showList(kind) {
  if (kind !== table.kind) {
    Object.assign(table, { kind, sortKey: null });
    // Its axis is the neutral mass in one list, and m/z in the other.
    maps.kendrick.box = null;
    byId("list").dataset.kind = kind;
    for (const name in LISTS) byId(`show-${name}`).ariaPressed = name === kind;
    const button = ([key, title]) =>
      title &&
      html("button", { type: "button", "data-key": key, click: (event) => sortBy(event.currentTarget) }, title);
    const heading = (column) =>
      html("th", { scope: "col", class: column.class }, Object.entries(column.lines).map(button));
    refill(byId("rows").tHead, html("tr", {}, LISTS[kind].columns.map(heading)));
  }
  refreshTable();
  revealChosenRow();
}

function setCut(rate) {
  byId("cut").value = rate;
  showDiscoveries();
  refreshTable();
}

function filterByStatus(status) {
  byId("status").value = table.kind === "compounds" && byId("status").value === status ? "" : status;
  showList("compounds");
}

function searchCompounds(text) {
  byId("search").value = byId("search").value === text ? "" : text;
  showList("compounds");
}

function sortBy(button) {
  const { key } = button.dataset;
  table.direction = table.sortKey === key ? -table.direction : LARGEST_FIRST.includes(key) ? -1 : 1;
  table.sortKey = key;
  const head = byId("rows").tHead;
  for (const cell of head.rows[0].cells) cell.ariaSort = null;
  for (const other of head.querySelectorAll("button")) other.classList.toggle("sorting", other === button);
  button.parentElement.ariaSort = table.direction > 0 ? "ascending" : "descending";
  refreshTable();
}

function refreshTable() {
  const query = (table.query = parseQuery(byId("search").value));
  const all = inSample(LISTS[table.kind].all);
  const found = all.filter((row) => isSelected(row) && membersOf(row).some((member) => matches(member, query)));
  table.rows = found.filter(table.kind === "molecules" ? passesCut : compoundFilter());
  const isExact = (row) => membersOf(row).some((member) => member.id.toLowerCase() === query.text);
  if (table.sortKey) table.rows.sort(compareRows);
  else if (query.text) table.rows.sort((a, b) => isExact(b) - isExact(a));
  const beyond = table.kind === "molecules" ? found.length - table.rows.length : 0;
  refill(byId("beyond"), `show ${count(beyond)} beyond the cut`).hidden = !beyond;
  refill(
    byId("search-line"),
    query.clauses.map(({ text }) => [text, ". "]),
  );
  showPage(0);
  showMaps(all, table.rows);
  markFoundFragments();
}

function compoundFilter() {
  const wanted = byId("status").value;
  const [least, below] = byId("probability").value.split(",").map(Number);
  return ({ status, probability }) =>
    (!wanted || status === wanted) && (!below || (probability >= least && probability < below));
}

// Absent values come last in either direction.
function compareRows(first, second) {
  const [a, b] = [first[table.sortKey], second[table.sortKey]];
  if (a == null || b == null) return (a == null) - (b == null);
  return table.direction * (typeof a === "string" ? collator.compare(a, b) : a - b);
}

function showPage(page) {
  table.page = page;
  const start = page * PAGE_SIZE;
  const end = Math.min(start + PAGE_SIZE, table.rows.length);
  const line = (row) =>
    html(
      "tr",
      { click: () => chooseRow(row), keydown: (event) => moveFromRow(event, row) },
      LISTS[table.kind].cells(row),
    );
  refill(byId("rows").tBodies[0], table.rows.slice(start, end).map(line));
  byId("table-frame").scrollTop = 0;
  const noun = table.kind.slice(0, -1);
  byId("shown").textContent = end
    ? `${count(start + 1)}–${count(end)} of ${counted(table.rows.length, noun)}`
    : `No ${noun} matches`;
  byId("previous").disabled = page === 0;
  byId("next").disabled = end === table.rows.length;
  markChosenRow();
}

const twoLines = (first, second) => [html("div", {}, first), html("div", { class: "minor" }, second)];
const probabilityCell = ({ probability }) => numberCell(twoLines(probabilityText(probability), meter(probability)));

function moleculeCells(molecule) {
  const { formula, name, members, sample } = molecule;
  const ids = members.map((member) => member.id).join(", ") + (samples.length > 1 ? ` in ${sample}` : "");
  const first = [html("b", {}, formulaHtml(formula)), name && [" ", html("span", { class: "name" }, name)]];
  return [
    html("td", { class: "id", title: [name, ids].filter(Boolean).join("\n") }, twoLines(first, [ids, flagTags(molecule)])),
    numberCell(twoLines(fixed(molecule.mass, 4), minutes(molecule.rt))),
    numberCell(twoLines(molecule.ions, abundanceText(molecule.abundance))),
    probabilityCell(molecule),
  ];
}

function compoundCells(compound) {
  const { id, sample, formula, status, reason } = compound;
  return [
    html(
      "td",
      { class: "id", title: `${id}\n${sample}` },
      twoLines(compoundNames(compound), samples.length > 1 && sample),
    ),
    numberCell(twoLines(fixed(compound.mz, 4), minutes(compound.rt))),
    formula
      ? [
          html("td", { class: "formula" }, twoLines(formulaHtml(formula), adductHtml(compound))),
          probabilityCell(compound),
        ]
      : html("td", { class: "failure", colspan: 2, title: reason }, twoLines(status, reason)),
  ];
}

function moveFromRow(event, row) {
  if (event.key === "Enter" || event.key === " ") chooseRow(row);
  else if (arrowStep(event)) chooseRow(table.rows[table.rows.indexOf(row) + arrowStep(event)] ?? row, { focus: true });
  else return;
  event.preventDefault();
}

// The table is one stop for the Tab key: the chosen row, or else the first.
function markChosenRow() {
  const lines = [...byId("rows").tBodies[0].rows];
  const chosen = lines[table.rows.indexOf(chosenRow()) - table.page * PAGE_SIZE];
  for (const line of lines) {
    line.tabIndex = line === (chosen ?? lines[0]) ? 0 : -1;
    line.ariaCurrent = line === chosen ? "true" : null;
  }
  return chosen;
}

// Scrolls the table alone, where scrollIntoView would move the page too.
function revealChosenRow() {
  const page = Math.floor(table.rows.indexOf(chosenRow()) / PAGE_SIZE);
  if (page >= 0 && page !== table.page) showPage(page);
  const [line, frame] = [markChosenRow(), byId("table-frame")];
  if (!line) return null;
  const top = line.getBoundingClientRect().top - frame.getBoundingClientRect().top;
  if (top < 0 || top > frame.clientHeight) frame.scrollTop += top - 3 * line.offsetHeight;
  return line;
}

// A molecule opens at the compound that the search found.
function chooseRow(row, options) {
  const members = membersOf(row);
  const named = members.find((member) => member.id.toLowerCase() === table.query.text);
  choose(named ?? members.find((member) => matches(member, table.query)) ?? members[0], options);
}

function choose(compound, { focus = false } = {}) {
  table.chosen = compound;
  const line = revealChosenRow();
  if (focus) line?.focus();
  markInMaps();
  showChosen(compound);
}
