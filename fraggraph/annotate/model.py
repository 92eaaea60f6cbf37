"""The fitted model, and its text file."""

from __future__ import annotations

import json
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fraggraph.annotate import model_1
from fraggraph.annotate.file_cache import reread_on_change
from fraggraph.errors import FraggraphError

if TYPE_CHECKING:
    from fraggraph.annotate.candidates.prior import Prior
    from fraggraph.annotate.fragments.frequencies import Frequencies
    from fraggraph.annotate.network import NeuralNetwork

DEFAULT_MODEL = Path(__file__).with_name("model.json")
# A network names its inputs, so a new input needs no new version. An input's meaning never changes.
FORMAT_VERSION = 2
_KIND = "fraggraph model"


@dataclass(frozen=True, eq=False)
class Model:
    """All that was fitted on standards. docs/training.md says how."""

    # How plausible a molecular formula is, and how common fragments and losses are.
    prior: Prior
    frequencies: Frequencies
    # The screen shortlists ions; the mean of the rankers, over the temperature, is a reading's score.
    screen: NeuralNetwork | None = None
    rankers: tuple[NeuralNetwork, ...] = ()
    temperature: float = 1.0
    # Gives the arcs' weights. Without it they are the counted likelihood ratios. The file calls it "weigher".
    arc_scorer: NeuralNetwork | None = None
    # What it was fitted on.
    origin: dict[str, Any] = field(default_factory=dict)

    @property
    def is_version_1(self) -> bool:
        """Whether it is, or was adapted from, a model of version 1, which was fitted for a narrower search."""
        return self.arc_scorer is None and bool(self.rankers)

    def input_names(self) -> list[set[str]]:
        """The names of the inputs that the prior, the screen, the rankers and the arc scorer read.

        Each has two sets: its inputs by candidate, and by fragment.
        """
        parts = ([self.prior.network], [self.screen], self.rankers, [self.arc_scorer])
        kinds = ("inputs", "fragment_inputs")
        return [{name for one in part if one for name in getattr(one, kind)} for part in parts for kind in kinds]

    def to_json(self) -> str:
        """The model file's text, with a line for each part."""
        assert self.screen is not None
        parts = {
            "kind": _KIND,
            "format_version": FORMAT_VERSION,
            "origin": self.origin,
            "temperature": self.temperature,
            "prior": self.prior.to_dict(),
            "arcs": self.frequencies.to_dict(),
            "screen": self.screen.to_dict(),
            "rankers": [ranker.to_dict() for ranker in self.rankers],
            "weigher": self.arc_scorer and self.arc_scorer.to_dict(),
        }
        lines = (
            f'"{name}": {json.dumps(part, separators=(",", ":"), allow_nan=False)}'
            for name, part in parts.items()
            if part is not None
        )
        return "{\n" + ",\n".join(lines) + "\n}\n"


def load_model(path: str | PathLike[str] | None = None) -> Model:
    """The model in a file, or the shipped one."""
    return _load(path or DEFAULT_MODEL)


def _read(file: Path) -> Model:
    """Read and check a model file of any known version. Raises ``FraggraphError`` if it cannot be used."""
    try:
        stored = json.loads(file.read_bytes())
        version = stored["format_version"]
        if stored["kind"] == _KIND and version > FORMAT_VERSION:
            raise FraggraphError(f"model: {file} has format version {version}, which needs a newer fraggraph")
        model = _from_dict(model_1.migrate(stored) if version == 1 else stored)
        if file != DEFAULT_MODEL:
            model.frequencies.check_formulas()
            if version > 1 and not all(map(set.issubset, model.input_names(), load_model().input_names())):
                raise FraggraphError(f"model: {file} reads inputs that this fraggraph does not know; upgrade")
        return model
    except FraggraphError:
        raise
    except (ValueError, LookupError, TypeError, AttributeError, OverflowError, RecursionError):
        raise FraggraphError(f"model: {file} is damaged, or was not written by `fraggraph train`") from None


def _from_dict(stored: dict[str, Any]) -> Model:
    """The model in a parsed file of the current version. Raises ``ValueError`` if its parts do not agree."""
    # Late, so that the workflow can name the model without loading Numba.
    from fraggraph.annotate.candidates.prior import Prior
    from fraggraph.annotate.fragments.frequencies import Frequencies
    from fraggraph.annotate.network import NeuralNetwork, numbers

    model = Model(
        Prior.from_dict(stored["prior"]),
        Frequencies.from_dict(stored["arcs"]),
        NeuralNetwork.from_dict(stored["screen"]),
        tuple(NeuralNetwork.from_dict(ranker) for ranker in stored["rankers"]),
        float(numbers(stored["temperature"], 0, least=1e-3)),
        NeuralNetwork.from_dict(stored["weigher"]) if "weigher" in stored else None,
        stored["origin"],
    )
    layouts = {(ranker.inputs, ranker.fragment_inputs) for ranker in model.rankers}
    if stored["kind"] != _KIND or len(layouts) != 1 or not isinstance(model.origin, dict):
        raise ValueError
    return model


_load = reread_on_change("model", _read)
