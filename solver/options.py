"""The one options object that the dock, Processing, the command line and the API all fill in."""

from __future__ import annotations

import math
import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from numbers import Integral, Real
from typing import Any

from .addresses import public
from .errors import UnmixError
from .limits import MAX_ENDMEMBERS

FINDS = ("materials", "cover")  # Processing numbers them in this order
METHODS = ("auto", "paper")
STARTS = ("vca", "random")
ABUNDANCE_MODELS = ("scaled", "full", "nonnegative", "sparse")  # Processing numbers them in this order
MIXINGS = ("linear", "intimate")
PATH_OPTIONS = ("mask", "library", "use_endmembers", "normalise_to")


@dataclass(frozen=True)
class Options:
    endmembers: int | None = None
    max_endmembers: int | None = None
    seed: int = 0
    method: str = "auto"
    delta: float | None = None
    sparsity: float | None = None
    start: str | None = None
    abundances: str = "sparse"
    variable: str | None = None
    bands: str | None = None
    exclude_nm: str | None = None
    mask: str | None = None
    nodata: Sequence[Any] = ()  # raw values, or inclusive (low, high) ranges
    area: Sequence[Any] = ()  # polygons in pixel coordinates: lists of rings of (column, row)
    library: str | None = None
    use_endmembers: str | None = None  # a spectral library or a result folder
    wavelengths: str | None = None  # a sensor's name, a file, or a list with commas
    mask_values: str | None = None  # the values of the mask to keep, with commas
    keep_clouds: bool = False
    class_field: str | None = None  # of `use_endmembers`
    mixing: str = "linear"
    incidence: float = 30.0  # degrees, for intimate mixing
    emission: float = 0.0
    find: str = "materials"
    normalise_to: str | None = None  # a scene or a result folder, whose radiometry the values are brought to
    # Set on older results alone: their spectra are in the units in which that version read the scene.
    reading_version: int | None = None

    def __post_init__(self) -> None:
        _check_choice("method", self.method, METHODS)
        _check_choice("thing to find", self.find, FINDS)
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
        if self.method == "paper" and self.find == "cover":
            raise UnmixError("The paper's method finds materials only; leave out the method to find cover.")
        if self.use_endmembers and (self.endmembers or self.method != "auto"):
            raise UnmixError("Known endmembers need no fit, so leave out the count and the method.")
        if self.class_field and not self.use_endmembers:
            raise UnmixError("A class field belongs to a library; give one with --use-endmembers.")
        _check_choice("mixing", self.mixing, MIXINGS)
        for name, angle in (("incidence", self.incidence), ("emission", self.emission)):
            if not (isinstance(angle, Real) and 0 <= angle < 90):
                raise UnmixError(f"The {name} must be an angle from 0 to under 90 degrees, not {angle}.")
            if self.mixing == "linear" and angle != getattr(Options, name):
                raise UnmixError(
                    f"The {name} matters only to powders; choose --mixing intimate, or leave it out."
                )
        if self.mask_values is not None and not self.mask:
            raise UnmixError("Mask values need a mask; choose one, or leave the values out.")
        # One spelling of each value, so that options compare equal after a trip through run.json.
        for name, value in self._plain().items():
            object.__setattr__(self, name, value)

    def _plain(self) -> dict[str, Any]:
        plain: dict[str, Any] = {"nodata": _nodata(self.nodata), "area": tuple(self.area)}
        for name in ("endmembers", "max_endmembers", "seed"):
            if (number := getattr(self, name)) is not None:
                plain[name] = int(number)
        plain |= {"incidence": float(self.incidence), "emission": float(self.emission)}
        examples = {
            "variable": "reflectance",
            "bands": "1-100",
            "exclude_nm": "1340-1460",
            "class_field": "class",
        }
        for name, example in examples.items():
            if not isinstance(text := getattr(self, name), (str, type(None))):
                raise UnmixError(f"Give {name} as text, such as {example!r}.")
            plain[name] = text or None
        for name in PATH_OPTIONS:
            if not isinstance(path := getattr(self, name), (str, os.PathLike, type(None))):
                raise UnmixError(f"Give {name} as the path of a file.")
            plain[name] = resolved(path) if path else None
        plain["mask_values"] = _listed("mask_values", self.mask_values)
        wavelengths = _listed("wavelengths", self.wavelengths)
        is_file = wavelengths and os.path.isfile(wavelengths)
        plain["wavelengths"] = os.path.abspath(wavelengths) if wavelengths and is_file else wavelengths
        plain["keep_clouds"] = bool(self.keep_clouds)
        return plain

    @property
    def files(self) -> dict[str, str]:
        """By option, the files and folders that it names."""
        named = {name: path for name in PATH_OPTIONS if (path := getattr(self, name))}
        is_file = self.wavelengths and os.path.isfile(self.wavelengths)
        return {**named, "wavelengths": str(self.wavelengths)} if is_file else named

    def with_known(self, endmembers: str) -> Options:
        """The same reading and mapping, with given spectra in place of a fit."""
        fit: dict[str, Any] = dict.fromkeys(("endmembers", "max_endmembers", "delta", "sparsity", "start"))
        return replace(self, method="auto", use_endmembers=endmembers, class_field=None, **fit)


def resolved(path: str | os.PathLike[str]) -> str:
    """Absolute if it is a file; else it may be one of GDAL's names, and only loses its secrets."""
    return os.path.abspath(path) if os.path.exists(path) else public(os.fspath(path))


def _listed(name: str, given: Any) -> str | None:
    """Text as it is, and numbers as the command line would spell them."""
    if given is None or isinstance(given, (str, os.PathLike)):
        return os.fspath(given or "") or None
    try:
        return ",".join(f"{float(number):.10g}" for number in ([given] if isinstance(given, Real) else given))
    except (TypeError, ValueError) as error:
        raise UnmixError(f"Give {name} as text or as a list of numbers.") from error


def _nodata(given: Any) -> tuple[Any, ...]:
    entries: list[Any] = []
    try:
        for entry in () if given is None else [given] if isinstance(given, (Real, str)) else given:
            if isinstance(entry, (list, tuple)):
                low, high = map(float, entry)
                if not low <= high:
                    raise UnmixError(f"The nodata range {low:g}:{high:g} is empty; give its low end first.")
                entries.append((low, high))
            elif entry is not None and not math.isnan(float(entry)):  # NaN is always nodata
                entries.append(float(entry))
    except (TypeError, ValueError) as error:
        raise UnmixError(f"Nodata must be numbers or ranges of numbers, not {given!r}.") from error
    return tuple(entries)


def _check_choice(name: str, value: str, choices: Sequence[str]) -> None:
    if value not in choices:
        raise UnmixError(f"There is no {name} called {value!r}; choose one of {', '.join(choices)}.")
