"""A simulated spectrum of caffeine, written in each format. No code of the readers is used."""

import base64
import zlib
from dataclasses import dataclass

import numpy as np

PRECURSOR = 195.0877
PEAKS = (
    (69.0447, 1200.0), (83.0604, 900.5), (110.0713, 20500.0), (123.0427, 3100.0), (138.0662, 123456.75),
    (195.0877, 54000.0),
)  # fmt: skip
PATTERN = ((195.0877, 100000.0), (196.0903, 10300.0), (197.0926, 900.0))


def lines(peaks=PEAKS, between=" ", indent=""):
    return "".join(f"{indent}{mz}{between}{intensity}\n" for mz, intensity in peaks)


def mgf(peaks=PEAKS, **fields):
    """A field that is None is left out."""
    fields = {"PEPMASS": PRECURSOR, "CHARGE": "1+", **fields}
    header = "".join(f"{key}={value}\n" for key, value in fields.items() if value is not None)
    return f"BEGIN IONS\n{header}{peaks if isinstance(peaks, str) else lines(peaks)}END IONS\n\n"


def msp(name="caffeine", peaks=PEAKS, precursor=PRECURSOR):
    return f"Name: {name}\nPrecursorMZ: {precursor}\nIon_mode: P\nNum Peaks: {len(peaks)}\n{lines(peaks)}\n"


def mat(name="caffeine", peaks=PEAKS, precursor=PRECURSOR):
    header = f"NAME: {name}\nPRECURSORMZ: {precursor}\nIONMODE: Positive\n"
    return f"{header}MSTYPE: MS2\nNum Peaks: {len(peaks)}\n{lines(peaks, chr(9))}\n"


def sirius(name="caffeine", peaks=PEAKS, precursor=PRECURSOR):
    return f">compound {name}\n>parentmass {precursor}\n>charge 1\n\n>collision 35\n{lines(peaks)}\n"


def massbank(name="caffeine", peaks=PEAKS, precursor=PRECURSOR):
    rows = "".join(f"  {mz} {intensity} 999\n" for mz, intensity in peaks)
    return (
        f"ACCESSION: {name}\nRECORD_TITLE: Simulated; LC-ESI; MS2\nAC$MASS_SPECTROMETRY: MS_TYPE MS2\n"
        f"AC$MASS_SPECTROMETRY: ION_MODE POSITIVE\nMS$FOCUSED_ION: PRECURSOR_M/Z {precursor}\n"
        f"PK$ANNOTATION: m/z formula\n  138.0662 C6H8N3O+\n"
        f"PK$NUM_PEAK: {len(peaks)}\nPK$PEAK: m/z int. rel.int.\n{rows}//\n"
    )


def titled_mgf(name="caffeine", peaks=PEAKS, precursor=PRECURSOR):
    return mgf(peaks, TITLE=name, PEPMASS=precursor)


TEXT_WRITERS = {".mgf": titled_mgf, ".msp": msp, ".mat": mat, ".ms": sirius, ".txt": massbank}


@dataclass
class Scan:
    """A survey scan if it has neither ``precursor`` nor ``target``."""

    seconds: float = 60.0
    peaks: object = PEAKS
    precursor: float | None = PRECURSOR
    target: float | None = None
    half_window: float = 0.5
    charge: int | None = None
    sign: str = "+"
    profile: bool = False
    filter: str = ""
    depth: int = 2

    @property
    def level(self):
        return self.depth if self.precursor or self.target else 1

    @property
    def table(self):
        return np.array(self.peaks, float).reshape(-1, 2)


def survey(seconds=59.0, peaks=PATTERN, **others):
    return Scan(seconds, peaks, None, **others)


def term(accession, name, value="", more=""):
    return f'<cvParam cvRef="MS" accession="MS:{accession}" name="{name}" value="{value}"{more}/>\n'


def _base64(values, dtype, packed):
    data = np.asarray(values, dtype).tobytes()
    return base64.b64encode(zlib.compress(data) if packed else data).decode()


def _array(values, kind, bits, packed):
    text = _base64(values, f"<f{bits // 8}", packed)
    terms = term(1000523 if bits == 64 else 1000521, f"{bits}-bit float")
    terms += term(1000574, "zlib compression") if packed else term(1000576, "no compression")
    return f'<binaryDataArray encodedLength="{len(text)}">\n{terms}{kind}<binary>{text}</binary></binaryDataArray>\n'


def _precursor(scan):
    window = ion = ""
    if scan.target:
        window = term(1000827, "isolation window target m/z", scan.target)
        window += term(1000828, "isolation window lower offset", scan.half_window)
        window += term(1000829, "isolation window upper offset", scan.half_window)
        window = f"<isolationWindow>{window}</isolationWindow>\n"
    if scan.precursor:
        ion = term(1000744, "selected ion m/z", scan.precursor)
        ion += term(1000041, "charge state", scan.charge) if scan.charge else ""
        ion = f'<selectedIonList count="1"><selectedIon>{ion}</selectedIon></selectedIonList>\n'
    activation = f"<activation>{term(1000133, 'collision-induced dissociation')}</activation>"
    return f'<precursorList count="1"><precursor>{window}{ion}{activation}</precursor></precursorList>\n'


def _spectrum(number, scan, bits, packed):
    mz, intensity = scan.table.T
    time = term(1000016, "scan start time", scan.seconds / 60, ' unitAccession="UO:0000031" unitName="minute"')
    time += term(1000512, "filter string", scan.filter) if scan.filter else ""
    native_id = f"controllerType=0 controllerNumber=1 scan={number}"
    return (
        f'<spectrum index="{number - 1}" id="{native_id}" defaultArrayLength="{len(mz)}">\n'
        + term(1000511, "ms level", scan.level)
        + {"+": term(1000130, "positive scan"), "-": term(1000129, "negative scan"), "": ""}[scan.sign]
        + (term(1000128, "profile spectrum") if scan.profile else term(1000127, "centroid spectrum"))
        + f'<scanList count="1"><scan>{time}</scan></scanList>\n'
        + (_precursor(scan) if scan.level > 1 else "")
        + '<binaryDataArrayList count="2">\n'
        + _array(mz, term(1000514, "m/z array"), bits, packed)
        + _array(intensity, term(1000515, "intensity array"), bits, packed)
        + "</binaryDataArrayList>\n</spectrum>\n"
    )


def mzml_pieces(scans, bits=64, packed=False, model=None):
    yield '<?xml version="1.0" encoding="utf-8"?>\n<mzML xmlns="http://psi.hupo.org/ms/mzml" version="1.1.0">\n'
    if model:
        configuration = f'<instrumentConfiguration id="IC1">{term(1000031, model)}</instrumentConfiguration>'
        yield f'<instrumentConfigurationList count="1">{configuration}</instrumentConfigurationList>\n'
    yield '<run id="simulated" defaultInstrumentConfigurationRef="IC1">\n<spectrumList>\n'
    for number, scan in enumerate(scans, 1):
        yield _spectrum(number, scan, bits, packed)
    yield "</spectrumList>\n</run>\n</mzML>\n"


def mzxml_pieces(scans, bits=64, packed=False, model=None):
    yield '<?xml version="1.0" encoding="ISO-8859-1"?>\n<mzXML>\n<msRun>\n'
    if model:
        yield f'<msInstrument><msModel category="msModel" value="{model}"/></msInstrument>\n'
    for number, scan in enumerate(scans, 1):
        charge = f' precursorCharge="{scan.charge}"' if scan.charge else ""
        coding = f'precision="{bits}" byteOrder="network" compressionType="{"zlib" if packed else "none"}"'
        yield (
            f'<scan num="{number}" msLevel="{scan.level}" peaksCount="{len(scan.table)}" polarity="{scan.sign}"\n'
            f' centroided="{int(not scan.profile)}" retentionTime="PT{scan.seconds}S" filterLine="{scan.filter}">\n'
            + (f"<precursorMz{charge}>{scan.precursor}</precursorMz>\n" if scan.level > 1 else "")
            + f"<peaks {coding}>{_base64(scan.table, f'>f{bits // 8}', packed)}</peaks>\n</scan>\n"
        )
    yield "</msRun>\n</mzXML>\n"


def mzml(scans, **options):
    return "".join(mzml_pieces(scans, **options))


def mzxml(scans, **options):
    return "".join(mzxml_pieces(scans, **options))


RUN_WRITERS = {".mzML": mzml, ".mzXML": mzxml}
# Caffeine alone, by extension.
CAFFEINE = {suffix: write() for suffix, write in TEXT_WRITERS.items()}
CAFFEINE |= {suffix: write([Scan()]) for suffix, write in RUN_WRITERS.items()}


def profile(peaks, step=0.002):
    """Each peak as the points of a Gaussian, none of them at its top."""
    offsets = (np.arange(-6, 7) + 0.3) * step
    return [(mz + x, height * np.exp(-0.5 * (x / (1.5 * step)) ** 2)) for mz, height in peaks for x in offsets]


def pairs(peaks):
    """A compound's ``Peaks`` in the form that the writers take."""
    return tuple(zip(peaks.mz.tolist(), peaks.intensity.tolist(), strict=True))
