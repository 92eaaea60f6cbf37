"""A compound's shortlist, with a second look where its answer is poor and a setting may be the cause."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from fraggraph.annotate.evidence import AUTO_PPM
from fraggraph.annotate.ion_states import Declined
from fraggraph.annotate.model import Model, load_model
from fraggraph.annotate.salt_clusters import with_salt_clusters
from fraggraph.annotate.search import Search, search
from fraggraph.annotate.settings import PPM_FLOOR_MZ, Settings
from fraggraph.chem.adduct import Adduct
from fraggraph.chem.formula import Formula
from fraggraph.chem.limits import beyond_limits
from fraggraph.results.shortlist import UNEXPLAINED_NOTE, Reading, Shortlist
from fraggraph.spectra.compound import Compound, Peaks

# An answer is poor below these log odds against "none of these", or where it explains less of the fragments' intensity.
_SOUND_SCORE, _SOUND_SHARE = 5.0, 0.6
# The log odds by which a reading that the user ruled out starts behind.
_RULED_OUT = 3.0
# With `ppm: auto`, fragments that drift by this share of the tolerance call for a second look at twice the width.
_TELLING_DRIFT = 0.7
# That second look doubles at least 10 ppm, and stops at the most that `ppm` allows.
_LEAST_DOUBLED_PPM, _MOST_PPM = 10, 100


def rank_compound(compound: Compound, settings: Settings) -> Shortlist:
    """The ``rank`` stage: a compound's readings with their scores. One that cannot be annotated gets a status."""
    model = load_model(settings.model)
    try:
        found = search(compound, settings, model)
    except Declined as declined:
        shortlist = without_readings(compound, *declined.args)
    else:
        shortlist = to_shortlist(compound, found, settings, model)
    return with_salt_clusters(shortlist, compound, settings, model)


def without_readings(compound: Compound, status: str, reason: str) -> Shortlist:
    """The shortlist of a compound that could not be ranked."""
    return Shortlist(replace(compound, ms2=(), metadata={}, status=status, reason=reason))


def to_shortlist(compound: Compound, found: Search, settings: Settings, model: Model) -> Shortlist:
    """What linking needs of a search, with notes where the answer is poor. Its peaks are by rising m/z."""
    evidence, (keys, belief) = found.evidence, found.fragments()
    explained = (
        belief[found.readings[0].tree] @ evidence.relative_intensity / (evidence.relative_intensity.sum() + 1e-9)
    )
    if explained < _SOUND_SHARE or found.readings[0].score - found.absent < _SOUND_SCORE:
        found = _second_look(compound, found, settings, model)
    notes = compound.notes + found.notes
    if len(evidence.chosen) and belief[found.readings[0].tree].max() < 0.5:
        notes += (UNEXPLAINED_NOTE,)
    used = {tree: row for row, tree in enumerate(dict.fromkeys(reading.tree for reading in found.readings))}
    return Shortlist(
        replace(compound, ms2=(), metadata={}, polarity=evidence.polarity, notes=notes),
        tuple(reading._replace(tree=used[reading.tree]) for reading in found.readings),
        found.absent,
        Peaks(evidence.peaks.mz[evidence.chosen[::-1]], evidence.peaks.intensity[evidence.chosen[::-1]]),
        keys[list(used), ::-1],
        belief[list(used), ::-1].round(2).astype(np.float32),
        found.excluded,
    )


def _second_look(compound: Compound, found: Search, settings: Settings, model: Model) -> Search:
    """Search again without the user's limits on elements, adducts and ppm.

    A far better ion outside them is not reported. But a note names it, and its odds are added to those of "none of
    these".
    """
    evidence = found.evidence
    allowed_ppm = evidence.precursor_tolerance / max(evidence.precursor_mz, PPM_FLOOR_MZ) * 1e6
    drifts = abs(evidence.calibration.precursor_drift) > _TELLING_DRIFT * evidence.precursor_tolerance
    ppm: float | str
    if drifts:
        ppm = min(2 * max(allowed_ppm, _LEAST_DOUBLED_PPM), _MOST_PPM)
    else:
        ppm = settings.ppm if allowed_ppm > max(AUTO_PPM.values()) else "auto"
    checks = "check" if settings.stated_adduct == "trust" else settings.stated_adduct
    changes: dict[str, Any] = {"elements": "auto", "adducts": "auto", "ppm": ppm, "stated_adduct": checks}
    is_limited = compound.adduct_is_binding or any(getattr(settings, key) != value for key, value in changes.items())
    if found.absent == -math.inf or model.is_version_1 or not is_limited:
        return found
    try:
        other = search(replace(compound, adduct_is_binding=False), replace(settings, **changes), model).readings[0]
    except Declined:
        return found
    is_new = all(reading.ion_formula != other.ion_formula for reading in found.readings)
    is_better = other.score - _RULED_OUT > max(found.readings[0].score, found.absent)
    if not (is_new and is_better and (cause := _why_ruled_out(other, compound, found, settings))):
        return found
    notes = (*found.notes, f"{other.formula} as {other.adduct} fits better, but {cause}")
    return replace(found.excluding(other.score - _RULED_OUT), notes=notes)


def _why_ruled_out(reading: Reading, compound: Compound, found: Search, settings: Settings) -> str | None:
    """The setting that kept the reading from the search, if one did."""
    if beyond_limits(Formula.parse(reading.formula), found.elements or settings.elements):
        return "`elements` rules it out"
    if abs(reading.error_ppm) * found.evidence.precursor_mz * 1e-6 > found.evidence.precursor_tolerance:
        return f"it is {abs(reading.error_ppm):.0f} ppm off, which `ppm` rules out"
    if Adduct.parse(reading.adduct) in found.attempts[0].state.adducts:
        return None
    if compound.adduct_is_binding:
        return "the given adduct rules it out"
    if compound.adduct and settings.stated_adduct == "trust":
        return "`stated_adduct` rules it out"
    return "`adducts` rules it out"
