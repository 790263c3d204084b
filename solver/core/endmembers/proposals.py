"""Candidates for the widespread materials, from the paper's cost."""

from __future__ import annotations

import numpy as np

from ..linalg import tempered
from ..paper.path import delta_path
from .candidate import Candidate

_CLUSTERS = 150


def proposals(pixels: np.ndarray, axes: np.ndarray, overestimate: int) -> tuple[list[Candidate], np.ndarray]:
    """What survives just below the overestimate as δ rises, and a (spectra, axes) pool to add from later.

    `pixels` is (pixels, axes), and `axes` (bands, axes): the cost's factors are non-negative in the bands.
    """
    means, sizes = _clusters(pixels)
    # Cluster centres give a small material nearly the weight of a large one.
    path = delta_path(tempered(means) * sizes[:, None] ** 0.25 @ axes.T, overestimate)
    start = path[max(count for count in path if count <= max(overestimate - 2, min(path), 3))][1]
    pool = np.vstack([means[sizes > 2], *(spectra @ axes for _, spectra in path.values())])
    return [Candidate.proposed(each) for each in start @ axes], pool


def _clusters(pixels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Farthest-point clustering: the means, (clusters, axes), and the sizes."""
    points = tempered(pixels)
    points = np.asfortranarray(points - points.mean(axis=0), dtype=np.float32)
    energy = np.einsum("ij,ij->i", points, points)
    nearest, labels = np.full(len(points), np.inf, dtype=np.float32), np.zeros(len(points), dtype=int)
    for label in range(min(_CLUSTERS, len(points))):
        centre = nearest.argmax()
        distance = energy - points @ (2 * points[centre]) + energy[centre]
        labels[distance < nearest] = label
        np.minimum(nearest, distance, out=nearest)
    order = np.argsort(labels, kind="stable")
    _, starts, sizes = np.unique(labels[order], return_index=True, return_counts=True)
    return np.add.reduceat(pixels[order], starts) / sizes[:, None], sizes
