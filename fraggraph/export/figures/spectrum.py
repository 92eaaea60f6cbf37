"""An MS/MS spectrum, with the peaks that a tree explains colored and the strongest of them labelled."""

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox

from fraggraph.annotate.result import Annotation, Tree
from fraggraph.export.figures.style import (
    BLUE,
    GRAY,
    INK,
    MUTED,
    ORANGE,
    POINTS_PER_INCH,
    draw_title,
    house_style,
    ion_label,
    text_width,
)

# As wide as two columns of a journal.
_WIDTH, _HEIGHT = 510, 230
_PLOT = Bbox.from_extents(42, 32, 502, 196)
_TOP_PERCENT = 116
_FORMULA_SIZE, _MZ_SIZE, _LABEL_HEIGHT = 7.5, 6, 17
_MOST_LABELS = 24
# Where a label may go: shifted by so many of its half-widths, and lifted by so many points, on a leader line.
_LABEL_PLACES = [(shift, lift) for lift in (0, 10, 20, 32, 44) for shift in (0, 0.8, -0.8)]


def spectrum_figure(annotation: Annotation, tree: Tree, title: str) -> Figure:
    """A label is left out where it would cover a peak or another label."""
    with house_style():
        figure = Figure(figsize=(_WIDTH / POINTS_PER_INCH, _HEIGHT / POINTS_PER_INCH))
        axes = figure.add_axes((_PLOT.x0 / _WIDTH, _PLOT.y0 / _HEIGHT, _PLOT.width / _WIDTH, _PLOT.height / _HEIGHT))
        precursor = annotation.precursor_mz or tree.fragments[0].mz
        _set_up_axes(axes, [precursor, *(peak.mz for peak in annotation.peaks)])
        explained = {fragment.peak for fragment in tree.fragments}
        for label, color, width, is_explained in (("explained", BLUE, 1.1, True), ("unexplained", GRAY, 0.6, False)):
            peaks = [peak for i, peak in enumerate(annotation.peaks) if (i in explained) == is_explained]
            mz, heights = [peak.mz for peak in peaks], [100 * peak.intensity for peak in peaks]
            axes.vlines(mz, 0, heights, color=color, linewidth=width, label=label, zorder=width, gid=label)
        axes.plot(precursor, -2, "^", color=ORANGE, markersize=4, clip_on=False, label="precursor")
        axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=3, frameon=False, fontsize=7, borderaxespad=0,
                    handlelength=1.2, handletextpad=0.5, columnspacing=1.2)  # fmt: skip
        _label_peaks(axes, annotation, tree)
        draw_title(figure, title, _PLOT.x0)
    return figure


def _set_up_axes(axes: Axes, masses: list[float]) -> None:
    margin = max(5, 0.07 * (max(masses) - min(masses)))
    axes.set(xlim=(min(masses) - margin, max(masses) + margin), ylim=(0, _TOP_PERCENT), yticks=range(0, 101, 25))
    axes.set_xlabel("m/z", style="italic", color=INK)
    axes.set_ylabel("Relative intensity (%)", color=INK, y=50 / _TOP_PERCENT)
    axes.spines[["top", "right"]].set_visible(False)
    axes.spines[["left", "bottom"]].set(color=MUTED, linewidth=0.6)
    axes.spines["left"].set_bounds(0, 100)
    axes.tick_params(color=MUTED, labelcolor=INK, labelsize=7.5, width=0.6, length=3)


def _label_peaks(axes: Axes, annotation: Annotation, tree: Tree) -> None:
    """Works in points from the plot's lower left corner, strongest peak first."""
    low, high = axes.get_xlim()
    x_scale, y_scale = _PLOT.width / (high - low), 100 * _PLOT.height / _TOP_PERCENT
    tips = [((peak.mz - low) * x_scale, peak.intensity * y_scale) for peak in annotation.peaks]
    sticks = [Bbox.from_extents(x - 0.6, 0, x + 0.6, y) for x, y in tips]
    taken: list[Bbox] = []
    for fragment in sorted(tree.fragments, key=lambda fragment: -fragment.intensity)[:_MOST_LABELS]:
        if fragment.peak is None:
            continue
        formula, mz = ion_label(fragment, tree), f"{fragment.mz:.4f}"
        half = max(text_width(formula, _FORMULA_SIZE), text_width(mz, _MZ_SIZE)) / 2 + 1.5
        x, y = tips[fragment.peak]
        if not (place := _free_place(x, y, half, sticks, taken)):
            continue
        box, leader = place
        taken += [box, leader]
        middle = low + (box.x0 + half) / x_scale
        mz_y, formula_y = 100 * (box.y0 + 1) / y_scale, 100 * (box.y0 + 9.5) / y_scale
        axes.text(middle, formula_y, formula, size=_FORMULA_SIZE, color=BLUE, ha="center")
        axes.text(middle, mz_y, mz, size=_MZ_SIZE, color=MUTED, ha="center")
        if leader.height:
            heights = 100 * leader.y0 / y_scale, 100 * leader.y1 / y_scale
            axes.plot([fragment.mz] * 2, heights, color=MUTED, linewidth=0.5, linestyle=(0, (1, 2.5)))


def _free_place(x: float, y: float, half: float, sticks: list[Bbox], taken: list[Bbox]) -> tuple[Bbox, Bbox] | None:
    """A label's box and its leader line, as near the peak's tip as there is room."""
    for shift, lift in _LABEL_PLACES:
        box = Bbox.from_bounds(x + (shift - 1) * half, y + 2 + lift, 2 * half, _LABEL_HEIGHT)
        leader = Bbox.from_bounds(x - 0.5, y + 1.5, 1, lift)
        inside = box.x0 > 0 and box.x1 < _PLOT.width + 6 and box.y1 < _PLOT.height
        if inside and not box.count_overlaps(sticks + taken) and not leader.count_overlaps(taken):
            return box, leader
    return None
