"""The many spellings of a precursor, charge, polarity, adduct, level and time."""

import math
import re
from functools import lru_cache

from fraggraph.chem.adduct import Adduct
from fraggraph.errors import FraggraphError
from fraggraph.spectra.formats.numbers import GROUP_MARKS, parse_number
from fraggraph.spectra.spectrum import Charge, StatedIon

_PLAIN_PRECURSOR = re.compile(r"[0-9]+\.[0-9]+")
# No ion weighs 1 or 2 Da, so that is a thousand.
_HEAVY_PRECURSOR = re.compile(r"^([12])\s(?=[0-9]{3}[.,])")
_CHARGE = re.compile(r"([+-]*+)\s*+([0-9]{0,3})(?:[.,]0*)?\s*([+-]*)")
_LEVEL = re.compile(r"(?:ms)?[ _^-]*([0-9]{1,2})(?:[.,]0*)?")
_OPEN_ADDUCT = re.compile(r"\[?M[+-]?\?+\]?([0-9]?[+-]*)|(?i:unknown|unk|undefined|unspecified|notavailable|0)")
_SPELLINGS = tuple(
    (re.compile(pattern), plain)
    for pattern, plain in {
        # MassBank's: a list, of which the first counts; inner brackets; a group with its own charge, other than Fe3+.
        r"(?<=[+-])[,/]\[.*": "",
        r"^\[\(M\+NH3\)\+H\]": "[M+NH4]",
        r"^\[\(([1-9]?M[^()]*)\)(?=[+-][0-9]?[A-Z])": r"[\1",
        r"(?<=[A-Za-z0-9])(?<!(?:Fe|Cu|Zn|Ca|Mg|Al)[23])[+-]\](?=[1-9]?[+-])": "]",
        # The sign inside the bracket; CAMERA's neutral mass after the adduct, and its water with a zero.
        r"(?<=[A-Za-z0-9])([+-])\]$": r"]\1",
        r"(\][1-9]?[+-])[0-9]+\.[0-9]+$": r"\1",
        r"([+-][0-9]?)H20(?![0-9A-Za-z])": r"\1H2O",
    }.items()
)
# A term that is a small number, or NIST's "+2i", counts heavy isotopes.
_ISOTOPE_TERM = re.compile(r"\+(?:([1-4])|([1-4]?)i)(?=[\])+-]|$)")
_BARE_M = re.compile(r"\[?M\]?([0-9]?[+-]*)")
_NAMED_ADDUCT = re.compile(r"[\s;_](\[[1-9]?M[^\s\]]{0,40}\][1-9]?[+-]?|[1-9]?M[+-][0-9]?[A-Z][\w+-]{0,40})$")
_TIME = re.compile(r"(?:pt)?([0-9][0-9.,]*(?:e[+-]?[0-9]+)?)\s*(?:-\s*([0-9][0-9.,]*))?\s*\(?([ms]?)")


def parse_precursor(text: str) -> tuple[float | None, str, str]:
    """The m/z at the start of the text, and the intensity and charge that may follow it."""
    if (plain := _PLAIN_PRECURSOR.fullmatch(text)) is not None:
        return float(plain[0]), "", ""
    text = _HEAVY_PRECURSOR.sub(r"\1", text)
    words = re.sub(r"(?i)m/z|[\[\]()\"'=;/|]|,(?=\s)", " ", text).split()
    if words and parse_number(words[0]) is None and "." in words[0].partition(",")[0]:
        words[:1] = words[0].split(",")
    elif len(words) == 1 and re.fullmatch(r"[0-9]+\.[0-9]+,[0-9]+", words[0]) and words[0].index(".") > 1:
        words = words[0].split(",")
    mz, intensity, charge = [*words, "", "", ""][:3]
    return parse_number(mz), intensity, charge


@lru_cache(maxsize=256)
def parse_charge(text: str) -> Charge | None:
    """The charge in a text such as 2+ or -1, or None. Of a list, the lowest counts.

    A minus anywhere means negative; 0, 0+ and a bare 1 name no polarity.
    """
    charges = []
    for part in re.split(r"and|or|[;/]|,(?!0)", text.lower().replace("\N{MINUS SIGN}", "-").strip("[]()")):
        match = _CHARGE.fullmatch(part.strip())
        if not match:
            return None
        signs = match[1] + match[3]
        size = int(match[2] or len(signs))
        charges.append(Charge(size, "negative" if "-" in signs else "positive" if signs and size else None))
    return min(charges, key=lambda charge: charge.size)


@lru_cache(maxsize=256)
def parse_polarity(text: str) -> str | None:
    """``positive`` or ``negative``, from a text such as POS, P, +, ESI- or -1; None if it says neither."""
    word = text.lower().replace("\N{MINUS SIGN}", "-").replace("\N{EN DASH}", "-").strip(" '\"")
    positive = re.search(r"(?<![a-z])pos|^p$|^\+(?:1|ve)?$|^1\+?$|\+\)?$", word)
    negative = re.search(r"(?<![a-z])n[eé]g|^n$|^-(?:1|ve)?$|[^-]-\)?$", word)
    return None if bool(positive) == bool(negative) else "positive" if positive else "negative"


def parse_level(text: str) -> int | None:
    """The MS level in a text such as 2, MS2, MS/MS or MS; None if it is none."""
    word = text.lower()
    if match := _LEVEL.fullmatch(word):
        return int(match[1])
    return {"ms": 1, "ms/ms": 2, "msms": 2, "ms-ms": 2, "msn": 2, "ms\N{SUPERSCRIPT TWO}": 2}.get(word)


@lru_cache(maxsize=1024)
def parse_ion(text: str, polarity: str | None = None, charge: int = 0) -> StatedIon:
    """The ion in an adduct field. Raises ``FraggraphError``.

    ``polarity`` gives the sign that M-H2O lacks. With the file's unsigned ``charge``, it settles a metal's valence.
    """
    compact = "".join(text.split())
    if len(compact) > 100:
        raise FraggraphError("it is too long for an adduct")
    # In M+H+1 and [M+H]+1, the last number is the charge.
    if (term := _ISOTOPE_TERM.search(compact)) and (term.end() < len(compact) or not term[1] or term.start() == 1):
        rest = compact[: term.start()] + compact[term.end() :]
        bare = _BARE_M.fullmatch(rest)
        ion = parse_ion(f"[M+?]{bare[1]}" if bare else rest, polarity, charge)
        return ion._replace(isotope=int(term[1] or term[2] or 1))
    if match := _OPEN_ADDUCT.fullmatch(compact):
        return StatedIon(None, parse_charge(match[1] or "0") or Charge())
    for pattern, plain in _SPELLINGS:
        if (respelled := pattern.sub(plain, compact)) != compact:
            text = compact = respelled
    sign = {"positive": "+", "negative": "-"}.get(polarity or "", "")
    try:
        adduct = Adduct.parse(text + sign if compact in ("M", "[M]") else text, int(f"{sign}{charge or 1}"))
    except FraggraphError as error:
        try:
            adduct = Adduct.parse(text + sign)
        except FraggraphError:
            raise error from None
    return StatedIon(adduct.name, Charge(abs(adduct.charge), adduct.polarity))


def ion_in_name(name: str) -> StatedIon:
    """The adduct that is the last word of a compound's name, as in GNPS's libraries; else an empty ``StatedIon``."""
    match = _NAMED_ADDUCT.search(name[-60:])
    return (match and ion_if_any(match[1])) or StatedIon()


def ion_if_any(text: str) -> StatedIon | None:
    """As ``parse_ion``, but None for a text that is no adduct."""
    try:
        return parse_ion(text) if text else None
    except FraggraphError:
        return None


def parse_seconds(text: str, unit: float) -> float | None:
    """A retention time in seconds; of a range, its middle. Where the text names no unit, it is ``unit`` seconds."""
    match = _TIME.match(GROUP_MARKS.sub("", text.lower()))
    if not match:
        return None
    times = [time for part in match.group(1, 2) if part and (time := parse_number(part)) is not None]
    seconds = sum(times) / len(times) * {"m": 60.0, "s": 1.0}.get(match[3], unit) if times else math.nan
    return round(seconds, 6) if math.isfinite(seconds) else None
