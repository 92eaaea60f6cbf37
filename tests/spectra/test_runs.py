"""mzML and mzXML."""

import re

import numpy as np
import pytest

from fraggraph.spectra.inputs import Tally, find_inputs, read_compounds

from .writers import PATTERN, PEAKS, PRECURSOR, RUN_WRITERS, Scan, mzml, pairs, profile, survey, term


@pytest.fixture(params=RUN_WRITERS)
def run(request, read):
    return lambda *scans, **options: read(RUN_WRITERS[request.param](scans, **options), request.param)


@pytest.mark.parametrize("bits", [32, 64])
@pytest.mark.parametrize("packed", [False, True])
def test_arrays_and_values(run, bits, packed):
    (compound,) = run(Scan(90, sign="-"), bits=bits, packed=packed, model="Q Exactive")
    np.testing.assert_array_equal(pairs(compound.ms2[0]), np.array(PEAKS, f"f{bits // 8}"))
    assert (compound.id, compound.precursor_mz, compound.rt_seconds) == ("1", PRECURSOR, 90)
    assert (compound.status, compound.polarity, compound.instrument) == ("ok", "negative", "orbitrap")


def test_scans_of_one_precursor_close_in_time_are_one_compound(run):
    scans = [Scan(60), Scan(61, precursor=300.1234), Scan(62, sign="-"), Scan(65, precursor=195.0881), Scan(300)]
    assert [(one.id, len(one.ms2)) for one in run(*scans)] == [("1", 2), ("2", 1), ("3", 1), ("5", 1)]


@pytest.mark.parametrize("stated", [195.0, 195.1, 195.09, 195.0885, 195.1077])
def test_the_survey_scan_gives_the_accurate_precursor_and_the_pattern(run, stated):
    (compound,) = run(survey(59, [(150.0123, 9e6), *PATTERN]), Scan(60, precursor=stated))
    assert (compound.precursor_mz, pairs(compound.ms1)) == (PRECURSOR, PATTERN)


def test_an_accurate_precursor_is_not_given_up_for_a_minor_peak(run):
    (compound,) = run(survey(59, [(195.0501, 100), (195.3012, 5000)]), Scan(60))
    assert (compound.precursor_mz, compound.notes) == (PRECURSOR, ("no survey scan confirms the precursor m/z",))


def test_the_precursor_is_the_mean_over_the_survey_scans_by_intensity(run):
    (compound,) = run(survey(59, [(195.0870, 100)]), Scan(60), survey(61, [(195.0880, 300)]))
    assert compound.precursor_mz == pytest.approx(195.08775, abs=1e-9)


def test_a_survey_scan_of_the_other_polarity_is_not_used(run):
    (compound,) = run(survey(58), survey(59, [(195.0850, 1e7)], sign="-"), Scan(60))
    assert (compound.precursor_mz, pairs(compound.ms1)) == (PRECURSOR, PATTERN)
    assert run(survey(59, sign="-"), Scan(60))[0].ms1 is None


@pytest.mark.parametrize("signs", [("+", ""), ("", "+"), ("", "")])
def test_scans_that_state_no_polarity_go_with_either(run, signs):
    assert pairs(run(survey(sign=signs[0]), Scan(sign=signs[1]))[0].ms1) == PATTERN


def test_a_survey_scan_in_profile_mode_is_centroided(run):
    (compound,) = run(survey(59, profile(PATTERN), profile=True), Scan(60, precursor=195.09))
    np.testing.assert_allclose(pairs(compound.ms1), PATTERN, rtol=1e-8)
    assert compound.precursor_mz == pytest.approx(PRECURSOR, abs=1e-6)


@pytest.mark.parametrize(
    ("scans", "status"),
    [
        ([Scan(profile=True)], "profile_data"),
        ([Scan(peaks=profile(PEAKS))], "profile_data"),
        ([Scan(peaks=[])], "no_peaks"),
        ([Scan(charge=4)], "unsupported_charge"),
        ([survey(59, [(PRECURSOR, 1000), (195.3385, 420), (195.5894, 90)]), Scan()], "unsupported_charge"),
        ([Scan(filter="ITMS + c ESI d Full ms2 195.09@cid35.00")], "unit_mass"),
        ([survey()], "no_ms2"),
    ],
)
def test_what_cannot_be_annotated(run, scans, status):
    assert [compound.status for compound in run(*scans)] == [status]


def test_data_independent_windows_are_declined(read_one):
    assert read_one(mzml([Scan(precursor=200.0, target=200.0, half_window=12.5)]), ".mzML").status == "wide_isolation"


def test_the_windows_target_stands_in_for_a_missing_or_stray_selected_ion(read_one):
    assert read_one(mzml([Scan(precursor=None, target=PRECURSOR)]), ".mzML").precursor_mz == PRECURSOR
    compound = read_one(mzml([Scan(precursor=193.0711, target=PRECURSOR)]), ".mzML")
    assert compound.precursor_mz == PRECURSOR
    assert "193.0711 lies outside the isolation window" in compound.notes[-1]


@pytest.mark.parametrize("suffix", RUN_WRITERS)
def test_every_scan_is_used_or_counted_as_skipped(save, suffix):
    scans = [
        survey(),
        Scan(60),
        Scan(61, peaks=[]),
        Scan(62, precursor=138.0662, depth=3),
        Scan(63),
        Scan(99, charge=4),
    ]
    tally = Tally()
    list(read_compounds(find_inputs(save(f"run{suffix}", RUN_WRITERS[suffix](scans))).files[0], tally=tally))
    assert tally == Tally(compounds=2, ms2_read=4, ms2_used=2, ms1_read=1, msn_read=1)
    assert "4 MS/MS spectra read, 2 used, 2 skipped" in str(tally)


def test_terms_in_a_group_and_terms_newer_than_any_vocabulary(read_one):
    negative = term(1000129, "negative scan")
    group = f'<referenceableParamGroup id="g">{negative}{term(1999999, "new term", "x")}</referenceableParamGroup>'
    text = mzml([Scan(sign="-")]).replace(negative, '<referenceableParamGroupRef ref="g"/>' + term(1999998, "newer"))
    compound = read_one(text.replace("<run ", f"{group}<run "), ".mzML")
    assert (compound.status, compound.polarity) == ("ok", "negative")


def test_namespace_prefixes_and_comments(read_one):
    text = re.sub(r"<(/?)(?=\w)", r"<\1ms:", mzml([Scan()])).replace("xmlns=", "xmlns:ms=")
    compound = read_one(text.replace("<ms:spectrumList>", '<ms:spectrumList><!-- <ms:spectrum id="x"> -->'), ".mzML")
    assert pairs(compound.ms2[0]) == PEAKS


@pytest.mark.parametrize(
    ("coding", "data", "tolerance"),
    [("positive integer", "ULRjJEEFdyeG0hMG04A=", 0), ("short logged float", "QLJAAAAAAABpgWZBMbXzJfv/4/A=", 2e-4)],
)
def test_numpress_as_its_reference_library_encodes_it(read_one, coding, data, tolerance):
    text = mzml([Scan()])
    for name, encoded in (("linear prediction", "QXioISAAAABJsWZq4f//fwQmtgQQ+9TVrhDxmSMG/IiwQA=="), (coding, data)):
        plain = re.search(r'(?s)<cvParam[^>]*"no compression"[^>]*>(.*?)<binary>.*?<', text)
        text = text.replace(plain[0], f"{term(1002312, f'MS-Numpress {name} compression')}{plain[1]}<binary>{encoded}<")
    (peaks,) = read_one(text, ".mzML").ms2
    np.testing.assert_allclose(peaks.mz, [mz for mz, _ in PEAKS], rtol=0, atol=1e-6)
    np.testing.assert_allclose(peaks.intensity, [1200, 35, 20500, 7, 1234567, 540000], rtol=tolerance)


def test_an_unknown_compression_is_named(read_one):
    text = mzml([Scan()]).replace(term(1000576, "no compression"), term(1003780, "zstd compression"))
    compound = read_one(text, ".mzML")
    assert compound.status == "unsupported_format"
    assert "zstd" in compound.reason


@pytest.mark.parametrize("packed", [False, True])
@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("<binary></binary>", "<binary/>"), ("<binary>eJwDAAAAAAE=</binary>", "<binary/>"),
        (r'(?s)(Length="0">(?:(?!<binaryDataArrayList).)*)<binaryDataArrayList.*?</binaryDataArrayList>', r"\1"),
        (r'(?s)(<spectrum [^>]*Length="0")>(?:(?!<precursorList|</spectrum>).)*</spectrum>', r"\1/>"),
        (r"<peaks ([^>]*)>(eJwDAAAAAAE=)?</peaks>", r'<peaks xsi:nil="true" \1/>'),
        (r"<peaks ([^>]*)>(eJwDAAAAAAE=)?</peaks>", r"<peaks \1>AAAAAAAAAAA=</peaks>"),
        (r"<peaks ([^>]*)>(eJwDAAAAAAE=)?</peaks>", ""),
        ("<(spectrum|scan) ", r'<\1 xmlns="http://psi.hupo.org/ms/mzml" '),
        ("([A-Za-z0-9+/]{40})", r"\1\n  "), ("PT60.0S", "PT1M0S"), ("</(mzML|msRun)>", r"</\1 >"),
    ],
)  # fmt: skip
@pytest.mark.parametrize("suffix", RUN_WRITERS)
def test_what_converters_validly_write_is_not_damage(read, suffix, old, new, packed):
    scans = [survey(58), survey(59, []), Scan(60.0), Scan(61, [], 300.1234)]
    full, empty = read(re.sub(old, new, RUN_WRITERS[suffix](scans, packed=packed)), suffix)
    assert (full.status, full.rt_seconds, pairs(full.ms2[0]), pairs(full.ms1)) == ("ok", 60, PEAKS, PATTERN)
    assert (empty.id, empty.status) == ("4", "no_peaks")


def test_mzml_1_0_is_read(read_one):
    text = re.sub(
        "(?s)<scanList count=.1.>(.*)</scanList>(.*</precursorList>)",
        r"<spectrumDescription>\2\1</spectrumDescription>",
        mzml([Scan()]),
    )
    compound = read_one(text.replace('version="1.1.0"', 'version="1.0"'), ".mzML")
    assert (compound.status, compound.precursor_mz, compound.rt_seconds) == ("ok", PRECURSOR, 60)


@pytest.mark.parametrize("suffix", RUN_WRITERS)
def test_a_run_without_scans_is_not_damaged(read_one, suffix):
    assert read_one(RUN_WRITERS[suffix]([]).replace("<msRun>\n</msRun>", "<msRun/>"), suffix).status == "no_ms2"
