"""The errors that users see."""

from collections.abc import Iterable

# The status and the reason of a compound for which the memory did not suffice.
OUT_OF_MEMORY = "out_of_memory", "the memory did not suffice for this compound; lower max_peaks or top_k"


class FraggraphError(ValueError):
    """Bad input or a bad setting. The message is one line that names the cause."""


def did_you_mean(word: str, choices: Iterable[str], cutoff: float = 0.6) -> str:
    """The end of a message about a mistyped word, or nothing if no choice is close."""
    import difflib

    close = difflib.get_close_matches(word[:200], list(choices), n=1, cutoff=cutoff)
    return f"; did you mean {close[0]!r}?" if close else ""
