"""The passes over every pixel: how far each moved beyond noise, and then each material's difference."""

from __future__ import annotations

from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path
from typing import Callable

import numpy as np

from ...core.alteration import with_neighbours
from ...core.linalg import product
from ...errors import UnmixError
from ...pipeline.blocks import each_window
from ...pipeline.dates.overlay import Overlay
from ...pipeline.dates.pair import Pair, Sample
from ...pipeline.monitor import Tick
from ...raster import Grid, MapWriter, Window
from ...raster.backends import choose_backend
from ...raster.pixels import cut
from ..fractions import Fractions
from .model import CHANGED, Tally, map_files

# From a window and its (materials, rows, columns) of differences: over 1 where it changed, NaN if unknown.
Scores = Callable[[Window, np.ndarray], np.ndarray]

LEAST_MOVED = 0.25  # of a pixel, where the scenes cannot tell change from noise
_STEPS = 20  # in which the sizes of differences are counted, from 0 to 1
_ROWS, _COLUMNS = 256, 1024  # whole tiles of the maps, and of their first two overviews
_MANY_MAPS = 12  # from so many on a window has fewer rows, which bounds the memory
_SCORE_UNIT, _NODATA = 100, 255  # a score is stored as one byte


def scores_of_spectra(pair: Pair, sample: Sample, path: Path, tick: Tick) -> tuple[Scores, dict[Window, int]]:
    """Also gives, for each window that has data, how many of its pixels plainly changed.

    The scores are stored at `path`, since scenes are read fastest in other windows than maps are.
    """
    grid = Grid(pair.overlay.grid.width, pair.overlay.grid.height)

    def score(window: Window) -> tuple[Window, np.ndarray]:
        scores = np.minimum(pair.scores(sample, window), 2) * _SCORE_UNIT
        return window, np.fmin(scores + 0.5, _NODATA).astype(np.uint8)

    plain = {}
    with (
        MapWriter(path, grid, ["Score"], dtype="uint8", nodata=_NODATA) as writer,
        closing(each_window(pair.windows(), score, tick)) as parts,
    ):
        for window, scores in parts:
            writer.write(window, scores[None])
            if scores.min() < _NODATA:
                plain[window] = int(np.count_nonzero(scores == 2 * _SCORE_UNIT))

    def read(window: Window, _: np.ndarray) -> np.ndarray:
        rows = np.clip([window.row - 1, window.row + window.height], 0, grid.height - 1)
        box = Window.around(rows, np.clip([window.col - 1, window.col + window.width], 0, grid.width - 1))
        stored = choose_backend().read(str(path), [0], box, np.dtype("uint8"))[0]
        scores = stored * np.float32(1 / _SCORE_UNIT)
        scores[stored == _NODATA] = np.nan
        return with_neighbours(scores)[
            window._replace(row=window.row - box.row, col=window.col - box.col).slices
        ]

    return read, plain


def scores_of_fractions(_: Window, steps: np.ndarray) -> np.ndarray:
    return np.abs(steps).sum(axis=0) / (2 * LEAST_MOVED)


def write_difference(
    before: Fractions, after: Fractions, overlay: Overlay, scores: Scores | None, stage: Path, tick: Tick
) -> Tally:
    """Both have the same materials. With no `scores`, every difference counts."""
    grid, count = overlay.grid, len(before.names)
    common = replace(before, grid=grid)

    def visit(window: Window) -> tuple[Window, np.ndarray, np.ndarray, Tally]:
        old, new = (view.read(maps.read, window) for view, maps in zip(overlay.views, (before, after)))
        steps = np.subtract(new, old, out=new)
        score = scores(window, steps) if scores else np.full(steps.shape[1:], 2)
        known = np.isfinite(steps[0] + score)
        changed = known & (score > 1)
        pixels = np.flatnonzero(changed)
        moves = steps.reshape(count, -1).take(pixels, axis=1)
        tally = _tally(old, steps, moves, known, pixels, common.pixel_areas(window))
        steps[:] = np.where(known, np.float32(0), np.float32("nan"))
        for step, own in zip(steps, moves):
            step.put(pixels, own)
        return window, steps, np.where(known, changed, np.uint8(_NODATA)), tally

    tiles = cut(grid.whole, _ROWS >> (count // _MANY_MAPS).bit_length(), _COLUMNS)
    windows = [part for tile in tiles for part in overlay.bounded(tile, count)]
    total = None
    with ExitStack() as stack:
        writers = [
            stack.enter_context(MapWriter(stage / file, grid, [f"Change in {name}"]))
            for file, name in zip(map_files(before.names), before.names)
        ]
        mask = None
        if scores:
            mask = stack.enter_context(
                MapWriter(stage / CHANGED, grid, ["Changed"], dtype="uint8", nodata=_NODATA)
            )
        for window, steps, changed, tally in stack.enter_context(closing(each_window(windows, visit, tick))):
            for writer, step in zip(writers, steps):
                writer.write(window, step[None])
            if mask:
                mask.write(window, changed[None])
            total = tally if total is None else total + tally
        if total is None or not total.areas.any():
            raise UnmixError("No pixel has data on both dates; choose two of the same place.")
    return total


def _tally(
    old: np.ndarray,
    steps: np.ndarray,
    moves: np.ndarray,
    known: np.ndarray,
    changed: np.ndarray,
    areas: np.ndarray,
) -> Tally:
    """`old` and `steps` are (materials, rows, columns), and `moves` has the steps of the `changed` pixels."""

    def summed(maps: np.ndarray) -> np.ndarray:
        maps = maps if known.all() else np.where(known, maps, 0)
        maps, factor = (maps, areas.item()) if areas.size == 1 else (maps * areas, 1.0)
        return maps.sum(axis=2).sum(axis=1, dtype=float) * factor

    weights = (
        np.broadcast_to(areas, known.shape).flat[changed]
        if areas.size > 1
        else np.full(len(changed), areas.item())
    )
    gains = np.maximum(moves, 0, dtype=float)
    losses = gains - moves
    gained, lost = (np.einsum("in,n->i", each, weights) for each in (gains, losses))
    before, net, compared = summed(old), gained - lost, np.full(len(old), summed(known[None])[0])
    measures = before, before + net, gained, lost, net, compared, summed(steps) - net
    # Within a pixel, each loss is shared out among the gains in proportion to them.
    flows = product(losses * (weights / np.maximum(gains.sum(axis=0), 1e-30)), gains.T)
    sizes = np.bincount(
        np.ceil(np.minimum(np.abs(moves), 1) * _STEPS).astype(int).ravel(), minlength=_STEPS + 1
    )
    return Tally(np.column_stack(measures), flows, float(weights.sum()), sizes)
