"""The result tables as pandas frames, with ids as text and numbers as numbers."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from fraggraph.errors import FraggraphError
from fraggraph.export.abundances import KEY_COLUMNS
from fraggraph.export.rows import COLUMNS, fragment_lines
from fraggraph.results.annotation import Tree
from fraggraph.results.names import from_cell
from fraggraph.results.reading import check_is_whole

if TYPE_CHECKING:
    import pandas as pd

# The columns by their type. Users' text loses the apostrophe that guards it in a spreadsheet.
_INTEGERS = {"n_peaks", "explained_peaks", "rank", "fragment", "parent", "charge", "isotope", "n_compounds"}
_DECIMALS = {
    "precursor_mz", "rt_seconds", "score", "probability", "explained_intensity", "error_ppm", "mz", "intensity",
    "weight", "ion_probability", "q_value", "mass", "blank_ratio", "qc_cv",
}  # fmt: skip
_USERS_TEXT = {
    "sample", "compound", "source_file", "name", "reason", "notes", "experiment", "molecule", "compounds", "samples",
    "doubt", "run", "group",
}  # fmt: skip


def read_table(path: Path) -> "pd.DataFrame":
    """A table of a results folder. It is read as text first, so that an id such as 007 or NA stays as it is."""
    import pandas as pd

    return _read(path, lambda: _typed(pd.read_csv(path, sep="\t", dtype=str, na_filter=False, encoding="utf-8")))


def read_abundances(path: Path) -> "pd.DataFrame":
    """``abundances.tsv``, in which every column after the first three has numbers, whatever its run is called."""
    import pandas as pd

    def parse() -> "pd.DataFrame":
        keys = dict.fromkeys(KEY_COLUMNS, from_cell)
        frame = pd.read_csv(path, sep="\t", converters=keys, encoding="utf-8")
        runs = frame.drop(columns=list(keys)).astype("float64").rename(columns=from_cell)
        return pd.concat([frame[list(keys)], runs], axis=1)

    return _read(path, parse)


def _read(path: Path, parse: Callable[[], "pd.DataFrame"]) -> "pd.DataFrame":
    """What ``parse`` makes of the table. Raises ``FraggraphError`` for one that is missing or damaged."""
    if not path.exists():
        raise FraggraphError(f"{path} is missing; run the workflow again to restore it")
    check_is_whole(path)
    try:
        return parse()
    except (ValueError, TypeError) as error:
        raise FraggraphError(f"{path} is not as fraggraph wrote it: {str(error).strip()}") from None


def tree_frame(tree: Tree) -> "pd.DataFrame":
    """The tree's rows of ``fragments.tsv``, less the columns that name the compound."""
    import pandas as pd

    rows = [text.removesuffix("\n").split("\t") for text in fragment_lines(tree)]
    return _typed(pd.DataFrame(rows, columns=COLUMNS["fragments"][2:], dtype=str))


def _typed(frame: "pd.DataFrame") -> "pd.DataFrame":
    """The frame of texts, with each known column converted to its type."""
    for column, cells in frame.items():
        if column in _INTEGERS | _DECIMALS:
            numbers = cells.mask(cells == "").astype("float64")
            frame[column] = numbers.astype("Int64") if column in _INTEGERS else numbers
        elif column in ("optimal", "listed"):
            frame[column] = cells.map({"true": True, "false": False}).astype("boolean")
        elif column in _USERS_TEXT:
            frame[column] = cells.map(from_cell).astype(cells.dtype)
    return frame
