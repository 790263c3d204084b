"""The paper's cost, and a sweep that always lowers it.

    ½‖Y − ΦWᵀ‖² + δ Σᵢ √(‖φᵢ‖² + ‖wᵢ‖² + η²) + λ‖W‖₁

Here `pixels` is Yᵀ, `spectra` is Φᵀ and `weights` is Wᵀ, so the paper's column pairs are pairs of rows.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .geometry import lengths
from .pivoting import NonNegativeSolver

_DEAD = 1e-7  # of the data's norm: a pair that adds less than this is zero


@dataclass(frozen=True, eq=False)
class Cost:
    pixels: np.ndarray
    delta: float
    sparsity: float
    eta: float = 1e-6

    def __call__(self, spectra: np.ndarray, weights: np.ndarray) -> float:
        misfit = weights.T @ spectra
        misfit -= self.pixels
        penalty = self.delta * self._sizes(spectra, weights).sum() + self.sparsity * weights.sum()
        return float(np.vdot(misfit, misfit) / 2 + penalty)

    def reweighting(self, spectra: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """The diagonal of D. With it, a ridge term bounds the δ term from above and touches it here."""
        return self.delta / self._sizes(spectra, weights)

    def descend_weights(self, spectra: np.ndarray, weights: np.ndarray) -> np.ndarray:
        target = spectra @ self.pixels.T - self.sparsity
        return _sweep(weights, spectra @ spectra.T, target, self.reweighting(spectra, weights))

    def descend_spectra(self, spectra: np.ndarray, weights: np.ndarray) -> np.ndarray:
        return _sweep(spectra, weights @ weights.T, weights @ self.pixels, self.reweighting(spectra, weights))

    def alive(self, spectra: np.ndarray, weights: np.ndarray) -> np.ndarray:
        return lengths(spectra) * lengths(weights) > _DEAD * np.linalg.norm(self.pixels)

    def _sizes(self, spectra: np.ndarray, weights: np.ndarray) -> np.ndarray:
        return np.sqrt(lengths(spectra) ** 2 + lengths(weights) ** 2 + self.eta**2)


def _sweep(factor: np.ndarray, gram: np.ndarray, target: np.ndarray, ridge: np.ndarray) -> np.ndarray:
    """Minimises the bound exactly over one row after another."""
    factor, gram = factor.copy(), gram + np.diag(ridge)
    for i in np.flatnonzero(gram.diagonal()):
        np.maximum(factor[i] + (target[i] - gram[i] @ factor) / gram[i, i], 0, out=factor[i])
    return factor


def balanced_start(pixels: np.ndarray, spectra: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Non-negative spectra and their weights, each pair of equal length, where the δ term is least."""
    spectra = np.maximum(spectra, 0)
    weights = NonNegativeSolver(spectra.T)(pixels.T)
    balance = np.sqrt((lengths(weights) + 1e-30) / (lengths(spectra) + 1e-30))[:, None]
    return spectra * balance, weights / balance
