"""A result in memory, and its folder on disk."""

from .model import Count, Endmember, Result
from .record import load_result

__all__ = ["Count", "Endmember", "Result", "load_result"]
