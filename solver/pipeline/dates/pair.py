"""Two scenes read pixel for pixel, and what a sample of those pixels shows."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np

from ...core.alteration import FEWEST_PIXELS, Agreement, agreement
from ...errors import UnmixError
from ...raster import Scene, Window
from ..interruptible import interruptible
from ..monitor import Tick
from ..survey.sampling import SAMPLE_PIXELS, bands_left_out, pilot_sample, used_bands
from .overlay import Overlay

BLOCKS = 48  # that are sampled at most
_FEWEST_BLOCKS = 8
_SAMPLE_VALUES = 2_000_000  # of each date
_TESTED_BANDS = 16  # of each date; so many, spread over the spectrum, show change as well as hundreds do


@dataclass(frozen=True, eq=False)
class Sample:
    before: np.ndarray  # (pixels, that date's used bands)
    after: np.ndarray
    agreement: Agreement


class Pair:
    """Raises UnmixError if the scenes do not overlap. It does not close them."""

    def __init__(self, before: Scene, after: Scene, tick: Tick, overlay: Overlay | None = None) -> None:
        self.scenes = before, after
        self.overlay = overlay or Overlay.of(before.grid, after.grid)
        self.used = [_usable_bands(scene, tick) for scene in self.scenes]
        self._tested = [
            np.unique(np.linspace(0, len(used) - 1, _TESTED_BANDS).astype(int)) for used in self.used
        ]

    def windows(self, depth: int = _TESTED_BANDS) -> list[Window]:
        depth = min(depth, max(map(len, self.used)))
        return self.overlay.windows([scene.windows() for scene in self.scenes], depth)

    def sample(self, seed: int, tick: Tick, blocks: int = BLOCKS) -> Sample:
        """From blocks that lie far apart. Reads on while they hold no data."""
        bands = max(map(len, self.used))
        windows, rng = self.windows(bands), np.random.default_rng(seed)
        blocks = min(blocks, max(len(windows) // 4, _FEWEST_BLOCKS), len(windows))
        size = max(min(SAMPLE_PIXELS, _SAMPLE_VALUES // bands), 10 * FEWEST_PIXELS)
        keys, pixels, seen = np.empty(0), np.empty((0, sum(map(len, self.used))), np.float32), 0
        for index in np.argsort(np.arange(1, len(windows) + 1) * 0.6180339887 % 1):
            tick(min(seen / blocks, 1) / 2)
            dates = self._read(windows[index], self.used)
            known = np.flatnonzero(np.isfinite(dates[0][0] + dates[1][0]))
            # The pixels with the lowest random keys are a uniform sample.
            if len(known):
                offered = np.concatenate([keys, rng.random(len(known))])
                kept = np.argpartition(offered, min(size, len(offered)) - 1)[:size]
                old, new = kept[kept < len(keys)], kept[kept >= len(keys)]
                drawn = np.vstack([date[:, known[new - len(keys)]] for date in dates]).T
                keys, pixels = offered[np.concatenate([old, new])], np.vstack([pixels[old], drawn])
                seen += 1
            if seen >= blocks and len(keys) == size:
                break
        if len(keys) < FEWEST_PIXELS:
            names = " and ".join(scene.name for scene in self.scenes)
            raise UnmixError(f"{names} have data on too little of the same ground; choose two of one place.")
        before, after = np.hsplit(pixels[np.argsort(keys)], [len(self.used[0])])
        tested = before[:, self._tested[0]], after[:, self._tested[1]]
        return Sample(before, after, interruptible(lambda _: agreement(*tested), lambda _: tick(0.5)))

    def scores(self, sample: Sample, window: Window) -> np.ndarray:
        """(rows, columns). Over 1 is more than noise, and NaN is no data on either date."""
        dates = self._read(window, [used[tested] for used, tested in zip(self.used, self._tested)])
        return sample.agreement.alteration.score(*dates).reshape(window.height, window.width)

    def _read(self, window: Window, bands: list[np.ndarray]) -> list[np.ndarray]:
        """(bands, pixels) of each date."""
        return [
            view.read(partial(_values, scene, own), window).reshape(len(own), -1)
            for view, scene, own in zip(self.overlay.views, self.scenes, bands)
        ]


def _usable_bands(scene: Scene, tick: Tick) -> np.ndarray:
    pilot = pilot_sample(scene, tick)
    left_out = bands_left_out(scene, pilot) if len(pilot) else scene.bands.left_out
    return used_bands(scene.bands.count, left_out, scene.name)


def _values(scene: Scene, bands: np.ndarray, window: Window) -> np.ndarray:
    """(bands, rows, columns) in the scene's units. A pixel that lacks any of them is NaN in all."""
    block = scene.read(window)
    values = np.empty((len(bands), len(block.raw)), np.float32)
    scale, offset = (each.astype(np.float32) for each in (scene.bands.scale, scene.bands.offset))
    with np.errstate(over="ignore", invalid="ignore"):  # fill may overflow
        for plane, band in zip(values, bands):
            np.multiply(block.raw[:, band], scale[band], out=plane, casting="unsafe")
            plane += offset[band]
    if not (whole := block.complete(bands)).all():
        np.copyto(values, np.nan, where=~whole)
    return values.reshape(-1, window.height, window.width)
