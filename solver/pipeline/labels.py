"""Moved to solver/naming."""

from ..naming import labelled, with_library

__all__ = ["labelled", "with_library"]
