"""What the figures share: colors, fonts and file formats."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fraggraph.errors import FraggraphError
from fraggraph.results.annotation import Fragment

INK, MUTED, GRAY, BLUE, ORANGE = "#1b2430", "#5a6675", "#97a1ad", "#0b66a8", "#b85400"
PALE_BLUE = "#7db4dd"
POINTS_PER_INCH = 72
# A fragment with a probability below this is drawn as doubtful.
SURE = 0.9

# Each format's metadata: no dates, so that a figure is the same bytes every time.
FORMATS: dict[str, dict[str, None]] = {"svg": {"Date": None}, "png": {}, "pdf": {"CreationDate": None}}
_STYLE = {
    # The first comes with matplotlib; the others serve where an SVG is opened without it.
    "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial"],
    "font.size": 8,
    "text.color": INK,
    "text.parse_math": False,
    "text.hinting": "no_hinting",
    "svg.fonttype": "none",
    "svg.hashsalt": "fraggraph",
    "pdf.fonttype": 42,
}
_MOST_PIXELS = 200e6


def is_doubtful(fragment: Fragment) -> bool:
    return fragment.probability is not None and fragment.probability < SURE


def plain_axes(axes: Axes) -> None:
    """Keep only the left and bottom axis lines, thin and gray."""
    axes.spines[["top", "right"]].set_visible(False)
    axes.spines[["left", "bottom"]].set(color=MUTED, linewidth=0.6)
    axes.tick_params(color=MUTED, labelcolor=INK, labelsize=7.5, width=0.6, length=3)


@contextmanager
def house_style() -> Iterator[None]:
    """Draw with fraggraph's fonts and colors, whatever the user's own matplotlib settings are."""
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        # A name in a script that the font lacks still shows in an SVG, and is no reason to alarm anyone.
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        yield


def render(figure: Figure, extension: str, dpi: float = 300) -> bytes:
    """The figure as the bytes of a file in one of ``FORMATS``."""
    if extension == "png" and figure.get_figwidth() * figure.get_figheight() * dpi**2 > _MOST_PIXELS:
        raise FraggraphError(f"the figure is too large for a PNG at {dpi:g} dpi; lower the dpi, or use SVG or PDF")
    stream = io.BytesIO()
    with house_style():
        figure.savefig(stream, format=extension, dpi=dpi, metadata=FORMATS[extension])
    return stream.getvalue()
