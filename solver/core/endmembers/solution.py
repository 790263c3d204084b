"""From the spectra that a search found to all that is known of them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..abundances.shade import shade_in
from ..abundances.sparse import SparseSolver
from ..abundances.variation import PIXELS, learn_variations
from ..linalg import angles, lengths, unit
from ..material import Material, Variation
from ..sampling.reduced import Reduced
from ..solution import Solution
from .candidate import cone_fit

PURE_FRACTION = 0.9


def solution(
    scene: Reduced,
    spectra: np.ndarray,
    repeats: Sequence[np.ndarray] = (),
    chosen: bool = True,
    rare: int = 0,
    shaded: bool = False,
) -> Solution:
    """`spectra` and each of the `repeats`, which other searches found, are (materials, bands).

    The last `rare` are rare finds. In a `shaded` scene, the land's shade may pass for water.
    """
    pixels = scene.uniform_pixels(PIXELS if chosen else PIXELS // 3)  # most other counts are never mapped
    reduced = spectra @ scene.axes / scene.unit
    variations = learn_variations(pixels, reduced, scene.axes * scene.unit, rare)
    if rare:
        kept = _with_own_pixels(scene, spectra, variations, rare)
        spectra, reduced, rare = spectra[kept], reduced[kept], rare - len(spectra) + len(kept)
        variations = [variations[i] for i in kept]
    if shaded:
        main = slice(len(spectra) - rare)
        weights = SparseSolver([*map(Material, spectra[main], variations)], scene.axes)(pixels.T * scene.unit)
        variations[main] = [
            replace(v, shade=float(s)) for v, s in zip(variations, shade_in(spectra[main], weights))
        ]
    # Only a spectrum with no pixel about as pure needs the whole sample.
    near = angles(reduced, scene.pixels).argmin(axis=1)
    purest = fractions_in(np.vstack([pixels, scene.pixels[near]]), reduced).max(axis=1)
    spread = None
    if repeats:
        partners = np.array([each[angles(spectra, each).argmin(axis=1)] for each in repeats])
        spread = np.sqrt(np.mean((unit(partners) - unit(spectra)) ** 2, axis=0)) * lengths(spectra)[:, None]
    return Solution(spectra, variations, purest < PURE_FRACTION, spread, rare)


def _with_own_pixels(
    scene: Reduced, spectra: np.ndarray, variations: list[Variation], rare: int
) -> list[int]:
    """The main materials, and those of the last `rare` that would be mapped in the pixels most like them."""
    main, pixels = len(spectra) - rare, scene.pixels * scene.unit
    solve = SparseSolver(
        [Material(s, variations[i], rare=i >= main) for i, s in enumerate(spectra)], scene.axes
    )
    nearest = {
        i: np.argsort(lengths(pixels - spectra[i] @ scene.axes))[:3] for i in range(main, len(spectra))
    }
    return [
        *range(main),
        *(i for i, rows in nearest.items() if (solve(pixels[rows].T).argmax(axis=0) == i).all()),
    ]


def fractions_in(pixels: np.ndarray, spectra: np.ndarray) -> np.ndarray:
    """(materials, pixels), from (pixels, axes) and (materials, axes)."""
    amounts = cone_fit(pixels, spectra)[0] / lengths(spectra)[:, None]
    return amounts / np.maximum(amounts.sum(axis=0), 1e-30)


def at_typical_brightness(shapes: np.ndarray, pixels: np.ndarray) -> np.ndarray:
    """The (materials, bands) `shapes` at the lengths that make a typical pure pixel's weights sum to one."""
    if (shapes.sum(axis=1) > 0).all() and pixels[:100].mean() > 0:
        shapes = np.maximum(shapes, 0)
    basis = np.linalg.qr(shapes.T)[0]
    coordinates = pixels @ basis.astype(pixels.dtype)
    weights, typical = cone_fit(coordinates.astype(float), shapes @ basis)[0], lengths(coordinates).mean()
    weights, brightness = (
        weights[:, weights.sum(axis=0) > 0.01 * typical],
        np.full(len(shapes), float(typical)),
    )
    for _ in range(6 * bool(weights.size)):
        amounts = weights / brightness[:, None]
        total = amounts.sum(axis=0)
        brightness *= [_sunlit(total[row >= row.max() - (1 - PURE_FRACTION)]) for row in amounts / total]
    return unit(shapes) * brightness[:, None]


def _sunlit(brightness: np.ndarray) -> float:
    """The median of those that are not in shadow."""
    return float(np.median(brightness[brightness >= np.quantile(brightness, PURE_FRACTION) / 2]))
