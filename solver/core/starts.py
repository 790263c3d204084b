"""Pixels at the corners of the data, as first guesses of the endmembers."""

from __future__ import annotations

import numpy as np

from .geometry import principal_axes


def vca(pixels: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    """Vertex component analysis (Nascimento and Bioucas-Dias, 2005), projective form."""
    axes = principal_axes(pixels)[1][:, :count]
    reduced = pixels @ axes
    height = reduced @ reduced.mean(axis=0)
    flat = reduced / np.where(height > 0, height, np.inf)[:, None]
    chosen: list[int] = []
    for _ in range(count):
        direction = rng.standard_normal(axes.shape[1])
        if chosen:
            span = np.linalg.qr(flat[chosen].T)[0]
            direction -= span @ (span.T @ direction)
        chosen.append(int(np.abs(flat @ direction).argmax()))
    return reduced[chosen] @ axes.T
