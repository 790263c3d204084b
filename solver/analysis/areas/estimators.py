"""Means over all the ground, from a stratified random sample of its pixels.

The stratified mean and ratio are those of Olofsson and others (2014), in the general form that lets the
strata differ from the map's classes. The regression estimator also uses the map's fractions.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

Z_95 = 1.96
_RIDGE = 0.001  # a variance of fractions: a material that varies less in the sample gets little weight
_MOST_LEVERAGE = 0.9


class Means(NamedTuple):
    """Each array is (classes,)."""

    values: np.ndarray
    margins: np.ndarray  # half the width of the 95% interval
    growth: np.ndarray  # by what factor the sample must grow to halve the margin


@dataclass(frozen=True, eq=False)
class Design:
    strata: np.ndarray  # (samples,): the stratum of each. Every stratum has a sample.
    sizes: np.ndarray  # (strata,): how many of the map's pixels each holds

    @property
    def counts(self) -> np.ndarray:
        """(samples,): how many samples the stratum of each has."""
        return np.bincount(self.strata)[self.strata]

    @property
    def weights(self) -> np.ndarray:
        """(samples,): the share of the ground that each stands for."""
        return self.sizes[self.strata] / self.sizes.sum() / self.counts

    @property
    def heaviest(self) -> float:
        """The largest share of the ground that one sample stands for, besides its own."""
        return max(float(self.weights.max() - 1 / self.sizes.sum()), 0)

    def mean(self, values: np.ndarray) -> Means:
        """Of `values` (classes, samples)."""
        squares = (self.weights * self._centred(values)) ** 2 * self.counts / np.maximum(self.counts - 1, 1)
        return self._means(values @ self.weights, squares, Z_95)

    def ratio(self, part: np.ndarray, whole: np.ndarray) -> Means:
        """Of the means of two (classes, samples). NaN where no sample is in the whole."""
        total = whole @ self.weights
        total = np.where(total > 0, total, np.nan)
        ratio = part @ self.weights / total
        return self.mean((part - ratio[:, None] * whole) / total[:, None])._replace(values=ratio)

    def regression(self, values: np.ndarray, mapped: np.ndarray, map_means: np.ndarray) -> Means:
        """The mean of `values` (classes, samples), corrected for how the sample differs from the whole map.

        `mapped` is (materials, samples) and `map_means` is (materials,). Every class is regressed on every
        material, so no pairing is needed, and classes that sum to one still do.
        """
        x, y, weights = self._centred(mapped), self._centred(values), self.weights
        solved = np.linalg.solve((x * weights) @ x.T + _RIDGE * np.eye(len(x)), x)  # (materials, samples)
        calibrated = weights * (1 + (map_means - mapped @ weights) @ solved)
        residuals = y - ((y * weights) @ solved.T) @ x
        # A fit is drawn towards its own samples, which shrinks their residuals by their leverage.
        leverage = np.minimum(weights * (x * solved).sum(axis=0) + 1 / self.counts, _MOST_LEVERAGE)
        squares = (calibrated * residuals) ** 2 / (1 - leverage)
        return self._means(values @ calibrated, squares, _student(float((1 - leverage).sum())))

    def _centred(self, values: np.ndarray) -> np.ndarray:
        """(rows, samples), less the mean of each stratum."""
        sums = np.array([np.bincount(self.strata, row) for row in values])
        return values - sums[:, self.strata] / self.counts

    def _means(self, values: np.ndarray, squares: np.ndarray, quantile: float) -> Means:
        """`squares` (classes, samples) would sum to the variance if the strata had no end of pixels."""
        labelled = np.minimum(self.counts / self.sizes[self.strata], 1)
        variance = squares @ (1 - labelled)
        # With m times the pixels the variance is Σ squares × (1/m − labelled), which must be a quarter.
        needed = variance / 4 + squares @ labelled
        growth = np.divide(squares.sum(axis=1), needed, np.full(len(values), np.nan), where=variance > 0)
        return Means(values, quantile * np.sqrt(variance), growth)


def _student(freedom: float) -> float:
    """The 97.5% point of Student's t, by Fisher's series in 1 / `freedom`."""
    z, step = Z_95, 1 / max(freedom, 1)
    return z + (z**3 + z) / 4 * step + (5 * z**5 + 16 * z**3 + 3 * z) / 96 * step**2
