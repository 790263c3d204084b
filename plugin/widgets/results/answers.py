"""A run's two answers, Materials and Cover. Each is a result of its own, with its own layers and edits."""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from ....solver.errors import UnmixError
from ....solver.options import Options
from ....solver.results import Result, load_result


def other_answer(result: Result, find: str, folders: Iterable[Path]) -> Result | None:
    """The first result in `folders` that answers `find` for the same pixels, read in the same way."""
    for folder in folders:
        with suppress(UnmixError):
            other = load_result(folder)
            is_answer = other.options.find == find and not other.options.use_endmembers
            if is_answer and (other.sources, _reading(other)) == (result.sources, _reading(result)):
                return other
    return None


def _reading(result: Result) -> Options:
    return replace(result.options.with_known(""), find="materials", library=None)
