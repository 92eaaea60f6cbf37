"""The named terms of a score, and the file of tuned numbers."""

import inspect
import math
import re
import tomllib
from dataclasses import replace
from importlib import import_module

import pytest

from fraggraph.annotate.settings import Settings
from fraggraph.chem.adduct import Adduct
from fraggraph.chem.ion_types import SHARES
from fraggraph.experiment import evidence
from fraggraph.experiment.constants import CONSTANTS_FILE
from fraggraph.experiment.link import link
from fraggraph.experiment.state import Term

FOLDER = CONSTANTS_FILE.parent
SECTIONS = tomllib.loads(CONSTANTS_FILE.read_text(encoding="utf-8"))


def test_the_terms_of_each_reading_add_up_to_its_score(simulation):
    readings = [one for verdict in link(simulation.shortlists, Settings()).verdicts for one in verdict.readings]
    assert [sum(value for _, value in one.terms) for one in readings] == pytest.approx([one.score for one in readings])
    names = {name for one in readings for name, _ in one.terms}
    assert names >= {"spectrum", "ion_type_in_experiment", "ion_family", "in_source_fragment", "isotopologue"}


def test_the_terms_of_the_spectrum_stay_what_the_ranking_gave(simulation):
    """No other term, and no remainder, hides in them."""
    for shortlist, verdict in zip(simulation.shortlists, link(simulation.shortlists, Settings()).verdicts, strict=True):
        ranked = {(one.formula, one.adduct, one.isotope): one for one in shortlist.readings}
        for reading in verdict.readings:
            terms, alone = dict(reading.terms), ranked.get((reading.formula, reading.adduct, reading.isotope))
            expected = (alone.score - alone.adduct_prior, alone.adduct_prior) if alone else (0, 0)
            assert (terms.get("spectrum", 0), terms.get("ion_type", 0)) == pytest.approx(expected, abs=1e-3)


def test_a_spectrum_alone_has_its_fit_and_its_ion_types_share(ion):
    (verdict,) = link([ion("1", "C16H22O9", "[M+Na]+", fit=7.25)], Settings()).verdicts
    share = SHARES[Adduct.parse("[M+Na]+")] / sum(one for adduct, one in SHARES.items() if adduct.charge > 0)
    assert dict(verdict.readings[0].terms) == pytest.approx({"spectrum": 7.25, "ion_type": math.log(share)}, abs=0.05)


def test_two_rows_of_one_answer_add_their_odds_in_the_spectrums_term(ion):
    shortlist = ion("1", "C14H20ClNO2", "[M+H]+", fit=5)
    as_m2 = shortlist.readings[0]._replace(isotope=2)
    (verdict,) = link([replace(shortlist, readings=(as_m2, as_m2))], Settings()).verdicts
    expected = {"spectrum": 5 + math.log(2), "ion_type": as_m2.adduct_prior}
    assert [dict(one.terms) for one in verdict.readings] == [pytest.approx(expected, abs=1e-3)]


@pytest.mark.parametrize("step", evidence.Step)
def test_a_listed_kind_of_evidence_counts_and_is_reported_under_its_name(ion, monkeypatch, step):
    def potassium(state):
        return Term(3.0 * (state.table.ion_type == state.table.types.index[Adduct.parse("[M+K]+")]), learned="much")

    shortlists = [ion(name, f"C{n}H22O9", "[M+K]+", fit=6) for name, n in (("a", 16), ("b", 25))]
    before, known = link(shortlists, Settings()).verdicts[0].readings[0], evidence._function
    monkeypatch.setitem(evidence.ON_READINGS, "potassium", step)
    monkeypatch.setattr(evidence, "_function", lambda name: potassium if name == "potassium" else known(name))
    verdicts, summary = link(shortlists, Settings())
    after = verdicts[0].readings[0]
    assert dict(after.terms)["potassium"] == 3 and summary["potassium"] == "much"
    assert after.score - before.score == pytest.approx(3, abs=0.1)


def test_each_file_of_evidence_is_listed_and_has_one_public_function():
    names = sorted(path.stem for path in (FOLDER / "evidence").glob("[!_]*.py"))
    assert names == sorted([*evidence.ON_READINGS, *evidence.ON_PAIRS])
    for name in names:
        module = import_module(f"{evidence.__name__}.{name}")
        own = [one for _, one in inspect.getmembers(module, callable) if one.__module__ == module.__name__]
        assert [one.__name__ for one in own if not one.__name__.startswith("_")] == [name]


@pytest.mark.parametrize("section", SECTIONS)
def test_each_number_is_described_and_is_read_by_the_file_of_its_section(section):
    (path,) = FOLDER.rglob(f"{section}.py")
    assert set(re.findall(r"_NUMBERS\.(\w+)", path.read_text(encoding="utf-8"))) == set(SECTIONS[section])
    for entry in SECTIONS[section].values():
        assert list(entry) == ["value", "unit", "origin", "reason"] and entry["unit"] and entry["reason"]
        assert entry["origin"] in ("fitted", "counted", "judged")
