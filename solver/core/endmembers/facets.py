"""Endmembers as the edges of the cone that the pixels fill. It needs no pure pixels, but exact mixing.

Pixels are coordinates in the signal subspace, with noise of variance 1 along every axis.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Callable

import numpy as np

from ..linalg import lengths, product, unit

# Noise puts some pixels outside a true facet. Their median depth is 0.67 if the pixels lie on the facet,
# and 0.5 if they lie evenly up to it.
_DEPTH = 0.585
_FIRST_STIFFNESS = 30.0
_LEAST_SIGNAL = 4.0  # beyond the length that noise alone gives a pixel
_ORDINARY_LEVERAGE = 4.0
_SETTLED = 0.05  # of the noise


@dataclass(frozen=True, eq=False)
class Cone:
    edges: np.ndarray  # a row an endmember
    stiffness: np.ndarray  # of the facet across from each

    @classmethod
    def around(cls, spectra: np.ndarray) -> Cone:
        return cls(spectra, np.full(len(spectra), _FIRST_STIFFNESS))

    def normals(self) -> np.ndarray:
        return unit(np.linalg.pinv(self.edges).T)

    def heights(self, pixels: np.ndarray) -> np.ndarray:
        """Above each facet, in units of the noise: a multiple of each pixel's weight on the edge across."""
        return self.normals() @ pixels.T


def with_signal(pixels: np.ndarray) -> np.ndarray:
    """A pixel with next to no signal lies outside any cone half of the time."""
    length = lengths(pixels)
    return length > min(np.sqrt(pixels.shape[1]) + _LEAST_SIGNAL, np.quantile(length, 0.9) / 4)


def smallest_cone(
    pixels: np.ndarray, start: Cone, rounds: int, tick: Callable[[float], None] = lambda done: None
) -> Cone:
    """The cone of least volume that leaves out no more than noise explains.

    Pixels outside a facet pull on it like springs, which stiffen until the facet is where it should be.
    """
    count, size = pixels.shape
    columns, stiffness, identity = np.ascontiguousarray(pixels.T), start.stiffness.copy(), np.eye(size)
    # The few pixels of a rare material must hold their corner against all the others.
    leverage = np.einsum("in,in->n", np.linalg.pinv(columns @ pixels) @ columns, columns) * count / size
    weights = np.maximum(leverage / _ORDINARY_LEVERAGE, 1) / count
    normals = start.normals()
    normals /= np.maximum(np.abs(normals @ columns) @ weights, 1e-9)[:, None]

    def cost(normals: np.ndarray, heights: np.ndarray) -> float:
        springs = stiffness @ np.minimum(heights, 0) ** 2 / 2
        return (heights.sum(axis=0) + springs) @ weights - np.linalg.slogdet(normals)[1]

    for done in range(rounds):
        tick(done / rounds)
        heights, noise = product(normals, columns), lengths(normals)
        mean, step, change = heights @ weights, np.empty((size, size)), np.ones(size)
        for i in range(size):
            which = np.flatnonzero(heights[i] < 0)
            outside = heights.take(which, axis=1)
            change[i] = _stiffening(-outside[i] / noise[i])
            stiffness[i] = max(stiffness[i] * change[i], 1)
            pull = stiffness[i] * (outside * weights[which]) @ outside.T
            # A band that is a copy of another passes for one with no noise, and makes this singular.
            step[i] = np.linalg.lstsq(pull + identity, identity[i] - mean - pull[i], rcond=None)[0]
        before, moves = cost(normals, heights), product(step, heights)
        for length in 0.5 ** np.arange(12):
            if cost(normals + length * step @ normals, heights + length * moves) < before:
                normals = normals + length * step @ normals
                break
        if (lengths(moves) / noise).max() < _SETTLED * np.sqrt(count) and np.abs(change - 1).max() < 0.1:
            break
    return Cone(np.linalg.pinv(normals).T, stiffness)


def _stiffening(depths: np.ndarray) -> float:
    if not len(depths):
        return 1.0
    median = np.partition(depths, len(depths) // 2)[len(depths) // 2]
    # The median's own error is allowed for, or by chance a facet would chase the last few pixels outward.
    return min(max((median / (_DEPTH + 0.8 / np.sqrt(len(depths)))) ** 2, 0.5), 2.0)
