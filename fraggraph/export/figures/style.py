"""What the figures share: colors, lettering and files."""

import io
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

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
    "svg.fonttype": "none",
    "svg.hashsalt": "fraggraph",
    "pdf.fonttype": 42,
}
_TITLE_SIZE = 9
_LONGEST_NAME = 60
_MOST_PIXELS = 200e6


@contextmanager
def house_style() -> Iterator[None]:
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        # A name in a script that the font lacks still shows in an SVG, and is no reason to alarm anyone.
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        yield


def typeset(formula: str, charge: str = "") -> str:
    """A formula or an adduct's body as mathtext, with its counts lowered and its charge raised."""
    # Braces keep a sign from being spaced as an operator.
    lowered = re.sub(r"(?<=[A-Za-z)])([0-9]+)", r"_{\1}", re.sub(r"([-+])", r"{\1}", formula))
    raised = "".join(f"{{{sign}}}" for sign in charge)
    return rf"$\mathregular{{{lowered}{f'{{}}^{{{raised}}}' if charge else ''}}}$"


def ion_label(fragment: Fragment, tree: Tree) -> str:
    return typeset(fragment.ion_formula, "\N{BULLET}" * is_radical(fragment.ion_formula) + tree.adduct[-1])


def loss_label(loss: Loss) -> str:
    return typeset(f"-{LOSS_SPELLINGS.get(loss.formula, loss.formula)}")


def text_width(text: str, size: float, *, math: bool = True) -> float:
    font = FontProperties(family=["DejaVu Sans"], size=size)
    return float(text_to_path.get_text_width_height_descent(text, font, ismath=math and "$" in text)[0])


@dataclass(frozen=True)
class Title:
    """The line above a figure. ``text`` is the user's and is shown as it is; ``candidate`` is mathtext."""

    text: str = ""
    candidate: str = ""

    @classmethod
    def of(cls, tree: Tree, annotation: Annotation | None) -> "Title":
        """The compound's names, then the candidate, with a warning where its tree is not proven."""
        names = (annotation.compound, annotation.name) if annotation else ()
        text = " \N{MIDDLE DOT} ".join(dict.fromkeys(one_line(name) for name in names if name))
        candidate = f"{typeset(tree.formula)} {typeset(tree.adduct[:-1], tree.adduct[-1])}"
        return cls(
            text if len(text) <= _LONGEST_NAME else text[:_LONGEST_NAME] + "\N{HORIZONTAL ELLIPSIS}",
            candidate if tree.optimal else f"{candidate} (tree not proven optimal)",
        )

    @property
    def width(self) -> float:
        return self._indent + text_width(self.candidate, _TITLE_SIZE)

    @property
    def _indent(self) -> float:
        return text_width(one_line(self.text), _TITLE_SIZE, math=False) + 10 if self.text else 0

    def draw(self, figure: Figure, left: float) -> None:
        """At the top of the figure, ``left`` points from its edge; smaller if it would not fit."""
        width, height = figure.get_size_inches() * POINTS_PER_INCH
        zoom = min(1, (width - left - 4) / max(1, self.width))
        y, size = 1 - 14 / height, zoom * _TITLE_SIZE
        figure.text(left / width, y, one_line(self.text), size=size, parse_math=False)
        figure.text((left + zoom * self._indent) / width, y, self.candidate, size=size)


def render(figure: Figure, extension: str, dpi: float = 300) -> bytes:
    if extension == "png" and figure.get_figwidth() * figure.get_figheight() * dpi**2 > _MOST_PIXELS:
        raise FraggraphError(f"the figure is too large for a PNG at {dpi:g} dpi; lower the dpi, or use SVG or PDF")
    stream = io.BytesIO()
    with house_style():
        figure.savefig(stream, format=extension, dpi=dpi, metadata=FORMATS[extension])
    return stream.getvalue()
