"""A precursor read as a salt cluster. The networks know only molecules, so its score is a plain likelihood ratio.

A cluster is no molecule with an adduct: it is written as its ion's formula, with ``[M]+`` or ``[M]-``.
"""

import math
from dataclasses import replace

import numpy as np

from fraggraph.annotate.candidates.isotope_fit import TYPICAL_FIT, is_pattern, isotope_scores
from fraggraph.annotate.candidates.readings import Candidates
from fraggraph.annotate.evidence import AUTO_PPM, Evidence, gather_evidence
from fraggraph.annotate.ion_states import polarity_of
from fraggraph.annotate.model import Model
from fraggraph.annotate.settings import PPM_FLOOR_MZ, Settings
from fraggraph.annotate.unusual_ions import without_sign_notes
from fraggraph.chem.adduct import Adduct
from fraggraph.chem.alphabet import Counts
from fraggraph.chem.formula import Formula
from fraggraph.chem.salts import SALT_ALPHABET, SALTS, Clusters, clusters
from fraggraph.results.shortlist import Reading, Shortlist, with_probabilities
from fraggraph.spectra.compound import Compound
from fraggraph.spectra.peaks.cleanup import merge_scans
from fraggraph.spectra.peaks.isotope_pattern import Isotopologue

# The odds that a feature is a cluster, against its having no formula of ours; and the Da over which those others lie.
_CLUSTER_ODDS, _SPAN_DA = 0.2, 250.0
# What the fragments add to the log odds: where none of their intensity is a piece of the cluster, and where all is.
# The first is mild, since a cluster breaks into few ions, and other ions are often isolated with it.
_WITHOUT_PIECES, _ALL_PIECES = -2.0, 3.0
# A piece may have lost CO2, as formates do, or have taken up water in the collision cell.
_PIECE_SHIFTS = np.array([0.0, -Formula.parse("CO2").mass, Formula.parse("H2O").mass])
# A molecule is sound from these log odds on, and as good as a cluster if it explains this share of what the pieces do.
_SOUND_SCORE, _AS_GOOD = 2.0, 0.9
# In log odds: a cluster further behind the best reading is not kept, nor is one behind "none of these".
_KEPT_MARGIN = 6.0
# The precursor's error is Student's t with 3 degrees of freedom, as for molecules. This is its density at no error.
_DENSITY_AT_ZERO = 0.37
# The first, rough look compares an m/z with masses of atoms, which differ from it by an electron.
_ELECTRON_MARGIN_DA = 0.001


def with_salt_clusters(shortlist: Shortlist, compound: Compound, settings: Settings, model: Model) -> Shortlist:
    """The compound's shortlist with the salt clusters that fit among its readings."""
    if not _may_be_cluster(shortlist, settings):
        return shortlist
    mz, polarity = compound.precursor_mz or 0.0, polarity_of(compound, settings)
    table, adduct = clusters(polarity), Adduct.parse("[M]+" if polarity == "positive" else "[M]-")
    widest = max(AUTO_PPM.values()) if settings.ppm == "auto" else float(settings.ppm)
    if not table.near(mz, widest * 1e-6 * max(mz, PPM_FLOOR_MZ) + _ELECTRON_MARGIN_DA):
        return shortlist
    peaks = merge_scans(compound.ms2)
    evidence = gather_evidence(compound, peaks, adduct.charge, Isotopologue(), settings, model.frequencies)
    rows = [row for row in table.near(evidence.ion_mass, evidence.precursor_tolerance) if table.share[row]]
    if not rows:
        return shortlist
    none_score = shortlist.none_score if shortlist.readings else TYPICAL_FIT * is_pattern(evidence.pattern)
    pieces = [_share_of_pieces(table.atoms[row], table, evidence) for row in rows]
    found = [_reading(row, table, adduct, evidence, share) for row, share in zip(rows, pieces, strict=True)]
    found = _no_surer_than_a_molecule(found, max(pieces), shortlist)
    least = max([none_score, *(one.score - _KEPT_MARGIN for one in (*shortlist.readings[:1], *found))])
    if not (found := [one for one in found if one.score >= least]):
        return shortlist

    readings = sorted([*shortlist.readings, *found], key=lambda one: -one.score)
    # A cluster's own pattern passes for a label's or a metal's: it has little carbon, and 41K lies where 60Ni does.
    notes = without_sign_notes(shortlist.compound.notes) if readings[0].salt else shortlist.compound.notes
    return replace(
        shortlist,
        compound=replace(shortlist.compound, status="ok", reason="", polarity=polarity, notes=notes),
        readings=with_probabilities(readings, none_score),
        none_score=none_score,
    )


def _may_be_cluster(shortlist: Shortlist, settings: Settings) -> bool:
    """Whether the compound was searched by accurate masses, and the user left formula, elements and adduct open."""
    compound = shortlist.compound
    is_binding = compound.adduct_is_binding or (compound.adduct and settings.stated_adduct == "trust")
    is_open = settings.elements.startswith("auto") and settings.adducts == "auto" and not is_binding
    has_known_formula = shortlist.none_score == -math.inf
    is_searched = compound.status in ("ok", "no_candidate") and not compound.doubtful_masses
    return is_searched and is_open and not has_known_formula and abs(compound.charge or 1) == 1


def _reading(row: int, table: Clusters, adduct: Adduct, evidence: Evidence, pieces: float) -> Reading:
    """The cluster in this row, scored by how common it is, its mass error, its isotope pattern and its fragments."""
    formula, error = SALT_ALPHABET.formula(table.atoms[row]), evidence.ion_mass - float(table.mass[row])
    density = _DENSITY_AT_ZERO / evidence.precursor_sigma / (1 + (error / evidence.precursor_sigma) ** 2 / 3) ** 2
    score = math.log(_CLUSTER_ODDS * table.share[row] * density * _SPAN_DA)
    score += float(isotope_scores(evidence, Candidates.of([formula], [adduct]))[0])
    if len(evidence.chosen):
        score += _WITHOUT_PIECES + (_ALL_PIECES - _WITHOUT_PIECES) * pieces
    name, error_ppm = str(formula), round(error / evidence.precursor_mz * 1e6, 3)
    return Reading(name, adduct.name, name, round(score, 3), error_ppm=error_ppm, salt=SALTS[table.salt[row]].name)


def _no_surer_than_a_molecule(found: list[Reading], pieces: float, shortlist: Shortlist) -> list[Reading]:
    """The clusters, drawn level with a sound molecule that explains as much as their ``pieces`` do.

    CF3 weighs what CH2NaO2 does, so only a series tells trifluoroacetic acid from sodium formate.
    """
    molecule = next(iter(shortlist.readings), None)
    if not molecule or molecule.score - shortlist.none_score < _SOUND_SCORE:
        return found
    lead = max(one.score for one in found) - molecule.score
    if lead <= 0 or _share_explained(shortlist, molecule) < _AS_GOOD * pieces:
        return found
    return [one._replace(score=round(one.score - lead, 3)) for one in found]


def _share_of_pieces(atoms: Counts, table: Clusters, evidence: Evidence) -> float:
    """The share of the fragments' intensity that is in smaller clusters of these atoms."""
    masses = (table.mass[(table.atoms <= atoms).all(axis=1), None] + _PIECE_SHIFTS).ravel()
    measured = evidence.peaks.mz[evidence.chosen] + evidence.electrons
    is_piece = (np.abs(measured[:, None] - masses) <= evidence.tolerance[:, None]).any(axis=1)
    return float(is_piece @ evidence.intensity / (evidence.intensity.sum() + 1e-9))


def _share_explained(shortlist: Shortlist, reading: Reading) -> float:
    """The share of the fragments' intensity that the reading's greedy tree explains."""
    peaks = shortlist.peaks
    if not peaks or shortlist.fragment_probability is None:
        return 0.0
    return float((shortlist.fragment_probability[reading.tree] >= 0.5) @ peaks.intensity / peaks.intensity.sum())
