"""Scenes that mix linearly down to the noise: the noise gives the count, and the facets the spectra."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Callable

import numpy as np

from ...limits import MAX_ENDMEMBERS
from ..linalg import lengths, product
from ..paper.starts import corners
from ..sampling.noise import Components, pixel_noise, signal_subspace
from .facets import Cone, smallest_cone, with_signal

_PIXELS_PER_AXIS = 6
_ROUNDS = 60
_FAINT = 4.0  # times the noise's energy
_PLAINLY = 10  # times the evidence that lifts an axis above the noise
_CLIFF = 10.0  # the last axis's energy over the next one's
_SPARE_AXES = 6  # with fewer, equal energies do not prove that the rest is noise
_LEAST_DROP = 1.3  # the last axis's energy over the next one's, in that case
_TOGETHER = 0.25  # the correlation of two weights, above which they are one material varying
_BELL = 2.5  # a weight's mean over its deviation, above which no pixel lacks it
_ONE_SIDED = 0.55  # the skewness of a weight; a variation goes both ways
_NEARLY = 0.9
_PRESENT = 5.0  # times the noise
_FEWEST_PURE = 12
_MOSTLY_NOISE = 1.6  # a deviation, in units of the noise's
_TIGHT = 1.3  # a variance, in units of the noise's
_RARE = 0.005  # of the pixels


@dataclass(frozen=True, eq=False)
class ExactMixing:
    pixels: np.ndarray
    coordinates: np.ndarray
    cone: Cone
    evidence: dict[int, float]  # for each count, how far its last axis stands above the noise

    @property
    def count(self) -> int:
        return len(self.cone.edges)

    @cached_property
    def spectra(self) -> np.ndarray:
        return self._spectra(self.cone, np.ones(len(self.pixels)))

    def resampled(self, times: int, rng: np.random.Generator, tick: Callable[[], None]) -> list[np.ndarray]:
        """The spectra again, (materials, bands), from bootstrap resamples of the pixels."""
        found = []
        for repeats in rng.poisson(size=(times, len(self.pixels))):
            cone = smallest_cone(np.repeat(self.coordinates, repeats, axis=0), self.cone, 3, lambda _: tick())
            found.append(self._spectra(cone, repeats))
        return found

    def _spectra(self, cone: Cone, repeats: np.ndarray) -> np.ndarray:
        edges, heights = cone.edges.copy(), cone.heights(self.coordinates)
        for i, pure in enumerate(_pure_pixels(heights)):
            if pure.any():
                edges[i] = np.average(self.coordinates[pure], axis=0, weights=repeats[pure] + 0.01)
            elif heights[i].std() < _MOSTLY_NOISE:
                edges[i] = _reined_in(
                    edges[i], self.coordinates.mean(axis=0), cone.normals()[i], heights[i].max()
                )
        weighted = self.coordinates.T * repeats
        return (
            edges @ np.linalg.pinv(weighted @ self.coordinates, rcond=1e-18) @ product(weighted, self.pixels)
        )


def exact_mixing(components: Components, is_image: bool, tick: Callable[[float], None]) -> ExactMixing | None:
    """None if the axes above the noise do not span a cone of separate materials."""
    tick(0)
    noise = pixel_noise(components)
    if noise is not None:  # scaling a pixel leaves it on the same ray of the cone
        components = Components(components.pixels / noise[:, None])
    tick(0)
    subspace, pixels = signal_subspace(components, tick), components.pixels
    energy = subspace.energy
    firm = max(1, int(np.sum(energy[: subspace.rank] > _FAINT)))
    # Where materials vary, the axes fade into the noise one after another.
    if subspace.rank - firm > max(2, firm // 4):
        return None
    plain = max(
        1, int(np.sum(subspace.evidence[: subspace.rank] >= _PLAINLY))
    )  # an image's faint axes are seldom materials
    for rank in sorted({plain} if is_image else {subspace.rank, firm}, reverse=True):
        if rank > min(MAX_ENDMEMBERS, len(pixels) // _PIXELS_PER_AXIS, len(energy) - 1):
            continue
        drop, is_tight = energy[rank - 1] / energy[rank], len(energy) - rank < _SPARE_AXES
        if is_tight and not (drop > _LEAST_DROP and _gaussian(pixels @ subspace.axes[:, rank])):
            continue
        coordinates = product(pixels, subspace.axes[:, :rank])
        lit = with_signal(coordinates)
        coordinates = coordinates[lit]
        start = coordinates[corners(coordinates / np.sqrt(energy[:rank] + _PRESENT**2), rank)]
        cone = smallest_cone(coordinates, Cone.around(start), _ROUNDS, tick)
        # A further axis may stand above the noise, but it is no material.
        evidence = {n: e if n <= rank else min(e, _NEARLY) for n, e in enumerate(subspace.evidence, 1)}
        found = ExactMixing(pixels if lit.all() else pixels[lit], coordinates, cone, evidence)
        if is_tight and found.spectra.min() < 0:
            continue
        if rank == 1 or (
            _separate(cone, coordinates, drop > _CLIFF) and (found.spectra.sum(axis=1) > 0).all()
        ):
            return found
    return None


def _pure_pixels(heights: np.ndarray) -> Iterator[np.ndarray]:
    """For each endmember, the pixels whose mean is better than the facets' edge, if there are any."""
    present = heights > _PRESENT
    alone = present & (present.sum(axis=0) == 1)
    for i, height in enumerate(heights):
        if present[i].mean() < _RARE and height.max() > 2 * _PRESENT:  # too few to steer facets
            yield height > 0.8 * height.max()
        else:
            others = np.delete(heights[:, alone[i]], i, axis=0)
            tight = others.shape[1] >= _FEWEST_PURE and (others.var(axis=1) < _TIGHT).all()
            yield alone[i] & tight


def _reined_in(edge: np.ndarray, centre: np.ndarray, normal: np.ndarray, highest: float) -> np.ndarray:
    """Along an axis of mostly noise the other facets are nearly parallel, and meet too far out."""
    edge = edge * lengths(centre) / lengths(edge)
    return centre + (edge - centre) * min(1, highest / (edge @ normal))


def _separate(cone: Cone, coordinates: np.ndarray, cliff: bool) -> bool:
    """A material is absent from some pixels, and comes and goes on its own. Its variations do not."""
    length = lengths(coordinates)
    unshade = 1 / np.maximum(length, np.quantile(length, 0.25))
    heights, normals = cone.heights(coordinates) * unshade, cone.normals()
    noise = normals @ normals.T * np.mean(unshade**2)
    total, mean = np.cov(heights), heights.mean(axis=1)
    correlation = (total - noise) / np.sqrt(np.outer(total.diagonal(), total.diagonal()))
    together = np.tril(correlation, -1).max() - 1.5 / np.sqrt(len(length))
    deviation = np.sqrt(np.maximum((total - noise).diagonal(), 0.1 * noise.diagonal()))
    # Dividing by the length takes out shade, but also the skew of a bright material among dark ones.
    skewness = np.maximum(_skewness(heights, noise.diagonal()), _skewness(heights / unshade, 1.0))
    return bool(
        together < _TOGETHER and (mean < _BELL * deviation).all() and (cliff or skewness.min() > _ONE_SIDED)
    )


def _gaussian(values: np.ndarray) -> bool:
    """By its kurtosis. What a real scene leaves over has long tails."""
    return bool(np.mean(values**4) < (3.3 + 3 * np.sqrt(24 / len(values))) * np.mean(values**2) ** 2)


def _skewness(heights: np.ndarray, noise: np.ndarray | float) -> np.ndarray:
    centred = heights - heights.mean(axis=1, keepdims=True)
    variance = np.maximum(np.mean(centred**2, axis=1) - noise, 0.1 * noise)
    return np.mean(centred**2 * centred, axis=1) / variance**1.5
