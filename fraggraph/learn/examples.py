"""Training examples for the screen and the rankers: a standard is searched as an unknown would be."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fraggraph.annotate.candidates.pool import Pool, fill_pool
from fraggraph.annotate.evidence import Evidence
from fraggraph.annotate.model import Model
from fraggraph.annotate.ranking.funnel import screen, shortlist
from fraggraph.annotate.search import prepare
from fraggraph.annotate.settings import Settings
from fraggraph.chem.adduct import Adduct
from fraggraph.chem.alphabet import Counts, Floats
from fraggraph.chem.ion_types import SHARES
from fraggraph.learn.optimize import ABSENT, Example
from fraggraph.learn.simulation.derivatives import change_adduct, glycosylate, phosphorylate
from fraggraph.learn.simulation.distortion import NoiseSources, distort
from fraggraph.learn.standards import Standard

# The share of lists that lose their true ion, so that "none of these" is learned.
_WITHHELD = 0.05
# Standards are on the built-in list far more often than unknowns are. So their formula is struck off it in this share
# of the searches, and the list is turned off in that share.
_STRUCK, _LIST_OFF = 0.4, 0.15
# The shares of searches in which a common adduct is left unstated: [M+H]+ or [M-H]-, and any other.
_HIDDEN_PLAIN, _HIDDEN_OTHER = 0.45, 0.75
# The shares of singly and of multiply charged ions that are searched at a wrong charge, to be learned as "none".
_WRONG_CHARGE_SINGLE, _WRONG_CHARGE_MULTIPLE = 0.012, 0.12
# To save memory, an example keeps so many of a list's first ions, and so many drawn from the rest.
_SCREEN_SAMPLE, _RANKER_SAMPLE = (25, 30), (7, 3)


def augment(standard: Standard, noise_sources: NoiseSources, rng: np.random.Generator, *, gently: bool) -> Standard:
    """A simulated variant of the standard, whose adduct and instrument may be left unstated.

    Unless ``gently``, it may become a derivative, and its peaks are distorted further.
    """
    for derive, share in ((glycosylate, 0.25), (phosphorylate, 0.5), (change_adduct, 0.36)):
        if not gently and rng.random() < share and (derive is change_adduct) | (not standard.is_simulated):
            standard = derive(standard, rng)
    standard = distort(standard, noise_sources, rng, gently=gently)
    adduct = standard.adduct
    assert adduct is not None
    hides_adduct = adduct in SHARES and rng.random() < (_HIDDEN_PLAIN if adduct.is_plain else _HIDDEN_OTHER)
    compound = replace(
        standard.compound,
        adduct=None if hides_adduct else adduct.name,
        adduct_is_binding=not hides_adduct and rng.random() < 0.2,
        charge=adduct.charge,
        instrument=None if rng.random() < (0.4 if hides_adduct else 0.15) else standard.compound.instrument,
        ms1=None,
    )
    return replace(standard, compound=compound)


def screen_example(standard: Standard, model: Model, rng: np.random.Generator) -> Example | None:
    """The screened ions as a list that the true one should win. None where there are few, or it is not among them."""
    assert standard.adduct is not None
    evidence, pool = _pool(standard, model, rng)
    if len(pool) < 10:
        return None
    screened, features = screen(evidence, pool, model)
    if not len(truth := screened.find_ion(standard.adduct.ion(standard.formula))):
        return None
    rows, offsets = _sample(np.arange(len(screened)), int(truth[0]), *_SCREEN_SAMPLE, rng)
    offsets += pool.query.lenient_prior[screened.candidates.adduct[rows]]
    return Example.of(features, rows, int(np.searchsorted(rows, truth[0])), offsets)


def ranker_example(standard: Standard, model: Model, rng: np.random.Generator) -> Example | None:
    """The finalists' readings as a list that the true one should win, or else "none of these".

    Where the adduct is stated, only its readings compete: the networks do not learn how far to trust a file.
    """
    adduct, compound = standard.adduct, standard.compound
    assert adduct is not None
    wrong_charge = _WRONG_CHARGE_SINGLE if abs(adduct.charge) == 1 else _WRONG_CHARGE_MULTIPLE
    if rng.random() < wrong_charge and (compound.precursor_mz or 0) > 200:
        wrong = np.sign(adduct.charge) * (2 if abs(adduct.charge) == 1 else 1)
        compound = replace(compound, charge=int(wrong), adduct=None, adduct_is_binding=False)
    evidence, pool = _pool(replace(standard, compound=compound), model, rng)
    if rng.random() < _WITHHELD:
        pool = pool.take(np.setdiff1d(np.arange(len(pool)), pool.find_ion(adduct.ion(standard.formula))))
    if not pool:
        return None
    readings, tree, _, features = shortlist(evidence, pool, *screen(evidence, pool, model), model)
    names = np.array([one.name for one in pool.query.adducts])[readings.candidates.adduct]
    competing = np.flatnonzero((names == compound.adduct) | (compound.adduct is None))
    if not len(competing):
        return None
    truth = readings.find(standard.formula, adduct)
    true_tree = int(tree[truth[0]]) if len(truth) else ABSENT
    trees, offsets = _sample(np.unique(tree[competing]), true_tree, *_RANKER_SAMPLE, rng)
    rows = competing[np.isin(tree[competing], trees)]
    place = int(np.searchsorted(rows, truth[0])) if len(truth) else ABSENT
    adducts = tuple(names[rows].tolist()) if compound.adduct is None and not model.is_version_1 else ()
    return Example.of(features, rows, place, offsets[np.searchsorted(trees, tree[rows])], adducts=adducts)


def with_adduct_shares(examples: Sequence[Example]) -> list[Example]:
    """Add the log of each ion type's share among these examples, so that the networks learn only what spectra say."""
    seen = Counter[Adduct]()
    for example in examples:
        if example.adducts and example.truth[0] != ABSENT:
            seen[Adduct.parse(example.adducts[example.truth[0]])] += example.weight  # type: ignore[assignment]
    # A few imagined examples at the default shares keep a small set from setting them.
    counts = {adduct: seen[adduct] + 100 * share + 0.5 for adduct, share in SHARES.items()}
    totals = {adduct.charge: sum(n for one, n in counts.items() if one.charge == adduct.charge) for adduct in counts}
    shares = {adduct.name: np.log(count / totals[adduct.charge]) for adduct, count in counts.items()}
    return [
        replace(one, offsets=one.offsets + np.array([shares[name] for name in one.adducts], np.float32), adducts=())
        if one.adducts
        else one
        for one in examples
    ]


def _pool(standard: Standard, model: Model, rng: np.random.Generator) -> tuple[Evidence, Pool]:
    """The default search's pool, at the compound's charge."""
    settings = Settings(formula_list="none" if rng.random() < _LIST_OFF else "builtin")
    struck = standard.formula if rng.random() < _STRUCK / (1 + standard.is_simulated) else None
    _, evidence, query = prepare(standard.compound, settings, model, struck)[0]
    return evidence, fill_pool(evidence, query, model)


def _sample(ranked: Counts, truth: int, best: int, others: int, rng: np.random.Generator) -> tuple[Counts, Floats]:
    """The truth, the ``best`` few and a sample of the ``others``; and the log of how many each of them stands for."""
    rest = ranked[best:][ranked[best:] != truth]
    drawn = rng.permutation(rest)[:others]
    rows = np.union1d(np.setdiff1d(ranked, rest), drawn)
    return rows, np.isin(rows, drawn) * np.log(max(len(rest) / others, 1))
