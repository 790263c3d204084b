"""Each material's share of each pixel, under any of the models."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Callable

import numpy as np

from ..cover.fractions import CoverSolver, cover_axes
from ..linalg import arctangent, clip_at_zero, lengths, product
from ..material import Material
from .pivoting import NonNegativeSolver
from .regression import Regression, example_axes, examples_of
from .shade import without_shade
from .sparse import SparseSolver, variation_axes

_CHUNK_VALUES = 500_000  # keeps the solver's arrays near the processor, and its memory bounded
_FAINT_REACH = 0.3  # of the typical endmember's brightness


@dataclass(frozen=True, eq=False)
class Unmixed:
    abundances: np.ndarray  # (maps, pixels); NaN where a pixel holds none of the materials
    weights: np.ndarray  # (materials, pixels): what rebuilds the pixel, shade included
    rmse: np.ndarray  # (pixels)
    angle_deg: np.ndarray  # (pixels)


class Unmixer:
    """Works in the materials' own subspace, so the cost of a pixel does not grow with the bands."""

    basis: np.ndarray  # (bands, axes), orthonormal

    def __init__(self, materials: Sequence[Material], model: str, maps: Sequence[int] = ()) -> None:
        """`maps` says which map each material is added to; by default each has its own."""
        self._model, spectra = model, np.array([m.spectrum for m in materials], dtype=float)
        self._sums = np.eye(max(maps) + 1)[list(maps)].T if len(set(maps)) < len(maps) else None
        # Only a sum that is held to one can weigh a black spectrum. Otherwise shade is what the rest leave.
        self._shade = np.array([m.shade and model != "full" for m in materials])
        self._solver = self._solver_for([m for m, shade in zip(materials, self._shade) if not shade])
        waters = (
            (i, m.variation.shade) for i, m in enumerate(materials) if m.variation and m.variation.shade
        )
        self._water = next(waters, None) if model == "sparse" else None
        # Residuals are worked out near 1, where single precision cannot overflow.
        self._unit = float(lengths(spectra).max()) or 1.0
        self._type = (
            self._solver.dtype if isinstance(self._solver, (SparseSolver, CoverSolver)) else np.dtype(float)
        )
        self._matrix = (spectra @ self.basis / self._unit).T.astype(self._type)

    def unmix(self, pixels: np.ndarray) -> Unmixed:
        """`pixels` is (pixels, bands)."""
        coordinates, remainder = np.empty((self.basis.shape[1], len(pixels))), np.empty(len(pixels))
        step = max(1, _CHUNK_VALUES // len(self.basis))
        for start in range(0, len(pixels), step):
            part = slice(start, start + step)
            chunk = np.asarray(pixels[part], dtype=float)
            coordinates[:, part] = product(chunk, self.basis).T
            remainder[part] = lengths(chunk) ** 2 - lengths(coordinates[:, part].T) ** 2
        return self.solve(coordinates, np.maximum(remainder, 0))

    def solve(self, coordinates: np.ndarray, remainder: np.ndarray) -> Unmixed:
        """From the pixels' (axes, pixels) coordinates in `basis`, and their energy outside it."""
        size, count = self._matrix.shape[1], len(remainder)
        weights, (rmse, angle) = np.zeros((size, count), self._type), np.empty((2, count), self._type)
        lit, step = (~self._shade if self._shade.any() else slice(None)), _CHUNK_VALUES // len(coordinates)
        for start in range(0, count, step):
            part = slice(start, start + step)
            weights[lit, part] = self._solver(coordinates[:, part])
            rmse[part], angle[part] = self._residuals(coordinates[:, part], remainder[part], weights[:, part])
        if self._shade.any():
            weights[self._shade.argmax()] = np.maximum(1 - weights.sum(axis=0), 0)
        ground = without_shade(weights, *self._water) if self._water else weights
        abundances = ground if self._sums is None else product(self._sums, ground)
        if self._model in ("scaled", "sparse"):
            with np.errstate(divide="ignore", invalid="ignore"):
                abundances = abundances / abundances.sum(axis=0)
        return Unmixed(abundances, weights, rmse, angle)

    def _residuals(
        self, coordinates: np.ndarray, remainder: np.ndarray, weights: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Each pixel's RMSE, and its angle in degrees to what the weights rebuild."""
        rebuilt = product(self._matrix, weights)
        misfit = np.divide(coordinates, self._unit, out=np.empty_like(rebuilt))
        misfit -= rebuilt
        length, error = lengths(rebuilt.T), np.einsum("in,in->n", misfit, misfit)
        error += remainder / self._unit**2
        along = np.einsum("in,in->n", misfit, rebuilt) / np.maximum(length, 1e-30)
        angle = arctangent(np.sqrt(clip_at_zero(error - along**2)), length + along)
        return np.sqrt(error / len(self.basis)) * self._unit, angle * (180 / np.pi)

    def _solver_for(self, materials: list[Material]) -> Callable[[np.ndarray], np.ndarray]:
        """Sets `basis`, and gives what takes (axes, pixels) to (materials, pixels)."""
        spectra = np.array([m.spectrum for m in materials], dtype=float)
        variations = [m.variation for m in materials]
        if self._model == "sparse" and any(m.cover for m in materials):
            axes = cover_axes(materials)
            self.basis = np.linalg.qr(np.hstack([axes, spectra.T]))[0]
            return CoverSolver(materials, axes, self.basis)
        if self._model == "sparse" and any(m.examples is not None for m in materials):
            examples = examples_of(materials)
            axes = example_axes(examples)
            self.basis = np.linalg.qr(np.vstack([spectra, axes]).T)[0]
            return Regression(examples, axes, self.basis)
        if self._model == "sparse" and any(variations):
            self.basis = np.linalg.qr(np.vstack([spectra, variation_axes(spectra, variations)]).T)[0]
            return SparseSolver(materials, self.basis)
        self.basis, matrix = np.linalg.qr(spectra.T)
        solver = NonNegativeSolver(matrix, sum_to_one=self._model == "full")
        faint = np.array([m.faint for m in materials])
        if self._model in ("full", "nonnegative") or faint.all() or not faint.any():
            return solver
        # Version 1 sought a faint material in dark pixels only, and its results still map that way.
        reach = _FAINT_REACH * np.median(lengths(spectra)[~faint])
        return lambda coordinates: solver(coordinates, faint[:, None] & (lengths(coordinates.T) > reach))
