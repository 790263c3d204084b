"""Each cover type's fraction of each pixel. A pixel is mapped alone, so blocks leave no seams."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..linalg import product
from ..material import Material
from .gaussians import Gaussians, quadratic_terms
from .states import States

_TRACE = 0.05  # a smaller fraction is only the doubt that any posterior leaves
_CHUNK_VALUES = 2**18  # fits the cache, yet is so large that threads seldom wait for the interpreter


def cover_axes(materials: Sequence[Material]) -> np.ndarray:
    """(bands, axes): those in which the types were found, at lengths that give their scatter variance 1."""
    modes = [m.variation.modes for m in materials if m.cover and m.variation]
    _, deviations, axes = np.linalg.svd(np.vstack(modes) / np.sqrt(len(modes)), full_matrices=False)
    kept = np.flatnonzero(deviations[: len(modes[0])] > 1e-5 * deviations[0])
    return axes[kept].T / deviations[kept]


class CoverSolver:
    dtype = np.dtype(np.float32)

    def __init__(self, materials: Sequence[Material], axes: np.ndarray, basis: np.ndarray) -> None:
        """`axes` is from `cover_axes`. Pixels will come as coordinates in `basis`, which spans them."""
        means = np.array([m.spectrum for m in materials]) @ axes
        self._centre, self._to_axes = means.mean(axis=0).astype(np.float32), axes.T @ basis
        found = {i: (m.cover, m.variation) for i, m in enumerate(materials) if m.cover and m.variation}
        scatters = {i: (v.modes @ axes).T @ (v.modes @ axes) for i, (_, v) in found.items()}
        # A spectrum that the user added is a type that varies as the nearest does, and may border any.
        least = min(variation.prevalence for _, variation in found.values())
        shares, edges = np.full(len(means), least), np.full((len(means), len(means)), least / len(means))
        for i, (cover, variation) in found.items():
            shares[i], by_number = variation.prevalence, dict(enumerate(cover.edges))
            edges[i, list(found)] = [by_number.get(other.number, 0) for other, _ in found.values()]
        nearest = [min(found, key=lambda i: np.sum((means[i] - mean) ** 2)) for mean in means]
        covariances = np.array([scatters[i] for i in nearest]) + 1e-6 * np.eye(axes.shape[1])
        self._states = States(Gaussians(shares, means - self._centre, covariances), edges)

    def __call__(self, coordinates: np.ndarray) -> np.ndarray:
        """From (axes, pixels) to the fractions, (types, pixels)."""
        states, count = self._states, coordinates.shape[1]
        inside = product(self._to_axes.astype(coordinates.dtype), coordinates) - self._centre[:, None]
        np.clip(inside, -1e6, 1e6, out=inside)  # or a wild pixel's square would overflow
        fractions = np.empty((states.fractions.shape[1], count), np.float32)
        step = _CHUNK_VALUES // len(states.fractions)
        for start in range(0, count, step):
            some = states.mean_fractions(quadratic_terms(inside[:, start : start + step]))
            some *= some >= _TRACE * some.max(axis=0)
            np.divide(some, some.sum(axis=0), out=fractions[:, start : start + step])
        return fractions
