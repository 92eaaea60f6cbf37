// A candidate's fragmentation tree. Columns and levels come from layout.py; the look follows figures/tree.py.

const NODE_HEIGHT = 34;
const FORMULA_SIZE = 12.5;
const LOSS_SIZE = 11;

// Returns the drawing, and each fragment's box. `point` is told the fragment under the pointer or focus, or null.
function treeDrawing(tree, room, point) {
  const grid = treeGrid(tree.fragments, room);
  const boxes = new Map(tree.fragments.map((fragment) => [fragment, fragmentBox(fragment, grid, point)]));
  const order = depthFirst(tree.fragments[0]).map((fragment) => boxes.get(fragment));
  order[0].tabIndex = 0;
  const node = svg(
    "svg",
    {
      class: "tree",
      viewBox: `0 0 ${grid.width} ${grid.height}`,
      style: `--width:${grid.width}px`,
      role: "group",
      "aria-label": `Fragmentation tree of ${tree.formula}; the arrow keys move between fragments`,
      keydown: (event) => {
        if (!arrowStep(event)) return;
        event.preventDefault();
        order[order.indexOf(event.target) + arrowStep(event)]?.focus();
      },
    },
    tree.fragments.slice(1).map((fragment) => lossArc(fragment, grid)),
    order,
  );
  return { node, boxes };
}

const depthFirst = (fragment) => [fragment, ...fragment.children.flatMap(depthFirst)];

// A tree grows downwards or to the right: whichever can be drawn larger, or else needs less scrolling.
function treeGrid(fragments, room) {
  const most = (measure) => Math.max(...fragments.map(measure));
  const nodeWidth = Math.max(62, most(({ formula, charge }) => formulaWidth(formula, charge, FORMULA_SIZE)) + 14);
  const lossWidth = most(({ loss }) => (loss ? formulaWidth(`-${loss}`, "", LOSS_SIZE) : 0));
  const [columns, levels] = [most(({ column }) => column), most(({ level }) => level)];
  const grid = (downwards, xStep, yStep) => ({
    downwards,
    nodeWidth,
    width: (downwards ? columns : levels) * xStep + nodeWidth + 8,
    height: (downwards ? levels : columns) * yStep + NODE_HEIGHT + 8,
    center: ({ column, level }) => [
      4 + nodeWidth / 2 + (downwards ? column : level) * xStep,
      4 + NODE_HEIGHT / 2 + (downwards ? level : column) * yStep,
    ],
  });
  const down = grid(true, Math.max(nodeWidth, lossWidth) + 8, NODE_HEIGHT + 44);
  const right = grid(false, nodeWidth + lossWidth + 28, NODE_HEIGHT + 7);
  const zoom = ({ width }) => Math.min(1, room / width);
  const advantage = zoom(right) / zoom(down);
  return advantage > 1.1 || (advantage > 0.9 && right.height < down.height) ? right : down;
}

function fragmentBox(fragment, grid, point) {
  const [x, y] = grid.center(fragment);
  const shade = Math.sqrt(fragment.intensity);
  const box = { x: x - grid.nodeWidth / 2, y: y - NODE_HEIGHT / 2, width: grid.nodeWidth, height: NODE_HEIGHT, rx: 5 };
  return svg(
    "g",
    {
      class: fragment.peak ? "fragment" : "fragment unseen",
      tabindex: -1,
      role: "img",
      "aria-label": `${fragment.formula} at m/z ${fragment.mz}${fragment.loss ? `, by loss of ${fragment.loss}` : ""}`,
      pointerenter: () => point(fragment),
      pointerleave: () => point(null),
      focusin: () => point(fragment),
      focusout: () => point(null),
    },
    svg("rect", { ...box, style: `fill:rgb(${255 - 125 * shade} ${255 - 65 * shade} ${255 - 22 * shade})` }),
    svg("text", { class: "ion", x, y: y - 2 }, formulaSvg(fragment.formula, fragment.charge)),
    svg("text", { class: "mass", x, y: y + 12.5 }, fixed(fragment.mz, 4)),
  );
}

function lossArc(fragment, grid) {
  const [fromX, fromY] = grid.center(fragment.parent);
  const [x, y] = grid.center(fragment);
  const label = (attributes) => svg("text", attributes, formulaSvg(`-${fragment.loss}`));
  if (grid.downwards) {
    const end = y - NODE_HEIGHT / 2;
    return svg(
      "g",
      { class: "loss" },
      svg("path", { d: `M${fromX} ${fromY + NODE_HEIGHT / 2}v9H${x}V${end - 27}M${x} ${end - 10}v6` }),
      svg("path", { class: "head", d: `M${x} ${end}l-3 -6h6z` }),
      label({ x, y: end - 15.5 }),
    );
  }
  const [fork, end] = [fromX + grid.nodeWidth / 2 + 10, x - grid.nodeWidth / 2];
  return svg(
    "g",
    { class: "loss" },
    svg("path", { d: `M${fork - 10} ${fromY}H${fork}V${y}H${end - 4}` }),
    svg("path", { class: "head", d: `M${end} ${y}l-6 -3v6z` }),
    label({ x: (fork + end) / 2 - 2, y: y - 6 }),
  );
}
