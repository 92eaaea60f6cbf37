"""From pairs with given probabilities to molecules."""

import pytest

from fraggraph.annotate.settings import Settings
from fraggraph.experiment.molecules import RelatedPair, gather_molecules
from fraggraph.experiment.state import LinkingState

ADDUCTS = ("[M+H]+", "[M+Na]+", "[M+K]+", "[2M+Na]+")


@pytest.fixture
def molecules(ion):
    """The molecules of four ions of a sugar and one of another formula, as their features with their probabilities."""
    shortlists = [*(ion(one, "C16H22O9", one) for one in ADDUCTS), ion("other", "C9H10O2", "[M+H]+")]
    state = LinkingState(shortlists, Settings(), {})
    readings = [tuple(one for one in own.readings if one.formula in ("C16H22O9", "C9H10O2")) for own in shortlists]

    def gather(*pairs):
        found = gather_molecules(readings, [RelatedPair(*pair) for pair in pairs], state.features, state.table.types)
        return [{one.feature: round(one.probability, 6) for one in molecule.ions} for molecule in found]

    return gather


def test_an_ion_is_as_sure_as_the_weakest_link_on_its_best_path(molecules):
    assert molecules((1, 0, 0.55), (0, 2, 0.9), (2, 1, 0.8), (1, 3, 0.95))[0] == {0: 1, 1: 0.8, 2: 0.9, 3: 0.8}


def test_weak_pairs_and_other_formulas_join_nothing(molecules):
    assert molecules((0, 1, 0.49), (0, 4, 0.99)) == [{n: 1} for n in range(5)]


def test_both_directions_of_a_pair_add_up(molecules):
    assert molecules((0, 1, 0.3), (1, 0, 0.4))[0] == {0: 1, 1: 0.7}


def test_the_sources_of_one_family_add_up_and_those_of_two_do_not(molecules):
    assert molecules((0, 1, 0.9), (0, 3, 0.3), (1, 3, 0.4))[0] == {0: 1, 1: 0.9, 3: 0.7}
    assert len(molecules((0, 3, 0.3), (1, 3, 0.4))) == 5
