"""Names that stay apart, also on a case-blind file system."""

import unicodedata
from collections import Counter
from collections.abc import Iterable


def folded(name: str) -> str:
    """The name in a form that is the same for all names that a case-blind file system takes for one."""
    return unicodedata.normalize("NFC", name).casefold()


class FreeNames:
    """Hands out each name once, and then with _2, _3 and so on.

    >>> names = FreeNames(["a_2"])
    >>> names.take("a"), names.take("A")
    ('a', 'A_3')
    """

    def __init__(self, reserved: Iterable[str] = ()) -> None:
        self._taken = set(map(folded, reserved))
        self._suffixes = Counter[str]()

    def take(self, base: str) -> str:
        """The name itself if it is free, and else the name with the first free suffix."""
        name, key = base, folded(base)
        while folded(name) in self._taken:
            self._suffixes[key] += 1
            name = f"{base}_{self._suffixes[key] + 1}"
        self._taken.add(folded(name))
        return name
