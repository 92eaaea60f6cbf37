"""Why a formula was not a compound's first answer."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

from fraggraph.annotate import model_1
from fraggraph.annotate.candidates.readings import is_molecule
from fraggraph.annotate.exact_trees import annotate_verdict
from fraggraph.annotate.ion_states import Declined
from fraggraph.annotate.model import load_model
from fraggraph.annotate.rank import rank_compound
from fraggraph.annotate.search import Search, prepare, search
from fraggraph.annotate.settings import PPM_FLOOR_MZ, Settings
from fraggraph.chem.adduct import Adduct
from fraggraph.chem.alphabet import Alphabet
from fraggraph.chem.formula import Formula
from fraggraph.chem.ion_types import SHARES
from fraggraph.chem.limits import UNLIMITED, parse_elements
from fraggraph.chem.salts import salt_of
from fraggraph.results.annotation import Annotation
from fraggraph.results.shortlist import Reading, Shortlist, Verdict
from fraggraph.spectra.compound import Compound

_AS_SUSPECT = "list it under `suspects` to have it ranked"
# A part of two scores is named if it differs by this much, in log odds.
_NOTABLE_LEAD = 0.5


@dataclass(frozen=True)
class Explanation:
    """Where an expected formula was lost: a short ``cause``, and a ``message`` for the user with advice."""

    cause: str
    message: str
    # Of the first answer and of the expected formula. Each with one tree, and with the peaks as that tree explains
    # them.
    winner: Annotation | None = None
    expected: Annotation | None = None
    # The end of an `outscored` message: which parts of the two scores differ.
    parts: str = ""


def explain(compound: Compound, formula: Formula, settings: Settings) -> Explanation:
    """Rank the compound again, and say where the formula was lost. A salt cluster's formula is that of its ion."""
    as_molecule, shortlist = _explain_molecule(compound, formula, settings), rank_compound(compound, settings)
    readings = shortlist.readings
    place = _place(readings, formula)
    winner = as_molecule.winner
    if any(reading.salt for reading in readings):
        winner = _with_tree(compound, readings[0], shortlist.compound.notes, settings)
        if place == 0:
            return Explanation("first", f"{formula} is the first answer", winner)
        if place is not None and (readings[0].salt or readings[place].salt):
            expected = _with_tree(compound, readings[place], shortlist.compound.notes, settings)
            return Explanation("outscored", _behind_with_salt(readings, place), winner, expected)
    if place is None and (why := _why_no_cluster(formula, shortlist)):
        return Explanation("salt cluster", why, winner)
    if readings and readings[0].salt:
        ahead = f". Ahead of all molecules is {readings[0].formula}, a cluster of {readings[0].salt}"
        return replace(as_molecule, message=as_molecule.message + ahead, winner=winner)
    return replace(as_molecule, winner=winner)


def _behind_with_salt(readings: Sequence[Reading], place: int) -> str:
    """How far the reading at this position is behind the first, where one of the two is a salt cluster."""
    first, own = readings[0], readings[place]
    cluster = first if first.salt else own
    return f"{_behind(readings, place)}. {cluster.formula} is a cluster of {cluster.salt}"


def _behind(readings: Sequence[Reading], place: int) -> str:
    first, own = readings[0], readings[place]
    return f"{own.formula} has rank {place + 1}, {first.score - own.score:.1f} in score behind {first.formula}"


def _why_no_cluster(formula: Formula, shortlist: Shortlist) -> str | None:
    """Why the formula was not ranked, if it is the ion of a salt cluster at the precursor's nominal mass."""
    mz, polarity = shortlist.compound.precursor_mz, shortlist.compound.polarity
    if not (mz and polarity and abs(formula.mass - mz) < 0.5 and (salt := salt_of(formula, polarity))):
        return None
    error_ppm = (mz - Adduct.parse("[M]+" if polarity == "positive" else "[M]-").mz(formula)) / mz * 1e6
    return (
        f"{formula} is a cluster of {salt.name}, and the precursor is {error_ppm:+.1f} ppm from it. A cluster is "
        "ranked only if it fits about as well as the best answer, `elements` and `adducts` are auto, and neither a "
        "formula nor a binding adduct is given"
    )


def _explain_molecule(compound: Compound, formula: Formula, settings: Settings) -> Explanation:
    """Follow the formula through the stages of the search, which knows no salt clusters."""
    model = load_model(settings.model)
    settings = model_1.narrow(settings) if model.is_version_1 else settings
    try:
        searches = prepare(compound, settings, model)
    except Declined as declined:
        return Explanation("not annotated", f"{declined.args[0]}: {declined.args[1]}")
    fitting = [
        adduct
        for _, evidence, query in searches
        for adduct in query.adducts
        if abs(adduct.mz(formula) - evidence.precursor_mz) <= evidence.precursor_tolerance
    ]
    found = winner = None
    with suppress(Declined):
        found = search(compound, settings, model)
        winner = _with_tree(compound, found.readings[0], compound.notes + found.notes, settings)
    if not fitting:
        _, evidence, query = searches[0]
        cause = _mass_cause(formula, query.adducts, evidence.precursor_mz, evidence.precursor_tolerance)
        return replace(cause, winner=winner)
    if found and _place(found.readings, formula) == 0:
        return Explanation("first", f"{formula} is the first answer", winner)
    forced = None
    with suppress(Declined):
        forced = search(compound, settings, model, named=formula)
    place = _place(forced.readings, formula) if forced else None
    if forced is None or place is None:
        return Explanation(*_exclusion(formula, fitting[0], found, settings), winner)
    expected = _with_tree(compound, forced.readings[place], compound.notes + forced.notes, settings)
    if found and any(len(attempt.ranking.finalists.readings.find(formula)) for attempt in found.attempts):
        return replace(_outscored(forced, place, settings), winner=winner, expected=expected)
    why, message = _exclusion(formula, fitting[0], found, settings)
    return Explanation(why, f"{message}. Let in, it would have rank {place + 1}", winner, expected)


def _place(readings: Sequence[Reading], formula: Formula) -> int | None:
    """The position, from 0, of the formula's best reading; None if it was not ranked."""
    return next((place for place, reading in enumerate(readings) if reading.formula == str(formula)), None)


def _with_tree(compound: Compound, reading: Reading, notes: tuple[str, ...], settings: Settings) -> Annotation:
    """The compound with the exact tree of this reading alone."""
    verdict = Verdict(readings=(reading,), notes=notes, rt_seconds=compound.rt_seconds)
    return annotate_verdict(compound, verdict, settings)


def _mass_cause(formula: Formula, tried: tuple[Adduct, ...], mz: float, tolerance: float) -> Explanation:
    """Why the formula fits the precursor as none of the ``tried`` adducts, and what would make it fit."""
    nearest = min(tried, key=lambda adduct: abs(adduct.mz(formula) - mz))
    # An ion type that is far off too says less than the usual one.
    nearest = nearest if abs(nearest.mz(formula) - mz) < 0.5 else tried[0]
    error = mz - nearest.mz(formula)
    message = (
        f"as {nearest}, {formula} has m/z {nearest.mz(formula):.4f}. The precursor, {mz:.4f}, is {error:+.4f} Da "
        f"({error / mz * 1e6:+.1f} ppm) from it, and the tolerance is {tolerance / mz * 1e6:.1f} ppm"
    )
    if (needed := math.ceil(abs(error) / max(mz, PPM_FLOOR_MZ) * 1e6)) <= 100:
        return Explanation("mass error", f"{message}; set ppm={needed} or more")
    for other in SHARES:
        if abs(other.mz(formula) - mz) <= tolerance:
            advice = "state that adduct in the file or the sample sheet, or add it to `adducts` if the file gives none"
            advice += f", and set polarity={other.polarity}" if other.polarity != nearest.polarity else ""
            return Explanation("adduct", f"{message}. It would fit as {other}: {advice}")
    if abs(formula.mass - mz) <= tolerance + 0.001:
        message += ". It has the mass of the ion: give the formula of the neutral molecule"
    return Explanation("mass error", message)


def _exclusion(formula: Formula, adduct: Adduct, found: Search | None, settings: Settings) -> tuple[str, str]:
    """The cause and the message for a formula that fits the precursor, but was dropped before the ranking."""
    if found and found.absent == -math.inf:
        return "known formula", "only the file's own formula was tried; set known_formula=ignore"
    limits = parse_elements((found and found.elements) or settings.elements)
    wider = dict(limits)
    for symbol in dict.fromkeys([*limits, *formula]):
        least, most = limits.get(symbol, (0, 0))
        wider[symbol] = (min(least, formula[symbol]), max(most, formula[symbol]))
    if beyond := [f"{formula[symbol]} {symbol}" for symbol in wider if wider[symbol] != limits.get(symbol)]:
        text = "".join(symbol + _range(*limit) for symbol, limit in wider.items())
        return "element limit", f"{formula} has {' and '.join(beyond)}, which `elements` rules out; set elements={text}"
    alphabet = Alphabet.of(formula)
    rings = alphabet.unsaturation(alphabet.counts(formula)) / 2
    if not is_molecule(alphabet.counts(formula), alphabet, adduct.own_charge):
        return "valence", f"{formula} has {rings:g} rings and double bonds, so it is no neutral molecule; {_AS_SUSPECT}"
    if found and any(len(attempt.ranking.screened.find_ion(adduct.ion(formula))) for attempt in found.attempts):
        size = len(found.attempts[0].ranking.finalists.greedy.parent)
        return "shortlist", f"{size} candidates fit the strongest peaks better; {_AS_SUSPECT}"
    return (
        "shortlist",
        f"too many candidates have a more usual composition; narrow `elements` or `ppm`, or {_AS_SUSPECT}",
    )


def _range(least: int, most: int) -> str:
    """An element's limits as the ``elements`` setting writes them."""
    return f"[{least}-{min(most, 9999)}]" if least else "" if most == UNLIMITED else f"[{most}]"


def _outscored(found: Search, place: int, settings: Settings) -> Explanation:
    """How far the reading at this position is behind the first, and in which parts of its score."""
    first, own = found.readings[0], found.readings[place]
    ahead, behind = (_parts(found, reading.formula, reading.adduct) for reading in (first, own))
    parts = ""
    for name in ahead:
        if abs(lead := ahead[name] - behind[name]) >= _NOTABLE_LEAD:
            parts += f". By {name} alone, {(first if lead > 0 else own).formula} is ahead by {abs(lead):.1f}"
    advice = f". Set top_k={place + 1} to have it reported" if place >= settings.top_k else ""
    return Explanation("outscored", _behind(found.readings, place) + parts + advice, parts=parts)


def _parts(found: Search, formula: str, adduct: str) -> dict[str, float]:
    """The terms of a reading's score that do not come from its tree, in log odds, under the names that users see."""
    pools = (attempt.ranking.finalists.readings for attempt in found.attempts)
    pool, row = next((one, row) for one in pools for row in one.find(Formula.parse(formula), Adduct.parse(adduct)))
    return {
        "composition": pool.prior[row],
        "the adduct's share": pool.query.adduct_prior[pool.candidates.adduct[row]],
        "isotope pattern, suspects and rare elements": pool.bonus[row],
    }
