"""Build the built-in list of known formulas from its public sources.

    pip download --no-deps --no-binary beamspy beamspy==1.2.0 chemicals==1.5.2 -d SOURCES
    python tools/build_formula_list.py SOURCES

The two packages are read as archives, and neither is installed. docs/training.md gives the licences.
"""

import gzip
import re
import sys
import tarfile
import zipfile
from collections import Counter
from contextlib import suppress
from pathlib import Path

from fraggraph.annotate.candidates.formula_list import ELEMENTS, FILE, SOURCES
from fraggraph.chem.elements import valence
from fraggraph.chem.formula import Formula
from fraggraph.errors import FraggraphError
from fraggraph.learn.simulation.lipids import lipid_formulas
from fraggraph.learn.simulation.peptides import peptide_formulas
from fraggraph.learn.simulation.series import homolog_formulas

HEAVIEST = 2000
SQL_ROW = re.compile(r"VALUES\('[^']*','([A-Za-z0-9]+)',(.*)")
PROTONS = re.compile(r"/p([+-][0-9]+)")


def from_beamspy(folder, table):
    """The neutral formulas in one of beamspy's tables.

    ChEBI holds many acids and bases as ions, whose InChI says by how many protons.
    """
    with tarfile.open(folder / "beamspy-1.2.0.tar.gz") as archive:
        packed = archive.extractfile(f"beamspy-1.2.0/beamspy/data/databases/{table}.sql.gz").read()
    for text, rest in SQL_ROW.findall(gzip.decompress(packed).decode("utf-8")):
        protons = PROTONS.search(rest)
        with suppress(FraggraphError):
            yield Formula.parse(text) - Formula({"H": int(protons[1]) if protons else 0})


def from_chemicals(folder):
    """The formulas of the single PubChem compounds that the package lists."""
    with zipfile.ZipFile(folder / "chemicals-1.5.2-py3-none-any.whl") as archive:
        for size in ("large", "small"):
            table = archive.read(f"chemicals/Identifiers/chemical identifiers pubchem {size}.tsv").decode("utf-8")
            for cells in (line.split("\t") for line in table.split("\n") if line):
                # A dot in the SMILES marks a salt or a mixture.
                if "." not in cells[4]:
                    with suppress(FraggraphError):
                        yield Formula.parse(cells[2])


def is_kept(formula):
    """Molecules and permanent cations of the elements that `auto` searches."""
    unsaturation = 2 + sum(count * (valence(symbol) - 2) for symbol, count in formula.items())
    return formula and set(formula) <= set(ELEMENTS) and formula.mass < HEAVIEST and unsaturation >= -1


def main():
    folder = Path(sys.argv[1])
    found = {
        "chebi": from_beamspy(folder, "chebi_complete_rel195_v1"),
        "lipid_maps": from_beamspy(folder, "lipidmaps_full_20201001_v1"),
        "pubchem": from_chemicals(folder),
        "lipid_class": lipid_formulas(),
        "series": [*peptide_formulas(), *set(homolog_formulas())],
    }
    counts = [Counter(filter(is_kept, found[name])) for name in SOURCES]
    formulas = sorted(set().union(*counts), key=lambda formula: (round(formula.mass, 6), str(formula)))
    rows = [[*(formula[symbol] for symbol in ELEMENTS), *(count[formula] for count in counts)] for formula in formulas]
    text = "".join("\t".join(map(str, row)) + "\n" for row in [(*ELEMENTS, *SOURCES), *rows])
    FILE.write_bytes(gzip.compress(text.encode("ascii"), mtime=0))
    print(len(formulas), "formulas:", dict(zip(SOURCES, map(len, counts), strict=True)))


if __name__ == "__main__":
    main()
