"""A tree in the layout of SIRIUS's tree files, where a fragment is a neutral formula with an ionization."""

import json
from typing import Any

from fraggraph.chem.adduct import Adduct
from fraggraph.chem.formula import Formula
from fraggraph.export.notation import charge_text
from fraggraph.results.annotation import Fragment, Loss, Tree

_CHARGE_CARRIERS = {"positive": ("Na", "K"), "negative": ("Cl", "Br")}


def to_sirius_json(tree: Tree, compound: str) -> str:
    """The tree as SIRIUS reads it. Losses carry the arcs' whole weights, and fragments score 0."""
    adduct = Adduct.parse(tree.adduct)
    molecules = Formula.parse(tree.formula) * adduct.multimer
    forms = {ion.id: _neutral_form(ion, adduct, molecules) for ion in tree.fragments}
    neutral = {number: formula for number, (formula, _) in forms.items()}
    root = tree.fragments[0].id
    document = {
        "molecularFormula": tree.formula,
        # After [M+Cl]- loses HCl, two fragments have the root's formula. SIRIUS takes an id here too.
        "root": str(neutral[root]) if list(neutral.values()).count(neutral[root]) == 1 else root,
        "annotations": {"precursorIonType": tree.adduct, "compound": compound},
        "fragments": [_fragment(fragment, *forms[fragment.id]) for fragment in tree.fragments],
        "losses": [_loss(loss, neutral[loss.source], neutral[loss.target]) for loss in tree.losses],
    }
    return json.dumps(document, indent=2) + "\n"


def _fragment(fragment: Fragment, neutral: Formula, ionization: str) -> dict[str, Any]:
    """A fragment as SIRIUS writes it: a neutral formula, and the ionization that gives its charge."""
    error = fragment.mz - fragment.mz / (1 + fragment.error_ppm * 1e-6)
    return {
        "id": fragment.id,
        "molecularFormula": str(neutral),
        "ion": ionization,
        "mz": fragment.mz,
        "relativeIntensity": fragment.intensity,
        "massDeviation": f"{fragment.error_ppm:.3f} ppm ({error:.6f} m/z)",
        "peaks": [{"mz": fragment.mz, "intensity": fragment.intensity}] if fragment.peak is not None else [],
        **_score(0.0),
    }


def _loss(loss: Loss, parent: Formula, child: Formula) -> dict[str, Any]:
    # Where the ionization changes, this differs from the loss between the ions.
    formula = str(parent - child) if parent.contains(child) else loss.formula
    return {"source": loss.source, "target": loss.target, "molecularFormula": formula, **_score(loss.weight)}


def _neutral_form(fragment: Fragment, adduct: Adduct, molecules: Formula) -> tuple[Formula, str]:
    """A fragment's neutral formula, and the ionization, such as ``[M + Na]+``, that makes the fragment of it.

    ``molecules`` has the atoms of the M, or of the 2M of a dimer. Charges that no adduct atom carries are protons.
    """
    neutral, charges, terms = Formula.parse(fragment.ion_formula), fragment.charge, ""
    for symbol in _CHARGE_CARRIERS[adduct.polarity]:
        # Only an atom more than the molecule has is surely the adduct's.
        count = min(charges, neutral[symbol] - molecules[symbol])
        if count > 0 and neutral != Formula({symbol: count}):
            neutral -= Formula({symbol: count})
            charges -= count
            terms += _term(count, symbol)
    protons = -charges if adduct.charge < 0 else min(charges, neutral["H"])
    ending = charge_text(fragment.charge if adduct.charge > 0 else -fragment.charge)
    return neutral - Formula({"H": protons}), f"[M{terms}{_term(protons, 'H')}]{ending}"


def _term(count: int, symbol: str) -> str:
    """Atoms gained or lost, as SIRIUS spells them in an ionization: `` + 2H``."""
    return f" {'+' if count > 0 else '-'} {abs(count) if abs(count) > 1 else ''}{symbol}" if count else ""


def _score(weight: float) -> dict[str, Any]:
    # SIRIUS's reader wants the parts of every score that it finds.
    return {"score": weight, "scores": {"fraggraph": weight}}
