"""The workflow's config: read from the command line, checked, and with absolute paths."""

import os
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass, fields
from pathlib import Path
from typing import Any

from fraggraph.annotate.settings import Settings, check_values, config_keys
from fraggraph.errors import FraggraphError, did_you_mean

INPUT_KEYS = ("spectra", "samples", "feature_table", "runs", "suspects", "model")
_PATH_KEYS = (*INPUT_KEYS, "results")
_SETTINGS = {field.name for field in fields(Settings)}
_TRUTH = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


@dataclass(frozen=True, kw_only=True)
class Config:
    """``settings`` decide the answers; the other keys say what to read, where to write and how to divide the work."""

    spectra: str
    results: str
    samples: str | None = None
    feature_table: str | None = None
    runs: str | None = None
    batch_size: int = 2000
    keep_graphs: bool = False
    settings: Settings

    @classmethod
    def from_dict(cls, keys: Mapping[str, Any]) -> "Config":
        settings = Settings(**{key: value for key, value in keys.items() if key in _SETTINGS})
        return cls(settings=settings, **{key: value for key, value in keys.items() if key not in _SETTINGS})

    def to_dict(self) -> dict[str, Any]:
        """Every config key, as JSON would give it back."""
        keys = asdict(self)
        settings = keys.pop("settings")
        return keys | {key: list(value) if isinstance(value, tuple) else value for key, value in settings.items()}

    def named_files(self) -> dict[str, Path]:
        """The files that config keys name, beside the spectra."""
        return {key: Path(path) for key, path in self.to_dict().items() if key in INPUT_KEYS[1:] and path}


def check_config(given: Mapping[str, Any], shared: bool = False) -> Config:
    """Fill in the defaults and resolve paths from the current folder. A bad key or value raises ``FraggraphError``.

    A config that is ``shared`` with a parent workflow may hold other keys, unless they look like slips for ours.
    """
    known = config_keys()
    for key in given:
        hint = did_you_mean(str(key).lower(), known, cutoff=0.85 if shared else 0.6) if key not in known else ""
        if key not in known and (hint or not shared):
            raise FraggraphError(f"unknown config key {key!r}{hint or '; the keys are ' + ', '.join(known)}")
    keys = {"spectra": None, "results": "results"} | {key: _typed(key, given[key]) for key in given if key in known}
    check_values({key: value for key, value in keys.items() if key not in _SETTINGS})
    for key in _PATH_KEYS:
        if path := keys.get(key):
            keys[key] = os.path.abspath(os.path.expanduser(path))
    return Config.from_dict(keys)


def parse_entries(entries: Iterable[str]) -> dict[str, str]:
    """``key=value`` words, with the values left as text. Snakemake would turn a folder named 007 into the number 7."""
    keys = {}
    for entry in entries:
        key, equals, value = entry.partition("=")
        if not equals:
            raise FraggraphError(f"--config takes key=value, not {entry!r}")
        quoted = len(value) > 1 and value[0] == value[-1] and value[0] in "'\""
        keys[key] = value[1:-1] if quoted else value
    return keys


def read_yaml(path: Path) -> dict[str, Any]:
    """A config file's keys. Raises ``FraggraphError`` if it is not YAML of keys and values."""
    import yaml

    try:
        keys = yaml.load(path.read_bytes(), getattr(yaml, "CSafeLoader", yaml.SafeLoader)) or {}
    except yaml.YAMLError as error:
        raise FraggraphError(f"{path} is not valid YAML: {' '.join(str(error).split())}") from None
    if not isinstance(keys, dict):
        raise FraggraphError(f"{path} must hold lines of the form `key: value`")
    return keys


def _typed(key: str, value: Any) -> Any:
    """What text from a command line stands for. Other values come from YAML or a parent workflow."""
    if key in _PATH_KEYS:
        if key not in ("spectra", "results") and value in ("", "null", "None"):
            return None
        return str(value) if isinstance(value, os.PathLike) or type(value) is int else value
    if key == "adducts":
        return _adduct_list(value) if isinstance(value, str) else list(value) if isinstance(value, tuple) else value
    if not isinstance(value, str) or key == "elements":
        return value
    if key in ("keep_graphs", "link"):
        return _TRUTH.get(value.lower(), value)
    for number in (int, float):
        with suppress(ValueError):
            return number(value)
    return value


def _adduct_list(text: str) -> str:
    """Take the outer brackets and the quotes off a list, which as YAML would need quotes around every adduct."""
    text = text.replace("'", "").replace('"', "").strip()
    is_list = text.startswith("[") and text.endswith("]") and "]" not in text[1:-1].partition("[")[0]
    return text[1:-1] if is_list else text
