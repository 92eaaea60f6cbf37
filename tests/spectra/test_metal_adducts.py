"""The spellings of metal adducts, whose charge follows from the metal's valence."""

import pytest

from fraggraph.chem.adduct import Adduct
from fraggraph.spectra.inputs import read_path


@pytest.mark.parametrize(
    ("written", "charge", "read"),
    [
        ("M+Fe-2H", "1+", "[M+Fe-2H]+"), ("M+Fe-H", "1+", "[M+Fe-H]+"), ("M+Fe-H", "2+", "[M+Fe-H]2+"),
        ("M+Fe-3H", "1-", "[M+Fe-3H]-"), ("M+Fe-4H", "1-", "[M+Fe-4H]-"), ("M+Fe-4H", "2-", "[M+Fe-4H]2-"),
        ("[M+Fe(III)-2H]+", "1+", "[M+Fe-2H]+"), ("[M+FeIII-2H]+", "1+", "[M+Fe-2H]+"),
        ("[M-2H+Fe]+", "1+", "[M+Fe-2H]+"), ("[M-2H+Fe3+]+", "1+", "[M+Fe-2H]+"), ("M+Fe(II)-H", "0", "[M+Fe-H]+"),
        ("[M+Ca-H]+", "1+", "[M+Ca-H]+"), ("M+Ca-H", "0", "[M+Ca-H]+"), ("M+Zn", "0", "[M+Zn]2+"),
        ("[M+Cu(I)]+", "1+", "[M+Cu]+"), ("M+Al-2H", "1+", "[M+Al-2H]+"), ("[M+ZnI]+", "1+", "[M+Zn+I]+"),
    ],
)  # fmt: skip
def test_metal_adducts(tmp_path, written, charge, read):
    path = tmp_path / "complex.mgf"
    path.write_text(f"BEGIN IONS\nPEPMASS=614.2725\nCHARGE={charge}\nADDUCT={written}\n414.1553 45\nEND IONS\n")
    (compound,) = read_path(path)
    assert Adduct.parse(compound.adduct) == Adduct.parse(read)
