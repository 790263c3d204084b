"""Changes to a result's endmembers. Each is a function of the result, so that they can wait in line."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path
from typing import Any, Callable

import numpy as np

from ....solver.errors import IsCancelled, UnmixError
from ....solver.pipeline import endmember_from_pixel, merged, refit, split, with_library
from ....solver.pipeline.given.training import TrainingAreas, endmembers_from_areas
from ....solver.results import Endmember, Result
from ....solver.spectra import Library, distinct_names, read_library

Edit = Callable[[Result], Result]


def relabel(target: Endmember, **labels: Any) -> Edit:
    def edit(result: Result) -> Result:
        own = dict(labels)
        if "name" in own:  # if it is taken, the other material keeps it
            own["name"] = distinct_names([*(e.name for e in _without(result, [target])), own["name"]])[-1]
        changed = (replace(e, **own) if same(e, target) else e for e in result.endmembers)
        return replace(result, endmembers=tuple(changed))

    return edit


def remove(targets: Sequence[Endmember]) -> Edit:
    return lambda result: replace(result, endmembers=_without(result, targets))


def merge(targets: Sequence[Endmember]) -> Edit:
    def edit(result: Result) -> Result:
        rest = _without(result, targets)
        parts = [e for e in result.endmembers if e not in rest]
        if len(parts) < 2:  # an edit that waited before this one has taken them
            return result
        place = result.endmembers.index(parts[0])
        return replace(result, endmembers=(*rest[:place], merged(parts), *rest[place:]))

    return edit


def split_up(target: Endmember) -> Edit:
    def edit(result: Result) -> Result:
        parts = tuple(part for e in result.endmembers for part in (split(e) if same(e, target) else [e]))
        return replace(result, endmembers=_one_colour_each(parts, result))

    return edit


def add_pixel(row: int, column: int) -> Edit:
    def edit(result: Result) -> Result:
        added = endmember_from_pixel(result, row, column)
        if any(same(e, added) for e in result.leaves):
            raise UnmixError("That pixel is an endmember already; click another.")
        return matched(replace(result, endmembers=(*result.endmembers, added)))

    return edit


def add_areas(areas: TrainingAreas) -> Edit:
    def edit(result: Result) -> Result:
        found, warnings = endmembers_from_areas(result, areas)
        added = [new for new in found if not any(same(e, new) for e in result.leaves)]
        if not added:
            raise UnmixError("Those areas are materials already; choose others.")
        warned = tuple(dict.fromkeys([*result.warnings, *warnings]))
        return matched(replace(result, endmembers=(*result.endmembers, *added), warnings=warned))

    return edit


@dataclass(frozen=True)
class SetCount:
    """A class, so that a newer step can tell an older one, and take its place."""

    count: int

    def __call__(self, result: Result, cancelled: IsCancelled | None = None) -> Result:
        return matched(refit(result, self.count, cancelled=cancelled))


def applied(changes: Sequence[Edit], result: Result, cancelled: IsCancelled) -> Result:
    for change in changes:
        result = change(result, cancelled) if isinstance(change, SetCount) else change(result)
    return result


def match_library(path: str) -> Edit:
    def edit(result: Result) -> Result:
        endmembers = with_library(result, library_at(path))
        if not any(endmember.match for endmember in endmembers):
            raise UnmixError(
                f"Nothing in {Path(path).name} is like these materials, or it does not cover the scene's "
                "wavelengths; choose another library."
            )
        return replace(result, endmembers=endmembers, options=replace(result.options, library=path))

    return edit


def back_to(earlier: Result) -> Edit:
    return lambda result: replace(
        result,
        endmembers=earlier.endmembers,
        fit_size=earlier.fit_size,
        warnings=earlier.warnings,
        options=replace(result.options, library=earlier.options.library),
    )


def same(one: Endmember, other: Endmember) -> bool:
    return np.array_equal(one.spectrum, other.spectrum, equal_nan=True)


def library_at(path: str) -> Library:
    return _read_once(path, Path(path).stat().st_mtime if Path(path).exists() else None)


@lru_cache(maxsize=1)
def _read_once(path: str, modified: float | None) -> Library:
    return read_library(path)


def _without(result: Result, targets: Sequence[Endmember]) -> tuple[Endmember, ...]:
    return tuple(e for e in result.endmembers if not any(same(e, target) for target in targets))


def matched(result: Result) -> Result:
    """Look up the endmembers that are new, if the result's library is still there."""
    path = result.options.library
    if not path or not Path(path).exists():
        return result
    pairs = zip(result.endmembers, with_library(result, library_at(path)))
    return replace(result, endmembers=tuple(old if old.match else new for old, new in pairs))


def _one_colour_each(endmembers: tuple[Endmember, ...], before: Result) -> tuple[Endmember, ...]:
    """A material that comes back gives up its colour if one that stayed has taken it since."""
    staying = {(e.name, e.colour) for e in before.endmembers}
    colours = [e.colour for e in endmembers]
    return tuple(
        replace(e, colour="") if colours.count(e.colour) > 1 and (e.name, e.colour) not in staying else e
        for e in endmembers
    )
