"""Print how many of the trees' fragments are right, with exact trees and with the heuristic's.

python benchmarks/trees.py [--model MODEL]
"""

import argparse

from common import print_table, reference_data

from fraggraph.annotate.settings import Settings
from fraggraph.learn.fragment_accuracy import check_trees, summarize_trees


def rows(model):
    for name in ("fragments_simulated", "fragments_raw"):
        files = [reference_data(f"spectra/{name}{suffix}") for suffix in (".mgf", ".peaks.tsv")]
        for label, algorithm in (("exact", "auto"), ("heuristic", "heuristic")):
            judged = check_trees(*files, Settings(model=model, algorithm=algorithm))
            summary = summarize_trees(judged)
            shares = (f"{summary[key]:.1f}%" for key in ("precision", "recall", "sure", "right_when_sure"))
            right, given = sum(sum(one.is_right) for one in judged), sum(len(one.is_right) for one in judged)
            weight = sum(one.tree.weight for one in judged if one.tree)
            yield f"`{name}`", label, right, given - right, *shares, f"{weight:.1f}"


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--model")
    header = ["Set", "Trees", "Right", "Wrong", "Precision", "Recall", "At 0.9 or more", "Right among those", "Weight"]
    print_table(header, rows(parser.parse_args().model))


if __name__ == "__main__":
    main()
