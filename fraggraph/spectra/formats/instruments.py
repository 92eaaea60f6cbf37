"""Which kind of analyzer measured a spectrum, from the names of analyzers and models."""

import re
from collections.abc import Sequence
from functools import lru_cache

from fraggraph.spectra.spectrum import Spectrum

UNIT_MASS = "unit_mass"
# A hybrid whose trap is its only listed analyzer. Converters have written that for every scan, so the peaks decide.
PERHAPS_UNIT_MASS = "perhaps_unit_mass"
_ACCURATE = "accurate"


def _words(pattern: str) -> re.Pattern[str]:
    """A pattern for whole words, or infusion would name a Fusion. A number may follow, as in QTOF6550."""
    return re.compile(rf"(?<![a-z])(?:{pattern})(?![a-z])")


# The first that matches holds. Hybrids name a trap or a quadrupole too, so the accurate analyzers come first, and
# models come after analyzers, since some are common words.
_KINDS = (
    ("orbitrap", _words(r"[a-z]*orbitrap[a-z]*|orbi|q?exactive[a-z]*|qft|itft|astral")),
    ("fticr", _words(r"(?:ft)?icr(?:ms)?|cyclotron|ltq.?ft")),
    ("qtof", _words(r"(?:q{0,2}|q?it|micr?o|triple|tims|zeno|accu|spiral|ultr[ao]|tof|esiq?|lcq?|oa)tof(?:ms|q|pro)?")),
    ("qtof", _words(r"time.of.flight")),
    (_ACCURATE, _words(r"ft|ftms|fourier|high.?res[a-z]*|hrms")),
    (UNIT_MASS, _words(r"ion.?trap|linear.trap|q.?trap|(?:triple|tandem|single).?quad[a-z]*|qqq?|q?q?l?it|itms")),
    (UNIT_MASS, _words(r"(?:esi|apci|appi|ei|ci).q$|low.?res[a-z]*|unit.(?:mass|resolution)")),
    ("orbitrap", _words(r"exploris|lumos|fusion|eclipse|ascend|id-x|iq-x|qe(?:hfx?|plus)?")),
    ("fticr", _words(r"solarix|scimax|apex(?:.?(?:qe?|ultra|i+|iv))?")),
    ("qtof", _words(r"maxis|impact.(?:ii|hd)|bruker.*compact|^compact|synapt|xevo.?g[23]|qstar|x500[rb]?|vion")),
    (UNIT_MASS, _words(r"tsq|lcq|ltq|lxq|tq[ds]?|sqd|qda|amazon|esquire|hct|quattro|ultivo|api.?[2-6][0-9]00")),
    (UNIT_MASS, _words(r"lcms.?80[3-6][05]|agilent.*\bg?64[0-9]{2}[a-d]?|^quadrupole$")),
)
# Thermo's scan filter, such as "FTMS + p ESI d Full ms2 195.09@hcd30.00".
_FILTER = re.compile(r"(?:\b(ITMS|TQMS|SQMS|FTMS|ASTMS) (?:\{[0-9,]+\} +)?|^(?:\w+ )?)([+-]) [pc] ")


@lru_cache(maxsize=256)
def kind_of(*names: str) -> str | None:
    """The kind of analyzer, by the first of the names that tells: orbitrap, qtof, fticr or ``UNIT_MASS``."""
    kinds = [kind for kind in map(_kind, names) if kind]
    if kinds[:1] == [_ACCURATE]:
        kinds = [kind for kind in kinds if kind not in (_ACCURATE, UNIT_MASS)]
    return kinds[0] if kinds else None


def _kind(name: str) -> str | None:
    """The kind that one name of an analyzer or a model stands for."""
    words = name[:300].lower().replace("_", " ").strip()
    return next((kind for kind, pattern in _KINDS if pattern.search(words)), None)


def configuration_kind(model: str, analyzers: Sequence[str], one_of_several: bool) -> str | None:
    """The kind of one instrument configuration of a run.

    Among accurate kinds the model outranks the analyzer, since converters have called the Orbitrap an ion cyclotron.
    """
    by_model, by_analyzer = kind_of(model), kind_of(" ".join(analyzers))
    if by_model in (None, UNIT_MASS):
        only_quadrupoles = analyzers and all(name.lower().strip() == "quadrupole" for name in analyzers)
        return UNIT_MASS if only_quadrupoles else by_analyzer or by_model
    if by_analyzer == UNIT_MASS and by_model != "qtof" and "trap" in " ".join(analyzers).lower():
        return UNIT_MASS if one_of_several else PERHAPS_UNIT_MASS
    return by_model


def apply_filter(text: str, spectrum: Spectrum) -> None:
    """Set the spectrum's analyzer from Thermo's scan filter in the text, and its polarity if it has none."""
    if match := _FILTER.search(text):
        spectrum.ion_mode = spectrum.ion_mode or ("positive" if match[2] == "+" else "negative")
        if match[1] in ("FTMS", "ASTMS"):
            spectrum.instrument = "fticr" if spectrum.instrument == "fticr" else "orbitrap"
        elif match[1]:
            spectrum.instrument = UNIT_MASS
