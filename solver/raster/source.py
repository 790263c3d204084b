"""A cube as one format's reader hands it over, before the user's choices."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Callable, NamedTuple

import numpy as np

from ..errors import UnmixError
from ..limits import MAX_BANDS, MAX_SIDE_PIXELS
from .bands import Bands
from .grid import Grid, Window
from .pixels import Pixels

# From (rows, columns, bands) of flags to (rows, columns) of what covers each pixel; see validity/clouds.py.
Decoder = Callable[[np.ndarray], np.ndarray]


class CloudLayer(NamedTuple):
    name: str
    decode: Decoder
    open: Callable[[], Source] | None  # None if the layer is among the scene's own bands
    band: int = 0
    saturation_bits: Callable[[str], int] | None = None  # if it flags saturation, and not clouds
    by_labels: Callable[[Sequence[str]], Decoder | None] = lambda names: None


@dataclass(frozen=True, eq=False)
class Source:
    path: str
    format: str
    grid: Grid
    bands: Bands
    pixels: Pixels
    nodata: np.ndarray  # the declared value of each band, or NaN
    files: tuple[str, ...]
    notes: list[str] = field(default_factory=list)
    alpha: tuple[int, ...] = ()  # bands that hide a pixel where they are zero
    masks: tuple[Callable[[Window], np.ndarray], ...] = ()  # the same, stored apart from the bands
    names: tuple[str, ...] = ()  # of each band, if the format has any
    keys: tuple[str, ...] = ()  # each band's number among those of its sensor, or ""
    others: tuple[str, ...] = ()  # the names of the file's variables, also those that were not chosen
    product: str = ""  # such as "Landsat 8 Level-2"
    applied: tuple[str, ...] = ()  # what was done to the product, in a few words each
    warnings: tuple[str, ...] = ()
    clouds: tuple[CloudLayer, ...] = ()
    saturated: tuple[float, ...] = ()  # the product's stored values for that, which count as missing
    zero_is_fill: bool = False  # a nodata value of zero is then never dark ground
    as_drawn: bool = True  # whether GDAL, and so QGIS, shows the pixels in the same rows and columns
    archive: object = None  # its path; or the temporary folder that it was unpacked into, which this keeps

    @property
    def flags_clouds(self) -> bool:
        return any(not layer.saturation_bits for layer in self.clouds)

    def with_pixels(self, pixels: Pixels) -> Source:
        return replace(self, pixels=pixels)

    def noting(self, *notes: str) -> Source:
        return replace(self, notes=[*self.notes, *notes])

    def visible(self, window: Window, raw: np.ndarray) -> np.ndarray | None:
        """(rows, columns): what the file's own masks let through; None if it has none."""
        layers = [*(raw[..., band] for band in self.alpha), *(read(window) for read in self.masks)]
        return np.logical_and.reduce([layer != 0 for layer in layers]) if layers else None


class SeveralVariables(UnmixError):
    """A container holds more than one cube; `variables` are the values that `variable` can take."""

    def __init__(self, message: str, variables: tuple[str, ...] = ()) -> None:
        super().__init__(message)
        self.variables = variables

    @classmethod
    def among(cls, problem: str, variables: list[str]) -> SeveralVariables:
        shown = ", ".join(variables[:12]) + (
            f" and {len(variables) - 12} more" if len(variables) > 12 else ""
        )
        return cls(f"{problem}; choose one with --variable: {shown}.", tuple(variables))


def check_limits(name: str, width: int, height: int, bands: int, dtype: np.dtype | None = None) -> None:
    if dtype is not None and dtype.kind == "c":
        raise UnmixError(f"{name} holds complex numbers, which are not spectra; export it as real values.")
    if bands > MAX_BANDS:
        raise UnmixError(
            f"{name} has {bands:,} bands and the limit is {MAX_BANDS:,}; export a subset of them."
        )
    if max(width, height) > MAX_SIDE_PIXELS:
        raise UnmixError(
            f"{name} has {width:,} x {height:,} pixels and the limit is {MAX_SIDE_PIXELS:,} a side; crop it."
        )
