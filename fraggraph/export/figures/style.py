"""What the figures share: colors, lettering and files."""

import io
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

import matplotlib.style
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

from fraggraph.annotate.result import Annotation, Fragment, Loss, Tree
from fraggraph.errors import FraggraphError
from fraggraph.export.losses import LOSS_SPELLINGS
from fraggraph.export.names import one_line
from fraggraph.export.notation import is_radical

INK, MUTED, GRAY, BLUE, ORANGE = "#1b2430", "#5a6675", "#97a1ad", "#0b66a8", "#b85400"
POINTS_PER_INCH = 72

# Each format's metadata: no dates, so that a figure is the same bytes every time.
FORMATS: dict[str, dict[str, None]] = {"svg": {"Date": None}, "png": {}, "pdf": {"CreationDate": None}}
_STYLE = {
    # The first comes with matplotlib; the others serve where an SVG is opened without it.
    "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial"],
    "font.size": 8,
    "text.color": INK,
    "text.parse_math": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "fraggraph",
    "pdf.fonttype": 42,
}
_LOWERED = {ord("0") + digit: ord("\N{SUBSCRIPT ZERO}") + digit for digit in range(10)}
_RAISED = str.maketrans("+-", "\N{SUPERSCRIPT PLUS SIGN}\N{SUPERSCRIPT MINUS}")
_TITLE_SIZE = 9
_LONGEST_NAME = 40
_MOST_PIXELS = 200e6


@contextmanager
def house_style() -> Iterator[None]:
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        # A name in a script that the font lacks still shows in an SVG, and is no reason to alarm anyone.
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        yield


def typeset(formula: str, charge: str = "") -> str:
    """A formula or an adduct's body with its counts lowered and its charge raised, as text that can be edited."""
    lowered = re.sub(r"(?<=[A-Za-z)])[0-9]+", lambda count: count[0].translate(_LOWERED), formula)
    return lowered.replace("-", "\N{MINUS SIGN}") + charge.translate(_RAISED)


def ion_label(fragment: Fragment, tree: Tree) -> str:
    return typeset(fragment.ion_formula, tree.adduct[-1]) + "\N{DOT ABOVE}" * is_radical(fragment.ion_formula)


def loss_label(loss: Loss) -> str:
    return typeset(f"-{LOSS_SPELLINGS.get(loss.formula, loss.formula)}")


def text_width(text: str, size: float) -> float:
    font = FontProperties(family=["DejaVu Sans"], size=size)
    return float(text_to_path.get_text_width_height_descent(text, font, ismath=False)[0])


def default_title(tree: Tree, annotation: Annotation | None) -> str:
    """The compound's id and name, then the candidate, with a warning where its tree is not proven."""
    names = [annotation.compound, annotation.name or ""] if annotation else []
    parts = [name if len(name) <= _LONGEST_NAME else name[:_LONGEST_NAME] + "\N{HORIZONTAL ELLIPSIS}" for name in names]
    parts.append(f"{typeset(tree.formula)} {typeset(tree.adduct[:-1], tree.adduct[-1])}")
    title = " \N{MIDDLE DOT} ".join(filter(None, dict.fromkeys(parts)))
    return title if tree.optimal else f"{title} (tree not proven optimal)"


def title_width(title: str) -> float:
    return text_width(one_line(title), _TITLE_SIZE) if title else 0


def draw_title(figure: Figure, title: str, left: float) -> None:
    """At the top of the figure, ``left`` points from its edge; smaller if it would not fit."""
    width, height = figure.get_size_inches() * POINTS_PER_INCH
    zoom = min(1, (width - left - 4) / max(1, title_width(title)))
    figure.text(left / width, 1 - 14 / height, one_line(title), size=zoom * _TITLE_SIZE)


def render(figure: Figure, extension: str, dpi: float = 300) -> bytes:
    if extension == "png" and figure.get_figwidth() * figure.get_figheight() * dpi**2 > _MOST_PIXELS:
        raise FraggraphError(f"the figure is too large for a PNG at {dpi:g} dpi; lower the dpi, or use SVG or PDF")
    stream = io.BytesIO()
    with house_style():
        figure.savefig(stream, format=extension, dpi=dpi, metadata=FORMATS[extension])
    return stream.getvalue()
