"""Finding the spectra in a laboratory's folder."""

import gzip
import os

import pytest

from fraggraph.errors import FraggraphError
from fraggraph.spectra.inputs import find_inputs, read_path

from .writers import CAFFEINE, mgf, msp


def samples(folder, **options):
    return {found.source_file: found.sample for found in find_inputs(folder, **options).files}


def test_formats_mix_in_subfolders(save, tmp_path):
    for number, (suffix, text) in enumerate(CAFFEINE.items()):
        save(f"plate {{{number % 2}}}/échantillon {number}{suffix}", text)
    compounds = list(read_path(tmp_path))
    assert {(one.sample, one.status) for one in compounds} == {
        (f"plate {{{number % 2}}}/échantillon {number}", "ok") for number in range(len(CAFFEINE))
    }


def test_a_sample_keeps_its_extension_only_where_two_would_collide(save, tmp_path):
    for name in ("a.mgf", "A.msp", "b.v2.MGF.gz", "sub/a.mgf"):
        save(name, gzip.compress(mgf().encode()) if name.endswith("gz") else mgf())
    assert samples(tmp_path) == {"a.mgf": "a.mgf", "A.msp": "A.msp", "b.v2.MGF.gz": "b.v2", "sub/a.mgf": "sub/a"}


def test_files_that_differ_only_by_case_get_different_samples(save, tmp_path):
    if save("a.mgf", mgf()).samefile(save("A.mgf", mgf())):
        pytest.skip("this file system is case-blind")
    assert samples(tmp_path) == {"A.mgf": "A.mgf", "a.mgf": "a.mgf_2"}


def test_other_files_are_listed_as_skipped(save, tmp_path):
    others = {
        "notes.txt": "Measured in 2024\n1. Extract\n2. Inject\n",
        "quant.csv": "row ID,row m/z,row retention time,a.mzML Peak area\n1,195.0877,1.5,1000\n",
        "tic.csv": "time,intensity\n0.01,100\n0.02,120\n",
        "plot.png": b"\x89PNG\r\n",
        "all.zip": b"PK\x03\x04",
        "model.mat": b"MATLAB 5.0 MAT-file\0\0",
        "._a.mgf": b"\0\5\26\7",
        "blank.txt": "",
    }
    for name, content in {"a.mgf": mgf(), **others}.items():
        save(name, content)
    inputs = find_inputs(tmp_path)
    assert [found.source_file for found in inputs.files] == ["a.mgf"]
    assert [skipped.path for skipped in inputs.skipped] == sorted(others)
    assert all(skipped.reason for skipped in inputs.skipped)


def test_vendors_data_and_empty_files_get_a_row(save, tmp_path):
    for name in ("thermo.RAW", "sciex.wiff", "agilent.d/AcqData/MSScan.bin", "waters.raw/_FUNC001.DAT"):
        save(name, b"\x01\xa1F\0")
    save("empty.mgf", "")
    compounds = {one.source_file: one for one in read_path(tmp_path)}
    assert compounds.pop("empty.mgf").status == "empty_file"
    assert set(compounds) == {"thermo.RAW", "sciex.wiff", "agilent.d", "waters.raw"}
    assert all(one.status == "vendor_format" and "msconvert" in one.reason for one in compounds.values())


def test_results_are_not_read_as_input(save, tmp_path):
    for name in ("a.mgf", "out/annotated.mgf", "old/annotated.mgf", "old/run.json", "old/compounds.tsv"):
        save(name, mgf())
    assert list(samples(tmp_path)) == ["a.mgf", "out/annotated.mgf"]
    assert list(samples(tmp_path, exclude=tmp_path / "out")) == ["a.mgf"]


@pytest.mark.skipif(os.name != "posix", reason="needs links and pipes")
def test_loops_pipes_and_broken_links_do_not_stall_the_search(save, tmp_path):
    save("sub/a.msp", msp())
    (tmp_path / "sub" / "up").symlink_to(tmp_path)
    (tmp_path / "gone.mgf").symlink_to(tmp_path / "nowhere")
    os.mkfifo(tmp_path / "pipe.mgf")
    assert [skipped.path for skipped in find_inputs(tmp_path).skipped] == ["pipe.mgf", "sub/up"]
    assert {one.sample: one.status for one in read_path(tmp_path)} == {"gone": "unreadable_file", "sub/a": "ok"}


def test_no_spectra_stop_the_reading_at_once(save, tmp_path):
    with pytest.raises(FraggraphError, match="missing does not exist"):
        read_path(tmp_path / "missing")
    save("all.zip", b"PK\x03\x04")
    with pytest.raises(FraggraphError, match=r"no spectra in .*all\.zip: an archive; unpack it"):
        read_path(tmp_path)
