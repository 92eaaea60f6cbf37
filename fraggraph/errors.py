"""The error that users see."""


class FraggraphError(ValueError):
    """Bad input or a bad setting. The message is one line that names the cause."""
