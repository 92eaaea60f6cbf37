"""mzML and mzXML that pyteomics alone would refuse or misread."""

import base64
import re
import zlib

import numpy as np
import pytest

from .writers import PEAKS, PRECURSOR, Scan, mzml, mzxml, pairs, term

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

SCAN = Scan(90, sign="-", charge=1)
LEVEL = term(1000511, "ms level", 2)
OTHER_ARRAY = f"<binaryDataArray>{term(1003780, 'zstd compression')}<binary>???</binary></binaryDataArray>"


def changed(text, old, new):
    text, count = re.subn(old, new, text)
    assert count
    return text


def assert_as_written(compound):
    assert (compound.status, compound.precursor_mz, compound.rt_seconds) == ("ok", PRECURSOR, 90)
    assert (compound.charge, compound.instrument) == (-1, "orbitrap")
    np.testing.assert_array_equal(pairs(compound.ms2[0]), np.array(PEAKS, np.float32))


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ('(accession="MS:1000(?!031)[0-9]+") name="[^"]*"', r"\1"),
        ('name="(32-bit float|zlib compression|m/z array|negative scan)"', 'name="otherwise"'),
        ('MS:1000744" name="selected ion m/z', 'MS:1000040" name="m/z'),
        ('accession="MS:[0-9]+"', 'accession="MS:1999999"'),
        (' unitName="minute"', ""),
        (LEVEL, LEVEL + term(1000511, "ms level", 1)),
        (LEVEL, LEVEL + '<referenceableParamGroupRef ref="missing"/><userParam name="binary"/><?note x?>'),
        ('(index|count|encodedLength)="[0-9]+"', r'\1="n/a"'),
        ("</binaryDataArrayList>", OTHER_ARRAY + "</binaryDataArrayList>"),
        ('(name="m/z array") value=""', r'\1 value="1"'),
        ("<activation>", "<activation>stray text"),
    ],
)
def test_mzml(read_one, old, new):
    assert_as_written(read_one(changed(mzml([SCAN], bits=32, packed=True, model="Q Exactive"), old, new), ".mzML"))


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (' (precision="32"|byteOrder="network")', ""),
        ('centroided="1"', 'centroided="" collisionEnergy="n/a" msInstrumentID="IC1"'),
        ('precursorCharge="1"', 'precursorCharge="1+"'),
        (' precursorCharge="1"(.*)', r' precursorCharge="1"\1<precursorMz>300.1</precursorMz>'),
        ('num="1" msLevel="2"', 'num="first"'),
        ("PT90S", "PT9e1S"),
        ("(?s)>\n<precursorMz( [^>]*)>(.*)</precursorMz>", r'\1 precursorMz="\2">'),
        ("</scan>", '<peaks contentType="S/N" precision="64">AAAAAAAAAAA=</peaks></scan>'),
    ],
)
def test_mzxml(read_one, old, new):
    assert_as_written(read_one(changed(mzxml([SCAN], bits=32, packed=True, model="Q Exactive"), old, new), ".mzXML"))


@pytest.mark.parametrize(("order", "number_type"), [("network", ">f4"), ("little", "<f4")])
def test_mzxml_with_mz_and_intensity_in_two_arrays(read_one, order, number_type):
    arrays = "".join(
        f'<peaks contentType="{kind}" byteOrder="{order}">{base64.b64encode(values.tobytes()).decode()}</peaks>'
        for kind, values in zip(("m/z", "intensity"), np.array(PEAKS, number_type).T, strict=True)
    )
    assert_as_written(read_one(changed(mzxml([SCAN], model="Q Exactive"), "<peaks .*</peaks>", arrays), ".mzXML"))


@pytest.mark.parametrize(
    "terms",
    [
        term(1002746, "MS-Numpress linear prediction compression followed by zlib compression"),
        term(1002312, "MS-Numpress linear prediction compression") + term(1000574, "zlib compression"),
    ],
    ids=["one term", "two terms"],
)
def test_numpress_with_zlib_keeps_64_bits_whatever_type_is_stated(read_one, terms):
    packed = zlib.compress(base64.b64decode("QXioISAAAABJsWZq4f//fwQmtgQQ+9TVrhDxmSMG/IiwQA=="))
    array = f"{terms}{term(1000514, 'm/z array')}<binary>{base64.b64encode(packed).decode()}<"
    text = changed(
        mzml([Scan()], bits=32), '<cvParam[^>]*"no compression"[^>]*>\n[^>]*"m/z array".*\n<binary>.*?<', array
    )
    np.testing.assert_allclose(read_one(text, ".mzML").ms2[0].mz, [mz for mz, _ in PEAKS], rtol=0, atol=1e-7)
