"""What the rankers see of each ion's greedy tree: its fragments, sums over them, and how they fit each reading."""

import numpy as np

from fraggraph.annotate.calibration import scatter_profile
from fraggraph.annotate.candidates.pool import Pool
from fraggraph.annotate.candidates.prior import composition
from fraggraph.annotate.candidates.readings import Candidates
from fraggraph.annotate.evidence import Evidence
from fraggraph.annotate.fragments.chemistry import (
    HETEROATOMS,
    FormulaProperties,
    commonness,
    formula_columns,
    vertex_columns,
)
from fraggraph.annotate.fragments.frequencies import FrequencyTables, look_up_all
from fraggraph.annotate.fragments.greedy_trees import (
    AS_STEP,
    RATIO,
    RIVALS,
    ROOT,
    SUPPORT_ABOVE,
    SUPPORT_BELOW,
    UNEXPLAINED,
    GreedyTrees,
)
from fraggraph.annotate.fragments.subformulas import (
    AS_FRAGMENT,
    AS_ROOT_LOSS,
    CHARGE,
    ERROR,
    KEY,
    WORD,
    singly_charged_keys,
    unpack,
    word_offsets,
)
from fraggraph.annotate.network import Columns, NetworkInput, TreeInput, clip, named, squash
from fraggraph.annotate.ranking.features import precursor_errors, shared_columns
from fraggraph.chem.alphabet import HYDROGEN, NITROGEN, OXYGEN, Counts, Floats, formula_key
from fraggraph.chem.formula import Formula

# The scale of a fragment's weights in the sum over its tree.
_POOLING = 0.15
# Losses from a reading's core that tell which adduct it is. Cholines lose a methyl group with the anion.
_DIAGNOSTIC_LOSSES = {
    f"core_less_{name}": formula_key(Formula.parse(name)) for name in ("CH2", "H2O", "NH3", "CO2", "C3H9N", "C3H5NO2")
}


class _TreeFragments:
    """The fragments of all ions' greedy trees, as arrays."""

    def __init__(self, evidence: Evidence, ions: Candidates, greedy: GreedyTrees) -> None:
        # By tree and peak: whether it is explained, the probability that it is that fragment, and the log-likelihood
        # that it gains.
        self.found = greedy.parent != UNEXPLAINED
        ratio = greedy.values[:, :, RATIO]
        self.belief, self.gain = ratio / (1 + ratio), np.log1p(ratio)
        self.relative_intensity = evidence.relative_intensity  # by peak
        # From here on there is a row for each fragment, starting with its tree and its peak. `drift` is by tree.
        self.row, self.peak = row, peak = np.nonzero(self.found)
        self.ints, self.values = greedy.ints[row, peak], greedy.values[row, peak]
        self.parent = greedy.parent[row, peak]
        self.fragment_belief = self.belief[row, peak]
        residual, self.drift = evidence.refit_drift(greedy.values[:, :, ERROR], self.belief)
        # In Da, the mass error that its tree's drift leaves, scaled to that of a strong, light peak.
        self.scatter = np.abs(residual[row, peak]) / scatter_profile(evidence.mass, evidence.intensity)[peak]
        # Three columns: how common it is as a fragment, as a root loss and as a step loss.
        self.common = commonness(self.values[:, [AS_FRAGMENT, AS_ROOT_LOSS, AS_STEP]])

        self.atoms = atoms = unpack(self.ints[:, WORD], word_offsets(ions)[row])
        precursor = ions.ions[row]
        position = np.cumsum(self.found).reshape(self.found.shape) - 1
        parent_atoms = np.where((self.parent == ROOT)[:, None], precursor, atoms[position[row, self.parent]])
        properties = (
            FormulaProperties.of(counts, ions.alphabet)
            for counts in (precursor, atoms, precursor - atoms, parent_atoms - atoms)
        )
        # `lost` is the loss from the precursor, and `step` that from the parent.
        self.ion, self.fragment, self.lost, self.step = properties
        self.is_core = (atoms == ions.cores[row]).all(axis=1)
        self._in_tree = (np.arange(len(ions))[:, None] == row).astype(float)

    def total(self, per_fragment: Floats) -> Floats:
        """For each tree, the sum over its fragments."""
        return self._in_tree @ per_fragment


def ranker_features(
    evidence: Evidence, ions: Candidates, greedy: GreedyTrees, readings: Pool, tree: Counts, tables: FrequencyTables
) -> NetworkInput:
    """The rankers' input: a row for each of the ``readings``, and one for each fragment of each tree.

    ``ions`` has the reading for which each tree was built, and ``tree`` gives each reading's row there.
    """
    trees, candidates = _TreeFragments(evidence, ions, greedy), readings.candidates
    by_tree = {**_coverage(trees), **_heteroatom_evidence(trees), **_drifts(evidence, ions, trees.drift)}
    columns = {
        **shared_columns(evidence, readings),
        **composition(candidates.molecules, candidates.alphabet),
        **named("{}", list(by_tree), np.array(list(by_tree.values())).T[tree]),
        **_reading_columns(trees, ions, greedy, readings, tree, tables),
    }
    fragments = _fragment_columns(evidence, trees)
    # A fragment's two weights in its tree's sum: one alike for all, and one by its intensity.
    even = np.full(len(trees.row), 3 / np.sqrt(len(trees.relative_intensity) + 8))
    shares = _POOLING * np.column_stack([even, 2 * np.sqrt(trees.relative_intensity[trees.peak])])
    return NetworkInput(columns, len(readings), TreeInput(fragments, trees.found.sum(axis=1), shares, tree))


def _fragment_columns(evidence: Evidence, trees: _TreeFragments) -> Columns:
    """For each fragment: its peak and chemistry, the loss from its parent, and how the other trees do on its peak."""
    peak, values, step = trees.peak, trees.values, trees.step
    return {
        **vertex_columns(evidence, peak, values, trees.ints[:, CHARGE]),
        "residual_in_scatter": np.log1p((trees.scatter / evidence.calibration.scatter) ** 2) / 2,
        "residual": np.log1p(trees.scatter / 0.0003) / 2,
        "ratio": np.log(values[:, RATIO]) / 5,
        "rivals": np.log(values[:, RIVALS]),
        "behind_best_tree": (trees.gain.max(axis=0, initial=0)[peak] - trees.gain[trees.row, peak]) / 3,
        "explained_by_others": trees.belief.mean(axis=0)[peak],
        **formula_columns(trees.ion, trees.fragment, trees.lost),
        "is_core": trees.is_core,
        "on_root": trees.parent == ROOT,
        "step_odd": step.unsaturation & 1,
        "step_rings": clip(step.unsaturation, 6) / 4,
        "step_mass": np.log1p(step.mass) / 2 - 1.5,
        **named("step_{}", HETEROATOMS, step.heteroatoms > 0),
        "as_step": trees.common[:, 2],
        "support_above": commonness(values[:, SUPPORT_ABOVE]),
        "support_below": commonness(values[:, SUPPORT_BELOW]),
    }


def _coverage(trees: _TreeFragments) -> Columns:
    """How much of the spectrum each tree explains, by itself and beside the other trees."""
    gain, belief, found, relative_intensity = trees.gain, trees.belief, trees.found, trees.relative_intensity
    weight, strongest, believed = (
        np.sqrt(relative_intensity),
        np.argsort(-relative_intensity, kind="stable"),
        belief.sum(axis=1),
    )
    common = trees.total(trees.common) / 2
    sums = {
        "gain": gain.sum(axis=1) / 8,
        "gain_weighted": gain @ weight / 4,
        "belief": believed / 2,
        "belief_weighted": belief @ weight,
        "found_weighted": found @ weight,
        "belief_by_height": 2 * belief @ relative_intensity,
        "belief_top_3": belief[:, strongest[:3]].sum(axis=1),
        "belief_top_10": belief[:, strongest[:10]].sum(axis=1),
        **named("common_{}", ("fragments", "root_losses", "steps"), common),
    }
    shares = {
        "gain_share": gain.sum(axis=1) / (4 * len(relative_intensity) + 2),
        "belief_share": believed / (len(relative_intensity) + 0.5),
        "found_share": found @ weight / (weight.sum() + 1e-9),
        "height_share": belief @ relative_intensity / (relative_intensity.sum() + 1e-9),
    }
    traits = {
        "residual": np.log1p(trees.scatter / 0.0003),
        "odd": trees.fragment.unsaturation & 1,
        "alkali": trees.fragment.alkali,
    }
    means = {
        **shares,
        **{name: trees.total(trees.fragment_belief * trait) / (believed + 0.5) for name, trait in traits.items()},
        "strongest_missed": ((1 - belief) * weight).max(axis=1, initial=0),
        "core": trees.total(trees.is_core * weight[trees.peak]) ** 0.5,
    }
    summed, mean = (np.array(list(columns.values())).T for columns in (sums, means))
    return {
        **named("sum_{}", list(sums), np.log1p(summed) / 2),
        **named("sum_{}_behind", list(sums), squash(summed - summed.max(axis=0))),
        **named("mean_{}", list(means), mean),
        **named("mean_{}_ahead", list(means), 2 * (mean - mean.mean(axis=0))),
        **{f"best_{name}": np.full(len(gain), share.max()) for name, share in shares.items()},
        "log_trees": np.full(len(gain), np.log(len(gain)) / 2 - 1),
    }


def _heteroatom_evidence(trees: _TreeFragments) -> Columns:
    """For each tree and heteroatom, how much shows it: in fragments, in common fragments, and in common losses."""
    signs = {
        "needs_{}": (trees.fragment_belief, trees.fragment),
        "common_fragment_{}": (trees.common[:, 0], trees.fragment),
        "common_loss_{}": (trees.common[:, 1], trees.lost),
        "common_step_{}": (trees.common[:, 2], trees.step),
    }
    columns: Columns = {}
    for pattern, (sign, piece) in signs.items():
        columns |= named(pattern, HETEROATOMS, np.log1p(trees.total(sign[:, None] * (piece.heteroatoms > 0))))
    return columns


def _drifts(evidence: Evidence, ions: Candidates, drift: Floats) -> Columns:
    """For each tree: the mass drift that its fragments need, and the precursor's error after that drift."""
    at_precursor = evidence.calibration.precursor_drift + drift[:, 1]
    deviations = {
        "drift_at_zero": drift[:, 0] / 0.0005,
        "drift_at_precursor": drift[:, 1] / (1e-6 * evidence.precursor_mz),
        "drift_in_all": 2 * at_precursor / evidence.precursor_sigma,
        "error_after_own_drift": 2 * (precursor_errors(evidence, ions) - at_precursor) / evidence.precursor_sigma,
    }
    return {name: np.log1p(deviation**2) / 2 for name, deviation in deviations.items()}


def _reading_columns(
    trees: _TreeFragments, ions: Candidates, greedy: GreedyTrees, readings: Pool, tree: Counts, tables: FrequencyTables
) -> Columns:
    """For each reading, what tells it from its twins: whether the fragments fit its core, and which are listed."""
    candidates, alphabet = readings.candidates, readings.candidates.alphabet
    charge = candidates.types.charge
    core, shift = singly_charged_keys(candidates.cores, alphabet, charge), candidates.shifts @ alphabet.keys
    # By reading and peak: the fragment's key, its weight as evidence, and its counts of C, H, N and O.
    keys, seen = greedy.ints[tree, :, KEY], (trees.belief * np.sqrt(trees.relative_intensity))[tree]
    atoms = np.zeros((*trees.found.shape, 4), np.int16)
    atoms[trees.row, trees.peak] = trees.atoms[:, : OXYGEN + 1]
    atoms, cores = atoms[tree], candidates.cores[:, None, : OXYGEN + 1]
    # A fragment may have the proton that the core lacks.
    outside = (atoms > cores + (np.arange(4) == HYDROGEN)).any(axis=2)
    losses = commonness(look_up_all(tables.root_keys, tables.root, (core[:, None] - keys).ravel())).reshape(keys.shape)
    is_core = (keys == core[:, None]) & (atoms == cores).all(axis=2)
    total = seen.sum(axis=1) + 0.1
    keeps_nitrogen = atoms[:, :, NITROGEN] >= np.maximum(cores[:, :, NITROGEN], 1)
    is_twin = (tree[:, None] == tree) & ~np.eye(len(tree), dtype=bool)
    return {
        "core_seen": (seen * is_core).sum(axis=1) ** 0.5,
        **{
            name: (seen * (keys == (core - key)[:, None])).sum(axis=1) ** 0.5
            for name, key in _DIAGNOSTIC_LOSSES.items()
        },
        "adduct_seen": (seen * (keys == shift[:, None])).sum(axis=1) ** 0.5,
        "outside_core": 2 * (seen * outside).sum(axis=1) / total,
        "any_outside_core": (seen * outside).max(axis=1, initial=0) ** 0.5,
        "all_nitrogen_kept": (seen * keeps_nitrogen).sum(axis=1) / total,
        "core_losses": (seen * losses).sum(axis=1) / total,
        "core_losses_sum": np.log1p((seen * losses).sum(axis=1)),
        "own_tree": (candidates.cores == ions.cores[tree]).all(axis=1),
        "tree_sheds": (ions.cores != ions.ions).any(axis=1)[tree],
        "twin_listed": (is_twin & readings.listed).any(axis=1),
        "any_listed": readings.listed.any(),
    }
