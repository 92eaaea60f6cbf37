"""Trees, spectra and families as figures. Sizes are in points, so that text prints at the size that it is given.

matplotlib takes a second to import, so it is loaded only when something is drawn.
"""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from fraggraph.errors import FraggraphError
from fraggraph.results.annotation import Annotation, Tree

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def draw_tree(tree: Tree, annotation: Annotation | None = None, title: str | None = None) -> "Figure":
    """The tree. ``title`` replaces the line that names the compound and the candidate; an empty one removes it."""
    from fraggraph.export.figures.tree import tree_figure

    return tree_figure(tree, annotation, title)


def draw_spectrum(annotation: Annotation, tree: Tree, title: str | None = None) -> "Figure":
    """The MS/MS spectrum, with the peaks that this tree explains."""
    from fraggraph.export.figures.spectrum import spectrum_figure

    return spectrum_figure(annotation, tree, title)


def draw_family(compounds: Sequence[Annotation], runs: Sequence[str] = (), title: str | None = None) -> "Figure":
    """The ions of one molecule, from its annotated ``compounds``. ``runs`` names the runs of their abundances."""
    from fraggraph.export.figures.family import family_figure

    return family_figure(compounds, runs, title)


def to_svg(figure: "Figure") -> str:
    from fraggraph.export.figures.style import render

    return render(figure, "svg").decode()


def save(figure: "Figure", path: str | PathLike[str], dpi: int = 300) -> None:
    """Write the figure in the format that the path's extension names."""
    from fraggraph.export.figures.style import FORMATS, render

    file = Path(path)
    extension = file.suffix.lower().lstrip(".")
    if extension not in FORMATS:
        raise FraggraphError(f"cannot draw into {file}: the name must end in .svg, .png or .pdf")
    if not 30 <= dpi <= 2400:
        raise FraggraphError(f"dpi must be from 30 to 2400, not {dpi}")
    content = render(figure, extension, dpi)
    file.parent.mkdir(parents=True, exist_ok=True)
    file.write_bytes(content)
