"""What changed between two dates. Start at `workflow.py`."""

from .dates import Date
from .model import Change
from .workflow import compare

__all__ = ["Change", "Date", "compare"]
