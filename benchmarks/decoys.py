"""Print how often decoys are sure.

python benchmarks/decoys.py [--cores N] [--keep FOLDER]

A decoy is a real feature for which every reading is wrong: its precursor is moved by 30 to 60 ppm, or its likeliest ion
is withheld. A few at a time take their features' places in the experiment, which is linked with its table.
"""

import tempfile
from dataclasses import replace
from pathlib import Path

from common import print_table
from linking import (
    EXPERIMENTS,
    SURE,
    WAYS,
    linked,
    passes_cut,
    percent,
    ranked,
    read_csv,
    run_parts,
    tables_of,
    verdicts_of,
    write_csv,
)

# In each of so many turns, one feature in `STRIDE` is a decoy.
TURNS, STRIDE = 4, 12


def moved(name, turn):
    return ranked(f"decoys_of_{name}")[turn * STRIDE // TURNS :: STRIDE]


def withheld(name, turn):
    """Of the features whose ion is all but certain after linking, a twelfth without that ion."""
    verdicts, decoys = linked(name, WAYS[2]), []
    for shortlist in ranked(name)[turn::STRIDE]:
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


if __name__ == "__main__":
    run_parts(__doc__, (sure,))
