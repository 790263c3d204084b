"""How unlike the common pixels a pixel is. A uniform sample misses rare materials; this finds them."""

from __future__ import annotations

import numpy as np

from .geometry import lengths, principal_axes

_AXES = 12


class Novelty:
    """A Mahalanobis distance along the leading axes of a pilot sample, plus the energy outside them."""

    def __init__(self, pilot: np.ndarray) -> None:
        pilot = pilot.astype(float)
        # A rare material that the pilot happened to catch must not become one of the common ones.
        self._learn(pilot)
        coordinates = (pilot @ self.basis).T
        score = self.score(coordinates, lengths(pilot) ** 2 - lengths(coordinates.T) ** 2)
        self._learn(pilot[score <= np.quantile(score, 0.98)])

    def _learn(self, pilot: np.ndarray) -> None:
        energy, axes = principal_axes(pilot)
        size, floor = min(_AXES, min(pilot.shape) - 1) or 1, max(energy[0] * 1e-8, 1e-300)
        self.basis = axes[:, :size]
        self._weights = 1 / (energy[:size] + floor)
        self._remainder_weight = 1 / (energy[size:].max(initial=0) + 100 * floor)

    def score(self, coordinates: np.ndarray, remainder: np.ndarray) -> np.ndarray:
        with np.errstate(all="ignore"):
            return self._weights @ coordinates**2 + self._remainder_weight * remainder
