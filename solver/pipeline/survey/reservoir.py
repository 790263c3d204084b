"""Reservoir sampling of a scene's pixels, block by block and in any order.

Pixels are drawn in tiles of 2 x 2, so that the fit can tell ground from speckle.
"""

from __future__ import annotations

import numpy as np

from ...limits import MAX_SIDE_PIXELS
from ...raster import Window


class Reservoir:
    """Keeps the spectra with the lowest keys of all that it is offered."""

    def __init__(self, size: int, bands: int) -> None:
        self.limit = np.inf  # an offer above this cannot get in
        self._size = size
        self._keys = np.full(size, np.inf)
        self._places = np.zeros(size, dtype=np.int64)
        self._spectra = np.empty((size, bands), dtype=np.float32)

    def shortlist(
        self, tiles: Tiles, keys: np.ndarray, has_data: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """From a key for each tile, the block's pixels that may get in, and a key for each."""
        chosen = np.flatnonzero(keys <= self.limit)
        if len(chosen) > self._size and has_data.all():
            chosen = chosen[np.argpartition(keys[chosen], self._size)[: self._size]]
        pixels, tile = tiles.pixels(chosen)
        pixels, keys = pixels[has_data[pixels]], keys[tile[has_data[pixels]]]
        best = np.lexsort((pixels, keys))[: self._size] if len(pixels) > self._size else slice(None)
        return pixels[best], keys[best]

    def offer(self, keys: np.ndarray, places: np.ndarray, spectra: np.ndarray) -> None:
        if not len(keys):
            return
        merged = np.concatenate([self._keys, keys])
        limit = np.partition(merged, self._size - 1)[self._size - 1]
        # A tile's pixels share its key, so their places decide, whatever the order of the offers.
        kept, tied = merged < limit, np.flatnonzero(merged == limit)
        kept[tied[np.argsort(np.concatenate([self._places, places])[tied])[: self._size - kept.sum()]]] = True
        slots, entering = np.flatnonzero(~kept[: self._size]), kept[self._size :]
        self._keys[slots], self._places[slots] = keys[entering], places[entering]
        self._spectra[slots] = spectra[entering]
        self.limit = limit

    def drained(self, but: np.ndarray | tuple[()] = ()) -> tuple[np.ndarray, np.ndarray]:
        """The spectra and their places in order of key, less those in `but`. It empties the reservoir."""
        order = np.lexsort((self._places, self._keys))[: np.isfinite(self._keys).sum()]
        order = order[~np.isin(self._places[order], but)]
        spectra, self._spectra = self._spectra[order], np.empty((0, 0), dtype=np.float32)
        return spectra, self._places[order]


class Tiles:
    """The scene's 2 x 2 tiles that a window touches, row by row."""

    def __init__(self, window: Window) -> None:
        self._window = window
        self._rows = np.arange(window.row // 2, (window.row + window.height + 1) // 2, dtype=np.int64)
        self._columns = np.arange(window.col // 2, (window.col + window.width + 1) // 2, dtype=np.int64)

    def numbers(self) -> np.ndarray:
        return (self._rows[:, None] * MAX_SIDE_PIXELS + self._columns).ravel()

    def firsts(self) -> np.ndarray:
        """The first pixel of each tile, as an index into the window."""
        window = self._window
        rows, columns = (
            np.maximum(2 * self._rows - window.row, 0),
            np.maximum(2 * self._columns - window.col, 0),
        )
        return (rows[:, None] * window.width + columns).ravel()

    def pixels(self, tiles: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The pixels of these tiles, as indices into the window, and the tile of each pixel."""
        window, (row, column) = self._window, np.divmod(tiles, len(self._columns))
        rows = 2 * self._rows[row, None] - window.row + [0, 0, 1, 1]
        columns = 2 * self._columns[column, None] - window.col + [0, 1, 0, 1]
        inside = (rows >= 0) & (rows < window.height) & (columns >= 0) & (columns < window.width)
        return (rows * window.width + columns)[inside], np.repeat(tiles, 4)[inside.ravel()]


def random_keys(positions: np.ndarray, seed: int) -> np.ndarray:
    """A hash of each tile's number (SplitMix64), so the sample does not depend on the file's layout."""
    x = (positions.astype(np.uint64) + np.uint64((seed << 40) % 2**64)) * np.uint64(0x9E3779B97F4A7C15)
    x = (x ^ (x >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    x = (x ^ (x >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return (x >> np.uint64(11)).astype(float)
