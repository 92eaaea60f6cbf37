"""Fitting a whole model, or adapting one to a laboratory's standards.

Tables and prior are counted on formulas, and would flatter those formulas. So the networks learn from searches in
which a standard's own fold was left out of both.
"""

import logging
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from fraggraph.annotate.model import Model
from fraggraph.annotate.network import Network
from fraggraph.annotate.scoring import POLARITIES, ArcScores
from fraggraph.errors import FraggraphError
from fraggraph.learn.compositions import fit_prior, prior_examples, rough_prior
from fraggraph.learn.counting import TrueTree, count_scores, true_tree
from fraggraph.learn.lists import disguise, ranker_example, screen_example
from fraggraph.learn.optimize import Example, fit_network, list_losses, new_network
from fraggraph.learn.parallel import each
from fraggraph.learn.standards import FOLDS, Standard, precursor_ppm

LEAST_FORMULAS_TO_FIT, LEAST_FORMULAS_TO_ADAPT = 100, 5
_RANKERS = 4

log = logging.getLogger(__name__)


def is_usable(standard: Standard) -> bool:
    """Whether it has peaks, and a formula that fits its precursor."""
    return standard.compound.status == "ok" and standard.adduct is not None and abs(precursor_ppm(standard)) < 50


def fit_model(standards: Sequence[Standard], *, variants: int = 4, cores: int = 1) -> Model:
    """Fit every part. Each standard is searched in ``variants`` forms, all but the first distorted by simulation."""
    _check_size(standards, LEAST_FORMULAS_TO_FIT, "a fit from scratch")
    *by_fold, whole = fit_tables(standards, cores)
    log.info("fitting the screen")
    screen = fit_screen(standards, by_fold, cores)
    log.info("searching %d variants of each standard", variants)
    by_fold = [replace(model, screen=screen) for model in by_fold]
    examples = make_examples(ranker_example, standards, by_fold, range(variants), cores)
    log.info("fitting the rankers")
    rankers, temperature = fit_rankers(examples, cores)
    return replace(whole, screen=screen, rankers=rankers, temperature=temperature, origin=_origin(standards))


def adapt_model(base: Model, standards: Sequence[Standard], *, variants: int = 4, cores: int = 1) -> Model:
    """Move the rankers a little toward these standards. The other parts need more data than a laboratory has."""
    _check_size(standards, LEAST_FORMULAS_TO_ADAPT, "adapting a model")
    examples = make_examples(ranker_example, standards, [base] * FOLDS, range(variants), cores)
    if not examples:
        raise FraggraphError("no standard has a candidate within the default elements and tolerance")

    def adapt(member: int) -> Network:
        rng = np.random.default_rng(member)
        return fit_network(base.rankers[member], examples, rng, epochs=3, rate=2e-4, decay=0, open_ended=True)

    origin = _origin(standards) | {"adapted_from": base.origin}
    return replace(base, rankers=tuple(each(adapt, len(base.rankers), cores)), origin=origin)


def fit_tables(standards: Sequence[Standard], cores: int) -> list[Model]:
    """Prior and arc scores without each fold in turn, and last with all."""
    log.info("counting fragments and losses")
    scores = [ArcScores()] * (FOLDS + 1)
    for _ in range(2):
        trees = _true_trees(standards, scores, cores)
        scores = [count_scores([tree for tree in trees if tree.standard.fold != fold]) for fold in range(FOLDS + 1)]
    log.info("fitting the formula prior")
    formulas = {standard.formula: standard.fold for standard in standards}
    rough = rough_prior(formulas)
    examples = prior_examples(formulas, rough, np.random.default_rng(0))

    def fit(fold: int) -> Model:
        others = [example for example in examples if example.fold != fold]
        return Model(fit_prior(rough, others, np.random.default_rng(fold)), scores[fold])

    return each(fit, FOLDS + 1, cores)


def fit_screen(standards: Sequence[Standard], by_fold: Sequence[Model], cores: int) -> Network:
    rng = np.random.default_rng(0)
    # Light precursors have too few candidates to need a screen.
    heavy = [standard for standard in standards if rng.random() < ((standard.compound.precursor_mz or 0) / 450) ** 2]
    examples = make_examples(screen_example, heavy, by_fold, [99], cores)
    if not examples:
        raise FraggraphError("the standards are too light for a fit from scratch; adapt the shipped model to them")
    return fit_network(new_network(examples[0].features, (32, 16), (), rng), examples, rng, epochs=12, rate=6e-3)


def fit_rankers(examples: Sequence[Example], cores: int) -> tuple[tuple[Network, ...], float]:
    """Each ranker leaves out a part of the formulas, and the temperature is the one that serves those best."""
    held_out = [[example for example in examples if example.fold == member] for member in range(_RANKERS)]

    def fit(member: int) -> Network:
        rng = np.random.default_rng(member)
        start = new_network(examples[0].features, (64, 32), (48, 32), rng)
        others = [example for example in examples if example.fold != member]
        return fit_network(start, others, rng, epochs=5, open_ended=True)

    rankers = each(fit, _RANKERS, cores)
    scores = np.concatenate([r.scores(e.features) for r, own in zip(rankers, held_out, strict=True) for e in own])
    checked = [example for own in held_out for example in own]
    temperatures = np.arange(0.8, 2, 0.05).round(2).tolist()
    return tuple(rankers), min(temperatures, key=lambda t: list_losses(scores / t, checked, True)[0].mean())


def make_examples(
    make: Callable[[Standard, Model, np.random.Generator], Example | None],
    standards: Sequence[Standard],
    by_fold: Sequence[Model],
    variants: Sequence[int],
    cores: int,
) -> list[Example]:
    """Variant 0 is the standard nearly as measured. Formulas with many spectra weigh less, and raw lists more."""
    by_mz = sorted(standards, key=lambda standard: standard.compound.precursor_mz or 0)
    measured = [standard for standard in by_mz if standard.peak_list != "theoretical"]
    donors = {name: [standard for standard in measured if standard.compound.polarity == name] for name in POLARITIES}
    spectra = Counter(standard.formula for standard in standards)

    def one(position: int) -> Example | None:
        variant, standard = variants[position // len(standards)], standards[position % len(standards)]
        rng = np.random.default_rng([variant, position % len(standards)])
        example = make(disguise(standard, donors, rng, gently=variant == 0), by_fold[standard.fold], rng)
        weight = (2.0 if standard.peak_list == "raw" else 1.3) / np.sqrt(spectra[standard.formula])
        return example and replace(example, weight=float(weight))

    return [example for example in each(one, len(variants) * len(standards), cores) if example]


def _true_trees(standards: Sequence[Standard], by_fold: Sequence[ArcScores], cores: int) -> list[TrueTree]:
    trees = each(lambda n: true_tree(standards[n], by_fold[standards[n].fold]), len(standards), cores)
    return [tree for tree in trees if tree]


def _check_size(standards: Sequence[Standard], least: int, purpose: str) -> None:
    if (count := len({standard.formula for standard in standards})) < least:
        raise FraggraphError(f"{purpose} needs usable standards of at least {least} formulas, and there are {count}")


def _origin(standards: Sequence[Standard]) -> dict[str, Any]:
    return {
        "files": sorted({standard.compound.source_file for standard in standards})[:50],
        "compounds": len(standards),
        "formulas": len({standard.formula for standard in standards}),
    }
