"""Annotations made up for the tests, so that none depends on the model."""

import json
import random
from dataclasses import replace

import jsonschema
import pytest

from fraggraph.chem.elements import ELECTRON
from fraggraph.chem.formula import Formula
from fraggraph.export.compound_files import summary_record, tree_files
from fraggraph.export.report.html import write_report
from fraggraph.export.summary import write_summary
from fraggraph.results.annotation import Annotation, Fragment, IsotopePeak, Link, Loss, Neighbor, Peak, Tree
from fraggraph.results.tree_json import SCHEMA, to_json

RUNS = ["leaf_young.mzML", "leaf_old.mzML", "leaf_blank.mzML"]
CAFFEINE_PEAKS = (
    Peak(mz=69.0448, intensity=0.08, ion_formula="C3H5N2"),
    Peak(mz=83.0603, intensity=0.05, ion_formula="C4H7N2"),
    Peak(mz=91.3312, intensity=0.02, reason="no subformula"),
    Peak(mz=110.0714, intensity=0.25, ion_formula="C5H8N3"),
    Peak(mz=138.0662, intensity=1.0, ion_formula="C6H8N3O"),
    Peak(mz=139.0695, intensity=0.06, reason="isotope"),
    Peak(mz=195.0877, intensity=0.6, ion_formula="C8H11N4O2"),
)


def build_tree(formula, peaks, nodes, probability, optimal=True):
    """``nodes`` holds each fragment's ion formula, peak and parent."""
    ions = [Formula.parse(ion) for ion, _, _ in nodes]
    exact = [ion.mass - ELECTRON for ion in ions]
    measured = [
        Peak(mz=round(mz, 6), intensity=0.0) if peak is None else peaks[peak]
        for mz, (_, peak, _) in zip(exact, nodes, strict=True)
    ]
    fragments = tuple(
        Fragment(
            id=i,
            ion_formula=str(ions[i]),
            mz=measured[i].mz,
            intensity=measured[i].intensity,
            error_ppm=round((measured[i].mz / exact[i] - 1) * 1e6, 3),
            peak=peak,
        )
        for i, (_, peak, _) in enumerate(nodes)
    )
    losses = tuple(
        Loss(source=parent, target=i, formula=str(ions[parent] - ions[i]), weight=4.5 - i / 8)
        for i, (_, _, parent) in enumerate(nodes)
        if i
    )
    weight = sum((loss.weight for loss in losses), 0.0)
    return Tree(
        formula=formula,
        adduct="[M+H]+",
        ion_formula=str(ions[0]),
        score=round(10 * probability - 3, 3),
        probability=probability,
        weight=weight,
        upper_bound=weight if optimal else weight + 1.5,
        optimal=optimal,
        algorithm="branch-and-bound",
        explained_peaks=sum(peak is not None for _, peak, _ in nodes),
        explained_intensity=round(sum(peak.intensity for peak in measured) / sum(p.intensity for p in peaks), 6),
        fragments=fragments,
        losses=losses,
        parameters={"before": {"vertices": 9, "arcs": 21}, "after": {"vertices": 1, "arcs": 0}},
        predicted_isotopes=(IsotopePeak(mz=195.0877, intensity=1.0), IsotopePeak(mz=196.0902, intensity=0.103)),
    )


@pytest.fixture(scope="session")
def caffeine():
    right = [("C8H11N4O2", 6, None), ("C6H8N3O", 4, 0), ("C5H8N3", 3, 1), ("C4H7N2", 1, 2), ("C3H5N2", 0, 2)]
    wrong = [("C7H15O6", None, None), ("C4H10O5", 4, 0)]
    return Annotation(
        compound="17",
        sample="plate 1/A01",
        source_file="plate 1/A01.mgf",
        name="Caffeine",
        precursor_mz=195.08765432,
        rt_seconds=182.4,
        polarity="positive",
        notes=("polarity assumed positive", "isotope pattern used"),
        peaks=CAFFEINE_PEAKS,
        measured_isotopes=(IsotopePeak(mz=195.0877, intensity=1.0), IsotopePeak(mz=196.0904, intensity=0.11)),
        trees=(
            build_tree("C8H10N4O2", CAFFEINE_PEAKS, right, 0.97),
            build_tree("C7H14O6", CAFFEINE_PEAKS, wrong, 0.02, optimal=False),
        ),
    )


@pytest.fixture(scope="session")
def glucoside():
    """Loses a hexose in two steps, and the precursor's peak did not survive."""
    peaks = (
        Peak(mz=303.0499, intensity=1.0, ion_formula="C15H11O7"),
        Peak(mz=447.0922, intensity=0.1, ion_formula="C21H19O11"),
    )
    nodes = [("C21H21O12", None, None), ("C21H19O11", 1, 0), ("C15H11O7", 0, 1)]
    tree = build_tree("C21H20O12", peaks, nodes, 0.6)
    return Annotation(
        compound="007", sample="extract", precursor_mz=465.1028, polarity="positive", peaks=peaks, trees=(tree,)
    )


def simulate(compound, formula, adduct, ions, **fields):
    """``ions`` holds each fragment's formula, parent, intensity, probability and charge. Peaks are at the exact m/z."""
    masses = [round((Formula.parse(ion).mass - z * ELECTRON) / z, 5) for ion, *_, z in ions]
    order = sorted(range(len(ions)), key=masses.__getitem__)
    peaks = tuple(Peak(mz=masses[i], intensity=ions[i][2], ion_formula=ions[i][0]) for i in order)
    nodes = [(ion, order.index(i), parent) for i, (ion, parent, *_) in enumerate(ions)]
    tree = build_tree(formula, peaks, nodes, fields.pop("probability", 0.99))
    fragments = tuple(
        replace(fragment, error_ppm=0.0, probability=probability, charge=charge)
        for fragment, (*_, probability, charge) in zip(tree.fragments, ions, strict=True)
    )
    isotope = fields.pop("isotope", 0)
    tree = replace(tree, adduct=adduct, fragments=fragments, predicted_isotopes=(), isotope=isotope, listed=True)
    given = {"sample": "leaf", "source_file": "leaf.mgf", "experiment": "leaf", "polarity": "positive", "role": "main"}
    given |= {"molecule": f"leaf:{compound}", "charge": ions[0][4], "ion_probability": 0.995, "q_value": 0.004}
    precursor = round(masses[0] + 1.00335 * isotope, 5)
    return Annotation(compound=compound, precursor_mz=precursor, peaks=peaks, trees=(tree,), **given | fields)


@pytest.fixture(scope="session")
def family():
    """Quercetin glucoside as four ions with MS/MS and a dimer without. The main ion is not the first."""
    aglycone = [("C15H9O6", 0, 0.3, 0.98, 1), ("C7H5O4", 0, 0.2, 0.42, 1)]
    whole = [("C21H21O12", None, 0.1, 1.0, 1), ("C15H11O7", 0, 1.0, 0.999, 1)]
    sodiated = [("C21H20NaO12", None, 1.0, 1.0, 1), ("C15H10NaO7", 0, 0.6, 0.99, 1)]
    ions = [
        ("2", "[M+Na]+", "adduct", 0, 0.3, sodiated),
        ("1", "[M+H]+", "main", 0, 1.0, [*whole, *((ion, 1, *rest) for ion, _, *rest in aglycone)]),
        ("3", "[M+H-C6H10O5]+", "in_source", 0, 0.5, [("C15H11O7", None, 1.0, 1.0, 1), *aglycone]),
        ("4", "[M+H]+", "isotopologue", 1, 0.2, whole),
    ]
    members = [
        simulate(compound, "C21H20O12", adduct, tree, role=role, isotope=isotope, molecule="leaf:1",
                 rt_seconds=300 + int(compound) / 2, abundance=4e6 * share,
                 abundances=(1e6 * share, 4e6 * share, None), probability=0.98 if role == "main" else 0.99)
        for compound, adduct, role, isotope, share, tree in ions
    ]  # fmt: skip
    evidence = {"sample": "leaf", "probability": 0.97, "error_ppm": 0.4, "correlation": 0.99}
    dimer = Link(
        compound="90",
        has_spectrum=False,
        mz=929.1982,
        adduct="[2M+H]+",
        role="multimer",
        abundances=(1e4, 5e4, 0.0),
        **evidence,
    )

    def links(own):
        return [
            Link(compound=other.compound, has_spectrum=True, mz=other.precursor_mz, adduct=other.trees[0].adduct,
                 isotope=other.trees[0].isotope, role=other.role, rt_difference=other.rt_seconds - own.rt_seconds,
                 shared_peaks=2, **evidence)
            for other in members
            if other is not own and "main" in (own.role, other.role)
        ] + [dimer] * (own.role == "main")  # fmt: skip

    neighbors = (Neighbor(sample="leaf", compound="5", similarity=0.8, difference="C6H10O4"),)
    return [replace(own, links=tuple(links(own)), neighbors=neighbors * (own.role == "main")) for own in members]


@pytest.fixture(scope="session")
def rutin():
    """The glucoside's neighbor, with a deoxyhexose more."""
    ions = [("C27H31O16", None, 0.1, 1.0, 1), ("C21H21O12", 0, 0.3, 0.99, 1), ("C15H11O7", 1, 1.0, 0.99, 1)]
    neighbors = (Neighbor(sample="leaf", compound="1", similarity=0.8, difference="-C6H10O4"),)
    fields = {"rt_seconds": 280.0, "abundances": (5e5, 0.0, 2e5), "q_value": 0.08, "probability": 0.7}
    return simulate("5", "C27H30O16", "[M+H]+", ions, name="Rutin", neighbors=neighbors, **fields)


@pytest.fixture(scope="session")
def doubly_charged():
    """Glutathione disulfide, which loses water, a proton and half of itself. Two fragments lie above the precursor."""
    ions = [("C20H34N6O12S2", None, 0.4, 1.0, 2), ("C20H32N6O11S2", 0, 0.3, 0.95, 2),
            ("C20H33N6O12S2", 0, 0.1, 0.6, 1), ("C15H26N5O9S2", 0, 1.0, 0.99, 1)]  # fmt: skip
    return simulate("6", "C20H32N6O12S2", "[M+2H]2+", ions, rt_seconds=95.0)


@pytest.fixture(scope="session")
def experiment(family, rutin, doubly_charged):
    return [*family, rutin, doubly_charged]


@pytest.fixture(scope="session")
def failed():
    return Annotation(
        compound="18",
        sample="plate 1/A01",
        source_file="plate 1/A01.mgf",
        precursor_mz=400.2,
        polarity="negative",
        status="unsupported_charge",
        reason="the charge is 2; only singly charged ions are annotated",
    )


@pytest.fixture(scope="session")
def random_annotation(caffeine):
    """Makes an annotation whose tree has so many fragments, each below one of the last ``reach`` ones."""

    def make(size, seed=0, reach=12):
        generator = random.Random(seed)
        ions = [Formula({"C": size + 5, "H": 2 * size - i, "N": 2, "O": 5}) - Formula({"C": i}) for i in range(size)]
        peaks = tuple(
            Peak(mz=round(ion.mass - ELECTRON, 4), intensity=round(generator.random(), 3), ion_formula=str(ion))
            for ion in reversed(ions)
        )
        nodes = [
            (str(ion), size - 1 - i, i and generator.randrange(max(0, i - reach), i)) for i, ion in enumerate(ions)
        ]
        tree = build_tree(str(ions[0] - Formula({"H": 1})), peaks, nodes, 0.8)
        return replace(caffeine, precursor_mz=peaks[-1].mz, peaks=peaks, measured_isotopes=(), trees=(tree,))

    return make


@pytest.fixture(scope="session")
def tree_schema():
    schema = json.loads(SCHEMA.read_text("utf-8"))
    jsonschema.Draft202012Validator.check_schema(schema)
    return jsonschema.Draft202012Validator(schema)


@pytest.fixture
def write_results(tmp_path):
    """Writes annotations into a results folder, as a run does."""

    def write(*annotations, settings=None, tables=(), runs=()):
        folder = tmp_path / "results"
        folder.mkdir(exist_ok=True)
        for annotation in annotations:
            for name, content in tree_files(annotation, to_json(annotation)).items():
                (folder / name).parent.mkdir(parents=True, exist_ok=True)
                (folder / name).write_bytes(content)
        records = [summary_record(annotation) for annotation in annotations]
        experiments = [{"name": "leaf", "samples": ["leaf"], "feature_tables": tables, "runs": RUNS}]
        write_summary(records, folder, experiments, runs)
        write_report(records, folder / "report.html", settings, experiments, runs)
        (folder / "run.json").write_text(json.dumps({"settings": settings or {}, "experiments": experiments}))
        return folder

    return write
