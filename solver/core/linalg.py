"""Products, lengths and angles. Spectra are rows.

`product` stays fast inside QGIS, where the BLAS settings are not ours to change. Two things slow `a @ b`
there. BLAS starts threads of its own, which fight ours, unless a product is small. And on Linux QGIS loads
GSL, whose plain-loop CBLAS takes the place of numpy's and is 20 to 60 times slower.
scipy calls BLAS by its Fortran names, which GSL does not define.
"""

from __future__ import annotations

import os
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Callable

import numpy as np

_ONE_THREAD = 2**18  # multiplications; up to here OpenBLAS works alone
_SHORTEST_PIECE = 32
_ONE_CALL = 2**32  # multiplications; scipy's BLAS keeps every other thread waiting meanwhile
_MANY_BANDS = 600
_POWER_STEPS = 4
_SERIES_SLOPE = 0.25  # up to here five terms of the arctangent's series are right to 1e-7


def product(a: np.ndarray, b: np.ndarray, out: np.ndarray | None = None) -> np.ndarray:
    """`a @ b`, for two floating-point matrices."""
    if not (a.size and b.size):
        return np.matmul(a, b, out=out)
    if os.environ.get("OPENBLAS_NUM_THREADS") == "1":
        return _multiply()(a, b, out=out)
    result = np.empty((len(a), b.shape[1]), np.result_type(a, b)) if out is None else out
    if b.shape[1] > len(a):
        for part, into in zip(*(_pieces(each.T, a.size) for each in (b, result))):
            _multiply()(a, part.swapaxes(1, 2), out=into.swapaxes(1, 2))
    else:
        for part, into in zip(*(_pieces(each, b.size) for each in (a, result))):
            _multiply()(part, b, out=into)
    return result


def _pieces(rows: np.ndarray, multiplications: int) -> list[np.ndarray]:
    """Views, (pieces, rows, columns), of the long side of a product, where a row costs `multiplications`.

    All the pieces of one length are stacked for one call, so that threads seldom queue for the interpreter.
    """
    step = _ONE_THREAD // multiplications
    even = len(rows) - len(rows) % step if step >= _SHORTEST_PIECE else 0
    stacks = [rows[:even].reshape(-1, step, rows.shape[1])] if even else []
    return [*stacks, rows[None, even:]] if even < len(rows) else stacks


@cache
def _multiply() -> Callable[..., np.ndarray]:
    with suppress(OSError, ImportError):
        if b"libgslcblas" in Path("/proc/self/maps").read_bytes():
            from scipy.linalg import blas

            def by_scipy(a: np.ndarray, b: np.ndarray, out: np.ndarray | None = None) -> np.ndarray:
                if out is not None and out.ndim == 3:
                    for piece, into in enumerate(out):
                        by_scipy(a[piece] if a.ndim == 3 else a, b[piece] if b.ndim == 3 else b, into)
                    return out
                gemm = blas.sgemm if a.dtype == b.dtype == np.float32 else blas.dgemm
                # Fortran reads a row-major matrix as its transpose, so b'a' needs no transposing copies.
                (left, flip_left), (right, flip_right) = (
                    (m, True) if m.strides[0] < m.strides[1] else (m.T, False) for m in (b, a)
                )
                result = gemm(1.0, left, right, trans_a=flip_left, trans_b=flip_right).T
                if out is None:
                    return result
                out[:] = result
                return out

            return by_scipy
    return np.matmul


def clip_at_zero(values: np.ndarray) -> np.ndarray:
    """In place. Against a row of zeros numpy is four times as fast as against a single zero."""
    return np.maximum(values, np.zeros(values.shape[-1], values.dtype), out=values)


def arctangent(rise: np.ndarray, run: np.ndarray) -> np.ndarray:
    """`np.arctan2` of two vectors, to single precision. Small angles take a much quicker series."""
    with np.errstate(all="ignore"):
        slope = rise / run
        square = slope * slope
        angle = slope * (1 + square * (-1 / 3 + square * (1 / 5 + square * (-1 / 7 + square / 9))))
    wide = np.flatnonzero(~((square < _SERIES_SLOPE**2) & (run > 0)))
    angle[wide] = np.arctan2(rise[wide], run[wide])
    return angle


def lengths(spectra: np.ndarray) -> np.ndarray:
    return np.sqrt(np.einsum("...i,...i->...", spectra, spectra))


def unit(spectra: np.ndarray) -> np.ndarray:
    length = lengths(spectra)[..., None]
    return spectra / np.where(length > 0, length, 1)


def angles(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Degrees between every row of `a` and every row of `b`."""
    return np.degrees(np.arccos(np.clip(product(unit(a), unit(b).T), -1, 1)))


def mean_products(pixels: np.ndarray) -> np.ndarray:
    """Of every band with every band."""
    step = min(2_000, _ONE_CALL // pixels.shape[1] ** 2)
    chunks = (pixels[start : start + step].astype(float, copy=False) for start in range(0, len(pixels), step))
    total = np.zeros((pixels.shape[1], pixels.shape[1]))
    for chunk in chunks:
        total += product(chunk.T, chunk)
    total /= len(pixels)
    return total


def principal_axes(pixels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The mean energy along each axis through the origin, largest first, and the axes as columns."""
    energy, axes = np.linalg.eigh(mean_products(pixels))
    return np.maximum(energy[::-1], 0), axes[:, ::-1]


def leading_axes(pixels: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """The first `count` of `principal_axes`. With many bands, by subspace iteration (Halko and others)."""
    if pixels.shape[1] <= _MANY_BANDS:
        energy, axes = principal_axes(pixels)
        return energy[:count], axes[:, :count]
    pixels = pixels.astype(float, copy=False)
    basis = np.random.default_rng(0).standard_normal((pixels.shape[1], 2 * count))
    for _ in range(_POWER_STEPS):
        basis = np.linalg.qr(product(pixels.T, product(pixels, basis)))[0]
    energy, axes = principal_axes(product(pixels, basis))
    return energy[:count], product(basis, axes[:, :count])


def tempered(pixels: np.ndarray) -> np.ndarray:
    """Halfway to unit length. At full length dark materials vanish; at unit length their noise takes over."""
    length = lengths(pixels)[:, None]
    return pixels / np.sqrt(np.where(length > 0, length, 1))
