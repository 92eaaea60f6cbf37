"""What a file is called in the tables: its path below the spectra folder, and its sample's name."""

import os
import re
from collections import Counter
from pathlib import Path, PurePosixPath

from fraggraph.spectra.names import FreeNames, folded


def shown_path(path: Path, root: Path) -> str:
    """The path below ``root`` as tables give it. Control characters and bytes that are not UTF-8 become escapes."""
    name = path.name if path == root else path.relative_to(root).as_posix()
    return re.sub("[\x00-\x1f\x7f-\x9f\u2028\u2029]", _escape, os.fsencode(name).decode("utf-8", "backslashreplace"))


def _escape(match: re.Match[str]) -> str:
    return match[0].encode("unicode_escape").decode()


def sample_names(source_files: list[str]) -> list[str]:
    """Each file's sample: its path without the extension, but with it where two would collide in any case."""
    names, longer = list[str](), [stem(source_file) for source_file in source_files]
    while longer != names:
        names, uses = longer, Counter(map(folded, longer))
        longer = [full if uses[folded(name)] > 1 else name for name, full in zip(names, source_files, strict=True)]
    return list(map(FreeNames().take, names))


def stem(source_file: str) -> str:
    """The path without its extension and without .gz."""
    name = source_file[:-3] if source_file.lower().endswith(".gz") else source_file
    return name[: len(name) - len(PurePosixPath(name).suffix)]
