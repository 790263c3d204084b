"""Exact non-negative least squares for many pixels at once, by block principal pivoting.

The method is Júdice and Pires's (1994). Each pixel guesses which of its weights are zero, solves for the
rest, and flips the guesses that prove wrong. A guess is an integer with one bit for each weight.
"""

from __future__ import annotations

import numpy as np

from ..linalg import lengths, product
from .subsystems import solve_each, solve_from_table, table_of

_TOLERANCE = 1e-11
_SMALLEST_EIGENVALUE = 1e-9
_TABLE_SIZE = 12  # up to here, every guess's answer fits in one small table
_BOLD_ROUNDS = 3
_GUESSING_ROUNDS = 30


class NonNegativeSolver:
    """Minimises |matrix @ x - target| over x >= 0, and optionally with x summing to one."""

    def __init__(self, matrix: np.ndarray, sum_to_one: bool = False) -> None:
        size, norms = matrix.shape[1], np.linalg.norm(matrix, axis=0)
        self._norms = np.where(norms > 0, norms, norms.max() or 1.0)
        self._matrix, self._sum_to_one = matrix / self._norms, sum_to_one
        gram, summing = self._matrix.T @ self._matrix, self._norms.min() / self._norms
        if sum_to_one:
            # The constraint's square changes no answer, and lets a column be zero or a multiple of another.
            gram += np.outer(summing, summing)
        energy, axes = np.linalg.eigh(gram)
        self._energy = energy = np.maximum(energy, _SMALLEST_EIGENVALUE)  # for columns that depend on others
        self._gram = axes * energy @ axes.T
        self._inverse = axes / energy @ axes.T
        self._origin = np.zeros(size)
        if sum_to_one:
            direction = self._inverse @ summing
            self._inverse -= np.outer(direction, direction) / (summing @ direction)
            self._origin = direction * self._norms.min() / (summing @ direction)
        self._bits = (1 << np.arange(size, dtype=np.int64)).astype(np.min_scalar_type(2**size - 1))
        self._table = table_of(self._inverse) if size <= _TABLE_SIZE else None

    def __call__(self, targets: np.ndarray, barred: np.ndarray | None = None) -> np.ndarray:
        """From (axes, pixels) to (weights, pixels). `barred` marks weights that must stay zero."""
        correlation = product(self._matrix.T, targets)
        unbounded = product(self._inverse.T, correlation)
        if self._sum_to_one:
            unbounded += self._origin[:, None]
        weights, size = unbounded.copy(), len(self._bits)
        fixed = np.zeros(targets.shape[1], np.int64) if barred is None else self._packed(barred)
        guesses = self._packed(unbounded < 0) | fixed
        todo = np.flatnonzero(guesses)
        if self._table is None and not self._sum_to_one:
            guesses[todo] = self._packed(self._roughly(correlation.T[todo]).T <= 0) | fixed[todo]
        floor = -_TOLERANCE * lengths(unbounded.T)
        for done in range(50 * size):
            if not len(todo):
                break
            guess = guesses[todo]
            values = self._values(guess, todo, unbounded, correlation)
            for row, new in zip(weights, values):
                row[todo] = new
            wrong = self._packed(values < floor[todo]) & ~fixed[todo]
            again = np.flatnonzero(wrong != 0)
            todo = todo[again]
            guesses[todo] ^= _flips(wrong[again], guess[again], done, size)
        weights *= (weights > 0) & ~self._unpacked(guesses)
        weights /= self._norms[:, None]
        return np.abs(weights, out=weights)  # no negative zeros

    def _values(
        self, guesses: np.ndarray, pixels: np.ndarray, unbounded: np.ndarray, correlation: np.ndarray
    ) -> np.ndarray:
        """The free weights, and the zero ones' multipliers. None is negative if the guess is right."""
        if self._table is not None:
            return solve_from_table(self._table, guesses, unbounded.take(pixels, axis=1))
        zero = self._unpacked(guesses).T.copy()
        # Each pixel solves the smaller system: for its multipliers, or for its free weights.
        few = (2 * zero.sum(axis=1) <= zero.shape[1]) | self._sum_to_one
        values = np.empty(zero.shape)
        values[few] = solve_each(self._inverse, zero[few], unbounded.T[pixels[few]])
        values[~few] = solve_each(self._gram, ~zero[~few], -correlation.T[pixels[~few]])
        return values.T

    def _roughly(self, correlation: np.ndarray) -> np.ndarray:
        """Douglas-Rachford steps. Each costs a small part of a pivot, and together they spare most pivots."""
        ridge, identity = 3 * float(np.median(self._energy)), np.eye(len(self._gram))
        inverse = np.linalg.inv(self._gram + ridge * identity)
        scale = 1 / (np.abs(correlation).max(initial=0) or 1)  # into float32's range
        reflect = (2 * ridge * inverse - identity).astype(np.float32)
        offset = (correlation @ (2 * scale * inverse)).astype(np.float32)
        point = offset / 2
        for _ in range(_GUESSING_ROUNDS):
            point = product(np.abs(point, out=point), reflect)
            point += offset
        return point

    def _packed(self, flags: np.ndarray) -> np.ndarray:
        """From (weights, pixels) to one integer for each pixel."""
        return np.einsum("i,in->n", self._bits, flags.astype(self._bits.dtype)).astype(np.int64)

    def _unpacked(self, guesses: np.ndarray) -> np.ndarray:
        return guesses.astype(self._bits.dtype) & self._bits[:, None] != 0


def _flips(wrong: np.ndarray, zero: np.ndarray, done: int, size: int) -> np.ndarray:
    """Flipping all at once is quick but can cycle, and flipping the first alone is slow but cannot."""
    if done < _BOLD_ROUNDS:
        return wrong
    first, negative = wrong & -wrong, wrong & ~zero
    if done < _BOLD_ROUNDS + size:  # in between: drop the negative weights before freeing any other
        return np.where(negative, negative, wrong if done < 2 * _BOLD_ROUNDS else first)
    return first
