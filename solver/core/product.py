"""Matrix products that stay fast inside QGIS on Linux.

There QGIS loads GSL, whose plain-loop CBLAS takes the place of the one that numpy was built for, and
`a @ b` is 20 to 60 times slower. scipy calls BLAS by its Fortran names, which GSL does not define.
"""

from __future__ import annotations

from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np


def product(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """`a @ b`, for two large floating-point matrices."""
    blas = _detour()
    if blas is None or not (a.size and b.size):
        return a @ b
    gemm = blas.sgemm if a.dtype == b.dtype == np.float32 else blas.dgemm
    # Fortran reads a row-major matrix as its transpose, so b'a' needs no copies.
    left, right = (m.T if m.flags.c_contiguous else m for m in (b, a))
    return gemm(1.0, left, right, trans_a=not b.flags.c_contiguous, trans_b=not a.flags.c_contiguous).T


@cache
def _detour() -> Any:
    with suppress(OSError, ImportError):
        if b"libgslcblas" in Path("/proc/self/maps").read_bytes():
            from scipy.linalg import blas

            return blas
    return None
