"""The one options object that the dock, Processing, the command line and the API all fill in."""

from __future__ import annotations

import math
import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from numbers import Integral, Real
from typing import Any

from .errors import UnmixError
from .limits import MAX_ENDMEMBERS

METHODS = ("auto", "paper")
STARTS = ("vca", "random")
ABUNDANCE_MODELS = ("scaled", "full", "nonnegative")
PATH_OPTIONS = ("mask", "library", "use_endmembers")


@dataclass(frozen=True)
class Options:
    endmembers: int | None = None
    max_endmembers: int | None = None
    seed: int = 0
    method: str = "auto"
    delta: float | None = None
    sparsity: float | None = None
    start: str | None = None
    abundances: str = "scaled"
    variable: str | None = None
    bands: str | None = None
    exclude_nm: str | None = None
    mask: str | None = None
    nodata: Sequence[Any] = ()  # raw values, or inclusive (low, high) ranges
    area: Sequence[Any] = ()  # polygons in pixel coordinates: lists of rings of (column, row)
    library: str | None = None
    use_endmembers: str | None = None  # a spectral library or a result folder

    def __post_init__(self) -> None:
        _check_choice("method", self.method, METHODS)
        _check_choice("start", self.start or STARTS[0], STARTS)
        _check_choice("abundance model", self.abundances, ABUNDANCE_MODELS)
        if not isinstance(self.seed, Integral) or self.seed < 0:
            raise UnmixError(f"The seed must be a whole number of 0 or more, not {self.seed}.")
        for count in (self.endmembers, self.max_endmembers):
            if count is not None and not (isinstance(count, Integral) and 1 <= count <= MAX_ENDMEMBERS):
                raise UnmixError(f"The number of endmembers must be from 1 to {MAX_ENDMEMBERS}, not {count}.")
        if self.endmembers and self.max_endmembers and self.endmembers > self.max_endmembers:
            raise UnmixError(
                f"{self.endmembers} endmembers is more than the maximum of {self.max_endmembers}; "
                "raise the maximum or leave it out."
            )
        for name, weight in (("delta", self.delta), ("sparsity", self.sparsity)):
            if weight is not None and not (isinstance(weight, Real) and 0 <= weight < math.inf):
                raise UnmixError(f"The {name} must be a number of 0 or more, not {weight}.")
        if self.method == "auto" and (self.delta, self.sparsity, self.start) != (None, None, None):
            raise UnmixError(
                "The automatic method takes delta, sparsity and the start from the data; "
                "to set them, choose --method paper."
            )
        if self.method == "paper" and self.endmembers:
            raise UnmixError(
                "The paper's method finds the count itself; give it --max-endmembers instead of --endmembers."
            )
        if self.use_endmembers and (self.endmembers or self.method != "auto"):
            raise UnmixError("Known endmembers need no fit, so leave out the count and the method.")
        object.__setattr__(self, "nodata", _nodata(self.nodata))
        for name in PATH_OPTIONS:
            path = getattr(self, name)
            if path:
                object.__setattr__(self, name, os.path.abspath(path) if os.path.exists(path) else str(path))

    def with_known(self, endmembers: str) -> Options:
        """The same reading and mapping, with given spectra in place of a fit."""
        fit: dict[str, Any] = dict.fromkeys(("endmembers", "max_endmembers", "delta", "sparsity", "start"))
        return replace(self, method="auto", use_endmembers=endmembers, **fit)


def _nodata(given: Any) -> tuple[Any, ...]:
    try:
        return tuple(
            (float(entry[0]), float(entry[1])) if isinstance(entry, (list, tuple)) else float(entry)
            for entry in ([given] if isinstance(given, (Real, str)) else given or ())
            if entry is not None  # NaN, which is always nodata, is stored as null
        )
    except (IndexError, TypeError, ValueError) as error:
        raise UnmixError(f"Nodata must be numbers or ranges of numbers, not {given!r}.") from error


def _check_choice(name: str, value: str, choices: Sequence[str]) -> None:
    if value not in choices:
        raise UnmixError(f"There is no {name} called {value!r}; choose one of {', '.join(choices)}.")
