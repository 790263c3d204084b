"""Exact non-negative least squares for many pixels at once, by block principal pivoting.

The method is Júdice and Pires's (1994). Each pixel guesses which of its weights are zero, solves for the
rest, and flips the guesses that prove wrong. Pixels are columns here, so every step is a long vector operation.
"""

from __future__ import annotations

import numpy as np

_TOLERANCE = 1e-11
_SMALLEST_EIGENVALUE = 1e-10
_FULL_EXCHANGES = 3  # allowed without progress, before one flip at a time, which cannot cycle


class NonNegativeSolver:
    """Minimises |matrix @ x - target| over x >= 0, and optionally with x summing to one."""

    def __init__(self, matrix: np.ndarray, sum_to_one: bool = False) -> None:
        norms = np.linalg.norm(matrix, axis=0)
        self._norms = np.where(norms > 0, norms, norms.max() or 1.0)[:, None]
        self._transposed = matrix.T / self._norms
        self._sum_to_one = sum_to_one
        gram = self._transposed @ self._transposed.T
        if sum_to_one:
            # Adding the constraint's square changes no answer, and lets a column be zero or a multiple of another.
            summing = self._norms.min() / self._norms
            gram = gram + summing @ summing.T
        gram += max(0.0, _SMALLEST_EIGENVALUE - np.linalg.eigvalsh(gram)[0]) * np.eye(len(gram))
        self._gram, self._inverse = gram, np.linalg.inv(gram)
        if sum_to_one:
            direction = self._inverse @ summing
            self._inverse = self._inverse - direction @ direction.T / (summing.T @ direction)
            self._origin = direction * self._norms.min() / (summing.T @ direction)

    def __call__(self, targets: np.ndarray, barred: np.ndarray | None = None) -> np.ndarray:
        """(rows of the matrix, pixels) to (columns of the matrix, pixels). `barred` weights stay zero."""
        correlation = self._transposed @ targets
        unbounded = self._inverse @ correlation
        if self._sum_to_one:
            unbounded += self._origin
        weights, size = unbounded.copy(), len(unbounded)
        zero = unbounded < 0 if barred is None else (unbounded < 0) | barred
        todo = np.flatnonzero(zero.any(axis=0))
        floor = -_TOLERANCE * np.abs(unbounded).max(axis=0)[todo]
        zero = zero.take(todo, axis=1)
        fewest, patience = np.full(len(todo), size + 1), np.full(len(todo), _FULL_EXCHANGES)
        for _ in range(50 * size):
            if not len(todo):
                break
            zeros = zero.sum(axis=0, dtype=np.uint8)
            order = np.argsort(zeros, kind="stable")
            todo, zero = todo[order], zero.take(order, axis=1)
            fewest, patience, floor = fewest[order], patience[order], floor[order]
            values = self._solve(zero, zeros[order], todo, unbounded, correlation)
            weights[:, todo] = values * ~zero
            wrong = values < floor
            if barred is not None:
                wrong &= ~barred[:, todo]
            errors = wrong.sum(axis=0, dtype=np.uint8)
            patience = np.where(errors < fewest, _FULL_EXCHANGES, patience - 1)
            fewest, stuck = np.minimum(fewest, errors), np.flatnonzero(patience < 0)
            if len(stuck):
                wrong[:, stuck] &= np.cumsum(wrong[:, stuck], axis=0) == 1
            left = np.flatnonzero(errors)
            todo, zero = todo[left], (zero ^ wrong).take(left, axis=1)
            fewest, patience, floor = fewest[left], patience[left], floor[left]
        np.maximum(weights, 0, out=weights)
        weights /= self._norms
        return weights

    def _solve(
        self,
        zero: np.ndarray,
        zeros: np.ndarray,
        pixels: np.ndarray,
        unbounded: np.ndarray,
        correlation: np.ndarray,
    ) -> np.ndarray:
        """The free weights, and in place of the zero ones their multipliers. `zeros` ascends.

        Each pixel solves the smaller system: for its multipliers, or for its free weights.
        """
        size = len(zero)
        split = len(zeros) if self._sum_to_one else int(np.searchsorted(zeros, size // 2, side="right"))
        few, many = slice(split), slice(split, None)
        values = np.empty(zero.shape)
        values[:, few] = _pivot(self._inverse, unbounded.take(pixels[few], axis=1), zero[:, few], zeros[few])
        values[:, many] = _pivot(
            self._gram, -correlation.take(pixels[many], axis=1), ~zero[:, many], size - zeros[many]
        )
        return values


def _pivot(matrix: np.ndarray, offset: np.ndarray, chosen: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """With z = offset + matrix @ w zero on the chosen entries and w zero off them, gives w + z.

    `sizes` counts each column's chosen entries, and equal sizes are adjacent.
    """
    count = offset.shape[1]
    solution = np.zeros(offset.shape)
    edges = [0, *(np.flatnonzero(sizes[1:] != sizes[:-1]) + 1), count]
    for start, stop in zip(edges, edges[1:]):
        if stop > start and sizes[start]:
            entries = np.flatnonzero(chosen[:, start:stop].T).reshape(stop - start, -1).T
            entries = np.ascontiguousarray(entries) - len(matrix) * np.arange(stop - start)
            places = entries * count + np.arange(start, stop)
            solution.reshape(-1)[places] = _cholesky_solve(matrix, entries, -offset.take(places))
    values = matrix @ solution
    values += offset
    values *= ~chosen
    values += solution
    return values


def _cholesky_solve(matrix: np.ndarray, entries: np.ndarray, right: np.ndarray) -> np.ndarray:
    """For each column, solves the system that its `entries` pick out of `matrix`."""
    size, count = entries.shape
    factor = np.empty((size + 1, size, count))  # the last row carries the forward substitution
    factor[size] = right
    rows = entries * len(matrix)
    for j in range(size):
        column = factor[j:, j]
        column[:-1] = matrix.take(rows[j:] + entries[j])
        if j:
            column -= np.einsum("ikn,kn->in", factor[j:, :j], factor[j, :j])
        column /= np.sqrt(np.maximum(column[0], 1e-30))
    solution = factor[size]
    for j in reversed(range(size)):
        solution[j] /= np.maximum(factor[j, j], 1e-15)
        solution[:j] -= factor[j, :j] * solution[j]
    return solution
