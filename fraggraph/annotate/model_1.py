"""Models of format version 1, whose networks did not name their inputs, and the search that they were fitted for."""

from dataclasses import replace
from typing import Any

from fraggraph.annotate.settings import Settings

ELEMENTS = "CHNOP[2]S[3]F[6]Cl[4]Br[2]I[1]"
ADDUCTS = ("[M+H]+", "[M+Na]+", "[M+NH4]+", "[M+K]+", "[M-H2O+H]+", "[M-H]-", "[M+HCOO]-", "[M+Cl]-")


def _each(patterns: str, names: str) -> str:
    """Each pattern filled with each name. All three lists are text, parted by blanks."""
    return " ".join(pattern.format(name) for pattern in patterns.split() for name in names.split())


# The inputs of each network of version 1, in their order.
_HETERO, _RARE = "N O P S F Cl Br I", "N O P S F halogen"
_COMPOSITION = f"""log_mass mass log_rings rings few_rings rings_per_C H_per_C NO_per_C O_beyond_P O_beyond_S O_beyond_N
    rings_beyond_N rings_beyond_O rare_elements F_in_threes {_each("log_{} share_{}", f"C H {_HETERO}")}
    {_each("has_{}", _HETERO)}"""
_SHARED = """prior_behind prior_behind_squashed error error_log error_after_drift peak_error peak_error_after_drift
    cation by_proton by_metal by_potassium by_nitrogen by_loss by_carbon by_halide by_nothing multimer positive orbitrap
    qtof adducts_compete log_mz log_peaks scatter has_precursor_peak precursor_height"""
_STARS = _each("gain_{} found_{} fragment_{} loss_{} exact_{}", "even weighted")
_SUMS = """gain gain_weighted belief belief_weighted found_weighted belief_by_height belief_top_3 belief_top_10
    common_fragments common_root_losses common_steps"""
_SHARES = "gain_share belief_share found_share height_share"
_MEANS = f"{_SHARES} residual odd alkali strongest_missed core"
_SCREEN = f"{_SHARED} {_each('star_{} star_{}_behind', _STARS)} {_each('log_{}', _HETERO)}"
_RANKER = f"""{_SHARED} {_COMPOSITION} {_each("sum_{} sum_{}_behind", _SUMS)} {_each("mean_{} mean_{}_ahead", _MEANS)}
    {_each("best_{}", _SHARES)} {_each("needs_{} common_fragment_{} common_loss_{} common_step_{}", _RARE)}
    drift_at_zero drift_at_precursor drift_in_all error_after_own_drift"""
_FRAGMENT = f"""log_height height mass_share log_mass sigma error residual_in_scatter residual ratio as_cut rivals
    behind_best_tree explained_by_others positive enriched_H enriched_N enriched_O odd rings rings_per_C no_C log_C
    {_each("log_{}", _RARE)} alkali ion_alkali is_core lost_rings lost_rings_per_C lost_mass lost_no_C lost_no_H
    lost_NO_per_C {_each("lost_{}", _RARE)} on_root step_odd step_rings step_mass {_each("step_{}", _RARE)}
    as_fragment as_root_loss as_step support_above support_below"""


def migrate(stored: dict[str, Any]) -> dict[str, Any]:
    """The same model as version 2 stores it."""

    def with_names(network: dict[str, Any], inputs: str, fragment_inputs: str = "") -> dict[str, Any]:
        return {**network, "inputs": inputs.split(), "fragment_inputs": fragment_inputs.split()}

    prior = stored["prior"]
    profile = {"least": {}, "share": 1, **{name: prior[name] for name in ("presence", "density", "shape")}}
    return {
        **stored,
        "prior": {"families": [profile], "network": with_names(prior["network"], _COMPOSITION)},
        "screen": with_names(stored["screen"], _SCREEN),
        "rankers": [with_names(ranker, _RANKER, _FRAGMENT) for ranker in stored["rankers"]],
    }


def narrow(settings: Settings) -> Settings:
    """The settings with ``auto`` narrowed to the elements and adducts that such a model was fitted for.

    It has not learned to doubt a file's adduct either, so that is trusted.
    """
    return replace(
        settings,
        elements=ELEMENTS if settings.elements == "auto" else settings.elements,
        adducts=ADDUCTS if settings.adducts == "auto" else settings.adducts,
        stated_adduct="trust" if settings.stated_adduct == "check" else settings.stated_adduct,
    )
