"""All readings of an experiment in one table, and their probabilities under given evidence."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from operator import attrgetter

import numpy as np

from fraggraph.annotate.settings import Settings
from fraggraph.chem.adduct import Adduct
from fraggraph.chem.elements import ELECTRON
from fraggraph.chem.formula import Formula
from fraggraph.chem.ion_types import RARE_SHARE, SHARES, log_shares
from fraggraph.errors import FraggraphError
from fraggraph.experiment.arrays import Flags, Floats, Ints, look_up, ranges, sum_by, sum_by_cell
from fraggraph.results.shortlist import Reading, Shortlist
from fraggraph.spectra.compound import Compound


def is_loss(adduct: Adduct) -> bool:
    """Whether the ion has lost more than protons, as [M-H2O+H]+ has."""
    return any(count < 0 for symbol, count in adduct.shift.items() if symbol != "H")


class IonTypes:
    """The experiment's ion types, commonest first. Each array has an entry for each of ``adducts``."""

    def __init__(self, settings: Settings, named: set[Adduct]) -> None:
        self.auto = settings.adducts == "auto"
        allowed = set(SHARES) if self.auto else set(map(Adduct.parse, settings.adducts))
        known = {adduct: adduct for adduct in (*allowed, *sorted(named, key=str))}
        self.adducts = sorted(known, key=lambda adduct: (not adduct.is_plain, -SHARES.get(adduct, 0), adduct.name))
        self.index = {adduct: number for number, adduct in enumerate(self.adducts)}
        # Whether any compound may have the type, and not only one whose file states it.
        self.allowed = np.array([adduct in allowed for adduct in self.adducts])
        # Whether it is [M+H]+ or [M-H]-.
        self.plain = np.array([adduct.is_plain for adduct in self.adducts])
        self.loss = np.array([is_loss(adduct) for adduct in self.adducts], bool)
        self.sign = np.array([np.sign(adduct.charge) for adduct in self.adducts])
        self.charge = np.array([abs(adduct.charge) for adduct in self.adducts])
        self.multimer = np.array([adduct.multimer for adduct in self.adducts])
        self.shift = np.array([adduct.shift.mass - adduct.charge * ELECTRON for adduct in self.adducts])
        self.default_share = np.array([SHARES.get(adduct, RARE_SHARE) for adduct in self.adducts])

    def __len__(self) -> int:
        return len(self.adducts)

    def molecule_mass(self, mz: Floats, ion_type: Ints | int) -> Floats:
        return (mz * self.charge[ion_type] - self.shift[ion_type]) / self.multimer[ion_type]

    def mz(self, mass: Floats, ion_type: Ints | int) -> Floats:
        return (mass * self.multimer[ion_type] + self.shift[ion_type]) / self.charge[ion_type]


@dataclass(frozen=True, eq=False)
class Posterior:
    """The probabilities that follow from the spectra and the evidence so far, before ion families compete."""

    # For each reading.
    reading: Floats
    # For each compound: that none of its readings is right.
    none: Floats
    # By compound and ion type. Readings without a type are left out, and `none` is spread as the prior has it.
    ion_type: Floats
    # By compound and ion type: the prior behind all these.
    prior: Floats
    # For each compound: the log of the summed odds of its readings and of "none of these".
    log_total: Floats


class ReadingTable:
    """A row for each reading of each shortlist, compound after compound."""

    def __init__(self, shortlists: Sequence[Shortlist], settings: Settings, sign: Ints) -> None:
        self.compounds = len(shortlists)
        self.rows: list[Reading] = [reading for shortlist in shortlists for reading in shortlist.readings]
        counts = np.array([len(shortlist.readings) for shortlist in shortlists], np.int64)

        # For each row. Formulas, ions and ion types are positions in `formulas`, `ions` and `types`.
        self.compound = np.repeat(np.arange(len(shortlists)), counts)
        self.score, self.error_ppm = (self.column(name, np.float64) for name in ("score", "error_ppm"))
        self.isotope, self.listed = self.column("isotope", np.int64), self.column("listed", bool)
        self.is_salt = np.array([bool(reading.salt) for reading in self.rows], bool)
        # An isotope peak or a salt cluster is no molecule's main ion, and does not count toward any ion type.
        self.has_ion_type = (self.isotope == 0) & ~self.is_salt
        self.formulas, self.formula = self._numbered("formula")
        self.ions, self.ion = self._numbered("ion_formula")
        names, adduct = self._numbered("adduct")
        stated = [stated_adduct(shortlist.compound, settings) for shortlist in shortlists]
        self.types = IonTypes(settings, {*map(Adduct.parse, names), *filter(None, stated)})
        self.ion_type = np.array([self.types.index[Adduct.parse(name)] for name in names], np.int64)[adduct]
        self.explains_a_peak = np.concatenate([np.zeros(0, bool), *map(_explains_a_peak, shortlists)])

        # For each compound. Its rows go from its `first_row` up to the next compound's.
        self.first_row = np.append(0, np.cumsum(counts))
        self.has_readings = counts > 0
        self.has_trees = np.array([shortlist.fragment_probability is not None for shortlist in shortlists], bool)
        self.none_score = np.array([shortlist.none_score if shortlist.readings else 0.0 for shortlist in shortlists])
        self.excluded_score = np.array([shortlist.excluded_score for shortlist in shortlists])
        self.formula_is_given = np.isneginf(self.none_score)
        # The ion type that its file or the user states, or -1.
        self.stated_type = np.array([self.types.index[one] if one else -1 for one in stated], np.int64)
        binding = [settings.stated_adduct == "trust" or one.compound.adduct_is_binding for one in shortlists]
        self.type_is_binding = np.array(binding, bool) & (self.stated_type >= 0)
        self.mz = np.array([shortlist.compound.precursor_mz or 1.0 for shortlist in shortlists])
        self.sign = sign[: self.compounds]

        # By compound and ion type: the prior that the ranking assumed.
        facts = np.column_stack([self.sign, self.stated_type, self.type_is_binding])
        cases, case = np.unique(facts, axis=0, return_inverse=True)
        priors = np.array([self._ranking_prior(*one) for one in cases.tolist()])
        self.ranking_prior = priors.reshape(-1, len(self.types))[case]

    def column(self, name: str, dtype: type) -> np.ndarray:
        """One field of ``Reading``, for each row."""
        return np.fromiter(map(attrgetter(name), self.rows), dtype, len(self.rows))

    def rows_of(self, compound: int) -> range:
        return range(self.first_row[compound], self.first_row[compound + 1])

    def ion_formulas(self, rows: Ints) -> list[Formula]:
        return [Formula.parse(self.ions[ion]) for ion in self.ion[rows].tolist()]

    def _numbered(self, name: str) -> tuple[list[str], Ints]:
        """The distinct values of one field of ``Reading``, and each row's position among them."""
        texts = list(map(attrgetter(name), self.rows))
        numbers = {text: number for number, text in enumerate(dict.fromkeys(texts))}
        return list(numbers), np.fromiter(map(numbers.__getitem__, texts), np.int64, len(texts))

    def _ranking_prior(self, sign: int, stated: int, is_binding: int) -> Floats:
        types, prior = self.types, np.zeros(len(self.types))
        competing = np.flatnonzero(
            (types.allowed & (types.sign == sign) & (not is_binding)) | (np.arange(len(types)) == stated)
        )
        if len(competing):
            own = types.adducts[stated] if stated >= 0 else None
            prior[competing] = np.exp(log_shares([types.adducts[ion_type] for ion_type in competing], own))
        return prior

    def prior_change(self, prior: Floats) -> Floats:
        """The log odds that each reading gains if this prior, by compound and ion type, replaces the ranking's."""
        return np.log((prior + 1e-12) / (self.ranking_prior + 1e-12))[self.compound, self.ion_type] * ~self.is_salt

    def posterior(self, log_odds: Floats | float = 0.0, prior: Floats | None = None) -> Posterior:
        """The probabilities with ``log_odds`` added to the scores, and with ``prior`` in place of the ranking's."""
        score = self.score + log_odds
        if prior is not None:
            score += self.prior_change(prior)
        best = self.none_score.copy()
        np.maximum.at(best, self.compound, score)
        odds, none = np.exp(score - best[self.compound]), np.exp(self.none_score - best)
        total = none + sum_by(self.compound, odds, self.compounds)
        reading, none = odds / total[self.compound], none / total
        prior = self.ranking_prior if prior is None else prior
        ion_type = sum_by_cell(self.compound, self.ion_type, reading * self.has_ion_type, prior.shape)
        return Posterior(reading, none, ion_type + none[:, None] * prior, prior, best + np.log(total))

    def under_ion_types(self, posterior: Posterior, ion_type: Floats) -> Floats:
        """Each reading's probability if the ion types had these probabilities, by compound; 0 without a type."""
        within_type = posterior.reading / np.maximum(posterior.ion_type[self.compound, self.ion_type], 1e-300)
        return np.where(self.has_ion_type, within_type, 0) * ion_type[self.compound, self.ion_type]

    def same_readings(self, posterior: Posterior, one: Ints, other: Ints) -> tuple[Ints, Ints, Floats]:
        """For pairs of compounds, an entry for each reading of ``one``: pair, row, and probability for ``other``."""
        isotopes = self.isotope.max(initial=0) + 1
        identity = (self.formula * len(self.types) + self.ion_type) * isotopes + self.isotope
        identities = isotopes * len(self.types) * len(self.formulas)
        rows = np.flatnonzero(np.isin(self.compound, other))
        keys = self.compound[rows] * identities + identity[rows]
        order = np.argsort(keys)
        pair, row = ranges(self.first_row[one], self.first_row[one + 1])
        wanted = other[pair] * identities + identity[row]
        return pair, row, look_up(keys[order], posterior.reading[rows[order]], wanted)


def _explains_a_peak(shortlist: Shortlist) -> Flags:
    """For each reading: whether some peak is more likely a fragment of its ion than not, or it has no tree to tell."""
    trees = np.array([reading.tree for reading in shortlist.readings], np.int64)
    if shortlist.fragment_probability is None:
        return np.ones(len(trees), bool)
    return np.append(shortlist.fragment_probability.max(axis=1, initial=0) >= 0.5, True)[trees]


def stated_adduct(compound: Compound, settings: Settings) -> Adduct | None:
    """The adduct that the ranking took from the file or the user."""
    if not compound.adduct or (settings.stated_adduct == "ignore" and not compound.adduct_is_binding):
        return None
    adduct = _parsed(compound.adduct)
    return adduct if adduct and compound.polarity in (None, adduct.polarity) else None


@cache
def _parsed(text: str) -> Adduct | None:
    try:
        return Adduct.parse(text)
    except FraggraphError:
        return None
