"""The Python interface: the workflow's own functions, in memory. Import these names from ``fraggraph``."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from os import PathLike, fspath
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

from fraggraph.annotate.settings import Settings
from fraggraph.chem.formula import Formula
from fraggraph.errors import FraggraphError
from fraggraph.export import figures, frames, graphs
from fraggraph.results import annotation as result
from fraggraph.results import reading as results
from fraggraph.spectra.compound import Compound

if TYPE_CHECKING:
    import networkx as nx
    import pandas as pd

__all__ = [
    "Annotation", "Compound", "Results", "Settings", "Tree", "annotate_experiment", "annotate_spectrum", "load_results",
    "read_spectra",
]  # fmt: skip


class Tree(result.Tree):
    """A candidate formula with its fragmentation tree. Its fields are those of the tree JSON. A notebook draws it."""

    def to_networkx(self) -> "nx.DiGraph[int]":
        """A node for each fragment id and an edge for each loss, with their fields as attributes."""
        return graphs.to_networkx(self)

    def to_pandas(self) -> "pd.DataFrame":
        """A row for each fragment, root first, with the loss that leads to it: the columns of ``fragments.tsv``."""
        return frames.tree_frame(self)

    def draw(self, path: str | PathLike[str], *, title: str | None = None, dpi: int = 300) -> None:
        """Write the tree as SVG, PNG or PDF, by the path's extension."""
        figures.save(figures.draw_tree(self, title=title), path, dpi)

    def _repr_svg_(self) -> str:
        return figures.to_svg(figures.draw_tree(self))

    def __repr__(self) -> str:
        return f"<Tree {self.formula} {self.adduct}, probability {self.probability:.3f}, {len(self.fragments)} ions>"


@dataclass(frozen=True, kw_only=True, repr=False)
class Annotation(result.Annotation):
    """A compound's result, best tree first. If ``status`` is not ``ok``, there is a ``reason`` and no tree.

    A notebook draws its annotated spectrum.
    """

    trees: tuple[Tree, ...] = ()

    @property
    def best(self) -> Tree:
        """The first-ranked tree. Where there is none, raises ``FraggraphError`` with the reason."""
        return cast(Tree, results.ranked_tree(self, 1))

    def draw_spectrum(
        self, path: str | PathLike[str], *, rank: int = 1, title: str | None = None, dpi: int = 300
    ) -> None:
        """Write the spectrum as SVG, PNG or PDF, with the peaks that the candidate of this rank explains."""
        figures.save(figures.draw_spectrum(self, results.ranked_tree(self, rank), title=title), path, dpi)

    def _repr_svg_(self) -> str | None:
        return figures.to_svg(figures.draw_spectrum(self, self.best)) if self.trees else None

    def __repr__(self) -> str:
        outcome = f"{self.best.formula} {self.best.adduct}" if self.trees else f"{self.status}: {self.reason}"
        return f"<Annotation of {self.compound!r}: {outcome}>"


class Results:
    """A results folder. Iterating gives every compound's ``Annotation``, read one at a time.

    In the tables, ids and names are text as the input gave them, and an absent number is missing.
    """

    def __init__(self, folder: str | PathLike[str]) -> None:
        self.folder = Path(folder).absolute()
        self._index = results.CompoundIndex(folder)

    @cached_property
    def compounds(self) -> "pd.DataFrame":
        """``compounds.tsv``: a row for each compound."""
        return frames.read_table(self.folder / "compounds.tsv")

    @cached_property
    def candidates(self) -> "pd.DataFrame":
        """``candidates.tsv``: a row for each ranked formula."""
        return frames.read_table(self.folder / "candidates.tsv")

    @cached_property
    def fragments(self) -> "pd.DataFrame":
        """``fragments.tsv``: a row for each fragment of the first-ranked trees."""
        return frames.read_table(self.folder / "fragments.tsv")

    @cached_property
    def molecules(self) -> "pd.DataFrame":
        """``molecules.tsv``: a row for each molecule, with the compounds that are its ions."""
        return frames.read_table(self.folder / "molecules.tsv")

    @cached_property
    def abundances(self) -> "pd.DataFrame":
        """``abundances.tsv``: the rows of ``molecules``, with a column for each run."""
        return frames.read_abundances(self.folder / "abundances.tsv")

    @cached_property
    def runs(self) -> "pd.DataFrame":
        """``runs.tsv``: a row for each run, with its type and its group."""
        return frames.read_table(self.folder / "runs.tsv")

    def annotation(self, compound: str | int, sample: str | None = None) -> Annotation:
        """The compound with this id or name. ``sample`` is needed where several samples have it."""
        return _public(results.read_annotation(self.folder, self._index.find(str(compound), sample)))

    def __iter__(self) -> Iterator[Annotation]:
        return (_public(results.read_annotation(self.folder, row)) for row in self._index.rows())

    def __len__(self) -> int:
        return len(self._index.rows())

    def __repr__(self) -> str:
        return f"<Results in {str(self.folder)!r}, compounds: {len(self)}>"


def read_spectra(
    path: str | PathLike[str], samples: str | PathLike[str] | None = None, *, polarity: str = "auto"
) -> Iterator[Compound]:
    """The compounds of a file or folder, one at a time, as a run reads them. ``samples`` is a sample sheet.

    A bad record gives a compound with a ``status`` and a ``reason``. A path with no spectra raises ``FraggraphError``.
    """
    from fraggraph.spectra.inputs import read_path

    return read_path(path, samples, polarity)


def annotate_spectrum(
    spectrum: Any,
    precursor_mz: float | None = None,
    *,
    adduct: str | None = None,
    polarity: str | None = None,
    ms1: Any = None,
    formula: str | None = None,
    name: str | None = None,
    settings: Settings | None = None,
) -> Annotation:
    """Rank the formulas of one spectrum, each with its fragmentation tree.

    ``spectrum`` is (m/z, intensity) pairs, a spectrum from pyteomics, a matchms ``Spectrum`` or a ``Compound`` from
    ``read_spectra``. The other arguments outrank what a spectrum says of itself: ``ms1`` holds the isotope pattern,
    a ``formula`` that fits is the only candidate, and ``name`` becomes the id. An ``adduct`` is binding, whereas one
    that the spectrum states is only evidence.

    A bad argument raises ``FraggraphError``. A spectrum that cannot be annotated gets a ``status`` and a ``reason``.
    """
    from fraggraph.spectra.python_objects import compound_from

    settings = _settings(settings)
    if not isinstance(spectrum, Compound):
        polarity = polarity or settings.polarity
        spectrum = compound_from(
            spectrum, precursor_mz, adduct=adduct, polarity=polarity, ms1=ms1, formula=formula, name=name
        )
    elif any(fact is not None for fact in (precursor_mz, adduct, polarity, ms1, formula, name)):
        raise FraggraphError("a Compound takes only settings; change its own fields with dataclasses.replace")
    if formula is not None:
        Formula.parse(formula)  # in a file, an unreadable formula only earns a note
        settings = replace(settings, known_formula="use")
    return annotate_experiment([spectrum], settings=settings)[0]


def annotate_experiment(
    compounds: Iterable[Any], *, feature_table: str | PathLike[str] | None = None, settings: Settings | None = None
) -> list[Annotation]:
    """Annotate compounds together, as a run does those of one experiment. The annotations are in their order.

    ``compounds`` come from ``read_spectra``, or are spectra from pyteomics or matchms. Features that are ions of one
    molecule get its formula and the same ``molecule``. ``feature_table`` is the path of a table that holds them.

    It costs some tens of milliseconds a compound, on one core. A bad argument or a table that does not match raises
    ``FraggraphError``. A compound that cannot be annotated gets a ``status`` and a ``reason``.
    """
    from fraggraph.annotate.search import check_settings
    from fraggraph.experiment.in_memory import annotate_together, one_thread

    settings = _settings(settings)
    if isinstance(compounds, str | bytes | PathLike | dict) or not isinstance(compounds, Iterable):
        raise FraggraphError(f"compounds must be a list, such as read_spectra gives, not a {type(compounds).__name__}")
    listed = _as_compounds(compounds, settings.polarity)
    if feature_table is not None and not isinstance(feature_table, str | PathLike):
        raise FraggraphError(f"feature_table must be a file's path, not a {type(feature_table).__name__}")
    tables = {} if feature_table is None else {compound.sample: fspath(feature_table) for compound in listed}
    check_settings(settings)
    with one_thread():
        return [_public(annotation) for annotation in annotate_together(listed, settings, tables)]


def load_results(folder: str | PathLike[str]) -> Results:
    """Open the results folder of a finished run."""
    return Results(folder)


def _as_compounds(spectra: Iterable[Any], polarity: str) -> list[Compound]:
    """The spectra as compounds, each with its own id.

    One without an id gets its number in the list, with a suffix if another has that as its id.
    """
    from fraggraph.spectra.names import FreeNames
    from fraggraph.spectra.python_objects import compound_from

    compounds = [
        one if isinstance(one, Compound) else compound_from(one, polarity=polarity, default_id="") for one in spectra
    ]
    ids = FreeNames(compound.id for compound in compounds)
    return [one if one.id else replace(one, id=ids.take(str(number))) for number, one in enumerate(compounds, start=1)]


def _settings(given: Settings | None) -> Settings:
    """The given settings, or the defaults for None."""
    if not isinstance(given, Settings | None):
        raise FraggraphError(f"settings must be a fraggraph.Settings, not {type(given).__name__}")
    return given or Settings()


def _public(annotation: result.Annotation) -> Annotation:
    """The same annotation in the classes above, which can draw and convert themselves."""
    return Annotation(**{**vars(annotation), "trees": tuple(Tree(**vars(tree)) for tree in annotation.trees)})
