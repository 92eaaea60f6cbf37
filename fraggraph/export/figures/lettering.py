"""Formulas with lowered counts and raised charges.

A label is drawn as a row of plain texts. Mathtext would scramble their order in an SVG, where they could then be
neither searched nor read aloud.
"""

import re
from functools import lru_cache
from typing import NamedTuple

from matplotlib.axes import Axes
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path
from matplotlib.transforms import Transform, offset_copy

from fraggraph.export.figures.style import INK, POINTS_PER_INCH
from fraggraph.export.losses import LOSS_SPELLINGS
from fraggraph.export.notation import charge_text, is_radical
from fraggraph.results.annotation import Annotation, Fragment, Loss, Tree
from fraggraph.results.names import one_line

TITLE_SIZE = 9
_LONGEST_NAME = 40  # characters
# In units of the label's size: the size of counts and charges, and how far each lies above the baseline.
_SCRIPT_SCALE, _COUNT_RISE, _CHARGE_RISE = 0.72, -0.18, 0.38
# A heavy isotope such as [13C], or a count.
_SCRIPTED = re.compile(r"(\[[0-9]+[CN]\]|(?<=[A-Za-z)\]])[0-9]+)")


class Span(NamedTuple):
    """A part of a label in one size on one baseline. ``scale`` and ``rise`` are in units of the label's size."""

    text: str
    scale: float = 1
    rise: float = 0
    color: str | None = None


Label = list[Span]
GAP = Span("", 0.6)
DOT = [GAP, Span("\N{MIDDLE DOT}"), GAP]


def typeset(formula: str, charge: str = "") -> Label:
    """A formula, or an adduct less its charge, with its counts lowered, and mass numbers and ``charge`` raised."""
    spans = []
    for place, text in enumerate(_SCRIPTED.split(formula.replace("-", "\N{MINUS SIGN}"))):
        if place % 2 == 0:
            spans.append(Span(text))
        elif text.isdigit():
            spans.append(Span(text, _SCRIPT_SCALE, _COUNT_RISE))
        else:
            spans += [Span(text[1:-2], _SCRIPT_SCALE, _CHARGE_RISE), Span(text[-2])]
    spans.append(Span(charge.replace("-", "\N{MINUS SIGN}"), _SCRIPT_SCALE, _CHARGE_RISE))
    return [span for span in spans if span.text]


def ion_label(fragment: Fragment, tree: Tree) -> Label:
    """The fragment's formula and charge, with a dot for a radical."""
    radical = "\N{BULLET}" * is_radical(fragment.ion_formula, fragment.charge)
    return typeset(fragment.ion_formula, radical + _charge(fragment.charge, tree))


def loss_label(loss: Loss, tree: Tree) -> Label:
    """The loss's formula as chemists spell it. One that takes a charge away is an ion, and shows that charge."""
    charges = {fragment.id: fragment.charge for fragment in tree.fragments}
    if lost := charges[loss.source] - charges[loss.target]:
        return typeset(f"-{loss.formula}", _charge(lost, tree))
    return typeset(f"-{LOSS_SPELLINGS.get(loss.formula, loss.formula)}")


def _charge(charges: int, tree: Tree) -> str:
    return charge_text(charges if tree.adduct.endswith("+") else -charges)


def adduct_label(adduct: str, isotope: int) -> Label:
    body, bracket, charge = adduct.rpartition("]")
    return [*typeset(body + bracket, charge), *([GAP, Span(f"M+{isotope}")] if isotope else [])]


def name_label(name: str) -> Label:
    return [Span(one_line(name if len(name) <= _LONGEST_NAME else name[:_LONGEST_NAME] + "\N{HORIZONTAL ELLIPSIS}"))]


def probability_text(probability: float) -> str:
    """A probability to two decimals, rounded down so that nothing looks surer than it is."""
    return f"{int(100 * probability + 1e-9) / 100:.2f}"


def title_label(tree: Tree, annotation: Annotation | None, text: str | None) -> Label:
    """``text`` if there is one; else the compound's id and name, the candidate, and a warning if it is not proven."""
    if text is not None:
        return [Span(one_line(text))] if text else []
    label: Label = []
    for name in filter(None, dict.fromkeys([annotation.compound, annotation.name] if annotation else [])):
        label += [*name_label(name), *DOT]
    label += [*typeset(tree.formula), GAP, *adduct_label(tree.adduct, tree.isotope)]
    return label if tree.optimal else [*label, GAP, Span("(tree not proven optimal)")]


def label_width(label: Label, size: float) -> float:
    return size * sum(span.scale * _advance(span.text) for span in label)


def draw_label(
    axes: Axes, x: float, y: float, label: Label, size: float, color: str = INK, transform: Transform | None = None
) -> None:
    """Draw the label centered on ``x``, with its baseline at ``y``."""
    left = -label_width(label, size) / 2
    for span in label:
        width = label_width([span], size)
        shifted = offset_copy(
            transform or axes.transData, axes.figure.figure, left + width / 2, span.rise * size, "points"
        )
        if span.text:
            axes.text(
                x, y, span.text, size=span.scale * size, color=span.color or color, ha="center", transform=shifted
            )
        left += width


def draw_title(axes: Axes, title: Label, left: float) -> None:
    """Draw the title at the top of the figure, ``left`` points from its edge, and smaller if it would not fit."""
    figure = axes.figure.figure
    width, height = figure.get_size_inches() * POINTS_PER_INCH
    size = TITLE_SIZE * min(1, (width - left - 4) / max(1, label_width(title, TITLE_SIZE)))
    middle = left + label_width(title, size) / 2
    draw_label(axes, middle / width, 1 - 14 / height, title, size, transform=figure.transFigure)


@lru_cache(maxsize=4096)
def _advance(text: str) -> float:
    """The width of a text at size 1, with the blank beside its ends. An empty text is a gap."""
    font = FontProperties(family=["DejaVu Sans"], size=1)
    with_text, without = (text_to_path.get_text_width_height_descent(f"|{s}|", font, False)[0] for s in (text, ""))
    return float(with_text - without) if text else 0.7
