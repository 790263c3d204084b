"""Water is not shade.

In haze, shaded land has the spectrum of sunlit land with a little water, and no test of one pixel can tell
the two apart. The scene can: most land is far from any shore, so the water that it seems to hold is shade.
"""

from __future__ import annotations

import numpy as np

from ..linalg import clip_at_zero, lengths

_FADES = 0.6  # beside the land, water is at most so bright in the longer half of the bands as in the shorter
_OPEN = 0.9  # a pixel with more of it is open water


def shade_in(spectra: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The `Variation.shade` of each of (materials, bands), from their (materials, pixels) weights."""
    shade, dark = np.zeros(len(spectra)), lengths(spectra).argmin()
    wet = weights[dark] / np.maximum(weights.sum(axis=0), 1e-30)
    is_land = wet < _OPEN
    # Open water outnumbers its shore. With one other material, shade could as well be a true mixture.
    if len(spectra) < 3 or not is_land.any() or np.sum(~is_land) < np.sum(is_land & (wet > 2 * _OPEN - 1)):
        return shade
    land = weights[:, is_land].mean(axis=1) @ spectra
    short, long = (
        water.sum() / max(rest.sum(), 1e-300)
        for water, rest in np.array_split(np.array([spectra[dark], land]), 2, axis=1)
    )
    if long < min(_FADES * short, 1 / 2):
        low, high = np.quantile(wet[is_land] / (1 - wet[is_land]), [0.25, 0.75])
        shade[dark] = high + 1.5 * (high - low)  # Tukey's fence, which is zero if most land holds none
    return shade


def without_shade(weights: np.ndarray, water: int, shade: float) -> np.ndarray:
    """From (materials, pixels), the weights of the ground: what was only shade goes back to the land."""
    land = weights.sum(axis=0) - weights[water]
    left = clip_at_zero(weights[water] - shade * land)
    ground = weights * (1 + (weights[water] - left) / np.maximum(land, 1e-20))
    ground[water] = left
    return ground
