from dataclasses import replace

from pyteomics import mgf


def test_pyteomics_reads_it_back(write_results, caffeine, failed, glucoside):
    negative = replace(glucoside, compound="e_1\nEND IONS", polarity="negative")
    with mgf.read(str(write_results(caffeine, failed, glucoside, negative) / "annotated.mgf")) as reader:
        spectra = list(reader)
    assert [spectrum["params"]["feature_id"] for spectrum in spectra] == ["17", "007", "e_1 END IONS"]
    assert [spectrum["params"]["charge"] for spectrum in spectra] == [[1], [1], [-1]]
    params = spectra[0]["params"]
    assert (params["formula"], params["adduct"], params["pepmass"][0]) == ("C8H10N4O2", "[M+H]+", 195.08765432)
    assert list(spectra[0]["m/z array"]) == [peak.mz for peak in caffeine.peaks]
    assert list(spectra[0]["intensity array"]) == [peak.intensity for peak in caffeine.peaks]
