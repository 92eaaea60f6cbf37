"""Which charges, adducts and isotope peaks a precursor may be, by the file, the settings and the spectra."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from fraggraph.annotate.candidates.cations import is_known_dication
from fraggraph.annotate.candidates.isotope_fit import is_pattern
from fraggraph.annotate.candidates.polyethers import Ladder, fitting_chains
from fraggraph.annotate.settings import MOST_CHARGE, Settings
from fraggraph.chem.adduct import Adduct
from fraggraph.chem.alphabet import Floats
from fraggraph.chem.ion_types import ion_types, log_shares
from fraggraph.errors import FraggraphError
from fraggraph.results.shortlist import CHARGE_NOTE
from fraggraph.spectra.compound import Compound
from fraggraph.spectra.peaks.cleanup import MergedPeaks
from fraggraph.spectra.peaks.isotope_pattern import (
    Isotopologue,
    charge_by_spacing,
    fragmented_isotope,
    has_too_many_carbons,
    pick_pattern,
    stated_isotopologues,
)

# How many times likelier a charge is where the file or the MS1's spacing shows it, and where spectra hint at it.
_SHOWN, _HINTED = 3000.0, 15.0
# Smaller molecules seldom hold two charges, so up to this m/z charge 2 is searched only where it is stated or seen,
# or for a known cation.
_LEAST_DOUBLY_CHARGED_MZ = 200.0
# So many peaks above the precursor's isotope peaks, with more than this share of the intensity, hint at charge 2.
_HEAVIER_PEAKS, _HEAVIER_SHARE = 2, 0.12
# A polyether hints at charge 2 if it lies within this share of the precursor's m/z.
_CHAIN_SHARE = 15e-6
# A charge with less of the prior than this is not searched.
_LEAST_SHARE = 0.004
# Log odds of a precursor being monoisotopic, though the MS1 has a lighter peak of its pattern, or the file says not.
_AGAINST_MS1, _AGAINST_FILE = -6.0, -4.0


class Declined(Exception):
    """A compound that cannot be annotated. The arguments are its status and the reason."""


class IonState(NamedTuple):
    """A charge and an isotope peak, with the adducts of that charge. [M+H]+ or [M-H]- is the first."""

    adducts: tuple[Adduct, ...]
    # For each adduct, the log of its prior probability; and the same with half the trust in the file's adduct.
    adduct_prior: Floats
    lenient_prior: Floats
    # What the file and the spectra add to the log odds of all its readings.
    support: float = 0.0
    isotopologue: Isotopologue = Isotopologue()
    # For the user, if the answer comes from this state.
    note: str = ""
    # The part of `support` that is due to a peak two or more daltons below the precursor, which selenium can explain.
    against_lighter_peak: float = 0.0
    # Searched only where the states before it give no sound answer, or where they give none at all.
    is_unlikely: bool = False
    is_last_resort: bool = False


def stated_adduct(compound: Compound, settings: Settings) -> Adduct | None:
    """The compound's own adduct, unless it has none or it is to be ignored. Raises ``Declined`` for a bad one."""
    if not compound.adduct or (settings.stated_adduct == "ignore" and not compound.adduct_is_binding):
        return None
    try:
        adduct = Adduct.parse(compound.adduct)
    except FraggraphError as error:
        raise Declined("unknown_adduct", str(error)) from None
    if abs(adduct.charge) > MOST_CHARGE:
        raise Declined("unsupported_charge", f"{adduct} has a charge above {MOST_CHARGE}, which is not supported")
    return adduct


def polarity_of(compound: Compound, settings: Settings) -> str:
    """The polarity that is searched: that of the compound's adduct, its own, or else the setting's."""
    if stated := stated_adduct(compound, settings):
        return stated.polarity
    return compound.polarity or ("positive" if settings.polarity == "auto" else settings.polarity)


def ion_states(compound: Compound, peaks: MergedPeaks, settings: Settings, ladders: list[Ladder]) -> list[IonState]:
    """The charges and isotope peaks to search, the likeliest first. Raises ``Declined`` if no adduct is allowed.

    ``ladders`` are the polyether ladders among the peaks.
    """
    stated = stated_adduct(compound, settings)
    is_binding = compound.adduct_is_binding or settings.stated_adduct == "trust"
    by_charge = _competing(stated and stated.name, is_binding, polarity_of(compound, settings), settings.adducts)
    may_be_long_chain = 2 in by_charge and _may_be_long_chain(compound, ladders, by_charge[2].adducts)
    charge_odds, notes = _charge_evidence(compound, peaks, stated, may_be_long_chain)
    likeliest = max(charge_odds, key=charge_odds.__getitem__)
    if charge_odds[likeliest] == _SHOWN and likeliest not in by_charge and not (stated and compound.adduct_is_binding):
        reason = f"the ion has charge {likeliest}, and no allowed adduct has it; add one to `adducts`, or use auto"
        raise Declined("unsupported_charge", reason)
    shares = {charge: float(np.exp(state.adduct_prior).sum()) for charge, state in by_charge.items()}
    odds = {charge: share * charge_odds.get(charge, 0) for charge, share in shares.items()}
    if not any(odds.values()):
        odds = shares
    total, states = sum(odds.values()), list[IonState]()
    for charge in sorted(odds, key=lambda charge: -odds[charge]):
        if odds[charge] >= _LEAST_SHARE * total:
            support = math.log(odds[charge] / total / shares[charge])
            state = by_charge[charge]._replace(support=support, note=notes.get(charge, ""))
            is_unlikely = bool(states) and not may_be_long_chain
            states += _isotope_states(compound, state._replace(is_unlikely=is_unlikely), charge)
    if 2 in by_charge and not odds[2] and not stated and (compound.precursor_mz or 0) > _LEAST_DOUBLY_CHARGED_MZ:
        states.append(by_charge[2]._replace(is_last_resort=True, note="no singly charged ion has this m/z"))
    return states


@lru_cache(maxsize=256)
def _competing(
    name: str | None, is_binding: bool, polarity: str, setting: tuple[str, ...] | str
) -> dict[int, IonState]:
    """The adducts that compete, with their priors, as a state for each unsigned charge.

    ``name`` is the adduct that the file states, if any, and ``setting`` is the ``adducts`` setting.
    """
    stated = Adduct.parse(name) if name else None
    allowed = ion_types(polarity) if setting == "auto" else map(Adduct.parse, setting)
    # The file's own spelling is kept.
    adducts = [stated] if stated else []
    adducts += [one for one in allowed if one.polarity == polarity and one != stated and not (stated and is_binding)]
    if not adducts:
        raise Declined("no_adduct", f"the file gives no adduct, and the adducts setting has no {polarity} one; add one")
    adducts.sort(key=lambda adduct: not adduct.is_plain)
    prior = np.array(log_shares(adducts, stated))
    lenient = np.logaddexp(prior, log_shares(adducts)) - math.log(2)
    rows: dict[int, list[int]] = {}
    for row, adduct in enumerate(adducts):
        rows.setdefault(abs(adduct.charge), []).append(row)
    return {size: IonState(tuple(adducts[row] for row in own), prior[own], lenient[own]) for size, own in rows.items()}


def _may_be_long_chain(compound: Compound, ladders: list[Ladder], adducts: tuple[Adduct, ...]) -> bool:
    """Whether a polyether fits the precursor as one of these doubly charged adducts, and no isotope pattern says no.

    Its fragments are light whatever its charge, so they give no hint.
    """
    assert compound.precursor_mz is not None
    mz = compound.precursor_mz
    fits = bool(ladders and fitting_chains(ladders, adducts, mz, _CHAIN_SHARE * mz))
    return fits and not is_pattern(pick_pattern(compound.ms1, mz))


def _charge_evidence(
    compound: Compound, peaks: MergedPeaks, stated: Adduct | None, may_be_long_chain: bool
) -> tuple[dict[int, float], dict[int, str]]:
    """For each charge that the file or the spectra support, its likelihood ratio and a note for the user.

    Exporters write charge 1 by default, so that statement counts for nothing.
    """
    assert compound.precursor_mz is not None
    mz, odds, notes = compound.precursor_mz, {1: 1.0}, {}
    above = (peaks.mz > mz + 4.5) & (peaks.mz < 2 * mz) & ~peaks.satellite
    has_heavier = (
        above.sum() >= _HEAVIER_PEAKS and peaks.intensity[above].sum() > _HEAVIER_SHARE * peaks.intensity.sum()
    )
    if mz <= _LEAST_DOUBLY_CHARGED_MZ:
        is_hinted = has_heavier and is_known_dication(mz)
    else:
        is_hinted = has_heavier or may_be_long_chain or has_too_many_carbons(compound.ms1, mz)
    if is_hinted:
        odds[2], notes[2] = _HINTED, CHARGE_NOTE
    if stated and abs(stated.charge) > 1:
        odds[abs(stated.charge)], notes = _HINTED, {}
    spacing = charge_by_spacing(compound.ms1, mz, MOST_CHARGE)
    if (charge := abs(compound.charge or 1)) > 1:
        odds[charge], notes = _SHOWN if spacing in (1, charge) else _HINTED, {}
    if spacing > 1 and spacing != charge:
        odds[spacing], notes[spacing] = _SHOWN, f"the MS1's isotope peaks show charge {spacing}"
    return odds, notes


def _isotope_states(compound: Compound, state: IonState, charge: int) -> list[IonState]:
    """The state for each heavy isotope peak that the MS1 or the file says was fragmented, and last for M itself."""
    assert compound.precursor_mz is not None
    seen = fragmented_isotope(compound.ms1, compound.precursor_mz, charge)
    heavy = [seen] if seen.number else stated_isotopologues(compound.isotope)
    against = _AGAINST_MS1 if seen.number else _AGAINST_FILE if heavy else 0.0
    light = state._replace(support=state.support + against, against_lighter_peak=against * (seen.number > 1))
    return [*(state._replace(isotopologue=one) for one in heavy), light]
