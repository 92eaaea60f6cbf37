"""Print how often decoys are sure, and fit the weights that tell real features from them.

python benchmarks/decoys.py [PART ...] [--cores N] [--keep FOLDER]

A decoy is a real feature for which every reading is wrong: its precursor is moved by 30 to 60 ppm, or its likeliest ion
is withheld. A few at a time take their features' places in the experiment, which is linked with its table.
"""

import tempfile
from contextlib import contextmanager
from dataclasses import replace
from functools import cache
from pathlib import Path
from unittest.mock import patch

import numpy as np
from common import print_table
from linking import (
    EXPERIMENTS,
    SURE,
    WAYS,
    first,
    judged,
    linked,
    passes_cut,
    percent,
    ranked,
    read_csv,
    related_of,
    right_when_sure,
    run_parts,
    tables_of,
    truth_of,
    verdicts_of,
    write_csv,
)

from fraggraph.experiment import confirmation
from fraggraph.experiment.arrays import logistic

# The decoys of an experiment are linked in so many turns, so that a twelfth of its features is moved at a time.
TURNS = 4
# In the fit, withheld ions have this share of the decoys' weight.
WITHHELD_WEIGHT = 0.3


def moved(name, turn):
    return ranked(f"decoys_of_{name}")[turn::TURNS]


def withheld(name, turn):
    """Of the features whose ion is all but certain after linking, a twelfth without that ion."""
    verdicts, decoys = linked(name, WAYS[2]), []
    for shortlist in ranked(name)[turn :: 3 * TURNS]:
        verdict = verdicts[shortlist.compound.id]
        if (verdict.ion_probability or 0) >= SURE and not verdict.links:
            ion = verdict.readings[0].ion_formula
            decoys.append(
                replace(shortlist, readings=tuple(one for one in shortlist.readings if one.ion_formula != ion))
            )
    return decoys


def linked_with(name, decoys, **settings):
    """The verdicts of the experiment with the decoys in their features' places. Their rows of the table move too."""
    decoys, tables = {one.compound.id: one for one in decoys}, tables_of(name)
    with tempfile.TemporaryDirectory() as folder:
        written = {}
        for path in set(tables.values()):
            header, *rows = read_csv(path)
            rows = [
                [row[0], decoys[row[0]].compound.precursor_mz, *row[2:]] if row[0] in decoys else row for row in rows
            ]
            written[path] = write_csv(Path(folder, Path(path).name), [header, *rows])
        shortlists = [decoys.get(one.compound.id, one) for one in ranked(name)]
        return verdicts_of(shortlists, {sample: written[path] for sample, path in tables.items()}, **settings)


def decoy_verdicts(name, kind, **settings):
    found = []
    for turn in range(TURNS):
        verdicts = linked_with(name, kind(name, turn), **settings)
        found += [verdicts[one.compound.id] for one in kind(name, turn)]
    return found


def share_sure(verdicts):
    return percent(bool(one.readings) and one.readings[0].probability >= SURE for one in verdicts)


def sure():
    rows = []
    for name in EXPERIMENTS:
        alone, together, without_ion = (
            decoy_verdicts(name, moved, link=False),
            decoy_verdicts(name, moved),
            decoy_verdicts(name, withheld),
        )
        cut, all_moved = percent(map(passes_cut, together)), verdicts_of(ranked(f"decoys_of_{name}")).values()
        shares = map(share_sure, (alone, together))
        rows.append(
            [
                f"`{name}`",
                len(together),
                *shares,
                cut,
                share_sure(all_moved),
                f"{share_sure(without_ion)} of {len(without_ion)}",
            ]
        )
    header = [
        "Moved",
        "Sure, `link: false`",
        "Sure, linked",
        "Pass `q_value` 0.05",
        "Sure, if all are moved",
        "Sure, ion withheld",
    ]
    print_table(["Decoys of", *header], rows)


@cache
def recorded_signs(name):
    """The signs' names, a row of them for each feature of each turn, and what each row is: 0 real, 1 moved, 2 withheld."""
    names, rows, kinds, signs = [], [], [], confirmation.signs

    def record(state, ions):
        found = signs(state, ions)
        names[:] = found
        rows.append(np.column_stack(list(found.values())))
        kinds.extend(number * (state.compounds[one].id in decoys) for one in ions.compound)
        return found

    with patch.object(confirmation, "signs", record):
        for number, kind in enumerate((moved, withheld), 1):  # noqa: B007
            for turn in range(TURNS):
                decoys = {one.compound.id for one in kind(name, turn)}
                linked_with(name, kind(name, turn))
    return names, np.concatenate(rows), np.array(kinds)


def fitted(experiments):
    """The intercept and the weights, by logistic regression. Each experiment counts the same, half of it its decoys."""
    parts = [recorded_signs(name) for name in experiments]
    signs, is_real = np.concatenate([rows for _, rows, _ in parts]), np.concatenate([kinds == 0 for *_, kinds in parts])
    shares = np.array([1, 1 - WITHHELD_WEIGHT, WITHHELD_WEIGHT])
    weight = np.concatenate([(shares / np.bincount(kinds))[kinds] for *_, kinds in parts])
    signs = np.column_stack([np.ones(len(signs)), signs])
    coefficients = np.zeros(signs.shape[1])
    # Newton's method.
    for _ in range(25):
        p = logistic(signs @ coefficients)
        coefficients += np.linalg.solve(signs.T * (weight * p * (1 - p)) @ signs, signs.T @ (weight * (is_real - p)))
    intercept, *weights = coefficients.round(2).tolist()
    return intercept, dict(zip(parts[0][0], weights, strict=True))


@contextmanager
def using(intercept, weights):
    with patch.multiple(confirmation._NUMBERS, intercept=intercept, weights=weights):
        yield


def fit():
    print("intercept = {}\nweights = {}\n".format(*fitted(EXPERIMENTS)))


def held_out():
    """Each experiment is linked with weights that were fitted on the other three."""
    rows, pooled = [], []
    for name in EXPERIMENTS:
        with using(*fitted([other for other in EXPERIMENTS if other != name])):
            outcomes = list(
                judged(verdicts_of(ranked(name), tables_of(name)), related_of(name) | truth_of(name)).values()
            )
            decoys = decoy_verdicts(name, moved)
        rows.append([f"`{name}`", first(outcomes), right_when_sure(outcomes), share_sure(decoys)])
        pooled.append((outcomes, decoys))
    outcomes, decoys = ([one for part in parts for one in part] for parts in zip(*pooled, strict=True))
    rows.append(["All", first(outcomes), right_when_sure(outcomes), share_sure(decoys)])
    print_table(
        ["Left out of the fit", "Molecule first", f"Right at {SURE} or more", "Moved decoys that are sure"], rows
    )


if __name__ == "__main__":
    run_parts(__doc__, (sure, fit, held_out))
