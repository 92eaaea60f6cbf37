"""Dimers of two molecules that elute together, beside molecules that break into two features in the source."""

from dataclasses import replace

import pytest

from fraggraph.annotate.settings import Settings
from fraggraph.experiment.link import link

ARGININE_MZ, VALINE_MZ = 175.119, 118.0863
DIMER = ("C6H14N4O2", "[M+C5H11NO2+H]+")


def listed(shortlist):
    first, *others = shortlist.readings
    return replace(shortlist, readings=(first._replace(listed=True), *others))


@pytest.fixture
def dimer_verdict(ion):
    def make(abundance, seconds=34.0, fragments=(VALINE_MZ, ARGININE_MZ), is_listed=False, settings=None):
        whole = ion("whole", "C11H25N5O4", "[M+H]+", seconds, fragments, abundance=abundance)
        arginine = listed(ion("arginine", "C6H14N4O2", "[M+H]+", 33.0, (60.056, 70.065), abundance=abundance and 1e7))
        return link([listed(whole) if is_listed else whole, arginine], settings or Settings()).verdicts[0]

    return make


def test_a_weak_ion_that_breaks_into_two_molecules_is_their_dimer(dimer_verdict):
    verdict = dimer_verdict(1e5)
    assert verdict.readings[0][:3] == (*DIMER, "C11H26N5O4") and verdict.molecule == "simulated:arginine"


def test_without_abundances_it_is_unsure_and_names_the_whole_molecule(dimer_verdict):
    verdict = dimer_verdict(None)
    assert verdict.readings[0][:2] == DIMER and verdict.readings[0].probability < 0.9
    assert "C11H25N5O4 as [M+H]+" in verdict.notes[-1]


@pytest.mark.parametrize(
    "case",
    [
        {"abundance": 1e8},
        {"abundance": 1e5, "seconds": 45.0},
        {"abundance": 1e5, "fragments": (VALINE_MZ, ARGININE_MZ, 246.19)},
        {"abundance": 1e5, "fragments": (70.065, ARGININE_MZ)},
        {"abundance": None, "is_listed": True},
        {"abundance": 1e5, "settings": Settings(adducts=("[M+H]+", "[M+Na]+"))},
    ],
    ids=["stronger than its part", "later", "a fragment between", "no partner", "a known formula", "adducts are set"],
)
def test_a_molecule_stays_one(dimer_verdict, case):
    assert dimer_verdict(**case).readings[0].formula == "C11H25N5O4"
