"""Two scenes read pixel for pixel, and what a sample of those pixels shows."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np

from ...core.alteration import FEWEST_PIXELS, Alteration, alteration
from ...core.linalg import product
from ...errors import UnmixError
from ...raster import Scene, Window
from ...spectra import Library, resample
from ..interruptible import interruptible
from ..monitor import Tick
from ..survey.sampling import SAMPLE_PIXELS, bands_left_out, pilot_sample, used_bands
from .overlay import Overlay

_SAME_BAND_NM = 3.0  # a sensor's bands drift by less than this between dates
BLOCKS = 48  # that are sampled at most
_FEWEST_BLOCKS = 8
_SAMPLE_VALUES = 2_000_000  # of each date
_TESTED_BANDS = 16  # so many, spread over the spectrum, show change as well as hundreds do


@dataclass(frozen=True, eq=False)
class Sample:
    before: np.ndarray  # (pixels, the pair's bands)
    after: np.ndarray
    alteration: Alteration


class Pair:
    """Raises UnmixError if the scenes do not overlap. It does not close them."""

    def __init__(self, before: Scene, after: Scene, tick: Tick, overlay: Overlay | None = None) -> None:
        self.scenes = before, after
        self.overlay = overlay or Overlay.of(before.grid, after.grid)
        self._theirs, own = (_usable_bands(scene, tick) for scene in self.scenes)
        self._mix = None  # (bands, the earlier date's usable bands), where the sensors differ
        self.bands = np.intersect1d(self._theirs, own)  # the later date's bands that are compared
        if not have_same_bands(before.bands.wavelength_nm, after.bands.wavelength_nm):
            mix = on_bands_of(after, before, np.eye(len(self._theirs)), self._theirs).T
            self.bands = own[np.isfinite(mix[own, 0])]
            self._mix = mix[self.bands].astype(np.float32)
        if len(self.bands) < 2:
            raise UnmixError(f"{before.name} and {after.name} have too few bands in common; choose another.")
        self._tested = np.unique(np.linspace(0, len(self.bands) - 1, _TESTED_BANDS).astype(int))

    def windows(self, depth: int = _TESTED_BANDS) -> list[Window]:
        depth = min(depth, len(self.bands))
        return self.overlay.windows([scene.windows() for scene in self.scenes], depth)

    def sample(self, seed: int, tick: Tick, blocks: int = BLOCKS) -> Sample:
        """From blocks that lie far apart. Reads on while they hold no data."""
        bands = len(self.bands)
        windows, rng = self.windows(bands), np.random.default_rng(seed)
        blocks = min(blocks, max(len(windows) // 4, _FEWEST_BLOCKS), len(windows))
        size = max(min(SAMPLE_PIXELS, _SAMPLE_VALUES // bands), 10 * FEWEST_PIXELS)
        blurs = any(view.blurs for view in self.overlay.views)
        parts = 4 if blurs else 2
        keys, pixels, seen = np.empty(0), np.empty((0, parts * bands), np.float32), 0
        for index in np.argsort(np.arange(1, len(windows) + 1) * 0.6180339887 % 1):
            tick(min(seen / blocks, 1) / 2)
            dates = self._read(windows[index], np.arange(bands))
            if blurs:  # which would pass for a lower gain
                dates += self._read(windows[index], np.arange(bands), sharp=True)
            known = np.flatnonzero(np.isfinite(sum(date[0] for date in dates)))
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
        dates = np.hsplit(pixels[np.argsort(keys)], parts)
        tested = dates[0][:, self._tested], dates[1][:, self._tested]
        return Sample(dates[-2], dates[-1], interruptible(lambda _: alteration(*tested), lambda _: tick(0.5)))

    def scores(self, sample: Sample, window: Window) -> np.ndarray:
        """(rows, columns). Over 1 is more than noise, and NaN is no data on either date."""
        return sample.alteration.score(*self._read(window, self._tested)).reshape(window.height, window.width)

    def _read(self, window: Window, which: np.ndarray, sharp: bool = False) -> list[np.ndarray]:
        """(bands, pixels) of each date, for some of `bands`."""
        bands = self.bands[which]
        theirs = bands if self._mix is None else self._theirs
        before, after = (
            view.read(partial(_values, scene, own), window, sharp).reshape(len(own), -1)
            for view, scene, own in zip(self.overlay.views, self.scenes, (theirs, bands))
        )
        return [before if self._mix is None else product(self._mix[which], before), after]


def have_same_bands(one_nm: np.ndarray, other_nm: np.ndarray) -> bool:
    return one_nm.shape == other_nm.shape and np.allclose(one_nm, other_nm, 0, _SAME_BAND_NM, equal_nan=True)


def on_bands_of(scene: Scene, source: Scene, pixels: np.ndarray, bands: np.ndarray) -> np.ndarray:
    """From (pixels, `bands` of `source`) to (pixels, all bands of `scene`), NaN in those not covered."""
    values = np.full((len(pixels), source.bands.count), np.nan, np.float32)
    values[:, bands] = pixels
    try:
        library = Library([], values, source.bands.wavelength_nm, source.bands.fwhm_nm)
        return resample(library, scene.bands.wavelength_nm, scene.bands.fwhm_nm)
    except UnmixError as error:
        raise UnmixError(
            f"{source.name} has {source.bands.count} bands and {scene.name} has {scene.bands.count}, and no "
            "wavelengths say how they match; give both the same bands, or their wavelengths."
        ) from error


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
