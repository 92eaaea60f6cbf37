"""The settings that decide an annotation, and the check of every config key against ``config.schema.yaml``."""

import math
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, fields
from functools import cache
from pathlib import Path
from typing import Any

from fraggraph.chem.adduct import Adduct
from fraggraph.chem.limits import parse_elements
from fraggraph.errors import FraggraphError, did_you_mean
from fraggraph.mca import ALGORITHMS

# The highest charge that is searched, of either sign.
MOST_CHARGE = 3
# Below this m/z a tolerance in ppm stops shrinking.
PPM_FLOOR_MZ = 200.0


@dataclass(frozen=True, kw_only=True)
class Settings:
    """Each field is the config key of the same name. A bad value raises ``FraggraphError``."""

    instrument: str = "auto"
    ppm: float | str = "auto"
    elements: str = "auto"
    adducts: tuple[str, ...] | str = "auto"
    polarity: str = "auto"
    known_formula: str = "ignore"
    top_k: int = 5
    max_peaks: int = 60
    algorithm: str = "auto"
    suspects: str | None = None
    model: str | None = None
    formula_list: str = "builtin"
    stated_adduct: str = "check"
    link: bool = True

    def __post_init__(self) -> None:
        """Check the values, and give each the one spelling by which equal settings compare equal."""
        # Defaults need no check, which spares most processes the import of jsonschema.
        values = ((field.name, _as_json(getattr(self, field.name)), _as_json(field.default)) for field in fields(self))
        check_values({key: value for key, value, default in values if repr(value) != repr(default)})
        parse_elements(self.elements)
        tidy = {
            "ppm": self.ppm if self.ppm == "auto" else float(self.ppm),
            "adducts": self.adducts if self.adducts == "auto" else _adduct_names(self.adducts),
            "top_k": int(self.top_k),
            "max_peaks": int(self.max_peaks),
        }
        for key, value in tidy.items():
            object.__setattr__(self, key, value)


def config_keys() -> list[str]:
    """The names of all config keys, the workflow's own included."""
    return list(_rules())


def check_values(values: Mapping[str, Any]) -> None:
    """Raise ``FraggraphError`` for the first value that the schema does not allow its key."""
    for key, value in values.items():
        from jsonschema import Draft202012Validator

        rule = _rules()[key]
        if not Draft202012Validator(rule).is_valid(value):
            choices = rule.get("enum", ())
            allowed = f"one of {', '.join(choices)}" if choices else rule["description"]
            shown = "empty" if value is None or str(value) == "" else repr(value)
            raise FraggraphError(f"{key} must be {allowed}, not {shown}{did_you_mean(str(value).lower(), choices)}")


@cache
def _rules() -> dict[str, dict[str, Any]]:
    """The JSON schema of each config key."""
    import yaml

    text = Path(__file__).with_name("config.schema.yaml").read_bytes()
    rules: dict[str, dict[str, Any]] = yaml.load(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader))["properties"]
    rules["algorithm"]["enum"] = list(ALGORITHMS)
    return rules


def _as_json(value: object) -> object:
    """The value as JSON would hold it.

    A schema knows no paths, tuples or sets, and would let NaN through any limits.
    """
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, list | tuple | set | frozenset):
        return [item.name if isinstance(item, Adduct) else item for item in value]
    return str(value) if isinstance(value, float) and not math.isfinite(value) else value


def _adduct_names(given: str | tuple[str, ...]) -> tuple[str, ...]:
    """The distinct adducts of a list, or of text parted by commas or semicolons, in their usual spelling."""
    texts = re.split("[,;]", given) if isinstance(given, str) else given
    adducts = dict.fromkeys(Adduct.parse(str(text)) for text in texts)
    if not adducts:
        raise FraggraphError("adducts must name at least one adduct, such as [M+H]+")
    for adduct in adducts:
        if abs(adduct.charge) > MOST_CHARGE:
            raise FraggraphError(f"adducts: {adduct} has a charge above {MOST_CHARGE}, which is not supported")
    return tuple(adduct.name for adduct in adducts)
