"""The orders, patterns and rules here are those of the mzTab-M 2.0.0 specification."""

import gzip
import re
from dataclasses import replace
from importlib.resources import files
from urllib.parse import urlparse
from urllib.request import url2pathname

import pytest
from pyteomics import mgf, mztab

from fraggraph.cli import main

METADATA = """mzTab-version mzTab-ID description software[] software[]-setting[] quantification_method ms_run[]-location
    ms_run[]-format ms_run[]-id_format ms_run[]-scan_polarity[] assay[] assay[]-ms_run_ref study_variable[]
    study_variable[]-assay_refs study_variable[]-description cv[]-label cv[]-full_name cv[]-version cv[]-uri database[]
    database[]-prefix database[]-version database[]-uri small_molecule-quantification_unit
    small_molecule_feature-quantification_unit id_confidence_measure[]"""
# A column with a mark cannot be null.
COLUMNS = {
    ("SMH", "SML"): """!SML_ID SMF_ID_REFS database_identifier chemical_formula smiles inchi chemical_name uri
        theoretical_neutral_mass adduct_ions reliability best_id_confidence_measure best_id_confidence_value
        abundance_assay[] abundance_study_variable[] abundance_variation_study_variable[]""",
    ("SFH", "SMF"): """!SMF_ID SME_ID_REFS SME_ID_REF_ambiguity_code adduct_ion isotopomer !exp_mass_to_charge !charge
        retention_time_in_seconds retention_time_in_seconds_start retention_time_in_seconds_end abundance_assay[]""",
    ("SEH", "SME"): """!SME_ID !evidence_input_id database_identifier chemical_formula smiles inchi chemical_name uri
        derivatized_form adduct_ion !exp_mass_to_charge !charge !theoretical_mass_to_charge !spectra_ref
        !identification_method !ms_level id_confidence_measure[] !rank""",
}
ADDUCT = r"\[\d*M([+-][\w\d]+)*\]\d*[+-]"


@pytest.fixture
def path(write_results, experiment, caffeine, failed, glucoside, tmp_path):
    unsure = replace(caffeine.trees[1], probability=2e-6, adduct="[M+(CH3)2CO-H]-")
    alone = replace(caffeine, experiment="plate", abundance=3e17, name="=A1\t", trees=(caffeine.trees[0], unsure))
    folder = write_results(failed, alone, *experiment, settings={"ppm": 5, "adducts": ["[M+H]+", "[M+Na]+"]})
    assert main(["export", str(folder), "-o", str(tmp_path / "run.mzTab")]) == 0
    return tmp_path / "run.mzTab"


def kinds(names):
    return list(dict.fromkeys(re.sub(r"\[\d+\]", "[]", name) for name in names))


def test_it_meets_the_specification(path):
    text = path.read_text(encoding="utf-8")
    metadata, *tables = ([line.split("\t") for line in part.splitlines()] for part in text.split("\n\n"))
    assert {(row[0], len(row)) for row in metadata} == {("MTD", 3)}
    assert kinds(key for _, key, _ in metadata) == METADATA.split()
    keys = [key for _, key, _ in metadata]
    assert len(keys) == len(set(keys))
    for run in set(re.findall(r"ms_run\[\d+\]", text)):
        assert {f"{run}-location", f"{run}-scan_polarity[1]"} <= set(keys)
    for ((header, prefix), columns), (names, *rows) in zip(COLUMNS.items(), tables, strict=True):
        fixed = [name for name in names if not name.startswith("opt_")]
        assert kinds(fixed) == [header, *columns.replace("!", "").split()]
        assert all(re.fullmatch(r"opt_global_[\w:-]+", name) for name in names[len(fixed) :])
        assert [row[:2] for row in rows] == [[prefix, str(number + 1)] for number in range(len(rows))]
        for name, *cells in zip(names, *rows, strict=True):
            assert "" not in cells and ("null" not in cells or f"!{name}" not in columns.split())
            values = [value for cell in cells for value in cell.split("|") if value != "null"]
            if name.startswith("adduct_ion"):
                assert all(re.fullmatch(ADDUCT, value) for value in values)
            elif re.match(r"abundance|exp_|theor|retention|id_conf|best_id_confidence_value|charge", name):
                assert all(re.fullmatch(r"-?\d+(\.\d+)?", value) for value in values), name


@pytest.mark.parametrize(
    "adduct, written",
    [
        ("[M+H-C3H3[15N]]+", "[M+H-C3H3_15N]+"),
        ("[M+H-[13C]2H4O2]+", "[M+H-_13C2H4O2]+"),
        ("[M+C5H11NO2+H]+", "[M+C5H11NO2+H]+"),
    ],
)
def test_an_adduct_has_no_inner_brackets(write_results, caffeine, tmp_path, adduct, written):
    folder = write_results(replace(caffeine, trees=(replace(caffeine.trees[0], adduct=adduct),)))
    assert main(["export", str(folder), "-o", str(tmp_path / "run.mzTab")]) == 0
    assert re.fullmatch(ADDUCT, written) and f"\t{written}\t" in (tmp_path / "run.mzTab").read_text(encoding="utf-8")


def test_its_terms_are_in_the_vocabulary(path):
    vocabulary = gzip.decompress((files("psims") / "controlled_vocabulary/vendor/psi-ms.obo.gz").read_bytes()).decode()
    terms = set(re.findall(r"\[MS, (MS:\d+), ([^,]+),", path.read_text(encoding="utf-8")))
    assert len(terms) > 7
    assert [name for accession, name in terms if f"id: {accession}\nname: {name}\n" not in vocabulary] == []


def test_pyteomics_follows_a_molecule_to_its_features_evidence_and_spectra(path):
    with open(path, encoding="utf-8") as file:
        table = mztab.MzTab(file)
    assert (table.variant, table.version) == ("M", "2.0.0-M")
    assert [table.metadata[f"assay[{number}]"] for number in (1, 2)] == ["plate", "leaf: leaf_young.mzML"]
    molecules, features = table.small_molecule_table, table.small_molecule_feature_table
    evidence = table.small_molecule_evidence_table
    assert list(molecules["chemical_formula"]) == ["C8H10N4O2", "C21H20O12", "C27H30O16", "C20H32N6O12S2"]
    caffeine, glucoside = molecules.iloc[0], molecules.iloc[1]
    assert (caffeine["abundance_assay[1]"], caffeine["opt_global_input_name"]) == (3e17, "'=A1")
    assert glucoside["theoretical_neutral_mass"] == pytest.approx(464.0955, abs=1e-4)
    assert (glucoside["SMF_ID_REFS"], glucoside["best_id_confidence_value"]) == ("2|3|4|5|6", 0.98)
    ions = features.iloc[1:6]
    assert list(ions["opt_global_feature_id"]) == [1, 2, 4, 3, 90]
    assert list(ions["abundance_assay[2]"]) == [1e6, 3e5, 2e5, 5e5, 1e4]
    assert (glucoside["abundance_assay[2]"], glucoside["abundance_assay[3]"]) == (2.01e6, 8.05e6)
    assert glucoside["abundance_variation_study_variable[1]"] == pytest.approx(1.2494, abs=1e-3)
    assert list(ions["isotopomer"].notna()) == [False, False, True, False, False]
    assert list(features["SME_ID_REFS"][:3]) == ["1|2", 3, 4]
    assert list(features["SME_ID_REF_ambiguity_code"].notna()) == [True] + [False] * 8
    assert (list(features["charge"])[-2], features.iloc[-1]["opt_global_status"]) == (2, "unsupported_charge")
    with mgf.read(url2pathname(urlparse(table.metadata["ms_run[1]-location"]).path)) as reader:
        spectra = list(reader)
    for _, row in evidence[evidence["rank"] == 1].iterrows():
        spectrum = spectra[int(row["spectra_ref"].removeprefix("ms_run[1]:index="))]["params"]
        assert (spectrum["adduct"], spectrum["pepmass"][0]) == (row["adduct_ion"], row["exp_mass_to_charge"])
        assert row["theoretical_mass_to_charge"] == pytest.approx(row["exp_mass_to_charge"], abs=1e-4)
