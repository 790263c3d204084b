"""A run's two answers, Materials and Cover. Each is a result of its own, with its own layers and edits."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from ....solver.errors import UnmixError
from ....solver.options import Options
from ....solver.results import Result, load_result


def other_answer(result: Result, find: str, folders: Iterable[Path]) -> Result | None:
    """The first result in `folders` that answers `find` for the same pixels, read in the same way."""
    for other in of_same_scene(result, folders):
        is_answer = other.options.find == find and not other.options.use_endmembers
        if is_answer and _reading(other) == _reading(result):
            return other
    return None


def of_same_scene(result: Result, folders: Iterable[Path]) -> Iterator[Result]:
    for folder in folders:
        with suppress(UnmixError):
            if (other := load_result(folder)).sources == result.sources:
                yield other


def _reading(result: Result) -> Options:
    return replace(result.options.with_known(""), find="materials", library=None)
