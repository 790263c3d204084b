"""One pivot for many pixels, each with its own choice of entries. Pixels are rows.

With z = offset + matrix @ w, the chosen entries of z and the others of w are zero. The answer is w + z.
"""

from __future__ import annotations

import numpy as np

from ..linalg import product

_GATHERED_VALUES = 2**17  # stays in a core's cache


def table_of(matrix: np.ndarray) -> np.ndarray:
    """For every choice, by its bits, the matrix that takes an offset to the answer."""
    size = len(matrix)
    swept = np.empty((2**size, size, size))
    swept[0] = matrix
    for j in range(size):  # Gauss-Jordan's sweep of entry j doubles the table
        before, after = swept[: 2**j], swept[2**j : 2 ** (j + 1)]
        pivot = 1 / np.maximum(before[:, j, j], 1e-30)
        column = before[:, j] * pivot[:, None]
        np.subtract(before, np.einsum("ni,nj->nij", column, before[:, j]), out=after)
        after[:, j], after[:, :, j] = column, column
        after[:, j, j] = -pivot
    chosen = (np.arange(2**size)[:, None] >> np.arange(size) & 1).astype(float)
    swept *= np.einsum("ni,nj->nij", 2 * chosen - 1, chosen)
    swept.reshape(-1, size * size)[:, :: size + 1] += 1 - chosen
    return swept


def solve_from_table(table: np.ndarray, choices: np.ndarray, offset: np.ndarray) -> np.ndarray:
    """`offset` and the answer are (entries, pixels), and `choices` holds each pixel's bits."""
    values, step = np.empty_like(offset), _GATHERED_VALUES // table[0].size
    # Sums along the pixels are the quickest, but gathering them so needs the whole table in the cache.
    axis, sums = (2, "ijn,jn->in") if table.size <= _GATHERED_VALUES else (0, "nij,jn->in")
    table = np.ascontiguousarray(np.moveaxis(table, 0, axis))
    for start in range(0, len(choices), step):
        part = slice(start, start + step)
        np.einsum(sums, table.take(choices[part], axis=axis), offset[:, part], out=values[:, part])
    return values


def solve_each(matrix: np.ndarray, chosen: np.ndarray, offset: np.ndarray) -> np.ndarray:
    """All (pixels, entries), with no table. Pixels that chose equally many entries are solved together."""
    solution, sizes = np.zeros(offset.shape), chosen.sum(axis=1)
    for size in np.flatnonzero(np.bincount(sizes)[1:]) + 1:
        rows = np.flatnonzero(sizes == size)
        entries = np.flatnonzero(chosen[rows]).reshape(-1, size).T
        entries = np.subtract(entries, len(matrix) * np.arange(len(rows)), order="C")
        places = entries + rows * len(matrix)
        solution.reshape(-1)[places] = _cholesky_solve(matrix, entries, -offset.take(places))
    values = product(solution, matrix)
    values += offset
    values *= ~chosen
    values += solution
    return values


def _cholesky_solve(matrix: np.ndarray, entries: np.ndarray, right: np.ndarray) -> np.ndarray:
    """Solves the system that each column of `entries` picks out of `matrix`, all columns in step."""
    size, count = entries.shape
    if count < 10 * size:  # too few for long vector operations to pay
        picked = matrix[entries.T[:, :, None], entries.T[:, None]]
        return np.linalg.solve(picked, right.T[:, :, None])[:, :, 0].T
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
        solution[j] /= factor[j, j]
        solution[:j] -= factor[j, :j] * solution[j]
    return solution
