"""Feature tables in each program's layout, with simulated values."""

from dataclasses import replace

import numpy as np
import pytest

from fraggraph.errors import FraggraphError
from fraggraph.spectra.compound import Compound
from fraggraph.spectra.feature_tables import match_rows, read_feature_table
from fraggraph.spectra.inputs import find_inputs, read_path

from .writers import mgf

GNPS = """row ID,row m/z,row retention time,row CCS,best ion,neutral M mass,a Peak area,a Peak height,b Peak area,
007,195.0877,1.5,,[M+H]+,194.08,1000.5,1,0,
12,217.0696,2.5,,,,20,1,30,
"""
TABLES = {
    "MZmine for GNPS": GNPS,
    "MZmine, full": """id,area,rt,mz_range:min,mz,height,datafile:a:rt,datafile:a:area,datafile:b:height,datafile:b:area
007,9,1.5,195.08,195.0877,9,1.5,1000.5,,
12,9,2.5,217.06,217.0696,9,2.5,20,1,30
""",
    "MS-DIAL, aligned": """,,,,,,Class,x,x,NA,NA
,,,,,,File type,Sample,Sample,NA,NA
,,,,,,Injection order,1,2,NA,NA
,,,,,,Batch ID,1,1,Average,Stdev
Alignment ID,Average Rt(min),Average Mz,Metabolite name,Adduct type,Dot product,MS/MS spectrum,a,b,x,x
007,1.5,195.0877,"unclosed,[M+H]+,900,138.0662:100,1000.5,0,500,1
12,2.5,217.0696,Unknown,[M+Na]+,null,,20,30,25,1
""".replace(",", "\t"),
    "XCMS": """"","mzmed","mzmin","mzmax","rtmed","rtmin","rtmax","npeaks","KO","WT","ms_level","a","b"
"007",195.0877,195.08,195.09,90,88,92,1,1,0,1,1000.5,NA
"12",217.0696,217.06,217.07,150,148,152,2,1,1,1,20,30
""",
    "XCMS, by write.table": """mz mzmin mzmax rt rtmin rtmax npeaks KO a b isotopes adduct pcgroup
007 195.0877 195.08 195.09 90 88 92 1 1 1000.5 NA  [M+H]+ 1
12 217.0696 217.06 217.07 150 148 152 2 2 20 30   2
""".replace(" ", "\t"),
    "XCMS Online": """featureidx,name,fold,tstat,pvalue,mzmed,rtmed,rtmin,npeaks,KO,maxint,mean1,sd1,a,b
007,M195T2,2,1,0.1,195.0877,1.5,1.4,1,1,99.5,500,1,1000.5,0
12,M217T3,2,1,0.1,217.0696,2.5,2.4,2,2,9.5,25,1,20,30
""",
    "MetaboScape for GNPS": """SHARED_NAME,FEATURE_ID,RT,PEPMASS,CCS,ADDUCT,CAS,MaxIntensity,x_MeanIntensity,a,b
1,007,90,194.08042,140,ION=[M+H]+,,1000.5,500,1000.5,0.00
2,12,150,194.08038,150,ION=[M+Na]+,,30,25,20,30
""",
    "MetaboScape": """ID;RT [min];m/z meas.;M meas.;Ions;Name;mSigma;a;b
007;1,5;195,0877;194,0804;[M+H]+, [M+Na]+;x;12,1;1.000,5;0
12;2,5;217,0696;194,0804;[M+Na]+;;3;20;30
""",
    "Progenesis": """,,,,,Normalised abundance,,Raw abundance,
,,,,,x,,x,
Compound,Neutral mass (Da),m/z,Charge,Retention time (min),a,b,a,b
007,,195.0877,1,1.5,1000.5,0,1,1
12,,217.0696,1,2.5,20,30,1,1
""",
}
CAFFEINE = Compound("007", 195.0877, polarity="positive", rt_seconds=91, sample="s")


@pytest.fixture
def table_of(save):
    return lambda text: read_feature_table(save("table.csv", text))


def assert_read(table):
    assert (table.ids, table.runs, table.rt_seconds.tolist()) == (("007", "12"), ("a", "b"), [90, 150])
    np.testing.assert_allclose(table.mz, [195.0877, 217.0696], atol=1e-5, rtol=0)
    assert table.abundances.tolist() == [[1000.5, 0], [20, 30]]
    rows = list(table.source.rows())
    assert all(name in rows[at].cells for name, at in zip(table.ids, table.positions, strict=True))


@pytest.mark.parametrize("name", TABLES)
def test_each_programs_layout(table_of, name):
    table = table_of(TABLES[name])
    assert_read(table)
    assert name.startswith(table.program)
    assert match_rows(table, [CAFFEINE]) == [0]


@pytest.mark.parametrize("columns", [[0, 1, 2, 3, 4, 5, 7, 8, 9, 10], [0, 1, 2, 7, 8, 9, 10, 6, 5]])
def test_msdials_runs_are_found_when_its_spectra_are_deleted_or_moved(table_of, columns):
    rows = [line.split("\t") for line in TABLES["MS-DIAL, aligned"].splitlines()]
    assert_read(table_of("".join("\t".join(row[at] for at in columns) + "\n" for row in rows)))


def test_msdials_peak_list_is_one_run(table_of):
    header = "PeakID\tTitle\tRT left(min)\tRT (min)\tPrecursor m/z\tHeight\tArea\tAdduct\n"
    table = table_of(header + "0\tUnknown\t1.4\t1.5\t193.0731\t10\t50\t[M-H]-\n")
    assert (table.ids, table.runs, table.polarity, table.rt_seconds[0]) == (("0",), ("table",), ("negative",), 90)
    assert table.abundances.tolist() == [[50]]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_table_keeps_what_it_takes_to_write_it_back(table_of, encoding):
    text = "Café;;\n\n" + GNPS.replace(",", ";").replace(".", ",") + "Total;412,1573;4;;;;1020,5\n"
    table = table_of(text.replace("\n", "\r\n").encode(encoding))
    assert_read(table)
    sheet = table.source
    assert (sheet.header, sheet.decimal, sheet.newline, sheet.encoding) == (2, ",", "\r\n", encoding)
    assert "".join(sheet.delimiter.join(row.cells) + "\n" for row in sheet.rows()) == text


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,formula\nx,C6H6\n", "has no header with an m/z and a retention time"),
        (GNPS.partition("\n")[0], "has no features"),
        (GNPS.replace("217.0696", "#REF!"), "line 3: '#REF!' under 'row m/z' is not a number"),
        (GNPS.replace("217.0696", "-5"), "line 3: '-5' is not an m/z"),
        (GNPS.replace("217.0696", ""), "line 3: '' is not an m/z"),
        (GNPS.replace("1000.5", "high"), "line 2: 'high' under 'a Peak area'"),
        (GNPS.replace("1000.5", "1,000,000.5"), "line 2 has more cells"),
        (GNPS.replace("1000.5,1,0", "1,000.5,1,5"), "line 2 has more cells"),
        (GNPS.removesuffix(",1,30,\n"), "line 3 has 7 cells"),
        (b"PK\x03\x04", "is a workbook"),
    ],
)
def test_a_bad_table_is_refused_with_the_cause(table_of, text, message):
    with pytest.raises(FraggraphError, match=message):
        table_of(text)


@pytest.mark.parametrize(
    ("changes", "row"),
    [
        ({"id": "7", "rt_seconds": None}, 0), ({"id": "FT0007", "precursor_mz": 195.10}, 0), ({"id": "12"}, 0),
        ({"id": "x", "rt_seconds": None}, 0), ({"id": "x", "rt_seconds": 300}, None),
        ({"id": "x", "rt_seconds": 300, "apex_seconds": 90}, 0), ({"id": "x", "polarity": "negative"}, None),
        ({"precursor_mz": 195.2}, None), ({"precursor_mz": None}, None),
    ],
)  # fmt: skip
def test_a_row_is_found_by_a_verified_id_else_by_mz_and_time(table_of, changes, row):
    other = Compound("12", 217.0696, sample="other")
    assert match_rows(table_of(GNPS), [replace(CAFFEINE, **changes), other]) == [row, 1]


def test_a_row_that_an_id_has_taken_goes_to_no_other_compound_of_the_sample(table_of):
    assert match_rows(table_of(GNPS), [replace(CAFFEINE, id="8"), CAFFEINE]) == [None, 0]


def test_a_table_of_other_spectra_is_refused(table_of):
    with pytest.raises(FraggraphError, match=r"does not match .*'007' has m/z 300.1000, and 195.0877 in the table"):
        match_rows(table_of(GNPS), [replace(CAFFEINE, precursor_mz=300.1)])


def test_real_tables_match_their_own_spectra_only(shared):
    folder = shared / "experiments" / "mouse_liver"
    compounds = list(read_path(folder / "spectra" / "liver_neg.mgf"))
    table, ids = read_feature_table(folder / "quant_neg.csv"), [compound.id for compound in compounds]
    assert [table.ids[row] for row in match_rows(table, compounds)] == ids
    rows = match_rows(table, [replace(compound, id="") for compound in compounds])
    assert [table.ids[row] for row in rows] == ids
    with pytest.raises(FraggraphError, match="does not match"):
        match_rows(read_feature_table(folder / "quant_pos.csv"), compounds)


@pytest.mark.parametrize("name", TABLES)
def test_a_table_among_the_spectra_is_no_peak_list(save, tmp_path, name):
    table = save("spectra/table.txt", TABLES[name])
    save("spectra/a.mgf", mgf())
    assert "a feature table" in find_inputs(table.parent).skipped[0].reason
    sheet = save("sheet.csv", "file,feature_table\na.mgf,table.txt\ntable.txt,\n")
    assert [(one.sample, one.feature_table) for one in find_inputs(table.parent, sheet).files] == [("a", table)]
