// Three maps of the list's rows. Dragging over one selects what lies inside, and a click opens the nearest.

const MAP_HEIGHT = 220;
const CLASSES = { cho: "CHO", chno: "with N", p: "with P", s: "with S", other: "other elements", none: "no formula" };
const KENDRICK_BASES = ["CH2", "CF2", "H2", "O", "H2O", "CO2", "C2H4O", "C6H10O5"];

// `point` gives a row's coordinates. A map also keeps the box that is selected in it, and its last drawing.
const maps = {
  elution: {
    titles: () => ["Retention time (min)", "m/z"],
    point: (row) => row.rt != null && membersOf(row)[0].mz != null && [row.rt / 60, membersOf(row)[0].mz],
    ranges: (xs, ys) => [padded(xs, 0.03, 0.1), padded(ys, 0.04, 10)],
    empty: "The input has no retention times",
  },
  krevelen: {
    titles: () => ["O/C", "H/C"],
    point({ formula }) {
      const { C, H = 0, O = 0 } = plainAtomsOf(formula ?? "");
      // The rare formula beyond these sits on the edge.
      return C && [Math.min(O / C, 2), Math.min(H / C, 3.5)];
    },
    ranges: (xs, ys) => [padded([0, 0.4, largest(xs)], 0.04, 0), padded([1, 2, ...ys], 0.05, 0)],
    empty: "No formula has carbon",
  },
  kendrick: {
    titles: () => [table.kind === "molecules" ? "Neutral mass (Da)" : "m/z", "Kendrick mass defect"],
    point(row) {
      const [mass, unit] = [row.mass ?? row.mz, massOf(byId("kendrick-base").value)];
      const scaled = (mass * Math.round(unit)) / unit;
      return mass != null && [mass, Math.round(scaled) - scaled];
    },
    ranges: (xs, ys) => [padded(xs, 0.03, 10), padded(ys, 0.05, 0.02)],
    empty: "There are no masses",
  },
};

const elementClass = remembering((formula) => {
  if (!formula) return "none";
  const { P, S, N, ...rest } = plainAtomsOf(formula);
  if (Object.keys(rest).some((symbol) => !["C", "H", "O"].includes(symbol))) return "other";
  return P ? "p" : S ? "s" : N ? "chno" : "cho";
});

function setUpMaps() {
  const subscripts = (formula) => formula.replace(/\d/g, (digit) => "₀₁₂₃₄₅₆₇₈₉"[digit]);
  refill(
    byId("kendrick-base"),
    KENDRICK_BASES.map((base) => html("option", { value: base }, subscripts(base))),
  );
  byId("kendrick-base").addEventListener("input", () => select(maps.kendrick, null));
}

function select(map, box) {
  map.box = box;
  refreshTable();
}

function isInside(point, box) {
  return point && point.every((value, axis) => value >= box[axis][0] && value <= box[axis][1]);
}

const isSelected = (row) => Object.values(maps).every(({ box, point }) => !box || isInside(point(row), box));

// The rows of `all` that are not `listed` stay as gray dots, so that a selection keeps its surroundings.
function showMaps(all, listed) {
  const isListed = new Set(listed);
  const widths = Object.keys(maps).map((id) => byId(id).clientWidth);
  Object.entries(maps).forEach(([id, map], i) => refill(byId(id), drawMap(map, all, isListed, widths[i])));
  const present = new Set(listed.map((row) => elementClass(row.formula)));
  const keys = Object.entries(CLASSES).filter(([kind]) => present.has(kind));
  if (listed.length < all.length) keys.push(["unlisted", "not in the list"]);
  refill(
    byId("classes"),
    keys.map(([kind, text]) => legendKey([`dot ${kind}`, text])),
  );
  const selecting = Object.values(maps).filter((map) => map.box);
  const clear = () => {
    for (const map of selecting) map.box = null;
    refreshTable();
  };
  refill(
    byId("selections"),
    selecting.length
      ? [`${count(listed.length)} selected `, html("button", { class: "link", click: clear }, "Clear the selection")]
      : `A dot is a ${table.kind.slice(0, -1)}. Click to open it; drag to select.`,
  );
  markInMaps();
}

function drawMap(map, all, isListed, width) {
  const points = all.map((row) => ({ row, values: map.point(row) })).filter(({ values }) => values);
  map.drawn = null;
  if (!points.length) return html("p", { class: "empty", style: `height:${MAP_HEIGHT}px` }, map.empty);
  const [xRange, yRange] = map.ranges(...[0, 1].map((axis) => points.map(({ values }) => values[axis])));
  const [xTitle, yTitle] = map.titles();
  const [xTicks, yTicks] = [ticks(...xRange, width / 55), ticks(...yRange, 6)];
  const label = `${yTitle} against ${xTitle}`;
  const { node, x, y, area } = chart({
    width,
    height: MAP_HEIGHT,
    xRange,
    yRange,
    xTicks,
    yTicks,
    xTitle,
    yTitle,
    label,
  });
  const place = (values) => [x(values[0]), y(values[1])];
  for (const point of points) point.at = place(point.values);
  const groups = grouped(points, ({ row }) => (isListed.has(row) ? elementClass(row.formula) : "unlisted"));
  const unlisted = groups.get("unlisted") ?? [];
  groups.delete("unlisted");
  const cloud = (kind, group, total) =>
    dots(
      group.map(({ at }) => at),
      kind,
      Math.min(1, Math.sqrt((0.7 * width) / total)),
    );
  const [marks, frame] = [svg("g", { class: "marks" }), svg("rect", { class: "selection" })];
  filled(node, { class: "chart map" }, [
    cloud("unlisted", unlisted, points.length),
    // The rare classes lie on top.
    [...groups].sort((a, b) => b[1].length - a[1].length).map((group) => cloud(...group, isListed.size)),
    frame,
    marks,
  ]);
  if (map.box) setFrame(frame, ...[0, 1].map((end) => place(map.box.map((range) => range[end]))));
  const between = ([low, high], from, to, at) => low + ((at - from) / (to - from)) * (high - low);
  const valuesAt = ([px, py]) => [
    between(xRange, area.left, area.right, px),
    between(yRange, area.bottom, area.top, py),
  ];
  listenToMap(map, node, frame, [...groups.values()].flat(), unlisted, valuesAt);
  map.drawn = { marks, place };
  return node;
}

function setFrame(frame, [x0, y0], [x1, y1]) {
  filled(frame, { x: Math.min(x0, x1), y: Math.min(y0, y1), width: Math.abs(x1 - x0), height: Math.abs(y1 - y0) }, []);
}

function listenToMap(map, node, frame, listed, unlisted, valuesAt) {
  let start = null;
  const where = (event) => {
    const { x, y } = pointerIn(node, event);
    return [x, y];
  };
  const distance = (a, b) => Math.hypot(a[0] - b[0], a[1] - b[1]);
  const nearest = (points, here) =>
    points.filter(({ at }) => distance(at, here) < 7).sort((a, b) => distance(a.at, here) - distance(b.at, here))[0];
  const rowAt = (here) => (nearest(listed, here) ?? nearest(unlisted, here))?.row;
  const listeners = {
    pointerdown(event) {
      if (event.button) return;
      start = where(event);
      node.setPointerCapture(event.pointerId);
      hideTooltip();
    },
    pointermove(event) {
      if (start) return setFrame(frame, start, where(event));
      const row = rowAt(where(event));
      const pointer = { getBoundingClientRect: () => new DOMRect(event.clientX, event.clientY, 0, 0) };
      if (row) showTooltip(pointer, rowLines(row));
      else hideTooltip();
    },
    pointerup(event) {
      if (!start) return;
      const [from, to] = [start, where(event)];
      start = null;
      if (distance(from, to) > 4) {
        const corners = [valuesAt(from), valuesAt(to)];
        select(
          map,
          [0, 1].map((axis) => ascending(corners.map((corner) => corner[axis]))),
        );
      } else if (rowAt(to)) chooseRow(rowAt(to));
      else if (map.box) select(map, null);
    },
    pointercancel: () => (start = null),
    pointerleave: hideTooltip,
  };
  filled(node, listeners, []);
}

function rowLines(row) {
  const compound = membersOf(row)[0];
  return [
    html("b", {}, row.formula ? [formulaHtml(row.formula), " ", adductHtml(compound)] : row.status),
    compoundNames(compound),
    [`m/z ${fixed(compound.mz, 4)}`, minutes(row.rt)].filter(Boolean).join(", "),
    row.formula && `probability ${probabilityText(row.probability)}`,
  ];
}

// Rings the chosen row. The elution map shows all its molecule's compounds, on a line.
function markInMaps() {
  const chosen = chosenRow();
  for (const map of Object.values(maps).filter((map) => map.drawn)) {
    const family = map === maps.elution ? table.chosen?.molecule?.members : null;
    const points = (family ?? (chosen ? [chosen] : [])).filter((row) => inSample([row]).length).map(map.point);
    const places = points
      .filter(Boolean)
      .map(map.drawn.place)
      .sort((a, b) => a[1] - b[1]);
    const rings = places.map(([cx, cy]) => svg("circle", { cx, cy, r: 4.5 }));
    refill(map.drawn.marks, svg("polyline", { points: places.join(" ") }), rings);
  }
}
