"""The tuned numbers of linking, read from ``constants.toml``."""

import tomllib
from functools import cache
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np

CONSTANTS_FILE = Path(__file__).with_name("constants.toml")


def constants(section: str) -> SimpleNamespace:
    """The values of one section as attributes, with lists as arrays.

    >>> constants("molecules").joined
    0.5
    """
    values = {name: entry["value"] for name, entry in _sections()[section].items()}
    return SimpleNamespace(**{name: np.array(one) if isinstance(one, list) else one for name, one in values.items()})


def for_instrument(values: dict[str, Any], instrument: str | None) -> Any:
    """Of a constant that has a value for each kind of instrument: this one's, or else that for ``other``."""
    return values.get(instrument or "other", values["other"])


@cache
def _sections() -> dict[str, Any]:
    return tomllib.loads(CONSTANTS_FILE.read_text(encoding="utf-8"))
