"""The materials that the scene as a whole cannot do without. The paper's cost proposes them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Callable

import numpy as np

from ..linalg import lengths, product, unit
from ..material import DARK
from ..sampling.reduced import Reduced
from ..sampling.windows import coherent_energy, despeckling
from .candidate import Candidate, cone_fit, spectra_of
from .purity import PURE, purest_pixels

_WORTH = 0.1  # of the scene's contrast: what the residual must gain without a material
_LEAST_CONTRAST_DEG = 2.0  # one material varies by about this much
_BACKING = 0.002  # of the pixels must be nearly pure in it; with fewer it is a patch, if anything
_BEND = 0.45  # of the distance to its nearest neighbour: how far a mixture may lie off the straight line
_AT_REST_DEG = 0.03
QUICK, THOROUGH = 3, 25  # rounds of refinement


@dataclass(frozen=True, eq=False)
class Judged:
    materials: list[Candidate]
    residuals: np.ndarray  # (windows, axes): each window's mean

    @property
    def evidence(self) -> float:
        return min((m.evidence for m in self.materials if not m.anchored), default=np.inf)

    @property
    def firm_count(self) -> int:
        """The materials whose evidence holds. The doubtful ones may yet be dropped, so they do not count."""
        return sum(material.evidence >= 1 for material in self.materials)

    @property
    def loss(self) -> float:
        return float(np.sum(self.residuals**2))


class Widespread:
    """Works on some of the scene's windows. A material stays if its evidence reaches `bar`."""

    def __init__(self, scene: Reduced, windows: np.ndarray, tick: Callable[[], None], bar: float = 1) -> None:
        self._tick, self._bar = tick, bar
        self._rows, local, self._counts = np.unique(windows, return_inverse=True, return_counts=True)
        self._windows = local.reshape(-1, 4)
        self.pixels, shapes = scene.pixels[self._rows], scene.shapes[self._rows]  # (pixels, axes)
        # All is judged without the speckle, so that noise can neither make a material nor attract one.
        self._filter = despeckling(shapes[self._windows]) if scene.is_image else np.eye(shapes.shape[1])
        self._shapes = product(shapes, self._filter)
        self._directions = unit(self._shapes)
        about_mean = cone_fit(self._shapes, (self._counts @ self._shapes)[None])[1][self._windows]
        contrast = np.sqrt(max(coherent_energy(about_mean).sum(), 0))
        self._needed = _WORTH * max(contrast, _LEAST_CONTRAST_DEG)

    def settled(self, starts: Sequence[list[Candidate]], pool: np.ndarray, most: int, rounds: int) -> Judged:
        """From the start that keeps most, adds from the (spectra, axes) pool while that pays."""
        tried = (self.pruned(start, rounds) for start in starts)
        best = min(tried, key=lambda judged: (-judged.firm_count, judged.loss))
        while len(best.materials) < most:
            trial = self.judged(self.grown(best, pool))
            # A newcomer can look better on its way than where it comes to rest.
            if trial.evidence >= self._bar and rounds > QUICK:
                trial = self.judged(trial.materials, rounds)
            if trial.evidence < self._bar:
                break
            best = trial
        return best

    def pruned(self, materials: list[Candidate], rounds: int) -> Judged:
        judged = self.judged(materials, rounds)
        while judged.evidence < self._bar and len(judged.materials) > 1:
            judged = self.without_weakest(judged.materials, rounds)
        return judged

    def without_weakest(self, materials: list[Candidate], rounds: int = QUICK) -> Judged:
        weakest = min(materials, key=lambda material: material.evidence)
        return self.judged([material for material in materials if material is not weakest], rounds)

    def grown(self, judged: Judged, pool: np.ndarray) -> list[Candidate]:
        """With the member of the (spectra, axes) pool that best explains the residuals."""
        novel = unit(cone_fit(unit(pool @ self._filter), spectra_of(judged.materials) @ self._filter)[1])
        gain = np.sum(np.maximum(product(judged.residuals, novel.T), 0) ** 2, axis=0)
        return [*judged.materials, Candidate.proposed(pool[gain.argmax()])]

    def judged(self, materials: Sequence[Candidate], rounds: int = QUICK) -> Judged:
        """Moves each material to its purest pixels, and weighs it against the others."""
        spectra, free = spectra_of(materials), np.array([not m.anchored for m in materials])
        for _ in range(rounds):
            self._tick()
            purity = purest_pixels(self._directions, self._counts, spectra @ self._filter)
            before, spectra[free] = unit(spectra), product(purity[free], self.pixels)
            if np.degrees(lengths(unit(spectra) - before).max()) < _AT_REST_DEG:
                break
        weights, residuals = cone_fit(self._shapes, spectra @ self._filter)
        moved = [
            m if m.anchored else replace(m, spectrum=s, rows=self._rows, weights=w, evidence=float(e))
            for m, s, w, e in zip(materials, spectra, purity, self._evidence(spectra @ self._filter, weights))
        ]
        return Judged(moved, np.einsum("wpa->wa", residuals[self._windows]) / 4)

    def _evidence(self, spectra: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """For each of (materials, axes), from its (materials, pixels) weights.

        The others can take over all of a material but the part of its spectrum that they cannot mix, times
        the part of its map that theirs do not predict. That product is what the residual would gain.
        """
        share = self._counts / self._counts.sum()
        precision = np.linalg.inv(product(weights * share, weights.T) + 1e-6 * np.eye(len(spectra)))
        own = (product(precision, weights) / precision.diagonal()[:, None]).T[self._windows]
        worth = _distinctness(spectra) * np.sqrt(np.maximum(coherent_energy(own), 0))
        pure = (weights > (1 - PURE) * weights.sum(axis=0)) @ share
        mostly = (weights > weights.sum(axis=0) / 2) @ self._counts  # any one pixel fits itself
        return worth / self._needed * np.where(mostly < 3, 0, np.minimum(pure / _BACKING, 1))


def _distinctness(spectra: np.ndarray) -> np.ndarray:
    """For each of (materials, axes), the sine of its angle to any mixture of the others."""
    points, length = unit(spectra), lengths(spectra)
    # Water can lend a mixture its shape only at many times its own brightness.
    barred = np.eye(len(spectra), dtype=bool) | (length[:, None] < DARK * length)
    apart = lengths(cone_fit(points, points, barred)[1])
    # Light that meets two materials bends the line between them, so what lies near it may be their mixture.
    nearest = np.where(barred, 1, lengths(points[:, None] - points)).min(axis=0)
    return apart * np.minimum(apart / np.maximum(_BEND * nearest, 1e-30), 1)
