"""A fragmentation tree: formulas on the fragments, shaded by intensity, and losses on the arcs."""

import math
from dataclasses import dataclass
from itertools import accumulate

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import FancyBboxPatch, PathPatch, Polygon, Rectangle
from matplotlib.path import Path

from fraggraph.export.figures.layout import Place, tree_layout
from fraggraph.export.figures.lettering import (
    DOT,
    TITLE_SIZE,
    Label,
    Span,
    draw_label,
    draw_title,
    ion_label,
    label_width,
    loss_label,
    probability_text,
    title_label,
)
from fraggraph.export.figures.style import INK, MUTED, ORANGE, POINTS_PER_INCH, SURE, house_style, is_doubtful
from fraggraph.results.annotation import Annotation, Fragment, Loss, Tree

_FORMULA_SIZE, _LOSS_SIZE, _SMALL_SIZE = 9, 8, 6.5
_NODE_HEIGHT = 24
_MARGIN, _TITLE_HEIGHT, _KEY_HEIGHT, _KEY_WIDTH, _NOTE_WIDTH = 6, 20, 20, 118, 134
_NOTE = f"m/z \N{MIDDLE DOT} probability (orange below {SURE})"
_OUTLINE, _ARC = "#5f7d97", "#7d8996"
# The text area of a journal's page.
_PAGE_WIDTH, _PAGE_HEIGHT = 510, 680


@dataclass(frozen=True)
class _Grid:
    """Turns the columns and levels of ``tree_layout`` into points, from the tree's top left corner."""

    places: dict[int, Place]
    downwards: bool
    column_step: float
    # For each level: where its boxes' middle is, and how wide they are.
    middles: list[float]
    widths: list[float]

    def width(self, fragment: int) -> float:
        return self.widths[self.places[fragment].level]

    def center(self, fragment: int) -> tuple[float, float]:
        column, level = self.places[fragment]
        if self.downwards:
            return column * self.column_step + self.widths[level] / 2, self.middles[level]
        return self.middles[level], column * self.column_step + _NODE_HEIGHT / 2

    @property
    def size(self) -> tuple[float, float]:
        right = max(self.center(fragment)[0] + self.width(fragment) / 2 for fragment in self.places)
        return right, max(self.center(fragment)[1] for fragment in self.places) + _NODE_HEIGHT / 2

    @property
    def zoom(self) -> float:
        """The factor by which the tree has to shrink to fit a page."""
        width, height = self.size
        return min(1, _PAGE_WIDTH / width, _PAGE_HEIGHT / height)


def tree_figure(tree: Tree, annotation: Annotation | None, title: str | None) -> Figure:
    """The figure is as large as the tree needs. Nothing in it overlaps."""
    with house_style():
        grid, heading = _grid(tree), title_label(tree, annotation, title)
        has_probabilities = any(fragment.probability is not None for fragment in tree.fragments[1:])
        tree_width, tree_height = grid.size
        width = max(tree_width, label_width(heading, TITLE_SIZE), _KEY_WIDTH + _NOTE_WIDTH * has_probabilities)
        left, top = (tree_width - width) / 2, -_TITLE_HEIGHT if heading else 0
        bottom = tree_height + _KEY_HEIGHT
        size = width + 2 * _MARGIN, bottom - top + 2 * _MARGIN
        figure = Figure(figsize=(size[0] / POINTS_PER_INCH, size[1] / POINTS_PER_INCH))
        axes = figure.add_axes((0, 0, 1, 1))
        axes.set(xlim=(left - _MARGIN, left + width + _MARGIN), ylim=(bottom + _MARGIN, top - _MARGIN))
        axes.set_axis_off()
        draw_title(axes, heading, _MARGIN)
        for loss in tree.losses:
            _draw_loss(axes, grid, loss, loss_label(loss, tree))
        for fragment in tree.fragments:
            _draw_fragment(axes, grid, fragment, tree)
        _draw_key(axes, left + width, bottom)
        if has_probabilities:
            axes.text(left, bottom - 1, _NOTE, size=_SMALL_SIZE, color=MUTED)
    return figure


def _grid(tree: Tree) -> _Grid:
    """Trees grow downwards, or to the right where that fits a page clearly better."""
    places = tree_layout(tree)
    levels = range(max(place.level for place in places.values()) + 1)
    # For each level: the width of its widest box, and of its widest loss.
    boxes, losses = [0.0 for _ in levels], [0.0 for _ in levels]
    for fragment in tree.fragments:
        level = places[fragment.id].level
        formula, mz = (
            label_width(ion_label(fragment, tree), _FORMULA_SIZE),
            label_width(_mz_label(fragment, tree), _SMALL_SIZE),
        )
        boxes[level] = max(boxes[level], formula + 6, mz + 8)
    for loss in tree.losses:
        level = places[loss.target].level
        losses[level] = max(losses[level], label_width(loss_label(loss, tree), _LOSS_SIZE))

    depths = [_NODE_HEIGHT / 2 + level * (_NODE_HEIGHT + 31) for level in levels]
    down = _Grid(places, True, max(*boxes, *losses) + 5, depths, [max(boxes) for _ in levels])
    ends = accumulate(box + (loss and loss + 11) for box, loss in zip(boxes, losses, strict=True))
    right = _Grid(places, False, _NODE_HEIGHT + 4, [end - box / 2 for end, box in zip(ends, boxes, strict=True)], boxes)
    return right if right.zoom > 1.15 * down.zoom else down


def _mz_label(fragment: Fragment, tree: Tree) -> Label:
    """The fragment's m/z and probability. The root is taken as given, so it shows no probability."""
    if fragment.probability is None or fragment.id == tree.fragments[0].id:
        return [Span(f"{fragment.mz:.4f}")]
    chance = Span(probability_text(fragment.probability), color=ORANGE if is_doubtful(fragment) else None)
    return [Span(f"{fragment.mz:.4f}"), *DOT, chance]


def _draw_fragment(axes: Axes, grid: _Grid, fragment: Fragment, tree: Tree) -> None:
    """A labelled box that is shaded by intensity, and dashed for a precursor whose peak did not survive."""
    x, y = grid.center(fragment.id)
    box = FancyBboxPatch(
        (x - grid.width(fragment.id) / 2, y - _NODE_HEIGHT / 2),
        grid.width(fragment.id),
        _NODE_HEIGHT,
        boxstyle="round,pad=0,rounding_size=3.5",
        facecolor=_shade(fragment.intensity),
        edgecolor=_OUTLINE,
        linewidth=0.6,
        linestyle="--" if fragment.peak is None else "-",
        gid=f"fragment-{fragment.id}-{fragment.ion_formula}",
    )
    axes.add_artist(box)
    draw_label(axes, x, y - 1.3, ion_label(fragment, tree), _FORMULA_SIZE, MUTED if is_doubtful(fragment) else INK)
    draw_label(axes, x, y + 9, _mz_label(fragment, tree), _SMALL_SIZE, "#364353")


def _draw_loss(axes: Axes, grid: _Grid, loss: Loss, text: Label) -> None:
    """An arrow with right angles from parent to child, and the loss's formula on it."""
    (from_x, from_y), (x, y) = grid.center(loss.source), grid.center(loss.target)
    if grid.downwards:
        start, end = from_y + _NODE_HEIGHT / 2, y - _NODE_HEIGHT / 2
        lines = [
            [(from_x, start), (from_x, start + 6), (x, start + 6), (x, end - 19.5)],
            [(x, end - 7.5), (x, end - 3)],
        ]
        head = [(x, end), (x - 2, end - 4.5), (x + 2, end - 4.5)]
        label = x, end - 11
    else:
        start, end = from_x + grid.width(loss.source) / 2, x - grid.width(loss.target) / 2
        lines = [[(start, from_y), (start + 4.5, from_y), (start + 4.5, y), (end - 3, y)]]
        head = [(end, y), (end - 4.5, y - 2), (end - 4.5, y + 2)]
        label = (start + end) / 2 + 2, y - 5
    path = Path.make_compound_path(*map(Path, lines))
    name = f"loss-{loss.target}-{loss.formula}"
    axes.add_artist(PathPatch(path, fill=False, color=_ARC, linewidth=0.6, joinstyle="round", gid=name))
    axes.add_artist(Polygon(head, color=_ARC, linewidth=0))
    draw_label(axes, *label, text, _LOSS_SIZE)


def _draw_key(axes: Axes, right: float, bottom: float) -> None:
    """The legend of the shades of intensity."""
    axes.text(right - _KEY_WIDTH, bottom - 1, "Intensity", size=_SMALL_SIZE, color=MUTED)
    for position, share in enumerate((0.01, 0.25, 1)):
        x = right - 84 + 28 * position
        axes.add_artist(Rectangle((x, bottom - 7), 28, 9, facecolor=_shade(share), edgecolor=_OUTLINE, linewidth=0.4))
        axes.text(x + 14, bottom - 0.3, f"{share:.0%}", size=_SMALL_SIZE, ha="center")


def _shade(intensity: float) -> tuple[float, float, float]:
    """A box's color, from white to blue by the square root of the fragment's relative intensity."""
    depth = math.sqrt(min(intensity, 1))
    return 1 - 0.49 * depth, 1 - 0.255 * depth, 1 - 0.086 * depth
