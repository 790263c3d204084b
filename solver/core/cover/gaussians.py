"""A Gaussian mixture with full covariances, grown by splitting, so that it needs no random start.

A squared Mahalanobis distance is linear in the products of a pixel's coordinates, and so are a component's
moments. So each step of expectation-maximisation (EM) is one matrix product.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Callable

import numpy as np

from ..linalg import product

_LEAST_VARIANCE = 1e-3  # of the scene's, along any axis
_POOLED_PIXELS = 3  # each covariance is drawn toward the mean one, as if by so many more pixels
_ROUNDS = 15  # of EM after each split


@dataclass(frozen=True, eq=False)
class Gaussians:
    shares: np.ndarray  # (components), of the pixels
    means: np.ndarray  # (components, axes)
    covariances: np.ndarray  # (components, axes, axes)

    @classmethod
    def of(cls, terms: np.ndarray, weights: np.ndarray) -> Gaussians:
        """From (components, pixels) weights, and the `quadratic_terms` of axes that have variance 1."""
        size = int(np.sqrt(2 * len(terms)))
        rows, columns = np.triu_indices(size)
        sums = np.empty((len(weights), size, size))
        sums[:, rows, columns] = sums[:, columns, rows] = product(weights, terms.T)
        counts = sums[:, :1, :1] + 1e-9
        means = sums[:, :1, 1:] / counts
        scatter = sums[:, 1:, 1:] - counts * means * means.transpose(0, 2, 1)
        pooled = scatter.sum(axis=0) / counts.sum()
        covariances = (scatter + _POOLED_PIXELS * pooled) / (counts + _POOLED_PIXELS)
        return cls(
            counts.ravel() / counts.sum(), means[:, 0], covariances + _LEAST_VARIANCE * np.eye(size - 1)
        )

    def distance_forms(self) -> np.ndarray:
        """(components, terms). Times the `quadratic_terms` of pixels, it gives their squared distances."""
        count, axes = self.means.shape
        offsets = np.concatenate([-self.means[:, :, None], np.tile(np.eye(axes), (count, 1, 1))], axis=2)
        forms = offsets.transpose(0, 2, 1) @ np.linalg.solve(self.covariances, offsets)
        rows, columns = np.triu_indices(axes + 1)
        return forms[:, rows, columns] * np.where(rows == columns, 1, 2)

    def log_volumes(self) -> np.ndarray:
        return np.linalg.slogdet(self.covariances)[1] / 2

    def merging_losses(self) -> np.ndarray:
        """(components, components): how much worse one Gaussian would fit the pixels of two.

        It is Runnalls's (2007) loss of log likelihood, against the cost of saying which of the two a pixel
        belongs to. So it is well under 1 for two halves of one Gaussian, whatever their sizes.
        """
        mine = self.shares[:, None] / (self.shares[:, None] + self.shares)
        gap, weight = self.means[:, None] - self.means, mine[:, :, None, None]
        joint = weight * self.covariances[:, None] + (1 - weight) * self.covariances
        joint += weight * (1 - weight) * gap[..., None] * gap[:, :, None]
        volumes, entropy = mine * self.log_volumes()[:, None], -mine * np.log(mine)
        losses = (np.linalg.slogdet(joint)[1] / 2 - volumes - volumes.T) / (entropy + entropy.T)
        np.fill_diagonal(losses, np.inf)
        return losses

    def posterior(self, terms: np.ndarray) -> np.ndarray:
        """(components, pixels)."""
        forms = -self.distance_forms() / 2
        forms[:, 0] += np.log(self.shares) - self.log_volumes()
        odds = product(forms.astype(terms.dtype), terms)
        odds -= odds.max(axis=0)
        np.maximum(
            odds, np.full(odds.shape[1], -40, odds.dtype), out=odds
        )  # smaller numbers are slow to work with
        np.exp(odds, out=odds)
        odds /= odds.sum(axis=0)
        return odds


def quadratic_terms(coordinates: np.ndarray) -> np.ndarray:
    """From (axes, pixels) to (terms, pixels): 1, then each coordinate, then the product of every two."""
    axes, count = coordinates.shape
    terms = np.empty(((axes + 1) * (axes + 2) // 2, count), np.float32)
    terms[0], terms[1 : axes + 1] = 1, coordinates
    first = axes + 1
    for axis in range(1, axes + 1):
        last = first + axes + 1 - axis
        np.multiply(terms[axis], terms[axis : axes + 1], out=terms[first:last])
        first = last
    return terms


def grown_mixture(
    terms: np.ndarray, repeats: np.ndarray, deviations: np.ndarray, size: int, tick: Callable[[float], None]
) -> np.ndarray:
    """The (components, pixels) posterior of `size` components. Each pixel is met `repeats` times.

    The component that spreads most in the scene's own units is cut across its longest axis, again and again.
    `deviations` is each axis's length in those units.
    """
    coordinates, posterior = terms[1 : len(deviations) + 1], np.ones((1, len(repeats)), np.float32)
    while len(posterior) < size:
        tick(len(posterior) / size)
        mixture = Gaussians.of(terms, posterior * repeats)
        variances, axes = np.linalg.eigh(mixture.covariances * deviations * deviations[:, None])
        widest = np.argmax(mixture.shares * variances[:, -1])
        across = axes[widest, :, -1] * deviations
        beyond = np.einsum("a,an->n", across, coordinates) > across @ mixture.means[widest]
        posterior = np.vstack([posterior, posterior[widest] * beyond])
        posterior[widest] *= ~beyond
        for _ in range(_ROUNDS):
            posterior = Gaussians.of(terms, posterior * repeats).posterior(terms)
    return posterior
