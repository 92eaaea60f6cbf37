"""Where each program puts a feature's id, m/z, retention time and abundances."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from fraggraph.spectra.feature_tables.run_columns import (
    Columns,
    metaboscape_runs,
    msdial_runs,
    mzmine_runs,
    progenesis_runs,
    single_run,
    xcms_runs,
)
from fraggraph.spectra.formats.delimited import ROWS_ABOVE_HEADER, find_header
from fraggraph.spectra.formats.words import plain_key


class Layout(NamedTuple):
    """The columns of one program's export. Their names are as ``plain_key`` gives them, the most trusted first."""

    program: str
    # A header is this program's if it has one of these, an m/z and a time.
    marks: tuple[str, ...]
    ids: tuple[str, ...]
    mz: tuple[str, ...]
    # With the seconds in each one's unit; None where files differ, and the values must tell.
    times: dict[str, float | None]
    # Finds the columns of abundances, each with its run's name.
    runs: Callable[[Columns], dict[int, str]]


_IDS = ("featureid", "rowid", "id", "rownames", "feature", "featurename", "bucketlabel")
_MINUTES = dict.fromkeys(("rtmin", "rtminutes", "retentiontimemin", "retentiontimeminutes"), 60.0)
_SECONDS = dict.fromkeys(("rts", "rtsec", "rtseconds", "rtinseconds", "retentiontimes", "retentiontimesec"), 1.0)
_ANY_TIME: dict[str, float | None] = {**_SECONDS, "rt": None, "retentiontime": None, **_MINUTES, "time": None}

LAYOUTS = (
    # Converters for GNPS write this layout too, some with seconds.
    Layout("MZmine", ("rowmz",), ("rowid",), ("rowmz",), {"rowretentiontime": None}, mzmine_runs),
    Layout("MZmine", ("rtrangemin", "mzrangemin", "fragmentscans"), ("id",), ("mz",), {"rt": 60.0}, mzmine_runs),
    Layout("MS-DIAL", ("averagemz",), ("alignmentid",), ("averagemz",), {"averagertmin": 60.0}, msdial_runs),
    Layout("MS-DIAL", ("peakid",), ("peakid",), ("precursormz", "mz"), {"rtmin": 60.0}, single_run),
    Layout("XCMS Online", ("featureidx", "maxint"), ("featureidx", "name"), ("mzmed",), {"rtmed": 60.0}, xcms_runs),
    Layout("XCMS", ("mzmed", "mzmin"), (*_IDS, "name"), ("mzmed", "mz"), {"rtmed": 1.0, "rt": 1.0}, xcms_runs),
    Layout("MetaboScape", ("sharedname", "maxintensity"), _IDS, ("pepmass",), {"rt": 1.0}, metaboscape_runs),
    Layout("MetaboScape", ("mzmeas", "bucketlabel"), _IDS, ("mzmeas", "mz"), _ANY_TIME, metaboscape_runs),
    Layout("Progenesis", ("neutralmassda",), ("compound",), ("mz",), {"retentiontimemin": 60.0}, progenesis_runs),
    Layout("", (), (*_IDS, "compound", "name"), ("mz", "precursormz", "pepmass", "mzmed"), _ANY_TIME, mzmine_runs),
)


def layout_of(names: Sequence[str]) -> Layout | None:
    """The first layout that fits a header with these names."""
    keys = {plain_key(name).lstrip("#") for name in names}
    for layout in LAYOUTS:
        if all(keys.intersection(wanted) for wanted in (layout.marks or layout.mz, layout.mz, layout.times)):
            return layout
    return None


def header_score(names: list[str]) -> float:
    """1 for the header of a feature table, and 0 for any other row."""
    return float(layout_of(names) is not None)


def is_feature_table(head: str) -> bool:
    """Whether a file that starts with this text is a feature table."""
    first_lines = head.split("\n", ROWS_ABOVE_HEADER)[:ROWS_ABOVE_HEADER]
    # Only a line that may name an m/z is worth cutting into cells.
    lines = [line for line in first_lines if "z" in line or "Z" in line or "PEPMASS" in line.upper()]
    return find_header(lines, header_score)[0] >= 0
