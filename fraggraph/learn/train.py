"""Fitting a whole model, or adapting one to a laboratory's standards."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from fraggraph.annotate.model import Model
from fraggraph.annotate.network import NeuralNetwork
from fraggraph.chem.formula import Formula
from fraggraph.errors import FraggraphError
from fraggraph.learn.counting import count_frequencies
from fraggraph.learn.optimize import Example, fit_network, list_losses, new_network, stack
from fraggraph.learn.standards import FOLDS, Standard, fold_of
from fraggraph.learn.training_set import VARIANTS, TrainingSet, gather_training_set, make_examples
from fraggraph.parallel import spread

_LEAST_FORMULAS_TO_FIT, _LEAST_FORMULAS_TO_ADAPT = 50, 5
# A ranker leaves out one of this many parts of the formulas.
_PARTS = 32
# A model's `origin` names at most so many files.
_MOST_FILES = 50

log = logging.getLogger(__name__)


def fit_model(standards: Sequence[Standard], lists: Sequence[Sequence[Formula]] = (), cores: int = 1) -> Model:
    """A model fitted from scratch. ``lists`` are further real formulas for the prior."""
    _check_size(standards, _LEAST_FORMULAS_TO_FIT, "a fit from scratch")
    model = fit_networks(gather_training_set(standards, lists, cores), cores)
    return replace(model, origin=origin(standards) | {"listed_formulas": sum(map(len, lists))})


def fit_networks(found: TrainingSet, cores: int = 1, n_rankers: int = 2, epochs: int = 14) -> Model:
    """The model whose networks are fitted on this training set.

    Each ranker leaves out some formulas, and the temperature is the one that serves the left-out lists best.
    """
    log.info("fitting the arc weights")
    arc_scorer = fit_arc_scorer(found.for_arc_scorer)
    log.info("fitting the rankers")
    examples = found.for_rankers
    rankers = spread(_fit_ranker, (examples, epochs), n_rankers, cores)
    checked = [example for example in examples if fold_of(example.formula, _PARTS) < n_rankers]
    own = [rankers[fold_of(example.formula, _PARTS)] for example in checked]
    outputs = np.concatenate([ranker.outputs(stack([one], ranker)) for ranker, one in zip(own, checked, strict=True)])
    temperatures = np.arange(1, 2, 0.05).round(2).tolist()
    temperature = min(temperatures, key=lambda t: list_losses(outputs / t, checked, True).mean())
    return Model(found.prior, count_frequencies(found.trees), found.screen(), tuple(rankers), temperature, arc_scorer)


def fit_arc_scorer(examples: Sequence[Example]) -> NeuralNetwork:
    """The network that gives the arcs' weights."""
    if not examples:
        raise FraggraphError("no fragment could be labelled: a fit from scratch needs Orbitrap or cleaned spectra")
    rng = np.random.default_rng(0)
    start = new_network(examples[0].names, (64, 32), (), rng)
    return fit_network(start, examples, rng, epochs=12, rate=5e-3, open_ended=True)


def adapt_model(base: Model, standards: Sequence[Standard], cores: int = 1) -> Model:
    """Move the rankers a little toward these standards. The other parts need more data than a laboratory has."""
    _check_size(standards, _LEAST_FORMULAS_TO_ADAPT, "adapting a model")
    examples = make_examples("ranker", standards, [base] * FOLDS, range(VARIANTS), cores)
    if not examples:
        raise FraggraphError("no standard has a candidate within the default elements and tolerance")
    rankers = tuple(spread(_adapt_ranker, (examples, base.rankers), len(base.rankers), cores))
    return replace(base, rankers=rankers, origin=origin(standards) | {"adapted_from": base.origin})


def origin(standards: Sequence[Standard]) -> dict[str, Any]:
    """What a model file records of the standards that it was fitted on."""
    return {
        "files": sorted({standard.compound.source_file for standard in standards})[:_MOST_FILES],
        "compounds": len(standards),
        "formulas": len({standard.formula for standard in standards}),
    }


def _fit_ranker(shared: tuple[Sequence[Example], int], number: int) -> NeuralNetwork:
    """The ranker of this number, fitted from random weights without its own part of the formulas."""
    (examples, epochs), rng = shared, np.random.default_rng(number)
    start = new_network(examples[0].names, (96, 32), (80, 64), rng)
    others = [example for example in examples if fold_of(example.formula, _PARTS) != number]
    return fit_network(start, others, rng, epochs=epochs, decay=0.1, open_ended=True)


def _adapt_ranker(shared: tuple[Sequence[Example], Sequence[NeuralNetwork]], number: int) -> NeuralNetwork:
    """The ranker of this number, after a few small steps on the examples."""
    (examples, rankers), rng = shared, np.random.default_rng(number)
    return fit_network(rankers[number], examples, rng, epochs=3, rate=2e-4, decay=0, open_ended=True)


def _check_size(standards: Sequence[Standard], least: int, purpose: str) -> None:
    """Raise ``FraggraphError`` unless the standards have at least so many distinct formulas."""
    if (count := len({standard.formula for standard in standards})) < least:
        raise FraggraphError(f"{purpose} needs usable standards of at least {least} formulas, and there are {count}")
