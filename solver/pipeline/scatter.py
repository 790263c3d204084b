"""The survey's sample as points in a plane, and the scene's pixels inside an outline drawn there."""

from __future__ import annotations

from contextlib import closing
from dataclasses import dataclass

import numpy as np

from ..core.abundances.projection import Projector
from ..core.linalg import leading_axes, product
from ..core.sampling.windows import ROW
from ..errors import IsCancelled
from ..raster import Block, Window, map_grid
from ..raster.validity.region import Area
from ..results import Result
from ..results.model import ABUNDANCES
from .blocks import each_block
from .monitor import Monitor, Progress
from .refitting import survey_of
from .workflow import reopen

_PRINCIPAL_AXES = 6
_CELLS = 512  # along each side of an outline's look-up table


@dataclass(frozen=True, eq=False)
class Scatter:
    """The sample, followed by the anomalies, which show the rare materials. All is over the used bands."""

    spectra: np.ndarray  # (points, bands)
    places: np.ndarray  # (points, 2): row and column
    dominant: np.ndarray  # (points): the endmember that each holds most of
    axes: np.ndarray  # (bands, axes): the sample's principal axes about its mean
    variance: np.ndarray  # (axes): the share of the whole that lies along each
    shape: tuple[int, int]  # the scene's rows and columns


@dataclass(frozen=True, eq=False)
class PixelSet:
    bits: np.ndarray  # (rows, bytes): a bit a pixel as `np.packbits` lays them, in rows of whole 4 bytes
    count: int


class Outline:
    """A closed line in a plane. Points are looked up in a table, so its number of corners costs nothing."""

    def __init__(self, corners: np.ndarray) -> None:
        """(corners, 2)."""
        self._low = corners.min(axis=0)
        self._scale = _CELLS / np.maximum(np.ptp(corners, axis=0), 1e-30)
        inside = Area([[(corners - self._low) * self._scale]]).inside(Window(0, 0, _CELLS, _CELLS))
        self._table = np.pad(inside, 1)  # all that lies beyond it is looked up in the rim

    def holds(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        with np.errstate(all="ignore"):  # fill may overflow, or be NaN
            column, row = (
                np.fmin(np.fmax((values - float(low)) * float(scale) + 1, 0), _CELLS + 1).astype(np.int32)
                for values, low, scale in zip((x, y), self._low, self._scale)
            )
        return self._table.take(row * (_CELLS + 2) + column)


def scatter_of(result: Result, cancelled: IsCancelled | None = None) -> Scatter:
    """May survey the scene again, so an interface calls it off its own thread."""
    sample, anomalies, places = survey_of(result, cancelled=cancelled).complete(result.used_bands)
    spectra, centred = np.vstack([sample, anomalies]), sample - sample.mean(axis=0, dtype=float).astype("f4")
    energy, axes = leading_axes(centred, min(_PRINCIPAL_AXES, sample.shape[1]))
    total = np.einsum("ij,ij->", centred, centred, dtype=float) / len(sample)
    dominant = result.unmixer().unmix(result.mixing.linear(spectra)).abundances.argmax(axis=0)
    axes = axes * np.where(axes.sum(axis=0) < 0, -1, 1)  # so that brighter ground lies right or up
    grid, places = map_grid(result.folder / ABUNDANCES), np.column_stack(np.divmod(places, ROW))
    return Scatter(spectra, places, dominant, axes, energy / (total or 1), (grid.height, grid.width))


def in_plane(spectra: np.ndarray, plane: np.ndarray) -> np.ndarray:
    """(points, 2) of (points, bands). A plane is (bands, 2): the weights of the bands along x and along y."""
    return product(spectra, plane.astype(spectra.dtype)).astype(float)


def pixels_within(
    result: Result,
    plane: np.ndarray,
    outline: Outline,
    progress: Progress | None = None,
    cancelled: IsCancelled | None = None,
) -> PixelSet:
    """Of all the mapped pixels, in one pass over the scene."""
    used = result.used_bands
    weighed = plane.any(axis=1)  # a plane of two bands needs only those
    with (
        reopen(result, result.folder, cancelled) as scene,
        Monitor(progress, cancelled).stage("", "", until=1) as tick,
    ):
        project = Projector(plane[weighed], used[weighed], scene.bands.scale, scene.bands.offset)

        def visit(block: Block) -> tuple[Window, np.ndarray, int]:
            window = block.window
            inside = outline.holds(*project(block.raw)[0]) & block.complete(used)
            whole_bytes = np.pad(inside.reshape(window.height, window.width), ((0, 0), (window.col % 8, 0)))
            return window, np.packbits(whole_bytes, axis=1), int(np.count_nonzero(inside))

        width, count = scene.grid.width, 0
        bits = np.zeros((scene.grid.height, 4 * -(-width // 32)), np.uint8)
        with closing(each_block(scene, visit, tick)) as visits:
            for window, packed, inside in visits:
                bits[window.slices[0], window.col // 8 : window.col // 8 + packed.shape[1]] |= packed
                count += inside
    return PixelSet(bits, count)
