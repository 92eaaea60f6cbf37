import numpy as np
import pytest
from pyteomics import mass

from fraggraph.chem.alphabet import Alphabet
from fraggraph.chem.formula import Formula
from fraggraph.chem.isotopes import PATTERN_PEAKS, isotope_patterns


@pytest.mark.parametrize("text", ["C3H4N2O", "C2H2Cl2S", "CH2BrCl", "C2H3BO2", "C2H2Se", "C2H2FeO"])
def test_pattern_equals_the_sum_over_isotopologues(text):
    formula = Formula.parse(text)
    abundance, moment = np.zeros(PATTERN_PEAKS), np.zeros(PATTERN_PEAKS)
    # Every atom takes every isotope in turn.
    states = [(0.0, 1.0)]
    for symbol, count in formula.items():
        isotopes = [row for number, row in mass.nist_mass[symbol].items() if number and row[1] > 0]
        for _ in range(count):
            states = [(total + own, chance * share) for total, chance in states for own, share in isotopes]
    for total, chance in states:
        if 0 <= (step := round(total - formula.mass)) < PATTERN_PEAKS:
            abundance[step] += chance
            moment[step] += chance * total
    alphabet = Alphabet(formula)
    shift, intensity = isotope_patterns(alphabet.counts(formula)[None], alphabet)
    seen = abundance > 1e-6
    assert intensity[0] == pytest.approx(abundance / abundance[0], abs=1e-7)
    assert shift[0, seen] == pytest.approx(moment[seen] / abundance[seen] - moment[0] / abundance[0], abs=1e-5)
