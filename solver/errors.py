"""The errors that reach users."""


class UnmixError(Exception):
    """Bad input or an impossible request. The message is one sentence: the cause and the way out."""


class Cancelled(Exception):
    """The user stopped the run."""
