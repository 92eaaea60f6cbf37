"""Peaks that most of an experiment's spectra have, and that fit no formula."""

from itertools import product

import numpy as np
import pytest

from fraggraph.chem.formula import Formula
from fraggraph.spectra.compound import Compound, Peaks
from fraggraph.spectra.inputs import read_path
from fraggraph.spectra.peaks.instrument_peaks import find_instrument_peaks, strays_of, without_instrument_peaks
from fraggraph.spectra.peaks.stray_peaks import fits_no_formula


def compound(precursor, *scans, polarity="positive"):
    ms2 = tuple(Peaks(*np.array(sorted(scan.items())).T) for scan in scans)
    return Compound(str(precursor), precursor, ms2, polarity=polarity)


def sharing(mz, precursors, polarity="positive"):
    """Compounds with a real fragment, and a peak that wanders around this m/z by 3 mDa."""
    peaks = mz + np.linspace(-0.003, 0.003, len(precursors))
    return [
        compound(at, {55.0542: 4.0, peak: 1.0}, polarity=polarity) for at, peak in zip(precursors, peaks, strict=True)
    ]


def found(compounds):
    return [round(peak.mz, 2) for peak in find_instrument_peaks(list(map(strays_of, compounds)))]


def test_no_real_ion_is_said_to_fit_no_formula():
    ranges = range(0, 32), range(0, 68), range(0, 7), range(0, 7)
    ions = [
        12 * c + 1.007825 * h + 14.003074 * n + 15.994915 * o for c, h, n, o in product(*ranges) if h <= 2 * c + n + 3
    ]
    ions += [Formula.parse(ion).mass for ion in ("Br", "I3", "Fe", "FeCl3", "CaCl3", "S4", "O3P", "K", "CBr3", "BF4")]
    assert not fits_no_formula(np.array(ions), 0.001).any()


@pytest.mark.parametrize(
    ("mz", "precursors", "is_taken"),
    [
        pytest.param(96.836, range(200, 240), True, id="below all ions"),
        pytest.param(173.43, range(200, 240), True, id="between two nominal masses"),
        pytest.param(303.34, range(290, 330), True, id="above all unlabelled ions, and above some precursors"),
        pytest.param(184.0733, range(700, 740), False, id="phosphocholine"),
        pytest.param(60.0808 + 0.006, range(200, 240), False, id="trimethylammonium, badly calibrated"),
        pytest.param(69.1373, range(200, 240), False, id="trimethylammonium with nine deuteriums"),
        pytest.param(96.836, range(200, 215), False, id="a small experiment"),
        pytest.param(96.836, [200.1, 300.1] * 20, False, id="two compounds, again and again"),
    ],
)
def test_what_is_taken_for_the_instruments(mz, precursors, is_taken):
    assert found(sharing(mz, precursors)) == [round(mz, 2)] * is_taken


def test_most_spectra_of_its_own_polarity_must_have_it():
    having = sharing(96.836, range(200, 230))
    assert found(having + sharing(91.054, range(300, 329))) == [96.84]
    assert found(having + sharing(91.054, range(300, 330))) == []
    assert found(having + sharing(78.959, range(300, 400), "negative")) == [96.84]


def test_it_leaves_the_scans_and_is_kept_beside_them():
    twice = compound(
        400.0, {55.0542: 4.0, 96.835: 1.0}, {55.0542: 4.0, 96.837: 2.0, 96.9: 1.0}, {96.836: 0.1, 57.07: 1}
    )
    *_, twice, alone = without_instrument_peaks(
        [*sharing(96.836, range(200, 240)), twice, compound(401.0, {96.836: 1})]
    )
    assert [scan.mz.tolist() for scan in twice.ms2] == [[55.0542], [55.0542, 96.9], [57.07]]
    assert (twice.instrument_peaks.mz.tolist(), twice.instrument_peaks.intensity.tolist()) == ([96.837], [0.5])
    assert alone.status == "no_peaks"


@pytest.mark.parametrize(
    ("name", "expected"), [("yeast", [96.84]), ("marine_dom", [303.34]), ("kidney_lipids", []), ("mouse_liver", [])]
)
def test_real_experiments(shared, name, expected):
    assert found(read_path(shared / "experiments" / name / "spectra")) == expected
