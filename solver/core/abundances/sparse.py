"""Sparse unmixing: each pixel takes the few materials that are worth their place.

For a choice of materials S, a pixel's cost is

    (q + q₀) ∏ Fᵢ over i in S

q is the squared residual of non-negative least squares, whitened by the materials' pooled variation, and q₀
is in proportion to what that variation alone would leave. Fᵢ = (e / prevalence)^¼, so rarity costs,
but never so much that a material loses its own pixels.
The logarithm of the cost is a Student-t likelihood with a prior on which materials are present.

Where few pixels are pure, that prior does harm, and the common materials are mapped by least squares.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..linalg import lengths, product
from ..material import DARK, Material, Variation
from .pivoting import NonNegativeSolver
from .subsets import BestSubset, Pairs

_DEGREES_OF_FREEDOM = 8  # of a residual; also the number of axes of variation that a pixel is measured on
_SHRINKAGE = 0.03  # of the whole variation, added along every axis
_LEAST_SHADING = 0.4  # in log brightness: light changes from scene to scene, however even the fitted one was
_EVEN_SHADING = 0.0003  # in its place under even light, where the sum is as good as fixed
_TOLERATED = 5  # times the energy of the variation: q₀, below which a residual says little
_POOR_FIT = 2  # times q₀
_RAREST = 1e-3


def variation_axes(spectra: np.ndarray, variations: Sequence[Variation | None]) -> np.ndarray:
    """(axes, bands): where the materials vary most, beyond the span of their (materials, bands) spectra."""
    modes = _pooled_modes(spectra, variations)
    beyond = modes - modes @ np.linalg.pinv(spectra) @ spectra
    return np.linalg.svd(beyond, full_matrices=False)[2][:_DEGREES_OF_FREEDOM]


class SparseSolver:
    def __init__(self, materials: Sequence[Material], basis: np.ndarray) -> None:
        """Pixels will come as coordinates in `basis`, (bands, axes)."""
        spectra, variations = (
            np.array([m.spectrum for m in materials], float),
            [m.variation for m in materials],
        )
        prevalence = _prevalence(variations)
        self._typical = float(np.average(lengths(spectra), weights=prevalence)) or 1.0
        modes = _pooled_modes(spectra, variations) @ basis
        energy, axes = np.linalg.eigh(modes.T @ modes)
        gain = 1 / (1 + np.maximum(energy, 0) / (_SHRINKAGE * energy.sum() + 1e-30))
        self._floor = max(_TOLERATED * float(energy @ gain), 1e-12)
        whiten = (axes * np.sqrt(gain)).T / self._typical
        # One more band holds the weights' sum near 1, as firmly as brightness is steadier than shape.
        shading = np.average([v.brightness if v else 0 for v in variations], weights=prevalence)
        is_even = any(v and v.evenly_lit for v in variations)
        slack = _EVEN_SHADING if is_even else np.hypot(shading, _LEAST_SHADING)
        self._anchor = float(np.sqrt(self._floor / _DEGREES_OF_FREEDOM) / slack)
        # Costs are differences of numbers near 1, so a scene with next to no noise needs double precision.
        self.dtype = np.dtype(
            np.float32 if self._floor > 1e-5 * (1 + is_even * self._anchor**2) else np.float64
        )
        matrix = np.vstack([whiten @ (spectra @ basis).T, np.full(len(spectra), self._anchor)])
        norms = lengths(matrix.T)
        matrix /= norms
        power, floors = 2 / _DEGREES_OF_FREEDOM, self._floors(lengths(spectra) ** 2 / self._typical**2)
        penalty = _affordable((np.e / prevalence) ** power, matrix.T @ matrix, norms / np.sqrt(floors))

        def best_of(some: np.ndarray) -> BestSubset:
            return BestSubset(
                matrix[:, some], penalty[some], np.maximum(penalty[some] / np.e**power, 1), self.dtype
            )

        free = np.array([bool(v and v.mixes_freely) for v in variations])
        main = np.array([not m.rare for m in materials])
        self._first = free if free.any() else main if main.any() else ~main
        self._least_squares = NonNegativeSolver(matrix[:, free]) if free.any() else None
        self._best_first, self._best_of_all = best_of(self._first), best_of(np.ones_like(main))
        self._matrix = matrix[:, self._first].astype(self.dtype)
        self._whiten, self._to_weights = whiten.astype(self.dtype), (1 / norms[:, None]).astype(self.dtype)

    def __call__(self, coordinates: np.ndarray) -> np.ndarray:
        """From (axes, pixels) to the weights, (materials, pixels)."""
        plain = np.empty(coordinates.shape, self.dtype)
        np.divide(coordinates, self._typical, out=plain)
        pixels = np.empty((len(plain) + 1, coordinates.shape[1]), self.dtype)
        product(self._whiten * self._typical, plain, out=pixels[:-1])
        pixels[-1] = self._anchor
        floors = self._floors(_energy(plain))
        energy = _energy(pixels) + floors
        if self._least_squares:
            weights = self._least_squares(pixels.astype(float)).astype(self.dtype)
        else:
            weights = self._best_first(pixels, energy)
        if not self._first.all():
            weights = self._with_the_rest(pixels, energy, floors, weights)
        weights *= self._to_weights
        return weights

    def _with_the_rest(
        self, pixels: np.ndarray, energy: np.ndarray, floors: np.ndarray, first: np.ndarray
    ) -> np.ndarray:
        """Tries all the materials where the `first` weights fit badly. So a rare find stays rare."""
        weights = np.zeros((len(self._first), len(energy)), self.dtype)
        weights[self._first] = first
        misfit = product(self._matrix, first)
        misfit -= pixels
        poor = np.flatnonzero(_energy(misfit) > _POOR_FIT * floors)
        again = self._best_of_all(pixels.take(poor, axis=1), energy.take(poor))
        better = again[~self._first].any(axis=0)
        weights[:, poor[better]] = again[:, better]
        return weights

    def _floors(self, energy: np.ndarray) -> np.ndarray:
        """q₀, from the energy of pixels against a typical one's."""
        return self._floor * (energy + DARK**2)


def _affordable(penalty: np.ndarray, gram: np.ndarray, length: np.ndarray) -> np.ndarray:
    """Lowers each F until the material would win its own spectrum from rivals half as far away.

    `gram` is of the spectra at unit length, and `length` is theirs against the root of q₀.
    """
    pairs, each = Pairs(gram, penalty, gram.dtype), np.arange(len(gram))
    costs = pairs.costs(gram * length / 2, length**2 / 4 + 1)[0]
    costs[(pairs.first[:, None] == each) | (pairs.second[:, None] == each)] = np.inf
    return np.clip(costs.min(axis=0), penalty.min(), penalty)


def _prevalence(variations: Sequence[Variation | None]) -> np.ndarray:
    return np.clip([variation.prevalence if variation else 0 for variation in variations], _RAREST, 1)


def _pooled_modes(spectra: np.ndarray, variations: Sequence[Variation | None]) -> np.ndarray:
    """(modes, bands), relative to brightness. A common material counts for more, but not by its area."""
    prevalence, length = _prevalence(variations), lengths(spectra)
    scale = np.hypot(length, DARK * np.average(length, weights=prevalence)) + 1e-300
    weights = np.sqrt(prevalence) / np.sqrt(prevalence).sum()
    return np.vstack([v.modes * np.sqrt(w) / s for v, w, s in zip(variations, weights, scale) if v])


def _energy(columns: np.ndarray) -> np.ndarray:
    return np.einsum("in,in->n", columns, columns)
