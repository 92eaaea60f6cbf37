"""Leave one laboratory out: refit without every formula that it measured, and test on its raw training spectra.

python benchmarks/unseen_labs.py [--cores N]
"""

import argparse
import tempfile
from pathlib import Path

import pandas as pd
from common import print_table, reference_data

from fraggraph.annotate.settings import Settings
from fraggraph.learn.evaluate import evaluate, summarize
from fraggraph.learn.standards import is_usable, read_formula_list, read_standards
from fraggraph.learn.train import fit_networks
from fraggraph.learn.training_set import gather_training_set
from fraggraph.parallel import spread

LEAST_RAW_SPECTRA, MOST_TESTED = 150, 200


def leave_out(shared, place):
    labs, standards, training_set = shared
    own = [standard for standard in standards if standard.lab == labs[place]]
    # One ranker and a shorter fit than the shipped model's, so the figures err on the low side.
    model = fit_networks(training_set.without({standard.formula for standard in own}), n_rankers=1, epochs=3)
    tested = [standard for standard in own if standard.peak_list == "raw"]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "model.json")
        path.write_text(model.to_json(), encoding="utf-8")
        return evaluate(tested[:: -(-len(tested) // MOST_TESTED)], Settings(model=str(path)), trees=False)


def report(standards, training_set, cores):
    raw = pd.Series([standard.lab for standard in standards if standard.peak_list == "raw"]).value_counts()
    labs = sorted(raw.index[raw >= LEAST_RAW_SPECTRA])
    outcomes = spread(leave_out, (labs, standards, training_set), len(labs), cores)
    summaries = zip([*labs, "All"], map(summarize, [*outcomes, pd.concat(outcomes)]), strict=True)
    shares = ("top_1", "top_5", "sure", "right_when_sure")
    print_table(
        ["Laboratory left out", "Compounds", "Top-1", "Top-5", "Probability 0.9 or more", "Right among those"],
        ([lab, row["compounds"], *(f"{row[name]:.1f}%" for name in shares)] for lab, row in summaries),
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--cores", type=int, default=1)
    cores = parser.parse_args().cores
    standards = list(filter(is_usable, read_standards(sorted(reference_data("spectra").glob("train*.mgf.gz")))[0]))
    lists = list(map(read_formula_list, sorted(reference_data("formulas").glob("*.txt.gz"))))
    report(standards, gather_training_set(standards, lists, cores, variants=2), cores)


if __name__ == "__main__":
    main()
