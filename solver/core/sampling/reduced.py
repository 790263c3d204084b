"""The sample in a few principal axes, where the search works."""

from __future__ import annotations

from copy import copy
from functools import cached_property

import numpy as np

from ..linalg import leading_axes, lengths, product, tempered
from .sample import Sample
from .windows import COHERENT, coarse_bands, coherent_energy, spectral_windows

_SPARE_AXES = 12
_AXES_PIXELS = 5_000


class Reduced:
    def __init__(self, sample: Sample, materials: int = 0, known: np.ndarray | None = None) -> None:
        """Keeps axes for so many `materials`, for the `known` (materials, bands) spectra, and some more."""
        self.sample = sample
        # The rare pixels come last, and their directions must be among the axes.
        axes = leading_axes(tempered(sample.pixels[-_AXES_PIXELS:]), materials + _SPARE_AXES)[1]
        self.axes = axes if known is None else np.linalg.qr(np.hstack([axes, known.T]))[0]  # (bands, axes)
        self._project()

    def sharp(self) -> Reduced:
        """Blind to the bands that are far coarser than the rest, since on edges they disagree with them."""
        coarse, sharp = coarse_bands(self.sample.pixels, self.sample.windows), copy(self)
        if coarse.any():
            sharp.axes = self.axes * ~coarse[:, None]
            sharp._project()
        return sharp

    def _project(self) -> None:
        sample = self.sample
        pixels = product(sample.pixels, self.axes.astype(sample.pixels.dtype)).astype(float)
        self.unit = float(np.average(lengths(pixels), weights=sample.repeats)) or 1.0
        self.pixels = pixels / self.unit  # (pixels, axes), of mean brightness 1
        # A residual of these is an angle in degrees, discounted where it is dark and mostly noise.
        length = lengths(self.pixels)[:, None]
        self.shapes = np.degrees(self.pixels / np.sqrt(length * np.maximum(length, 1) + 1e-30))

    @cached_property
    def is_image(self) -> bool:
        windows = self._uniform(self.sample.windows)
        if 8 * len(windows) < self.sample.repeats.sum():
            return False
        values = self.shapes[windows[:: 1 + len(windows) // 2000], :6]
        values = values - values.mean(axis=(0, 1))
        # Noise in a few bands can lead the axes, so any one that is coherent will do.
        least = max(COHERENT, 2 / np.sqrt(len(values)))
        return bool((coherent_energy(values) > least * values.var(axis=(0, 1)) + 1e-6).any())

    @cached_property
    def windows(self) -> np.ndarray:
        """(windows, 4) rows of `pixels`: neighbours in the image, or failing that in spectrum."""
        if self.is_image:
            return self.sample.windows
        repeats = self.sample.repeats
        rows = np.repeat(np.arange(len(repeats)), np.maximum(repeats, 1))
        return rows[spectral_windows(self.shapes[rows, :8])]

    def some_windows(self, count: int, rng: np.random.Generator, resample: bool = False) -> np.ndarray:
        """Up to `count` windows that stand for the scene. To `resample`, some are drawn more than once."""
        windows = self._uniform(self.windows)
        windows = windows if len(windows) else self.windows
        return windows[rng.choice(len(windows), min(count, len(windows)), replace=resample)]

    def uniform_pixels(self, count: int) -> np.ndarray:
        """Up to `count` rows of `pixels` that stand for the scene."""
        repeats = self.sample.repeats
        rows = np.repeat(np.arange(len(repeats)), repeats)
        return self.pixels[rows[:: 1 + (len(rows) - 1) // count]]

    def _uniform(self, windows: np.ndarray) -> np.ndarray:
        return windows[(self.sample.repeats[windows] > 0).all(axis=1)]
