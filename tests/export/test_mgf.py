from dataclasses import replace

import pytest
from pyteomics import mgf


@pytest.fixture
def path(write_results, caffeine, failed, glucoside):
    negative = replace(glucoside, compound="e_1\nEND IONS", polarity="negative")
    return str(write_results(caffeine, failed, glucoside, negative) / "annotated.mgf")


def test_pyteomics_reads_it_back(path, caffeine):
    with mgf.read(path) as reader:
        spectra = list(reader)
    assert [spectrum["params"]["feature_id"] for spectrum in spectra] == ["17", "007", "e_1 END IONS"]
    assert [spectrum["params"]["charge"] for spectrum in spectra] == [[1], [1], [-1]]
    params = spectra[0]["params"]
    assert (params["formula"], params["adduct"], params["pepmass"][0]) == ("C8H10N4O2", "[M+H]+", 195.08765432)
    assert list(spectra[0]["m/z array"]) == [peak.mz for peak in caffeine.peaks]
    assert list(spectra[0]["intensity array"]) == [peak.intensity for peak in caffeine.peaks]


def test_matchms_reads_it_back(path):
    from matchms.importing import load_from_mgf

    first, second, third = load_from_mgf(path)
    assert (first.get("formula"), first.get("adduct"), first.get("retention_time")) == ("C8H10N4O2", "[M+H]+", 182.4)
    assert (first.get("precursor_mz"), len(first.peaks)) == (195.08765432, 7)
    assert (second.get("feature_id"), third.get("ionmode"), third.get("charge")) == ("007", "negative", -1)
