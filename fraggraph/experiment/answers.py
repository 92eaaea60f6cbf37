"""Each compound's answers and their probabilities: its shortlist's readings, and those that its family hands on."""

import math
from typing import NamedTuple

import numpy as np

from fraggraph.annotate.settings import PPM_FLOOR_MZ, Settings
from fraggraph.chem.adduct import Adduct
from fraggraph.chem.formula import Formula
from fraggraph.chem.limits import beyond_limits
from fraggraph.experiment.arrays import Floats
from fraggraph.experiment.coelution import Pairs
from fraggraph.experiment.constants import constants
from fraggraph.experiment.features import Features
from fraggraph.experiment.isotope_peaks import HEAVY_ISOTOPES
from fraggraph.experiment.readings import ReadingTable
from fraggraph.results.shortlist import Reading
from fraggraph.spectra.peaks.survey_window import ISOTOPE_STEP

_NUMBERS = constants("answers")
NEGLIGIBLE: float = _NUMBERS.negligible
MOST_IF_UNEXPLAINED: float = _NUMBERS.most_if_unexplained


class Answer(NamedTuple):
    """What tells one reading of a compound from another in the results."""

    formula: str
    adduct: str
    isotope: int = 0
    salt: str = ""


class Answers:
    """``of[compound]`` has the probability of each of a compound's answers. It starts from one for each table row."""

    def __init__(self, table: ReadingTable, features: Features, settings: Settings, probability: Floats) -> None:
        self._table, self._mz, self._settings = table, features.mz, settings
        self._listed = {reading.formula for reading in table.rows if reading.listed}
        self.of: list[dict[Answer, float]] = [{} for _ in range(table.compounds)]
        # For each compound and answer: its reading, and the rows of the table that hold it, if any do.
        self._readings: list[dict[Answer, Reading]] = [{} for _ in range(table.compounds)]
        self.rows: list[dict[Answer, tuple[int, ...]]] = [{} for _ in range(table.compounds)]
        # By the name of each step that has changed them: the probabilities that it left.
        self.after: dict[str, list[dict[Answer, float]]] = {}

        names = [adduct.name for adduct in table.types.adducts]
        order = np.lexsort((-probability.round(12), table.compound))
        rank = np.arange(len(order)) - table.first_row[table.compound]
        rows = order[(rank < settings.top_k) | (probability[order] > _NUMBERS.least_kept)]
        columns = (rows, table.compound[rows], table.ion_type[rows], probability[rows])
        for row, compound, ion_type, p in zip(*(column.tolist() for column in columns), strict=True):
            reading = table.rows[row]
            answer = Answer(reading.formula, names[ion_type], reading.isotope, reading.salt)
            # An M+2 peak can have two rows, as 13C2 and as 37Cl.
            self._readings[compound].setdefault(answer, reading)
            self.rows[compound][answer] = (*self.rows[compound].get(answer, ()), row)
            self.of[compound][answer] = self.of[compound].get(answer, 0.0) + p

    def reading(self, compound: int, answer: Answer) -> Reading:
        return self._readings[compound][answer]

    def add(self, compound: int, answer: Answer, probability: float) -> None:
        """Add to an answer's probability. A new answer is dropped if it is negligible, or the settings rule it out."""
        if answer not in self._readings[compound]:
            if probability < NEGLIGIBLE:
                return
            if (row := self._find_row(compound, answer)) is not None:
                self.rows[compound][answer] = (row,)
            if not (reading := self._new_reading(compound, answer) if row is None else self._table.rows[row]):
                return
            self._readings[compound][answer] = reading._replace(listed=answer.formula in self._listed)
        self.of[compound][answer] = self.of[compound].get(answer, 0.0) + float(probability)

    def scale(self, compound: int, factor: float) -> None:
        """Multiply the probabilities of all the compound's answers, to make room for those that it is handed."""
        self.of[compound] = {answer: p * factor for answer, p in self.of[compound].items()}

    def end_step(self, name: str) -> None:
        """Keep the present probabilities, so that their change since the last step becomes a term of this name."""
        self.after[name] = [dict(probabilities) for probabilities in self.of]

    def worth_handing_on(self, pairs: Pairs, probability: Floats, by: Floats) -> list[int]:
        """The positions of the pairs that are not negligible and whose target has MS/MS, sorted by ``by``."""
        likely = np.flatnonzero((probability > NEGLIGIBLE) & (pairs.target < len(self.of)))
        return list(likely[np.argsort(by[likely], kind="stable")].tolist())

    def total(self, compound: int) -> float:
        """What a compound's probabilities are divided by.

        Inference is approximate, and can leave a sum a little above 1. Those of a given formula always add up to 1.
        """
        return max(sum(self.of[compound].values()), 1e-300 if self._table.formula_is_given[compound] else 1.0)

    def best(self, compound: int) -> list[Answer]:
        """The ``top_k`` likeliest answers of a compound, best first."""
        odds = self.of[compound]
        return sorted(odds, key=lambda answer: -round(math.log(odds[answer] + 1e-300), 6))[: self._settings.top_k]

    def ion_probability(self, compound: int, answer: Answer) -> float:
        """The summed probability of all answers of the compound that have this one's ion."""
        readings = self._readings[compound]
        ion = readings[answer].ion_formula, answer.isotope
        same = (p for other, p in self.of[compound].items() if (readings[other].ion_formula, other.isotope) == ion)
        return sum(same) / self.total(compound)

    def _find_row(self, compound: int, answer: Answer) -> int | None:
        adduct = Adduct.parse(answer.adduct)
        for row in self._table.rows_of(compound):
            one = self._table.rows[row]
            is_same = (one.formula, one.isotope, one.salt) == (answer.formula, answer.isotope, answer.salt)
            if is_same and Adduct.parse(one.adduct) == adduct:
                return row
        return None

    def _new_reading(self, compound: int, answer: Answer) -> Reading | None:
        """A reading that the shortlist lacks, unless the settings, the user or the precursor's m/z rule it out."""
        table, molecule, adduct = self._table, Formula.parse(answer.formula), Adduct.parse(answer.adduct)
        ion_type, ion, mz = table.types.index.get(adduct), adduct.ion(molecule), float(self._mz[compound])
        takes_any_type = table.types.auto and not table.type_is_binding[compound]
        takes_type = takes_any_type or (ion_type is not None and table.ranking_prior[compound, ion_type] > 0)
        if table.formula_is_given[compound] or not takes_type:
            return None
        if not self._settings.elements.startswith("auto") and beyond_limits(molecule, self._settings.elements):
            return None
        shifts = [one.shift for one in HEAVY_ISOTOPES if one.nominal == answer.isotope and ion[one.element]]
        shifts = shifts or [answer.isotope * ISOTOPE_STEP]
        error = min((mz - adduct.mz(molecule) - shift / abs(adduct.charge) for shift in shifts), key=abs)
        ppm = _NUMBERS.widest_error if self._settings.ppm == "auto" else float(self._settings.ppm)
        if abs(error) > ppm * 1e-6 * max(mz, PPM_FLOOR_MZ) or min(ion.values(), default=0) <= 0:
            return None
        return Reading(**answer._asdict(), ion_formula=str(ion), score=0.0, error_ppm=error / mz * 1e6)
