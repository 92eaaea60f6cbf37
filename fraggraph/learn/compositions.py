"""Fitting the formula prior: real formulas are told from the others that the search finds near their mass."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fraggraph.annotate.candidates.pool import usual_compositions
from fraggraph.annotate.candidates.prior import ElementProfile, Prior, composition, molecule_shapes
from fraggraph.annotate.network import NetworkInput
from fraggraph.chem.alphabet import CARBON, FITTED, Counts
from fraggraph.chem.decompose import SHAPE_BINS
from fraggraph.chem.formula import Formula
from fraggraph.learn.optimize import Example, fit_network, new_network
from fraggraph.learn.simulation.derivatives import could_be_aglycone, random_residues
from fraggraph.parallel import spread

# Kinds of molecule that the general element profile would never reach, by the atoms that they have at least.
_SPECIAL_PROFILES = ({"F": 5}, {"Cl": 4}, {"Br": 3}, {"Si": 2}, {"N": 8, "O": 8})
# About so many of the other formulas near a real one are drawn as its decoys.
_DECOYS = 32
# In Da. Heavier formulas are left out of the fit.
_HEAVIEST = 1800
# The shares of formulas that are replaced by a close relative, and of the other possible aglycones that get sugars.
_CHANGED, _GLYCOSYLATED = 0.2, 0.06
# Decoys are searched in fixed windows of this many daltons, which molecules share.
_WINDOW = 0.02
# Everyday changes of a molecule, gained or lost. They keep the prior from learning single formulas.
_CHANGES = np.array([FITTED.counts(Formula.parse(text)) for text in (
    "CH2", "CH2", "C2H4", "O", "O", "H2", "H2", "H2O", "CO", "CH2O", "C2H2O", "CO2", "NH", "C4H2", "C6H4", "C5H8",
)])  # fmt: skip


def fit_prior(formulas: Sequence[Formula], cores: int = 1) -> Prior:
    """The element profiles and the prior's network, fitted on real formulas. One that is repeated counts more."""
    rng = np.random.default_rng(0)
    molecules = np.array([FITTED.counts(formula) for formula in formulas if set(formula) <= set(FITTED.symbols)])
    molecules = np.array([_random_relative(molecule, rng) for molecule in molecules])
    unsaturation = FITTED.unsaturation(molecules)
    is_sound = (molecules >= 0).all(axis=1) & (molecules[:, CARBON] > 0) & (unsaturation >= 0) & (unsaturation % 2 == 0)
    molecules = molecules[is_sound & (molecules @ FITTED.mass < _HEAVIEST)]
    molecules = molecules[np.argsort(molecules @ FITTED.mass, kind="stable")]
    rough = _rough_prior(molecules)
    examples = [example for example in spread(_example, (molecules, rough, {}), len(molecules), cores) if example]
    start = new_network(examples[0].names, (64, 24), (), rng)
    epochs = min(8 + 20_000 // len(examples), 40)
    return replace(rough, network=fit_network(start, examples, rng, epochs=epochs, rate=8e-3, decay=0.02, batch=128))


def _rough_prior(molecules: Counts) -> Prior:
    """The element profiles alone. The general one is counted on the molecules that are of no special kind."""
    of_kind = [(molecules >= FITTED.counts(Formula(least))).all(axis=1) for least in _SPECIAL_PROFILES]
    profiles = [_profile({}, 1.0, molecules[~np.any(of_kind, axis=0)])]
    for least, is_of_kind in zip(_SPECIAL_PROFILES, of_kind, strict=True):
        profiles.append(_profile(least, round(max(is_of_kind.mean(), 0.01), 4), molecules[is_of_kind]))
    return Prior(tuple(profiles))


def _profile(least: dict[str, int], share: float, molecules: Counts) -> ElementProfile:
    """The profile of these molecules. Pseudocounts and a blur of the shape's bins leave no composition impossible."""
    has = molecules > 0
    presence = np.clip((has.sum(axis=0) + 0.5) / (len(molecules) + 12), 0.001, 0.95)
    density = (np.maximum(molecules - 1, 0).sum(axis=0) + 0.5) / (molecules @ FITTED.mass @ has + 300)
    counts = np.full((SHAPE_BINS, SHAPE_BINS), 1e-6)
    np.add.at(counts, molecule_shapes(molecules, FITTED), 1)
    blur = np.exp(-np.abs(np.subtract.outer(np.arange(SHAPE_BINS), np.arange(SHAPE_BINS))) * 1.5)
    counts = blur @ counts @ blur
    shape = 0.0 - np.log(counts / counts.max() + 1e-5).round(3).clip(max=0)
    return ElementProfile(least, share, presence.round(7), density.round(7), shape)


def _example(shared: tuple[Counts, Prior, dict[int, Counts]], position: int) -> Example | None:
    """One real formula with its decoys; None if the search misses it, or finds no other.

    The decoys come from its own mass and from one nearby, since twins are compared across masses. ``shared`` holds the
    molecules, the profiles, and the formulas of each window that has been searched.
    """
    (molecules, rough, windows), rng = shared, np.random.default_rng(position)
    molecule = molecules[position]
    mass = float(molecule @ FITTED.mass)
    own = round(mass / _WINDOW)
    other = own + round((rng.integers(-25, 26) * 1.0005 + rng.normal(0, 0.03)) / _WINDOW)
    for window in {own, other} - windows.keys():
        formulas = usual_compositions(max(window, 1) * _WINDOW, _WINDOW / 2, FITTED, "auto", rough, 1.0, True)
        windows[window] = formulas.astype(np.uint8)
    found = np.concatenate([windows[own], windows[other]], dtype=np.int64)
    found = found[np.unique(found @ FITTED.identities, return_index=True)[1]]
    is_true = (found == molecule).all(axis=1)
    # One that the search misses would teach that whatever it misses is real.
    if not is_true.any() or is_true.all():
        return None
    density, decoys = rough.rough_density(found, FITTED), np.flatnonzero(~is_true)
    # Plausible decoys are drawn more often, and each one's offset makes up for its chance of being drawn.
    chance = np.exp(density[decoys] / 2)
    chance = np.minimum(_DECOYS * chance / chance.sum(), 1)
    drawn = rng.random(len(decoys)) < chance
    rows = np.append(np.flatnonzero(is_true), decoys[drawn])
    features = NetworkInput(composition(found[rows], FITTED), len(rows))
    return Example.of(features, np.arange(len(rows)), 0, density[rows] - np.log(np.append(1, chance[drawn])))


def _random_relative(molecule: Counts, rng: np.random.Generator) -> Counts:
    """Mostly the molecule itself; at times with an everyday change or two, or as a glycoside."""
    if rng.random() < _CHANGED:
        changes = _CHANGES[rng.integers(len(_CHANGES), size=rng.integers(1, 3))]
        return molecule + rng.choice([-1, 1, 1], len(changes)) @ changes
    if rng.random() < _GLYCOSYLATED and could_be_aglycone(FITTED.formula(molecule)):
        return molecule + FITTED.counts(sum(random_residues(rng, int(rng.integers(1, 6))), Formula()))
    return molecule
