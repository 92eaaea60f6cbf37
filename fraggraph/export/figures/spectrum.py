"""An MS/MS spectrum, with the peaks that a tree explains colored and the strongest of them labelled."""

from collections.abc import Iterator

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.transforms import Affine2D, Bbox

from fraggraph.export.figures.lettering import Span, draw_label, draw_title, ion_label, label_width, title_label
from fraggraph.export.figures.style import (
    BLUE,
    GRAY,
    INK,
    MUTED,
    ORANGE,
    PALE_BLUE,
    POINTS_PER_INCH,
    SURE,
    house_style,
    is_doubtful,
    plain_axes,
)
from fraggraph.results.annotation import Annotation, Tree

# As wide as two columns of a journal.
_WIDTH, _HEIGHT = 510, 230
_PLOT = Bbox.from_extents(42, 32, 502, 196)
# The intensity axis goes on above 100%, to leave room for the base peak's label.
_TOP_PERCENT = 120
_FORMULA_SIZE, _MZ_SIZE, _LABEL_HEIGHT = 7.5, 6, 17
_MOST_LABELS = 24
# Where a label may go: shifted by so many of its half widths, and lifted by so many points, on a leader line.
_LABEL_PLACES = [(0.0, 0), *((shift, lift) for lift in (6, 16, 26, 38) for shift in (0, 0.7, -0.7, 1.3, -1.3))]


def spectrum_figure(annotation: Annotation, tree: Tree, title: str | None) -> Figure:
    """The spectrum with its legend and title. A label is left out where it would cover a peak or another label."""
    with house_style():
        figure = Figure(figsize=(_WIDTH / POINTS_PER_INCH, _HEIGHT / POINTS_PER_INCH))
        axes = figure.add_axes((_PLOT.x0 / _WIDTH, _PLOT.y0 / _HEIGHT, _PLOT.width / _WIDTH, _PLOT.height / _HEIGHT))
        precursor = annotation.precursor_mz or tree.fragments[0].mz
        _set_up_axes(axes, [precursor, *(peak.mz for peak in annotation.peaks)])
        doubtful = f"probability below {SURE}"
        kinds = {ion.peak: doubtful if is_doubtful(ion) else "explained" for ion in tree.fragments}
        for label, color, width in (("explained", BLUE, 1.1), (doubtful, PALE_BLUE, 1.0), ("unexplained", GRAY, 0.6)):
            peaks = [peak for i, peak in enumerate(annotation.peaks) if kinds.get(i, "unexplained") == label]
            mz, heights = [peak.mz for peak in peaks], [100 * peak.intensity for peak in peaks]
            if peaks or label != doubtful:
                axes.vlines(
                    mz, 0, heights, color=color, linewidth=width, label=label, zorder=width, gid=label.split()[0]
                )
        axes.plot(precursor, -1.6, "^", color=ORANGE, markersize=3.5, clip_on=False, label="precursor")
        axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=4, frameon=False, fontsize=7, borderaxespad=0,
                    handlelength=1.2, handletextpad=0.5, columnspacing=1.2)  # fmt: skip
        _label_peaks(axes, annotation, tree)
        draw_title(axes, title_label(tree, annotation, title), _PLOT.x0)
    return figure


def _set_up_axes(axes: Axes, masses: list[float]) -> None:
    margin = max(5, 0.07 * (max(masses) - min(masses)))
    axes.set(xlim=(min(masses) - margin, max(masses) + margin), ylim=(0, _TOP_PERCENT), yticks=range(0, 101, 25))
    axes.set_xlabel("m/z", style="italic", color=INK)
    axes.set_ylabel("Relative intensity (%)", color=INK, y=50 / _TOP_PERCENT)
    plain_axes(axes)
    axes.spines["left"].set_bounds(0, 100)


def _label_peaks(axes: Axes, annotation: Annotation, tree: Tree) -> None:
    """Write formula and m/z above explained peaks, the strongest first. Places are points from the lower left."""
    low, high = axes.get_xlim()
    x_scale, y_scale = _PLOT.width / (high - low), 100 * _PLOT.height / _TOP_PERCENT
    points = Affine2D().scale(1 / _PLOT.width, 1 / _PLOT.height) + axes.transAxes
    tips = [((peak.mz - low) * x_scale, peak.intensity * y_scale) for peak in annotation.peaks]
    sticks = [Bbox.from_extents(x - 0.6, 0, x + 0.6, y) for x, y in tips]
    boxes: list[Bbox] = []
    leaders: list[Path] = []
    for fragment in sorted(tree.fragments, key=lambda fragment: -fragment.intensity)[:_MOST_LABELS]:
        if fragment.peak is None:
            continue
        formula, mz = ion_label(fragment, tree), [Span(f"{fragment.mz:.4f}")]
        half_width = max(label_width(formula, _FORMULA_SIZE), label_width(mz, _MZ_SIZE)) / 2 + 1.5
        for box, leader in _label_places(*tips[fragment.peak], half_width):
            if _is_free(box, leader, sticks + boxes, leaders):
                break
        else:
            continue
        boxes.append(box)
        leaders.append(leader)
        draw_label(axes, box.x0 + half_width, box.y0 + 9.5, formula, _FORMULA_SIZE, BLUE, points)
        draw_label(axes, box.x0 + half_width, box.y0 + 1, mz, _MZ_SIZE, MUTED, points)
        if box.y0 > tips[fragment.peak][1] + 3:
            axes.add_artist(PathPatch(leader, fill=False, color=GRAY, linewidth=0.4, transform=points))


def _label_places(x: float, y: float, half_width: float) -> Iterator[tuple[Bbox, Path]]:
    """Where a label may go, as its box and its leader line. The nearest to the peak's tip at (x, y) comes first."""
    for shift, lift in _LABEL_PLACES:
        box = Bbox.from_bounds(x + (shift - 1) * half_width, y + 2 + lift, 2 * half_width, _LABEL_HEIGHT)
        yield box, Path([(x, y + 1.2), (x + 0.7 * shift * half_width, box.y0 - 0.5)])


def _is_free(box: Bbox, leader: Path, obstacles: list[Bbox], leaders: list[Path]) -> bool:
    """Whether a label lies within the plot, and neither it nor its leader line crosses a peak, label or line."""
    return (
        box.x0 > 0
        and box.x1 < _PLOT.width + 6
        and box.y1 < _PLOT.height
        and not box.count_overlaps(obstacles)
        and not any(leader.intersects_bbox(obstacle, filled=False) for obstacle in obstacles)
        and not any(other.intersects_bbox(box, False) or other.intersects_path(leader, False) for other in leaders)
    )
