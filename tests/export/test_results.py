from dataclasses import replace

import pytest

from fraggraph import FraggraphError, load_results
from fraggraph.results.reading import find_annotation


def test_a_compound_is_found_by_id_or_name(write_results, caffeine, glucoside, failed):
    odd = replace(glucoside, compound="=A1/../b")
    folder = write_results(caffeine, glucoside, failed, odd)
    assert find_annotation(folder, "17") == find_annotation(folder, "caffeine") == caffeine
    assert find_annotation(folder, "007").trees[0].formula == "C21H20O12"
    assert find_annotation(folder, "18") == failed
    assert find_annotation(folder, "=A1/../b").compound == find_annotation(folder, "'=A1/../b").compound == odd.compound


def test_an_id_in_two_samples_needs_the_sample(write_results, caffeine):
    folder = write_results(caffeine, replace(caffeine, sample="B02"), replace(caffeine, sample="B02", compound="19"))
    assert find_annotation(folder, "17", "B02").sample == "B02"
    with pytest.raises(FraggraphError, match=r"several samples.*'plate 1/A01', 'B02'"):
        find_annotation(folder, "17")
    with pytest.raises(FraggraphError, match="give the id: '17', '19'"):
        find_annotation(folder, "Caffeine", "B02")
    with pytest.raises(FraggraphError, match=r"no sample 'B03'.*did you mean 'B02'"):
        find_annotation(folder, "17", "B03")


def test_what_is_missing_is_named(write_results, caffeine, tmp_path):
    folder = write_results(caffeine)
    with pytest.raises(FraggraphError, match=r"no compound '177'.*did you mean '17'"):
        find_annotation(folder, "177")
    with pytest.raises(FraggraphError, match=r"no compounds\.tsv"):
        find_annotation(tmp_path, "17")
    tree = folder / "trees/plate 1/A01/17.json"
    tree.write_text(tree.read_text("utf-8")[:300])
    with pytest.raises(FraggraphError, match=r"17\.json: not a fraggraph tree file"):
        find_annotation(folder, "17")
    tree.unlink()
    with pytest.raises(FraggraphError, match=r"17\.json is missing"):
        find_annotation(folder, "17")
    (folder / "compounds.tsv").write_text("sample,compound\n")
    with pytest.raises(FraggraphError, match="lacks the columns"):
        find_annotation(folder, "17")


def test_loaded_tables_keep_ids_as_text_and_numbers_as_numbers(write_results, caffeine, failed):
    ids = ["18446744073709551615", "007", "NA", "=A1", 'scan "3"']
    results = load_results(write_results(*(replace(caffeine, compound=compound) for compound in ids), failed))
    table = results.compounds
    assert list(table["compound"]) == [annotation.compound for annotation in results] == [*ids, "18"]
    assert list(results.candidates["compound"].unique()) == list(results.fragments["compound"].unique()) == ids
    assert list(table["optimal"].isna()) == list(table["probability"].isna()) == [False] * 5 + [True]
    assert (table["precursor_mz"][0], table["explained_peaks"].sum(), table["optimal"].sum()) == (195.08765432, 25, 5)
    assert (len(results), results.annotation(18).status) == (6, "unsupported_charge")
    assert results.annotation("007").best.to_pandas().equals(results.fragments.iloc[:5, 2:])


@pytest.mark.parametrize("table", ["compounds", "candidates", "fragments", "molecules"])
def test_a_table_that_ends_within_a_row_is_named(write_results, caffeine, glucoside, table):
    folder = write_results(caffeine, glucoside)
    path = folder / f"{table}.tsv"
    whole = path.read_bytes()
    path.write_bytes(whole.removesuffix(b"\n"))
    assert len(getattr(load_results(folder), table)) == whole.count(b"\n") - 1
    path.write_bytes(whole.rpartition(b"\t")[0])
    with pytest.raises(FraggraphError, match=rf"{table}\.tsv is cut short at line {len(whole.splitlines())};"):
        getattr(load_results(folder), table)


def test_a_table_that_has_lost_whole_compounds_is_named(write_results, caffeine, glucoside):
    folder = write_results(caffeine, glucoside)
    (folder / "run.json").write_text('{"compounds": 2}')
    assert len(load_results(folder)) == 2
    path = folder / "compounds.tsv"
    path.write_bytes(b"".join(path.read_bytes().splitlines(keepends=True)[:2]))
    with pytest.raises(FraggraphError, match=r"compounds\.tsv is cut short at line 2;"):
        load_results(folder)


def test_a_damaged_table_is_named(write_results, caffeine, failed):
    folder = write_results(caffeine, failed)
    (folder / "compounds.tsv").write_text((folder / "compounds.tsv").read_text("utf-8").replace("400.2", "400,2"))
    (folder / "fragments.tsv").unlink()
    results = load_results(folder)
    for read in (lambda: results.compounds, lambda: results.annotation("18")):
        with pytest.raises(FraggraphError, match=r"compounds\.tsv is not as fraggraph wrote it.*400,2"):
            read()
    with pytest.raises(FraggraphError, match=r"fragments\.tsv is missing"):
        _ = results.fragments
