"""What a pixel can be: wholly one cover type, or on an edge between two.

The line between two types is cut into a few stretches, and each is a state. A mixture with fractions aᵢ has
the mean Σaᵢμᵢ and the scatter Σaᵢ²Σᵢ. Every state is a Student-t, since real ground has long tails.
"""

from __future__ import annotations

import numpy as np

from ..linalg import product
from .gaussians import Gaussians

_STRETCHES = 3
# The density is (1 + distance²/ν) to the power -(ν + axes)/2. This power takes three squarings.
_POWER = 8


class States:
    def __init__(self, types: Gaussians, edges: np.ndarray | None = None) -> None:
        """`edges` is (types, types): the share of the pixels that mix each two. By default any two mix."""
        count, axes = types.means.shape
        edges = np.ones((count, count)) if edges is None else edges
        identity, (first, second) = np.eye(count), np.nonzero(np.triu(edges, 1))
        middles = (np.arange(_STRETCHES)[:, None, None] + 0.5) / _STRETCHES
        mixed = middles * identity[first] + (1 - middles) * identity[second]
        self._pairs = np.tile(first, _STRETCHES), np.tile(second, _STRETCHES)  # of each mixed state
        self.fractions = np.vstack([identity, *mixed])  # (states, types); the pure ones come first
        priors = self.priors(types.shares, edges)

        shifts = identity[self._pairs[0]] - identity[self._pairs[1]]
        lines, slack = shifts @ types.means, 1 / (12 * _STRETCHES**2)  # a fraction's variance in a stretch
        scatters = np.tensordot(self.fractions**2, types.covariances, 1)
        scatters[count:] += slack * lines[:, :, None] * lines[:, None]
        states = Gaussians(priors, self.fractions @ types.means, scatters)
        forms = states.distance_forms() / (2 * _POWER - axes)
        forms[:, 0] += 1
        self._forms = (forms * np.exp(states.log_volumes() / _POWER)[:, None]).astype(np.float32)
        # Where in its stretch a pixel lies, by regression on its coordinates.
        slopes = slack * np.linalg.solve(scatters[count:], lines[:, :, None])[:, :, 0]
        self._slopes = np.column_stack([-(slopes * states.means[count:]).sum(axis=1), slopes]).astype(
            np.float32
        )
        self._to_fractions = (self.fractions.T * priors).astype(np.float32)
        self._to_shifts = (shifts.T * priors[count:]).astype(np.float32)

    def priors(self, shares: np.ndarray, edges: np.ndarray) -> np.ndarray:
        """(states), from the share of the pixels that are of each type, and of each two."""
        return np.concatenate([shares, edges[self._pairs] / _STRETCHES]).astype(np.float32)

    def totals(self, amounts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The other way: from (states) to (types) and (types, types)."""
        count = self.fractions.shape[1]
        edges = np.zeros((count, count))
        np.add.at(edges, self._pairs, amounts[count:])
        return amounts[:count].astype(float), edges + edges.T

    def likelihoods(self, terms: np.ndarray) -> np.ndarray:
        """(states, pixels), against each pixel's likeliest state."""
        odds = product(self._forms, terms)
        np.maximum(odds, np.full(odds.shape[1], 1e-4, odds.dtype), out=odds)  # rounding can make it negative
        least = odds.min(axis=0)
        np.minimum(odds, 1000 * least, out=odds)  # smaller likelihoods are slow to work with
        np.divide(least, odds, out=odds)
        for _ in range(_POWER.bit_length() - 1):
            np.square(odds, out=odds)
        return odds

    def mean_fractions(self, terms: np.ndarray) -> np.ndarray:
        """(types, pixels): the posterior mean, but for a factor a pixel."""
        count, odds = self.fractions.shape[1], self.likelihoods(terms)
        fractions = product(self._to_fractions, odds)
        along = product(self._slopes, terms[: self._slopes.shape[1]])
        reach = np.full(along.shape[1], 0.5 / _STRETCHES, along.dtype)
        np.maximum(np.minimum(along, reach, out=along), -reach, out=along)
        along *= odds[count:]
        fractions += product(self._to_shifts, along)
        return fractions
