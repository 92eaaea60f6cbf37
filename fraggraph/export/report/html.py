"""``report.html``: one file with the page in ``page/`` and every compound's data, which needs no server or network."""

import base64
import hashlib
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from string import Template
from typing import Any

from fraggraph.chem.elements import ELECTRON, MASS
from fraggraph.export.abundances import Abundances
from fraggraph.export.flags import flag_molecules
from fraggraph.export.losses import LOSS_NAMES, LOSS_SPELLINGS
from fraggraph.export.molecules import group_by_molecule
from fraggraph.export.summary_records import SummaryRecord, compact_json
from fraggraph.spectra.study.design import StudyRun
from fraggraph.version import __version__

_PAGE = Path(__file__).with_name("page")
_SCRIPTS = (
    "elements", "formulas", "chart", "data", "search", "overview", "errors", "maps", "table", "molecule", "spectrum",
    "layout", "tree", "compound", "neighbors", "main",
)  # fmt: skip
# Other settings hold paths, which would make the bytes depend on the machine, or do not change the results.
_SHOWN_SETTINGS = (
    "instrument", "ppm", "elements", "adducts", "stated_adduct", "formula_list", "link", "polarity", "known_formula",
    "top_k", "max_peaks",
)  # fmt: skip
_SHOWN_OF_EXPERIMENTS = ("name", "runs", "coelution_seconds")


def write_report(
    records: Iterable[bytes],
    path: Path,
    settings: Mapping[str, Any] | None = None,
    experiments: Sequence[Mapping[str, Any]] = (),
    runs: Sequence[StudyRun] = (),
) -> None:
    """Write the report, one compound at a time. ``settings`` and ``experiments`` are as in ``run.json``."""
    script = "\n".join(_read(f"{name}.js") for name in _SCRIPTS)
    run = {
        "version": __version__,
        "settings": {key: settings[key] for key in _SHOWN_SETTINGS if settings and key in settings},
        "experiments": [{key: experiment.get(key) for key in _SHOWN_OF_EXPERIMENTS} for experiment in experiments],
        "lossNames": LOSS_NAMES,
        "lossSpellings": LOSS_SPELLINGS,
        "masses": MASS,
        "electron": ELECTRON,
    }
    page = {
        "style": _read("report.css"),
        "script": script,
        "script_hash": base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        "run": _embeddable(compact_json(run)),
    }
    before, after = _read("report.html").split("$compounds")
    answers, positions, abundances = [], {}, Abundances(runs, experiments)
    with open(path, "w", encoding="utf-8", newline="") as file:
        file.write(Template(before).substitute(page))
        for position, record in enumerate(map(SummaryRecord.from_bytes, records)):
            details = base64.b64encode(record.report_details).decode()
            file.write((",\n" if position else "") + f'[{_embeddable(record.report_entry)},"{details}"]')
            if answer := record.answer:
                answers.append(answer)
                positions[id(answer)] = position
                abundances.add(answer, record.abundances)
        reported, molecules = group_by_molecule(answers), []
        for molecule, flags in zip(reported, flag_molecules(reported, abundances), strict=True):
            compounds = [positions[id(answer)] for answer in molecule.compounds]
            main, unfragmented = molecule.main, len(molecule.unfragmented)
            molecules.append([main.molecule, molecule.q_value, unfragmented, compounds, main.kind, *flags])
        file.write(Template(after).substitute(page, molecules=_embeddable(compact_json(molecules))))


def _read(name: str) -> str:
    return (_PAGE / name).read_text(encoding="utf-8")


def _embeddable(json: str) -> str:
    """JSON with every ``<`` escaped, so that no compound's name can close the script element that holds it."""
    return json.replace("<", "\\u003c")
