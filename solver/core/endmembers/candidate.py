"""A material while the search holds it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..abundances.pivoting import NonNegativeSolver
from ..linalg import product, unit
from ..sampling.reduced import Reduced


@dataclass(frozen=True, eq=False)
class Candidate:
    spectrum: np.ndarray  # (axes): the weighted mean of some of the sample's pixels
    rows: np.ndarray  # those pixels
    weights: np.ndarray  # their weights, which sum to one
    evidence: float = 0.0  # from 1 up it is a material
    anchored: bool = False  # it stays where it was found, and is not moved to its purest pixels

    @classmethod
    def proposed(cls, spectrum: np.ndarray) -> Candidate:
        """One that no pixels back yet."""
        return cls(spectrum, np.zeros(0, dtype=int), np.zeros(0))


def spectra_of(candidates: Sequence[Candidate]) -> np.ndarray:
    return np.array([candidate.spectrum for candidate in candidates])


def on_bands(scene: Reduced, candidates: Sequence[Candidate]) -> np.ndarray:
    """(materials, bands). The mean of the pixels themselves keeps what the few axes leave out."""
    spectra = spectra_of(candidates) @ scene.axes.T * scene.unit
    for spectrum, candidate in zip(spectra, candidates):
        if len(held := np.flatnonzero(candidate.weights)):
            spectrum[:] = candidate.weights[held] @ scene.sample.pixels[candidate.rows[held]]
    return spectra


def cone_fit(
    pixels: np.ndarray, spectra: np.ndarray, barred: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """NNLS on the spectra at unit length: weights (materials, pixels) and residuals (pixels, axes)."""
    spectra = unit(spectra)
    weights = NonNegativeSolver(spectra.T)(pixels.T, barred)
    return weights, pixels - product(weights.T, spectra)
