"""Which file a row of the sample sheet means."""

import os
from collections import defaultdict
from pathlib import Path, PurePosixPath

from fraggraph.errors import FraggraphError, did_you_mean
from fraggraph.spectra.discovery.file_kinds import FoundFile
from fraggraph.spectra.discovery.sample_names import stem
from fraggraph.spectra.formats.text import legible
from fraggraph.spectra.names import folded
from fraggraph.spectra.problems import quote


class FileFinder:
    """Finds a file by its path below the spectra or beside the sheet, else by a name that only one file has."""

    def __init__(self, entries: dict[str, FoundFile], folders: tuple[Path, ...]) -> None:
        self.entries = entries
        self.folders = folders
        self.by_path = {os.path.abspath(entry.path): name for name, entry in entries.items()}
        # Four indices, tried in turn: by path, by name, and by each of the two without its extension.
        self.by_spelling: list[dict[str, list[str]]] = [defaultdict(list) for _ in range(4)]
        for name, entry in entries.items():
            base = PurePosixPath(name).name
            spellings = (name, base, stem(name), stem(base)) if entry.format else (name, base)
            for index, spelling in zip(self.by_spelling, spellings, strict=False):
                index[_loosely(spelling)].append(name)

    def find(self, text: str, where: str) -> tuple[str | None, Path]:
        """The file's name below the spectra, if it lies there, and its path."""
        written = text.replace("\\", "/")
        paths = [os.path.abspath(folder / spelling) for folder in self.folders for spelling in (text, written)]
        for path in paths:
            if path in self.by_path:
                return self.by_path[path], Path(path)
        if outside := next((path for path in paths if os.path.isfile(path)), None):
            return None, Path(outside)
        for index in self.by_spelling:
            names = index.get(_loosely(written), [])
            if len(names) > 1:
                raise FraggraphError(f"{where}: {quote(text)} could be {names[0]} or {names[1]}; give its whole path")
            if names:
                return names[0], self.entries[names[0]].path
        raise FraggraphError(f"{where}: there is no file {quote(text)}{did_you_mean(written, self.entries)}")


def _loosely(name: str) -> str:
    """The same for names that differ only in case, or in the kind of their spaces."""
    return folded(legible(name)[0])
