"""Batches: the compounds that go through the stages together.

A compound is annotated once. It stays in its batch while its spectra, the settings and its files stay as they are, so
a rerun makes batches of the new and changed compounds only.
"""

import math
import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from fraggraph.pipeline.folder import BATCH_STAGES, Folder, read_json
from fraggraph.pipeline.provenance import fingerprint

# Below this, starting a batch's jobs takes longer than its compounds do.
SMALLEST_SPLIT = 50
_GOLDEN_RATIO = (math.sqrt(5) - 1) / 2


class Member(NamedTuple):
    """A compound: its checksum, where it is stored, and the path of its files below ``trees``, less the suffix."""

    key: str
    file_key: str
    offset: int
    stem: str

    @property
    def tree_files(self) -> tuple[str, str]:
        return f"trees/{self.stem}.json", f"trees/{self.stem}.tsv"

    @property
    def graph_file(self) -> str:
        return f"graphs/{self.stem}.jsonl.gz"


@dataclass(frozen=True)
class Batch:
    """Written before any of its members' files, so the batches name every file that fraggraph may delete."""

    name: str
    settings_key: str
    members: tuple[Member, ...]

    @classmethod
    def new(cls, settings_key: str, members: tuple[Member, ...]) -> "Batch":
        return cls(fingerprint(settings_key, [member.key for member in members]), settings_key, members)

    @classmethod
    def read(cls, folder: Folder, name: str) -> "Batch":
        stored = read_json(folder.batch(name))
        return cls(name, stored.get("settings_key", ""), tuple(Member(*member) for member in stored.get("members", ())))

    def write(self, folder: Folder) -> None:
        folder.write_json(folder.batch(self.name), {"settings_key": self.settings_key, "members": self.members})

    def finished(self, folder: Folder, keep_graphs: bool) -> list[Member]:
        """The members that were exported, and whose files are all still there at their full size."""
        receipt = read_json(folder.receipt(self.name))
        if not receipt or _size(folder.digests(self.name)) != receipt["digests_size"]:
            return []

        def is_whole(member: Member) -> bool:
            sizes = receipt["sizes"].get(member.key)
            paths = (*member.tree_files, member.graph_file)[: 3 if keep_graphs else 2]
            if sizes is None or (keep_graphs and sizes[2] is None):
                return False
            return all(size in (None, _size(f"{folder.root}/{path}")) for path, size in zip(paths, sizes, strict=False))

        return list(filter(is_whole, self.members))

    def delete_outputs(self, folder: Folder) -> None:
        """Delete what its jobs wrote, but for the trees, which another batch may write again unchanged."""
        logs = [folder.log(stage, self.name) for stage in BATCH_STAGES]
        for path in (folder.receipt(self.name), folder.digests(self.name), *logs):
            path.unlink(missing_ok=True)


def file_sizes(folder: Folder, member: Member) -> list[int | None]:
    """For a receipt: the sizes of a member's two tree files and its graph file, None where there is none."""
    return [_size(f"{folder.root}/{path}") for path in (*member.tree_files, member.graph_file)]


def cut(members: Sequence[Member], batch_size: int, slots: int) -> list[tuple[Member, ...]]:
    """Equal runs of at most ``batch_size``, as many as keep ``slots`` jobs at a time busy to the end."""
    fewest = math.ceil(len(members) / batch_size)
    count = max(fewest, min(math.ceil(fewest / slots) * slots, len(members) // SMALLEST_SPLIT))
    return [tuple(members[len(members) * i // count : len(members) * (i + 1) // count]) for i in range(count)]


def spread(masses: dict[Member, float]) -> list[Member]:
    """An order in which every run has its share of light and heavy compounds, since the heavy ones take the time."""
    by_mass = enumerate(sorted(masses, key=masses.__getitem__))
    return [member for _, member in sorted(by_mass, key=lambda ranked: ranked[0] * _GOLDEN_RATIO % 1)]


def _size(path: str | os.PathLike[str]) -> int | None:
    try:
        return os.stat(path).st_size
    except OSError:
        return None
