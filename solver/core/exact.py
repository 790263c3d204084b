"""Scenes where linear mixing holds down to the noise. The noise then gives the count, and the facets the spectra."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Callable

import numpy as np

from ..limits import MAX_ENDMEMBERS
from .facets import Cone, smallest_cone, with_signal
from .noise import Subspace
from .starts import corners

_MOST_AXES = 25  # real scenes have more above the noise, since their materials vary
_PIXELS_PER_AXIS = 8
_FAINT = 3.0  # times the noise's energy; uneven noise can raise an axis this far
_ROUNDS = 60
_TOGETHER = 0.3  # the correlation of two endmembers' shares, above which they are one material varying
_BELL = 2.0  # a share's mean over its deviation, above which no pixel lacks it


@dataclass(frozen=True, eq=False)
class ExactMixing:
    pixels: np.ndarray
    coordinates: np.ndarray
    cone: Cone

    def spectra(self) -> np.ndarray:
        return self.cone.edges @ _lift(self.coordinates, self.pixels)

    def resampled(self, rng: np.random.Generator) -> np.ndarray:
        repeats = rng.poisson(size=len(self.pixels))
        cone = smallest_cone(np.repeat(self.coordinates, repeats, axis=0), self.cone, rounds=3)
        return cone.edges @ _lift(self.coordinates, self.pixels, repeats)


def exact_mixing(pixels: np.ndarray, subspace: Subspace, tick: Callable[[float], None]) -> ExactMixing | None:
    """None if the axes above the noise do not span a cone of separate materials."""
    most = min(_MOST_AXES, MAX_ENDMEMBERS, len(pixels) // _PIXELS_PER_AXIS, len(subspace.energy) - 2)
    firm = max(1, int(np.sum(subspace.energy[: subspace.rank] > _FAINT * subspace.energy[subspace.rank])))
    for rank in sorted({subspace.rank, firm}, reverse=True) if subspace.rank <= most else ():
        tick(0)
        coordinates = pixels @ subspace.axes[:, :rank]
        lit = with_signal(coordinates)
        coordinates = coordinates[lit]
        start = coordinates[corners(coordinates / np.sqrt(subspace.energy[:rank]), rank)]
        cone = smallest_cone(coordinates, Cone.around(start), _ROUNDS)
        if rank == 1 or _separate(cone, coordinates):
            return ExactMixing(pixels if lit.all() else pixels[lit], coordinates, cone)
    return None


def _separate(cone: Cone, coordinates: np.ndarray) -> bool:
    """A material is absent from some pixels, and comes and goes on its own. Its variations do not."""
    heights = cone.heights(coordinates)
    shares = heights / np.abs(heights).sum(axis=0)
    together = (np.corrcoef(shares) - np.eye(len(shares))).max() - 1.5 / np.sqrt(len(coordinates))
    DEBUG.append(
        (len(shares), round(together, 2), round((shares.mean(axis=1) / shares.std(axis=1)).max(), 2))
    )
    return bool(together < _TOGETHER and (shares.mean(axis=1) < _BELL * shares.std(axis=1)).all())


DEBUG: list = []


def _lift(coordinates: np.ndarray, pixels: np.ndarray, repeats: np.ndarray | None = None) -> np.ndarray:
    """The matrix that takes coordinates back to bands."""
    weighted = coordinates.T if repeats is None else coordinates.T * repeats
    return np.linalg.pinv(weighted @ coordinates, rcond=1e-18) @ (weighted @ pixels)
