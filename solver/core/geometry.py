"""Lengths and angles of spectra. Spectra are rows."""

from __future__ import annotations

import numpy as np

from .product import product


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
    return product(pixels.T, pixels) / len(pixels)


def principal_axes(pixels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The mean energy along each axis through the origin, largest first, and the axes as columns."""
    energy, axes = np.linalg.eigh(mean_products(pixels))
    return np.maximum(energy[::-1], 0), axes[:, ::-1]


def tempered(pixels: np.ndarray) -> np.ndarray:
    """Halfway to unit length. At full length dark materials vanish; at unit length their noise takes over."""
    length = lengths(pixels)[:, None]
    return pixels / np.sqrt(np.where(length > 0, length, 1))
