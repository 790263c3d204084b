"""An endmember as the median of its purest pixels. This undoes the shrinkage of the cost's penalties."""

from __future__ import annotations

import numpy as np

from ..abundances.pivoting import NonNegativeSolver
from ..linalg import lengths, product, unit

PURE = 0.2  # a pixel's weight falls to zero this far below a material's highest share
_BULK = 0.1  # at least this share of the pixels that a material dominates gets half the full weight
_NEAR = np.radians(0.3)  # a smaller distance counts as this


def purest_pixels(directions: np.ndarray, counts: np.ndarray, spectra: np.ndarray) -> np.ndarray:
    """(materials, pixels) weights, each row summing to one, whose means are better spectra.

    `directions` is (pixels, axes) at unit length, each met `counts` times; `spectra` is (materials, axes).
    """
    spectra = unit(spectra)
    weights = NonNegativeSolver(spectra.T)(directions.T)
    shares = weights / np.maximum(weights.sum(axis=0), 1e-30) + 1e-12
    purity = shares / shares.max(axis=1, keepdims=True) - (1 - PURE)
    # A broad class has no corner. Left to itself, its endmember would creep out along its oddest pixels.
    dominant = shares.argmax(axis=0)
    for i, row in enumerate(purity):
        if len(own := row[dominant == i]):
            place = int((1 - _BULK) * len(own))
            row -= min(np.partition(own, place)[place] - PURE / 2, 0)
    material, pixel = np.nonzero(purity > 0)
    misfit = lengths(directions[pixel] - product(weights.T[pixel], spectra))
    away = lengths(directions[pixel] - spectra[material])
    # A pixel that the other materials pull much further than its own residual is a mixture.
    pull = np.maximum(away**2 - misfit**2, 0) / (3 * misfit + _NEAR) ** 2
    # Dividing by the distance gives Weiszfeld's geometric median, which odd pixels do not drag.
    np.maximum(purity, 0, out=purity)
    purity[material, pixel] *= np.exp(-np.minimum(pull / 2, 20)) * counts[pixel] / np.maximum(away, _NEAR)
    return purity / purity.sum(axis=1, keepdims=True)
