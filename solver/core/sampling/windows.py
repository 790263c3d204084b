"""Windows: fours of neighbouring pixels. What they share is ground, and what they do not is speckle."""

from __future__ import annotations

import numpy as np

from ..linalg import principal_axes, product

ROW = 2**32  # a pixel's place is its row times this, plus its column
NOWHERE = -1
COHERENT = 0.3  # the correlation between neighbours, below which a pattern is speckle
_FLATTER = 1 / 3  # of the windows; with three pixels to a coarse one, four ninths of them are flat


def image_windows(places: np.ndarray) -> np.ndarray:
    """(windows, 4): indices into `places` of every 2 x 2 square that is there in full."""
    order = np.argsort(places)
    wanted = places[places != NOWHERE, None] + np.array([0, 1, ROW, ROW + 1])
    found = order[np.minimum(np.searchsorted(places[order], wanted), len(places) - 1)]
    return found[(places[found] == wanted).all(axis=1)]


def spectral_windows(points: np.ndarray) -> np.ndarray:
    """(windows, 4): for (pixels, axes) with no layout, fours of like pixels. They are a k-d tree's leaves."""
    order = np.resize(np.arange(len(points)), -(-len(points) // 4) * 4)
    leaf, leaves = np.arange(len(order)) // 4, len(order) // 4
    for depth in range((leaves - 1).bit_length()):
        node, held = leaf * 2**depth // leaves, points[order]
        starts = np.flatnonzero(np.diff(node, prepend=-1))
        widest = (np.maximum.reduceat(held, starts) - np.minimum.reduceat(held, starts)).argmax(axis=1)
        key = held[np.arange(len(order)), widest[node]]
        order = order[np.argsort(node + (key - key.min()) / (2 * np.ptp(key) + 1e-300))]
    return order.reshape(-1, 4)


def coarse_bands(pixels: np.ndarray, windows: np.ndarray) -> np.ndarray:
    """(bands): which were resampled from a far coarser grid, so that most windows hold one value of them."""
    if not len(windows):
        return np.zeros(pixels.shape[1], dtype=bool)
    values = pixels[windows[:: 1 + len(windows) // 500]]
    flat = (np.ptp(values, axis=1) == 0).mean(axis=0)
    return (flat > np.median(flat) + _FLATTER) & (np.ptp(values, axis=(0, 1)) > 0)


def coherent_energy(values: np.ndarray) -> np.ndarray:
    """From (windows, 4, ...), the mean product of two pixels of a window. Noise adds nothing to it."""
    return np.mean(values.sum(axis=1) ** 2 - np.einsum("wp...,wp...->w...", values, values), axis=0) / 12


def despeckling(values: np.ndarray) -> np.ndarray:
    """(axes, axes), from (windows, 4, axes): damps the principal components that neighbours do not share."""
    pixels = values.reshape(-1, values.shape[2])
    energy, axes = principal_axes(pixels)
    coherence = coherent_energy(product(pixels, axes).reshape(values.shape)) / (energy + 1e-30)
    return axes * np.clip(coherence / COHERENT, 0, 1) ** 2 @ axes.T
