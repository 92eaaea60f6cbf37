"""Print the constants of linking that are set on the four experiments, and how they do on one that was left out.

python benchmarks/fit_linking.py [PART ...] [--cores N] [--keep FOLDER]

The weights of the signs are fitted to decoys. Each constant of ``CHOICES`` is chosen alone, with the others as shipped.
"""

from contextlib import ExitStack
from functools import cache
from importlib import import_module
from unittest.mock import patch

import numpy as np
from common import print_table
from decoys import TURNS, decoy_verdicts, linked_with, moved, share_sure
from linking import (
    EXPERIMENTS,
    SURE,
    first,
    log_loss,
    outcomes_with_table,
    right_when_sure,
    run_parts,
)

from fraggraph.experiment import confirmation
from fraggraph.experiment.constants import constants

# By module of `fraggraph.experiment` and constant: the values that are tried.
CHOICES = {
    ("evidence.series", "power"): (0.0, 1.0, 2.0, 3.0),
    ("evidence.neighbors", "same_adduct"): (1.5, 4.0),
    ("priors", "mz_width"): (0.2, 0.5, 10.0),
}
# The lowest of these thresholds is taken at which, in the mean of the experiments, no more of the decoys are sure.
THRESHOLD, THRESHOLDS, MOST_SURE_DECOYS = ("evidence.none_of_these", "confirmed_from"), (-1.7, -1.2, -0.7, -0.2), 0.01


def using(values):
    """A context in which the constants have these values."""
    stack = ExitStack()
    for (module, name), value in values.items():
        stack.enter_context(patch.object(import_module(f"fraggraph.experiment.{module}")._NUMBERS, name, value))
    return stack


@cache
def outcomes_with(name, constant, value):
    with using({constant: value}):
        return outcomes_with_table(name)


@cache
def sure_decoys(name, threshold):
    with using({THRESHOLD: threshold}):
        verdicts = decoy_verdicts(name, moved)
    return np.mean([bool(one.readings) and one.readings[0].probability >= SURE for one in verdicts])


def chosen(experiments):
    """The constants as these experiments set them: by their labels' log loss, and by their decoys."""
    values = {}
    for constant, tried in CHOICES.items():
        loss = {
            value: log_loss([one for name in experiments for one in outcomes_with(name, constant, value)])
            for value in tried
        }
        values[constant] = min(loss, key=loss.get)
    sure = {value: np.mean([sure_decoys(name, value) for name in experiments]) for value in THRESHOLDS}
    values[THRESHOLD] = next((value for value in THRESHOLDS if sure[value] <= MOST_SURE_DECOYS), THRESHOLDS[-1])
    intercept, weights = fitted(experiments)
    return values | {("confirmation", "intercept"): intercept, ("confirmation", "weights"): weights}


@cache
def recorded_signs(name):
    """The signs' names, a row of them for each feature of each turn, and whether each row is a moved decoy's."""
    names, rows, is_decoy, signs = [], [], [], confirmation.signs

    def record(state, ions):
        found = signs(state, ions)
        names[:] = found
        rows.append(np.column_stack(list(found.values())))
        is_decoy.extend(state.compounds[one].id in decoys for one in ions.compound)
        return found

    with patch.object(confirmation, "signs", record):
        for turn in range(TURNS):
            decoys = {one.compound.id for one in moved(name, turn)}
            linked_with(name, moved(name, turn))
    return names, np.concatenate(rows), np.array(is_decoy)


def fitted(experiments):
    """The intercept and the weights that best tell real features from moved decoys, by Fisher scoring.

    No label is used: the real features are taken as right, but for a share that is like the decoys. Each experiment
    counts the same, and its decoys as much as its real features.
    """
    names, rows, flags = zip(*map(recorded_signs, experiments), strict=True)
    is_real, like_decoys = ~np.concatenate(flags), constants("none_of_these").usual_share
    weight = np.concatenate([1 / np.where(own, own.sum(), (~own).sum()) for own in flags])
    signs = np.column_stack([np.ones(len(is_real)), np.concatenate(rows)])
    coefficients = np.zeros(signs.shape[1])
    for _ in range(200):
        if_right = (1 - like_decoys) * np.exp(signs @ coefficients)
        odds = if_right + like_decoys
        p, slope = odds / (1 + odds), signs.T * if_right / odds
        coefficients += np.linalg.solve(slope * (weight * p * (1 - p)) @ slope.T, slope @ (weight * (is_real - p))) / 2
    intercept, *weights = coefficients.round(2).tolist()
    return intercept, dict(zip(names[0], weights, strict=True))


def fit():
    print_table(["Constant", "Value"], [[".".join(constant), value] for constant, value in chosen(EXPERIMENTS).items()])


def held_out():
    """Each experiment is linked with the constants that the other three set."""
    results = {}
    for name in EXPERIMENTS:
        with using(chosen([other for other in EXPERIMENTS if other != name])):
            results[f"`{name}`"] = outcomes_with_table(name), decoy_verdicts(name, moved)
    results["All"] = [[one for part in parts for one in part] for parts in zip(*results.values(), strict=True)]
    rows = [[name, first(own), right_when_sure(own), share_sure(decoys)] for name, (own, decoys) in results.items()]
    print_table(["Left out", "Molecule first", f"Right at {SURE} or more", "Moved decoys that are sure"], rows)


if __name__ == "__main__":
    run_parts(__doc__, (fit, held_out))
