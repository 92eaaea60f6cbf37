"""Everything that the networks are fitted on, made once from the standards.

Fragments and losses are counted on formulas, and would flatter those formulas. So the networks learn from searches in
which a standard's own fold was left out of the counts.
"""

import logging
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from fraggraph.annotate.candidates.prior import Prior
from fraggraph.annotate.fragments.frequencies import Frequencies
from fraggraph.annotate.model import Model
from fraggraph.annotate.network import NeuralNetwork
from fraggraph.chem.formula import Formula
from fraggraph.errors import FraggraphError
from fraggraph.learn.compositions import fit_prior
from fraggraph.learn.counting import TrueTree, count_frequencies, true_tree
from fraggraph.learn.examples import augment, ranker_example, screen_example, with_adduct_shares
from fraggraph.learn.fragment_examples import can_be_labelled, fragment_example
from fraggraph.learn.optimize import Example, fit_network, new_network
from fraggraph.learn.simulation.classes import simulate_class
from fraggraph.learn.simulation.distortion import NoiseSources, gather_noise_sources
from fraggraph.learn.standards import FOLDS, Standard, fold_of
from fraggraph.parallel import spread

# Each standard is searched this many times, all but the first distorted by simulation.
VARIANTS = 4
# For each measured standard, the simulated ones of classes that libraries lack: in the counts, the prior and the lists.
_COUNTED, _IN_PRIOR, _SEARCHED = 0.15, 0.45, 0.22
# The most formulas that the prior takes from one list.
_FROM_A_LIST = 14_000
# Trees and counts improve each other in so many rounds.
_COUNTING_ROUNDS = 2
# An example's weight, by its standard. Raw lists are the most like a user's spectra.
_RAW_WEIGHT, _CLEANED_WEIGHT, _SIMULATED_WEIGHT = 2.0, 1.3, 0.8
# Light precursors have too few candidates to need a screen. Up to this m/z, ever more of them are used to fit it.
_ALL_SCREENED_MZ = 450

log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class TrainingSet:
    """The fitted prior, the true formulas' trees, and the examples for each network."""

    prior: Prior
    trees: Sequence[TrueTree]
    for_screen: Sequence[Example] = ()
    for_rankers: Sequence[Example] = ()
    for_arc_scorer: Sequence[Example] = ()

    def without(self, formulas: Collection[Formula]) -> "TrainingSet":
        """The set without the trees and examples of these formulas. The prior stays."""
        examples = (self.for_screen, self.for_rankers, self.for_arc_scorer)
        return TrainingSet(
            self.prior,
            [tree for tree in self.trees if tree.formula not in formulas],
            *([example for example in part if example.formula not in formulas] for part in examples),
        )

    def screen(self) -> NeuralNetwork:
        """Fit the screen's network on its examples."""
        if not self.for_screen:
            raise FraggraphError("the standards are too light for a fit from scratch; adapt the shipped model to them")
        rng = np.random.default_rng(0)
        start = new_network(self.for_screen[0].names, (32, 16), (), rng)
        return fit_network(start, self.for_screen, rng, epochs=14, rate=6e-3)


class _ExampleJobs(NamedTuple):
    """What each process needs to make examples of one ``kind``: "screen", "ranker" or "arc_scorer"."""

    kind: str
    standards: Sequence[Standard]
    # A standard's place, or -1 for a simulated one, and its variant.
    jobs: list[tuple[int, int]]
    # For each fold, the model whose counts leave it out.
    by_fold: Sequence[Model]
    noise_sources: NoiseSources
    # The number of standards with each formula.
    spectra: Counter[Formula]


def gather_training_set(
    standards: Sequence[Standard], lists: Sequence[Sequence[Formula]] = (), cores: int = 1, variants: int = VARIANTS
) -> TrainingSet:
    """Count fragments and losses, fit the prior, and make the examples for every network.

    ``lists`` are further real formulas for the prior.
    """
    rng = np.random.default_rng(0)
    log.info("counting fragments and losses")
    counted = [*standards, *(simulate_class(rng) for _ in range(int(_COUNTED * len(standards))))]
    by_fold = [Frequencies()] * FOLDS
    for _ in range(_COUNTING_ROUNDS):
        trees = [tree for tree in spread(_true_tree, (counted, by_fold), len(counted), cores) if tree]
        by_fold = spread(_count_without, trees, FOLDS, cores)
    log.info("fitting the formula prior")
    formulas = list(dict.fromkeys(standard.formula for standard in standards)) * 2
    formulas += [simulate_class(rng).formula for _ in range(int(_IN_PRIOR * len(standards)))]
    formulas += [listed[row] for listed in lists for row in rng.permutation(len(listed))[:_FROM_A_LIST]]
    found = TrainingSet(fit_prior(formulas, cores), trees)
    models = [Model(found.prior, frequencies) for frequencies in by_fold]
    log.info("labelling fragments")
    labelled = list(filter(can_be_labelled, standards))
    found = replace(
        found, for_arc_scorer=make_examples("arc_scorer", labelled, models, range(-(-variants // 2)), cores, 0.15)
    )
    log.info("fitting the screen")
    heavy = [one for one in standards if rng.random() < ((one.compound.precursor_mz or 0) / _ALL_SCREENED_MZ) ** 2]
    found = replace(found, for_screen=make_examples("screen", heavy, models, [variants], cores, 2 * _SEARCHED))
    screen = found.screen()
    log.info("searching %d variants of each standard", variants)
    models = [replace(model, screen=screen) for model in models]
    return replace(found, for_rankers=make_examples("ranker", standards, models, range(variants), cores, _SEARCHED))


def make_examples(
    kind: str,
    standards: Sequence[Standard],
    by_fold: Sequence[Model],
    variants: Sequence[int],
    cores: int,
    simulated: float = 0.0,
) -> list[Example]:
    """An example of this ``kind`` for each variant of each standard, where one can be made.

    Variant 0 is the standard nearly as measured. ``simulated`` is the number of simulated standards for each measured
    one. Formulas with many spectra weigh less, and raw lists more.
    """
    places = [*range(len(standards)), *[-1] * int(simulated * len(standards))]
    jobs = [(place, variant) for variant in variants for place in places]
    spectra = Counter(standard.formula for standard in standards)
    work = _ExampleJobs(kind, standards, jobs, by_fold, gather_noise_sources(standards), spectra)
    return with_adduct_shares([example for example in spread(_example, work, len(jobs), cores) if example])


def _example(work: _ExampleJobs, position: int) -> Example | None:
    """The weighted example of one job, with random choices that do not depend on the number of processes."""
    place, variant = work.jobs[position]
    rng = np.random.default_rng([variant, position])
    standard = work.standards[place] if place >= 0 else simulate_class(rng)
    model = work.by_fold[fold_of(standard.formula)]
    if work.kind == "arc_scorer":
        example = fragment_example(standard, work.noise_sources, model, rng)
    else:
        make = screen_example if work.kind == "screen" else ranker_example
        example = make(augment(standard, work.noise_sources, rng, gently=variant == 0), model, rng)
    weight = _SIMULATED_WEIGHT
    if place >= 0:
        weight = _RAW_WEIGHT if standard.peak_list == "raw" else _CLEANED_WEIGHT
        weight /= work.spectra[standard.formula] ** 0.5
    return example and replace(example, weight=weight, formula=standard.formula)


def _true_tree(shared: tuple[Sequence[Standard], Sequence[Frequencies]], position: int) -> TrueTree | None:
    """One standard's tree, under the frequencies that leave out its fold."""
    standards, by_fold = shared
    return true_tree(standards[position], by_fold[fold_of(standards[position].formula)])


def _count_without(trees: Sequence[TrueTree], fold: int) -> Frequencies:
    return count_frequencies([tree for tree in trees if fold_of(tree.formula) != fold])
