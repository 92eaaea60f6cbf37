"""What the ranker sees of each candidate's sketched tree: a row for each fragment, and sums over the tree."""

import numpy as np

from fraggraph.annotate.calibration import TYPICAL_DRIFT, scatter_profile
from fraggraph.annotate.evidence import Evidence
from fraggraph.annotate.features import RARE, composition, precursor_errors, shared_features, squash
from fraggraph.annotate.graph import AS_STEP, RATIO, RIVALS, ROOT, SUPPORT_ABOVE, SUPPORT_BELOW, UNEXPLAINED, Sketches
from fraggraph.annotate.network import Features
from fraggraph.annotate.pool import Pool
from fraggraph.annotate.scoring import Floats
from fraggraph.annotate.subformulas import AS_CUT, AS_FRAGMENT, AS_ROOT_LOSS, ERROR, unpack, word_offsets
from fraggraph.chem.alphabet import CARBON, HALOGENS, HYDROGEN, NITROGEN, OXYGEN, PHOSPHORUS, SULFUR

# How fast the trees' sums grow with their fragments.
_POOLING = 0.15


def tree_features(evidence: Evidence, pool: Pool, sketches: Sketches) -> Features:
    candidates, alphabet = pool.candidates, pool.candidates.alphabet
    found = sketches.parent != UNEXPLAINED
    row, peak = np.nonzero(found)
    values, parent = sketches.values[row, peak], sketches.parent[row, peak]
    ratio = sketches.values[:, :, RATIO]
    belief, gain = ratio / (1 + ratio), np.log1p(ratio)
    level = evidence.intensity / evidence.intensity.max(initial=1e-9)
    residual, drift = _refit_drift(evidence, sketches.values[:, :, ERROR], belief)

    atoms = unpack(sketches.words, word_offsets(candidates)[:, None, :])
    held, ions = atoms[row, peak], candidates.ions[row]
    above = np.where((parent == ROOT)[:, None], ions, atoms[row, parent])
    fragment, lost, step = (counts @ alphabet.analogues for counts in (held, ions - held, above - held))
    rings, lost_rings, step_rings = (alphabet.unsaturation(counts) for counts in (held, ions - held, above - held))
    whole = fragment + lost
    mass, sigma = evidence.mass[peak], evidence.calibration.sigma[peak]
    common = np.log1p(values[:, [AS_FRAGMENT, AS_ROOT_LOSS, AS_STEP, SUPPORT_ABOVE, SUPPORT_BELOW]] / RARE) / 5
    has_alkali = held @ alphabet.alkali > 0
    is_core = (held == candidates.cores[row]).all(axis=1)
    scaled = np.abs(residual[row, peak]) / scatter_profile(evidence.mass, evidence.intensity)[peak]
    columns = [
        np.log10(level[peak]) / 2 + 0.7,
        np.sqrt(level[peak]),
        mass / evidence.precursor_mz,
        np.log(mass / 150),
        np.log(sigma / 0.001),
        np.log1p((values[:, ERROR] / sigma) ** 2) / 2,
        np.log1p((scaled / evidence.calibration.scatter) ** 2) / 2,
        np.log1p(scaled / 0.0003) / 2,
        np.log(values[:, RATIO]) / 5,
        np.log(values[:, AS_CUT] + 1e-9) / 4 + 2,
        np.log(values[:, RIVALS]),
        (gain.max(axis=0, initial=0)[peak] - gain[row, peak]) / 3,
        belief.mean(axis=0)[peak],
        parent == ROOT,
        rings & 1,
        step_rings & 1,
        np.minimum(rings, 6) / 4,
        np.minimum(rings / (fragment[:, CARBON] + 1), 3),
        np.clip(lost_rings, -6, 6) / 4,
        np.clip(lost_rings / (lost[:, CARBON] + 1), -3, 3),
        np.clip(step_rings, -6, 6) / 4,
        np.log1p((above - held) @ alphabet.mass) / 2 - 1.5,
        np.log1p(evidence.precursor_mz - mass) / 2 - 2,
        fragment[:, CARBON] == 0,
        lost[:, CARBON] == 0,
        lost[:, HYDROGEN] == 0,
        np.clip(_per_carbon(fragment, HYDROGEN) - _per_carbon(whole, HYDROGEN), -2, 2),
        np.clip(2 * (_per_carbon(fragment, OXYGEN) - _per_carbon(whole, OXYGEN)), -2, 2),
        np.clip(2 * (_per_carbon(fragment, NITROGEN) - _per_carbon(whole, NITROGEN)), -2, 2),
        np.minimum(_per_carbon(lost, NITROGEN) + _per_carbon(lost, OXYGEN), 3),
        has_alkali,
        ions @ alphabet.alkali > 0,
        is_core,
        np.full(len(row), evidence.polarity == "positive"),
        np.log1p(fragment[:, CARBON]) / 2,
    ]
    elements = [np.log1p(_grouped(counts)) for counts in (fragment, lost)]
    rows = np.column_stack([*columns, common, *elements, _grouped(step) > 0])

    def total(per_fragment: Floats) -> Floats:
        return np.bincount(row, per_fragment, len(pool))

    weight = np.sqrt(level)
    strongest = np.argsort(-level, kind="stable")
    sums = np.column_stack([
        gain.sum(axis=1) / 8, gain @ weight / 4, belief.sum(axis=1) / 2, belief @ weight, found @ weight, 2 * belief @ level,
        belief[:, strongest[:3]].sum(axis=1), belief[:, strongest[:10]].sum(axis=1),
        *(total(column) / 2 for column in common.T[:3]),
    ])  # fmt: skip
    trust = belief[row, peak]
    believed = belief.sum(axis=1) + 0.5
    means = [
        gain.sum(axis=1) / (4 * len(level) + 2),
        belief.sum(axis=1) / (len(level) + 0.5),
        found @ weight / (weight.sum() + 1e-9),
        belief @ level / (level.sum() + 1e-9),
        ((1 - belief) * weight).max(axis=1, initial=0),
        total(trust * np.log1p(scaled / 0.0003)) / believed,
        total(trust * (rings & 1)) / believed,
        total(trust * has_alkali) / believed,
        total(is_core * weight[peak]) ** 0.5,
    ]
    means = np.column_stack(means)
    precursor_drift = evidence.calibration.precursor_drift + drift[:, 1]
    drifts = [
        np.log1p((drift[:, 0] / 0.0005) ** 2) / 2,
        np.log1p((drift[:, 1] / (1e-6 * evidence.precursor_mz)) ** 2) / 2,
        np.log1p((2 * precursor_drift / evidence.precursor_sigma) ** 2) / 2,
        np.log1p((2 * (precursor_errors(evidence, pool) - precursor_drift) / evidence.precursor_sigma) ** 2) / 2,
    ]
    # Whether the tree needs each heteroatom: in fragments, in common fragments, and in common losses.
    in_fragment, in_step, in_loss = (_grouped(counts) > 0 for counts in (fragment, step, lost))
    signs = [
        trust[:, None] * in_fragment,
        common[:, :1] * in_fragment,
        common[:, 1:2] * in_loss,
        common[:, 2:3] * in_step,
    ]
    needs = np.log1p(np.column_stack([total(column) for sign in signs for column in sign.T]))
    relative = [
        squash(sums - sums.max(axis=0)),
        2 * (means - means.mean(axis=0)),
        means[:, :4].max(axis=0) + 0 * means[:, :4],
    ]
    summary = [shared_features(evidence, pool), composition(pool), np.log1p(sums) / 2, means, *relative, *drifts, needs]

    # A blank row closes each tree, so that none is empty.
    ends = np.cumsum(found.sum(axis=1))
    shares = _POOLING * np.column_stack([np.full(len(row), 3 / np.sqrt(len(level) + 8)), 2 * weight[peak]])
    padded = (np.insert(block, ends, 0, axis=0) for block in (rows, shares))
    return Features(np.column_stack(summary), next(padded), found.sum(axis=1) + 1, next(padded))


def _per_carbon(counts: Floats, element: int) -> Floats:
    return counts[:, element] / (counts[:, CARBON] + 1)


def _grouped(counts: Floats) -> Floats:
    """N, O, P, S, F, and the heavier halogens together."""
    heavy = counts[:, HALOGENS.start + 1 : HALOGENS.stop].sum(axis=1)
    return np.column_stack([counts[:, [NITROGEN, OXYGEN, PHOSPHORUS, SULFUR, HALOGENS.start]], heavy])


def _refit_drift(evidence: Evidence, error: Floats, belief: Floats) -> tuple[Floats, Floats]:
    """A further line through each candidate's own errors: what remains, and the line at m/z 0 and at the precursor.

    A wrong formula often needs a steep line, because its heavy fragments all share the error of its root.
    """
    position = evidence.mass / evidence.precursor_mz
    basis = np.column_stack([1 - position, position])
    sigma = evidence.calibration.scatter * scatter_profile(evidence.mass, evidence.intensity)
    ridge = np.diag([0.001**-2, max(0.001, TYPICAL_DRIFT * evidence.precursor_mz) ** -2])
    products = (basis[:, :, None] * basis[:, None, :]).reshape(-1, 4)
    residual, drift = error, np.zeros((len(error), 2))
    for _ in range(3):
        weight = belief * 6 / (5 * sigma**2 + residual**2)
        normal = (weight @ products).reshape(-1, 2, 2) + ridge
        drift = np.linalg.solve(normal, ((weight * error) @ basis)[:, :, None])[:, :, 0]
        residual = error - drift @ basis.T
    return residual, drift
