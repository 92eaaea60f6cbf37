import csv
import importlib
import pickle
import subprocess
import sys
import xml.etree.ElementTree as ET
from dataclasses import replace
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from pyteomics import mgf
from threadpoolctl import threadpool_info, threadpool_limits

import fraggraph
from fraggraph import FraggraphError, Settings, annotate_experiment, annotate_spectrum

EXAMPLE = Path(__file__).resolve().parents[1] / "data" / "example"
# Computed m/z of caffeine's known fragments.
PEAKS = [(69.0447, 10), (83.0604, 7), (110.0713, 25), (123.0427, 5), (138.0662, 100), (195.0877, 60)]
TRUSTING = Settings(stated_adduct="trust")


@pytest.fixture(scope="module")
def caffeine():
    return annotate_spectrum(PEAKS, 195.0877, adduct="[M+H]+", name="caffeine")


def test_importing_the_package_loads_nothing_heavy():
    script = (
        "import sys, fraggraph; print(*sorted(name for name in sys.modules if name.startswith('fraggraph')));"
        "fraggraph.load_results; print(*{'numba', 'pandas', 'matplotlib', 'networkx'} & set(sys.modules))"
    )
    printed = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    assert printed.splitlines() == ["fraggraph fraggraph.errors fraggraph.version", ""]


def test_every_public_name_is_there_and_no_other():
    assert all(getattr(fraggraph, name) for name in fraggraph.__all__)
    assert dir(fraggraph) == sorted(fraggraph.__all__)
    assert not hasattr(fraggraph, "dataclass")


def test_caffeine_loses_methyl_isocyanate(caffeine):
    assert (caffeine.compound, caffeine.status, caffeine.best.formula) == ("caffeine", "ok", "C8H10N4O2")
    graph, frame = caffeine.best.to_networkx(), caffeine.best.to_pandas()
    assert nx.is_arborescence(graph)
    assert graph.size("weight") == pytest.approx(caffeine.best.weight) == frame["weight"].sum()
    row = frame.set_index("ion_formula").loc["C6H8N3O"]
    assert (row["mz"], row["parent"], row["loss"], row["loss_name"]) == (138.0662, 0, "C2H3NO", "methyl isocyanate")
    assert graph.edges[0, row["fragment"]]["formula"] == "C2H3NO"


def test_every_form_of_a_spectrum_gives_the_same_trees(caffeine, tmp_path):
    path = tmp_path / "caffeine.mgf"
    lines = ["BEGIN IONS", "PEPMASS=195.0877", "ADDUCT=[M+H]+", *(f"{mz} {height}" for mz, height in PEAKS), "END IONS"]
    path.write_text("\n".join(lines) + "\n")
    with mgf.read(str(path), use_index=False) as reader:
        assert annotate_spectrum(next(reader), settings=TRUSTING).trees == caffeine.trees
    assert annotate_spectrum(next(fraggraph.read_spectra(path)), settings=TRUSTING).trees == caffeine.trees
    assert annotate_spectrum(np.array(PEAKS[::-1]), 195.0877, adduct="M+H").trees == caffeine.trees


def test_settings_and_known_facts_take_effect():
    narrow = annotate_spectrum(PEAKS, 195.0877, settings=Settings(elements="CHO", ppm=20, top_k=1))
    assert [set(tree.formula) - set("0123456789") for tree in narrow.trees] == [set("CHO")]
    known = annotate_spectrum(PEAKS, 195.0877, adduct="[M+H]+", formula="C7H14O6", settings=Settings(ppm=20))
    assert [tree.formula for tree in known.trees] == ["C7H14O6"]
    assert annotate_spectrum(PEAKS, 195.0877, settings=Settings(polarity="negative")).polarity == "negative"
    with_pattern = annotate_spectrum(PEAKS, 195.0877, ms1=[(195.0877, 100), (196.0902, 10.3), (197.0923, 0.9)])
    assert with_pattern.measured_isotopes[1].mz == pytest.approx(196.0902)


def test_a_spectrum_that_cannot_be_annotated_says_why():
    annotation = annotate_spectrum(PEAKS)
    assert (annotation.status, annotation.trees, annotation._repr_svg_()) == ("no_precursor", (), None)
    assert annotation.reason in repr(annotation)
    with pytest.raises(FraggraphError, match="no_precursor"):
        _ = annotation.best


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: annotate_spectrum("a.mgf"), "pairs"),
        (lambda: annotate_spectrum(PEAKS, -1), "precursor_mz"),
        (lambda: annotate_spectrum(PEAKS, 195.0877, adduct="[M+Xx]+"), "adduct"),
        (lambda: annotate_spectrum(PEAKS, 195.0877, formula="caffeine"), "not a molecular formula"),
        (lambda: annotate_spectrum(PEAKS, 195.0877, settings={"ppm": 5}), r"fraggraph\.Settings"),
        (lambda: annotate_spectrum(PEAKS, 195.0877, settings=Settings(model="absent.json")), r"absent\.json"),
        (lambda: annotate_spectrum(next(fraggraph.read_spectra(EXAMPLE)), adduct="[M+Na]+"), "only settings"),
        (lambda: fraggraph.read_spectra(EXAMPLE / "absent"), "does not exist"),
        (lambda: fraggraph.load_results(EXAMPLE), r"no compounds\.tsv"),
    ],
)
def test_a_bad_argument_is_named(call, cause):
    with pytest.raises(FraggraphError, match=cause):
        call()


def test_results_draw_themselves_and_cross_processes(caffeine, tmp_path):
    for drawing in (caffeine._repr_svg_(), caffeine.best._repr_svg_()):
        assert "C6H8N3O+" in "".join(text.text for text in ET.fromstring(drawing).findall(".//{*}text"))
    caffeine.best.draw(tmp_path / "tree.pdf")
    caffeine.draw_spectrum(tmp_path / "spectrum.png", dpi=50)
    assert [path.read_bytes()[1:4] for path in sorted(tmp_path.iterdir())] == [b"PNG", b"PDF"]
    assert pickle.loads(pickle.dumps(caffeine)) == caffeine
    assert replace(caffeine, name="x").best.to_networkx().graph["formula"] == "C8H10N4O2"


def test_an_adduct_argument_is_binding_and_a_stated_one_is_not():
    sucrose = [(185.042, 50), (203.0526, 100), (365.1054, 60)]
    assert {tree.adduct for tree in annotate_spectrum(sucrose, 365.1054, adduct="[M+H]+").trees} == {"[M+H]+"}
    mz, intensity = np.array(sucrose).T
    stating = {
        "m/z array": mz,
        "intensity array": intensity,
        "params": {"pepmass": (365.1054, None), "adduct": "[M+H]+"},
    }
    annotation = annotate_spectrum(stating)
    assert (annotation.best.formula, annotation.best.adduct) == ("C12H22O11", "[M+Na]+")
    assert any("overruled" in note for note in annotation.notes)


def test_the_example_is_annotated_together():
    with open(EXAMPLE.parent / "example.truth.tsv", encoding="utf-8", newline="") as file:
        truth = {row["compound"]: (row["formula"], row["adduct"]) for row in csv.DictReader(file, delimiter="\t")}
    compounds = list(fraggraph.read_spectra(EXAMPLE))[::-1]
    annotations = annotate_experiment(compounds, feature_table=EXAMPLE / "simulated_quant.csv")
    assert [one.compound for one in annotations] == [one.id for one in compounds]
    assert {one.compound: (one.best.formula, one.best.adduct) for one in annotations if one.compound in truth} == truth
    family = {one.compound: one for one in annotations if one.molecule == "simulated_positive:7"}
    roles = {compound: one.role for compound, one in family.items()}
    assert roles == {"7": "main", "14": "adduct", "15": "multimer", "16": "in_source"}
    assert [(one.compound, one.adduct) for one in family["7"].links if not one.has_spectrum] == [("20", "[M+K]+")]
    assert family["16"].best.fragments[0].ion_formula == "C5H6N5" and len(family["16"].abundances) == 12


@pytest.mark.parametrize(
    ("stated", "expected"),
    [(["2", "1"], ["2", "1"]), (["a", None, "1"], ["a", "2", "1"]), ([None, "1", "4", None], ["1_2", "1", "4", "4_2"])],
)
def test_spectra_keep_their_ids_and_those_without_get_free_ones(stated, expected):
    arrays = {"m/z array": [110.0713, 138.0662], "intensity array": [20, 100]}
    spectra = [arrays | {"params": {"pepmass": 195.0877} | ({"feature_id": name} if name else {})} for name in stated]
    assert [one.compound for one in annotate_experiment(spectra)] == expected


@pytest.mark.parametrize("module", ["fraggraph.annotate.search", "fraggraph.annotate.exact_trees"])
def test_a_compound_that_runs_out_of_memory_costs_no_other(monkeypatch, module):
    compounds = list(fraggraph.read_spectra(EXAMPLE))[:3]
    gather_evidence = importlib.import_module(module).gather_evidence

    def too_large(compound, *arguments):
        if compound.id == compounds[1].id:
            raise MemoryError
        return gather_evidence(compound, *arguments)

    monkeypatch.setattr(f"{module}.gather_evidence", too_large)
    annotations = annotate_experiment(compounds)
    assert [(one.status, bool(one.trees)) for one in annotations] == [
        ("ok", True),
        ("out_of_memory", False),
        ("ok", True),
    ]
    assert "max_peaks" in annotations[1].reason


def test_a_list_may_be_empty_or_hold_bare_spectra():
    assert annotate_experiment([]) == []
    assert [(one.compound, one.status) for one in annotate_experiment([PEAKS, PEAKS])] == [
        ("1", "no_precursor"),
        ("2", "no_precursor"),
    ]


@pytest.mark.parametrize(
    ("compounds", "arguments", "words"),
    [
        ("example.mgf", {}, "must be a list"),
        (None, {}, "must be a list"),
        ([], {"settings": {"ppm": 5}}, "fraggraph.Settings"),
        ([], {"feature_table": 3}, "a file's path"),
        ([PEAKS], {"feature_table": "missing.csv"}, "missing.csv"),
    ],
)
def test_a_bad_experiment_is_refused(compounds, arguments, words):
    with pytest.raises(FraggraphError, match=words):
        annotate_experiment(compounds, **arguments)


def test_a_call_uses_one_blas_thread_and_restores_the_users_setting(monkeypatch):
    from fraggraph.experiment import in_memory

    def threads(*_):
        seen.append({one["num_threads"] for one in threadpool_info() if "numpy" in one["filepath"]})
        return []

    seen = []
    monkeypatch.setattr(in_memory, "annotate_together", threads)
    with threadpool_limits(2):
        threads(), annotate_experiment([]), threads()
    if not seen[0]:
        pytest.skip("this NumPy's BLAS has no thread count to set")
    assert seen == [{2}, {1}, {2}]
