"""A compound's polarity, adduct and charge, from what its spectra and the user state."""

from fraggraph.spectra.formats import values
from fraggraph.spectra.grouping.group import first_stated
from fraggraph.spectra.limits import MAX_CHARGE, MAX_PRECURSOR_MZ
from fraggraph.spectra.overrides import Overrides
from fraggraph.spectra.problems import Unreadable
from fraggraph.spectra.spectrum import Charge, Spectrum, StatedIon


def decide_ion(spectra: list[Spectrum], given: Overrides, notes: list[str]) -> tuple[str, StatedIon]:
    """The polarity, and the adduct with its charge. What was assumed or overruled is added to ``notes``."""
    source = next((spectrum for spectrum in spectra if spectrum.ion.name), spectra[0])
    ion = values.parse_ion(given.adduct, given.polarity) if given.adduct else source.ion
    stated = first_stated(spectrum.polarity for spectrum in spectra)
    polarity = (ion.charge.polarity if given.adduct else None) or given.polarity or stated
    if polarity is None:
        polarity = "positive"
        notes.append("polarity not stated; assumed positive")
    elif stated and stated != polarity:
        notes.append(f"polarity set to {polarity}, though the file says {stated}")
    own = [spectrum for spectrum in spectra if spectrum.level <= 2]
    charge, name = first_stated(one.charge.size or None for one in own) or 0, ion.name
    if given.adduct and name:
        if charge > ion.charge.size:
            notes.append(f"adduct {name} was given, though the file says charge {charge}")
        charge = 0
    elif name and ion.charge.polarity != polarity:
        notes.append(f"adduct {name} ignored, as the polarity is {polarity}")
        name = None
    elif name and charge > ion.charge.size:
        notes.append(f"adduct {name} ignored, as the charge is {charge}")
        name = None
    elif name and source.ion_from_name:
        also = "" if source.ion_mode or source.charge.polarity or given.polarity else f" and {polarity} polarity"
        notes.append(f"adduct {name}{also} assumed from the name")
    elif name and len({spectrum.ion.name for spectrum in spectra} - {None}) > 1:
        notes.append(f"the spectra state several adducts; the first, {name}, was used")
    isotope = ion.isotope or first_stated(one.isotope or one.ion.isotope or None for one in own) or 0
    return polarity, StatedIon(name, Charge(max(charge, ion.charge.size), polarity), isotope)


def check_ion(spectra: list[Spectrum], given: Overrides, ion: StatedIon, precursor_mz: float) -> None:
    """Raises ``Unreadable`` for an ion with too many charges, an unknown adduct or too high an m/z."""
    if ion.charge.size > MAX_CHARGE:
        reason = f"the ion has charge {ion.charge.size}, and the limit is {MAX_CHARGE}; use a form with fewer charges"
        raise Unreadable("unsupported_charge", reason)
    own = [spectrum for spectrum in spectra if spectrum.level <= 2]
    if not (given.adduct or any(one.ion.name for one in own)) and (bad := first_stated(one.bad_adduct for one in own)):
        raise Unreadable("unknown_adduct", f"{bad} is not a known adduct; write it like [M+H]+ or leave it out")
    if precursor_mz > MAX_PRECURSOR_MZ:
        reason = f"precursor m/z {precursor_mz:g} is past the limit of {MAX_PRECURSOR_MZ:,}; check the value"
        raise Unreadable("too_large", reason)
