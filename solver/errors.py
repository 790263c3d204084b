"""The errors that reach users."""

from typing import Callable

from .addresses import scrubbed

IsCancelled = Callable[[], bool]  # long work asks this, and then raises Cancelled


class UnmixError(Exception):
    """Bad input or an impossible request. The message is one sentence: the cause and the way out."""

    def __init__(self, message: str) -> None:
        super().__init__(scrubbed(message))  # it may quote an address, or a layer that is named after one


class Cancelled(Exception):
    """The user stopped the run."""
