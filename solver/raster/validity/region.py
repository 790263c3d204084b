"""The part of a scene that the user chose: a mask raster, and polygons."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...errors import UnmixError
from .. import corrections
from ..backends import Backend
from ..grid import Grid, Window
from ..missions.registry import flags_of
from ..source import Source
from .clouds import CLEAR, Flags

_MASK_PIXELS_AT_ONCE = 16_000_000
_OF_CLOUDS = re.compile(
    r"(?<!no.)(?<!no)(cloud|shadow|cirrus|cld|(?<![a-z])c?fmask|wolken|nuage|nubes)(?!.?fre|less)",
    re.IGNORECASE,
)
_VALUE_RANGE = re.compile(r"(-?\d{1,12}(?:\.\d*)?)(?:-(-?\d{1,12}(?:\.\d*)?))?")


class Mask:
    """The pixels that a raster lets through. On another grid, each pixel takes the value at its centre.

    They are those with the given `values`; or the clear ones, if it is a product's cloud layer; or else all
    that are not zero.
    """

    def __init__(self, source: Source, grid: Grid, backend: Backend, values: str | None = None) -> None:
        self.source, self._grid = source, grid
        self._name = name = os.path.basename(source.path)
        own = source.grid
        self._values = _value_ranges(values) if values else None
        self._flags, self._band = (
            (None, 0) if values or not corrections.PRODUCTS.applies else _cloud_flags(source)
        )
        if not self._flags:
            bands = [band for band in range(source.bands.count) if band not in source.alpha]
            if len(bands := bands if len(bands) == 1 else source.bands.kept.tolist()) != 1:
                raise UnmixError(f"The mask {name} has {source.bands.count} bands; give a raster with one.")
            self._band = bands[0]
        kept = f"the values {values}" if values else "what is not zero"
        self.notes = [
            f"The mask {name} keeps {f'what {self._flags.name} flags as clear' if self._flags else kept}."
        ]
        if own.crs_wkt and grid.crs_wkt and not backend.same_crs(own.crs_wkt, grid.crs_wkt):
            raise UnmixError(
                f"The mask {name} is in {own.crs_name} and the scene in {grid.crs_name}; "
                "reproject the mask to the scene's CRS."
            )
        placed = bool(own.transform and grid.transform)
        same_size = (own.width, own.height) == (grid.width, grid.height)
        self._aligned = grid.coincides_with(own) if placed else same_size
        if not placed and not same_size:
            raise UnmixError(
                f"The mask {name} has {own.width} x {own.height} pixels and the scene "
                f"{grid.width} x {grid.height}, and no georeference relates them; "
                "give a mask on the scene's grid."
            )

    @property
    def is_of_clouds(self) -> bool:
        """Whether it is a product's own layer, whose meaning is known."""
        return bool(self._flags)

    def warnings(self, windows: Sequence[Window]) -> list[str]:
        if all(self.inside(window).all() for window in windows):
            advice = "" if self._flags else "; give the values to keep with --mask-values"
            return [f"The mask {self._name} hides nothing{advice}."]
        if not (self._flags or self._values) and _OF_CLOUDS.search(
            " ".join([self._name, *self.source.names])
        ):
            return [
                f"The mask {self._name} keeps the pixels that are not zero; "
                "if those are the clouds, give --mask-values 0."
            ]
        return []

    def may_be_inverted(self, share: float) -> str:
        advice = "check its --mask-values" if self._values else "give --mask-values 0"
        return (
            f"The mask {self._name} keeps only {max(share, 0.01):.0%} of the scene, and that part is "
            f"bright, so it may be inverted; if it keeps the clouds, {advice}."
        )

    def inside(self, window: Window) -> np.ndarray:
        if self._aligned:
            return self._read(window)
        own = self.source.grid
        rows, columns = np.mgrid[window.slices] + 0.5
        columns, rows = np.floor(own.to_pixel(*self._grid.to_map(columns, rows)))
        covered = (rows >= 0) & (rows < own.height) & (columns >= 0) & (columns < own.width)
        inside = np.zeros(covered.shape, dtype=bool)
        if covered.any():
            inside[covered] = self._at(rows[covered].astype(int), columns[covered].astype(int))
        return inside

    def _at(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        box = Window.around(rows, columns)
        if box.height * box.width > _MASK_PIXELS_AT_ONCE:
            halves = zip(np.array_split(rows, 2), np.array_split(columns, 2))
            return np.concatenate([self._at(*half) for half in halves])
        return self._read(box)[rows - box.row, columns - box.col]

    def _read(self, window: Window) -> np.ndarray:
        raw, band = self.source.pixels.read(window), self._band
        values, visible = raw[..., band], self.source.visible(window, raw)
        if self._flags:
            inside = self._flags.decode(raw[..., band:]) == CLEAR
        elif self._values:
            inside = np.logical_or.reduce([(values >= low) & (values <= high) for low, high in self._values])
        else:
            inside = (values != 0) & np.isfinite(values) & (values != self.source.nodata[band])
        return inside if visible is None else inside & visible


def _cloud_flags(source: Source) -> tuple[Flags | None, int]:
    """The kind of cloud layer that a raster or one of its bands is, and that band."""
    file = os.path.basename(source.path)
    # Something may follow the layer's name, as in QA_PIXEL_clip.tif.
    stems = [file[: end.start()] for end in re.finditer(r"[-_. ]", file)]
    named = [*((stem, 0) for stem in reversed(stems)), *zip(source.names, range(source.bands.count))]
    return next(((flags, band) for name, band in named if (flags := flags_of(name, source, band))), (None, 0))


def _value_ranges(text: str) -> list[tuple[float, float]]:
    """Inclusive (low, high) pairs from text such as "0" or "4-7, 11"."""
    items = [
        _VALUE_RANGE.fullmatch(item) for item in re.split(r"[,;\s]+", text.replace("\u2013", "-")) if item
    ]
    ranges = [(float(item[1]), float(item[2] or item[1])) for item in items if item]
    if not items or len(ranges) < len(items) or any(low > high for low, high in ranges):
        raise UnmixError(f"{text[:60]!r} is not a list of mask values; give numbers or ranges, as in 4-7,11.")
    return ranges


class Area:
    """Polygons in pixel coordinates. A pixel is inside if its centre is, by the even-odd rule, in any."""

    def __init__(self, polygons: Sequence[Any]) -> None:
        try:
            self._polygons = [np.concatenate([_edges(ring) for ring in rings]) for rings in polygons]
        except (TypeError, ValueError) as error:
            raise UnmixError(
                "The area is not a list of polygons with finite corners; choose it again."
            ) from error

    def inside(self, window: Window) -> np.ndarray:
        inside = np.zeros((window.height, window.width), dtype=bool)
        for edges in self._polygons:
            x0, y0, x1, y1 = (edges - [window.col, window.row] * 2 - 0.5).T
            first, last = np.ceil(np.sort([y0, y1], axis=0)).clip(0, window.height).astype(int)
            counts = last - first  # of the rows of centres that each edge crosses
            if not counts.any():
                continue
            edge = np.repeat(np.arange(len(edges)), counts)
            rows = first[edge] + np.arange(len(edge)) - np.repeat(np.cumsum(counts) - counts, counts)
            x = x0[edge] + (rows - y0[edge]) * (x1 - x0)[edge] / (y1 - y0)[edge]
            crossings = np.zeros((window.height, window.width + 1), dtype=bool)
            np.logical_xor.at(crossings, (rows, np.ceil(x).clip(0, window.width).astype(int)), True)
            inside |= np.logical_xor.accumulate(crossings, axis=1)[:, :-1]
        return inside


def _edges(ring: Any) -> np.ndarray:
    corners = np.array(ring, dtype=float)
    if corners.ndim != 2 or corners.shape[1] != 2 or not np.isfinite(corners).all():
        raise ValueError("not a ring")
    return np.hstack([corners, np.roll(corners, -1, axis=0)])
