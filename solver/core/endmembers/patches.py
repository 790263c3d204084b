"""Small materials: even patches of ground that fit far worse than the rest of the scene."""

from __future__ import annotations

import numpy as np

from ..linalg import angles, lengths, product, unit
from ..material import DARK
from ..sampling.reduced import Reduced
from .candidate import Candidate, cone_fit, spectra_of

RARE = 0.01  # of the pixels: what covers less stands apart from the count
SAME_DEG = 4.0  # spectra that are closer are one material
_STANDS_OUT = 3.5  # times the median residual
_SHRINKAGE = 0.007  # of the usual residual's energy, added along every axis
_LEAST_DEG = 3.0  # however quiet the scene
_ALIKE = 1 / 3  # of a patch's residual: how much its own pixels may differ
_SUSPECTS = 600  # windows
_TYPICAL_PIXELS = 5_000


def islands(scene: Reduced, materials: list[Candidate]) -> np.ndarray:
    """(pixels): which belong to a material that has few pixels, and next to none that are only near it."""
    away = angles(spectra_of(materials), scene.pixels) * np.sqrt(np.minimum(lengths(scene.pixels), 1))
    own, near = ((away < reach) @ scene.sample.repeats for reach in (SAME_DEG, 2 * SAME_DEG))
    is_island = (near < RARE * scene.sample.repeats.sum()) & (near < 2 * own)
    return (away[is_island] < 2 * SAME_DEG).any(axis=0)


class Patches:
    def __init__(self, scene: Reduced, spectra: np.ndarray) -> None:
        """More materials only lower the residuals, so all patches are among the worst under these."""
        self._scene = scene
        # Measured once: each patch would take up some of the usual residual, and make the next stand out.
        usual = cone_fit(scene.shapes[scene.sample.repeats > 0][:_TYPICAL_PIXELS], spectra)[1]
        size = lengths(usual) + 1e-30
        ordinary = usual[size < _STANDS_OUT * np.median(size)]
        energy, axes = np.linalg.eigh(product(ordinary.T, ordinary))
        whiten = axes / np.sqrt(np.maximum(energy, 0) + _SHRINKAGE * energy.sum() + 1e-30)
        self._whiten = whiten / (np.median(lengths(product(usual, whiten))) + 1e-30)
        windows = scene.windows
        # A scene that was resampled to a finer grid repeats its odd pixels.
        distinct = (np.diff(np.sort(windows, axis=1), axis=1) > 0).sum(axis=1) >= 2
        windows = windows[distinct] if distinct.any() else windows
        worst = np.argsort(-self._misfit(scene.shapes, spectra)[windows].min(axis=1))
        self._windows = windows[worst[:_SUSPECTS]]

    def beside(self, materials: list[Candidate], most: int) -> list[Candidate]:
        """Up to `most` patches that neither the materials nor each other explain, the plainest first."""
        found: list[Candidate] = []
        while len(found) < most and (patch := self.worst(materials + found)).evidence >= 1:
            found.append(patch)
        return found

    def worst(self, materials: list[Candidate]) -> Candidate:
        """The patch that the materials explain least, as the mean of the pixels that are like it."""
        pixels, spectra = self._scene.pixels, spectra_of(materials)
        misfit = self._misfit(self._scene.shapes[self._windows.ravel()], spectra).reshape(-1, 4).min(axis=1)
        centres = pixels[self._windows].mean(axis=1)
        novelty = lengths(cone_fit(centres, spectra)[1])
        # Where bands of unlike resolution disagree, the pixels differ from each other too. That is an edge.
        roughness = np.sqrt(pixels[self._windows].var(axis=1).sum(axis=1)) + 1e-30
        evidence = np.minimum(misfit, _ALIKE * novelty / roughness)
        taken = np.concatenate([np.zeros(0, int), *(m.rows for m in materials if m.anchored)])
        evidence[np.isin(self._windows, taken).any(axis=1)] = 0
        best = evidence.argmax()
        rows = self._windows[best]
        for _ in range(2):
            centre = pixels[rows].mean(axis=0)
            near = np.flatnonzero(lengths(pixels - centre) < max(novelty[best] / 2, 0.15 * lengths(centre)))
            across = pixels[near] - np.outer(pixels[near] @ unit(centre), unit(centre))
            rows = np.union1d(self._windows[best], near[lengths(across) < _ALIKE * novelty[best]])
        # The tail of a common material has like pixels only on one side, so their mean slides back to it.
        still = self._misfit(self._scene.shapes[rows].mean(axis=0)[None], spectra)[0]
        return Candidate(
            pixels[rows].mean(axis=0),
            rows,
            np.full(len(rows), 1 / len(rows)),
            min(evidence[best], still),
            True,
        )

    def _misfit(self, shapes: np.ndarray, spectra: np.ndarray) -> np.ndarray:
        """From 1 up a pixel stands out. It is a Mahalanobis distance, as usual residuals are variation."""
        own = cone_fit(shapes, spectra)[1]
        # A residual of near-black ground is a large angle, but next to no light.
        own = own * np.minimum(lengths(shapes) / np.degrees(np.sqrt(DARK)), 1)[:, None]
        distance = lengths(product(own, self._whiten))
        return np.minimum(distance / _STANDS_OUT, lengths(own) / _LEAST_DEG)
