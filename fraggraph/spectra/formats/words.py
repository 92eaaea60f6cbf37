"""Keys and empty values, however they are spelled."""

import re
from functools import lru_cache

ABSENT = frozenset({"", "null", "na", "n/a", "#n/a", "n.a.", "nan", "none", "-", "--", "?", "<na>"})


@lru_cache(maxsize=4096)
def plain_key(key: str) -> str:
    """A key in lower case without blanks and marks, so that ``Precursor_MZ`` and ``precursor m/z`` are one."""
    return re.sub(r"[^a-z0-9#]", "", key.lower())


def is_absent(value: str) -> bool:
    """Whether a value is empty, or a word for that such as NA or null."""
    return value.lower() in ABSENT
