"""Samples of a reference that the map was trained on. It agrees with those whatever its worth elsewhere."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..errors import UnmixError
from ..pipeline.given.classes import training_pixels
from ..pipeline.monitor import Tick
from ..raster import Grid, Window
from ..results import Result
from .coverage import Outlines, cover, integrate
from .fractions import Fractions
from .references import Reference, Samples

_TOUCHED = 1e-6  # a smaller part of a sample is rounding


def trained_pixels(result: Result) -> np.ndarray:
    """(2, pixels) of rows and columns."""
    return np.array([place for e in result.endmembers for place in training_pixels(e)], int).reshape(-1, 2).T


def marked(maps: Fractions, pixels: np.ndarray, around: Outlines | None = None) -> Fractions:
    """With one more map, last, that is 1 on the `pixels` and under the one shape `around` them.

    So any reference that is sampled beside these maps tells how much of each sample was trained on.
    """

    def read(window: Window) -> np.ndarray:
        mark = _mark(pixels, window)
        if around is not None:
            mark[cover(around, window) > _TOUCHED] = 1
        return np.concatenate([maps.read(window), mark])

    return Fractions((*maps.names, "trained on"), maps.grid, read)


def holding(shapes: Outlines, pixels: np.ndarray, grid: Grid, tick: Tick) -> Outlines:
    """Those that cover some of the `pixels`, as one shape."""
    held = integrate(shapes, grid, lambda window: _mark(pixels, window), 1, tick)[0] > _TOUCHED
    edges = shapes.edges[:, held[shapes.owner]]
    return Outlines(edges, np.zeros(edges.shape[1], int), 1)


def _mark(pixels: np.ndarray, window: Window) -> np.ndarray:
    """(1, rows, columns)"""
    mark = np.zeros((1, window.height, window.width), np.float32)
    rows, columns = pixels[0] - window.row, pixels[1] - window.col
    here = (rows >= 0) & (rows < window.height) & (columns >= 0) & (columns < window.width)
    mark[0, rows[here], columns[here]] = 1
    return mark


class Overlap:
    """Takes the mark off a reference that was sampled beside `marked` maps, and counts what bore it."""

    def __init__(self, reference: Reference, leave_out: bool) -> None:
        self._marked, self._leave_out = reference, leave_out
        self.reference = replace(reference, samples=self._samples)
        self.trained = self.total = 0  # of the last pass over the samples

    def _samples(self, tick: Tick) -> Samples:
        self.trained = self.total = 0
        for ours, truth in self._marked.samples(tick):
            fresh = ours[-1] <= _TOUCHED
            self.trained, self.total = self.trained + int((~fresh).sum()), self.total + len(fresh)
            yield (ours[:-1, fresh], truth[:, fresh]) if self._leave_out else (ours[:-1], truth)
        if self._leave_out and self.trained == self.total > 0:
            raise UnmixError(
                "The map was trained on all of this reference, so none is left to test it; choose other "
                "ground, or label a random sample."
            )

    def sentence(self) -> str:
        """Empty if nothing was trained on."""
        counted = f"The map was trained on {self.trained:,} of the {self.total:,} {self.reference.unit}"
        if self._leave_out:
            return f"{counted}, and those were left out." * bool(self.trained)
        flatter = "It agrees with those whatever its worth elsewhere, so the figures flatter it"
        return f"{counted}. {flatter}; leave out what it was trained on." * bool(self.trained)
