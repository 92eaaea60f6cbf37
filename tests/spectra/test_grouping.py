"""Which blocks are one compound, and what it is called."""

import pytest

from fraggraph.spectra.grouping import spooled_spectra

from .writers import PEAKS, mgf, msp, pairs


def sizes(compounds):
    return [(compound.id, len(compound.ms2)) for compound in compounds]


@pytest.mark.parametrize(
    ("fields", "name"),
    [
        ({"FEATURE_ID": "007", "PEAKID": "8", "SCANS": "9", "TITLE": "t"}, "007"),
        ({"FEATURE_ID": "18446744073709551615"}, "18446744073709551615"),
        ({"COMMENT": "|PEAKID=8|ISOTOPE=M+0", "SCANS": "9"}, "8"),
        ({"SCANS": "9", "TITLE": "t"}, "9"),
        ({"SCANS": "-1", "TITLE": "t", "NAME": "n"}, "t"),
        ({"NAME": "n"}, "n"),
        ({}, "1"),
    ],
)
def test_the_id_is_the_first_that_the_file_gives(read_one, fields, name):
    assert read_one(mgf(**fields)).id == name


def test_one_scan_number_throughout_is_no_id(read):
    text = "".join(mgf(SCANS=5, NAME=name, PEPMASS=mz) for name, mz in [("a", 195.0877), ("b", 200.1), ("c", 300.2)])
    assert sizes(read(text)) == [("a", 1), ("b", 1), ("c", 1)]


def test_a_features_blocks_may_lie_far_apart(read, monkeypatch):
    monkeypatch.setattr(spooled_spectra, "SPECTRA_IN_MEMORY", 100)
    count = 150
    compounds = read("".join(mgf(FEATURE_ID=number) for number in range(count)) * 2)
    assert sizes(compounds) == [(str(number), 2) for number in range(count)]
    assert {pairs(scan) for compound in compounds for scan in compound.ms2} == {PEAKS}


def test_blocks_without_ids_merge_only_while_precursor_and_polarity_agree(read):
    text = mgf() + mgf() + mgf(CHARGE="1-") + mgf(PEPMASS=300.1234) + mgf()
    assert sizes(read(text)) == [("1", 2), ("2", 1), ("3", 1), ("4", 1)]


def test_one_id_for_all_features_is_split_with_a_note(read):
    blocks = [{}, {"PEPMASS": 195.1877}, {"CHARGE": "1-"}, {"PEPMASS": 195.0881}]
    compounds = read("".join(mgf(FEATURE_ID=0, **fields) for fields in blocks))
    assert sizes(compounds) == [("0", 2), ("0_2", 1), ("0_3", 1)]
    assert all("3 compounds share the id '0'" in compound.notes[0] for compound in compounds)


def test_a_name_joins_collision_energies_but_not_isomers_that_elute_apart(read):
    text = "".join(mgf(TITLE="xanthine", RTINSECONDS=seconds) for seconds in (100, 101, 400))
    assert sizes(read(text)) == [("xanthine", 2), ("xanthine_2", 1)]


def test_a_placeholder_name_joins_nothing(read):
    assert sizes(read(msp("Unknown") * 2, ".msp")) == [("Unknown", 1), ("Unknown_2", 1)]


def test_ids_differ_on_a_case_blind_file_system_and_own_ids_are_kept(read):
    names = ["abc", "ABC", "abc_2", "caf\u00e9", "cafe\u0301"]
    compounds = read("".join(mgf(TITLE=name) for name in names))
    assert [compound.id for compound in compounds] == ["abc", "ABC_3", "abc_2", "caf\u00e9", "cafe\u0301_2"]


def test_a_position_never_takes_another_compounds_id(read):
    assert sizes(read(mgf() + mgf(FEATURE_ID=1, PEPMASS=300.1234))) == [("1_2", 1), ("1", 1)]


def test_blocks_that_are_left_out_of_a_feature_are_noted(read_one):
    blocks = [mgf(FEATURE_ID=1), mgf([], FEATURE_ID=1), mgf("12 x\n", FEATURE_ID=1), mgf(FEATURE_ID=1, MSLEVEL=3)]
    compound = read_one("".join(blocks))
    assert (compound.status, len(compound.ms2)) == ("ok", 1)
    bad, empty, deeper = compound.notes
    assert ("'12 x'" in bad, "without peaks" in empty, "MS3" in deeper) == (True, True, True)


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ({"RTINSECONDS": 72}, {"RTINSECONDS": 411}),
        ({"FEATURE_ID": 1, "RTINSECONDS": 72}, {"FEATURE_ID": 1, "RTINSECONDS": 411}),
        ({"NAME": "a", "COMMENT": "RT=1.2"}, {"NAME": "a", "COMMENT": '"retention time=6.85 min"'}),
        ({"NAME": "a", "COMMENT": "1,20_194,0804n"}, {"NAME": "a", "COMMENT": "1,25_194,0804n"}),
        ({"NAME": "a", "INCHIKEY": "RYYVLZVUVIJVGH"}, {"NAME": "a", "INCHIKEY": "LPHGQDQBBGAPDZ"}),
        ({"NAME": "a", "CCS": 140}, {"NAME": "a", "CCS": 150}),
    ],
)
def test_features_that_differ_stay_apart(read, first, second):
    assert [len(compound.ms2) for compound in read(mgf(**first) + mgf(**second))] == [1, 1]


@pytest.mark.parametrize(
    ("fields", "seconds", "note"),
    [
        ({"NAME": "a"}, None, "of one name were merged"), ({}, 70, "of one precursor, up to 10 s apart, were merged"),
        ({"FEATURE_ID": 1}, 100, "of one id, up to 40 s apart, were merged"),
    ],
)  # fmt: skip
def test_spectra_that_could_be_two_features_merge_with_a_note(read_one, fields, seconds, note):
    assert note in read_one(mgf(RTINSECONDS=60, **fields) + mgf(RTINSECONDS=seconds, **fields)).notes[0]
