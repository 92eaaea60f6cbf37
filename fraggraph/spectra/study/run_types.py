"""Telling blanks and QCs from samples by the names of their runs."""

import re
from collections.abc import Sequence

# Whole words only: a blanket is no blank, and AQC is a reagent. A blank outranks a QC, as in QC_blank.
_WORDS = {
    "blank": re.compile(r"[a-z]*blanks?|blks?|blnks?|blanc|blanco"),
    "qc": re.compile(r"(?:p|pool|pooled)?qcs?(?:pool|mix|pos|neg)?"),
}
_LETTERS = re.compile(r"[^\W\d_]+")
# The words of a name such as PooledQC or QCSerum.
_CAMEL_CASE = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+")


def types_from_names(names: Sequence[str]) -> list[str]:
    """``blank``, ``qc`` or ``sample`` for each run of a study.

    A word in every name is the study's title and tells nothing, unless the names differ in their numbers alone.
    """
    words = [_words(name) for name in names]
    shared = set.intersection(*words) if any(own != words[0] for own in words) else set()
    return [_type(own - shared) for own in words]


def _words(name: str) -> set[str]:
    letters = _LETTERS.findall(name)
    parts = [part for word in letters if word.isascii() for part in _CAMEL_CASE.findall(word)]
    return {word.lower() for word in letters + parts}


def _type(words: set[str]) -> str:
    return next((kind for kind, pattern in _WORDS.items() if any(map(pattern.fullmatch, words))), "sample")
