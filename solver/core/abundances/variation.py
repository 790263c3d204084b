"""Learns how materials vary, from what is left of the pixels that each one dominates."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..linalg import angles, leading_axes, lengths, product, tempered
from ..material import DARK, Material, Variation
from .pivoting import NonNegativeSolver
from .sparse import SparseSolver

PIXELS = 6_000  # with fewer, like materials trade area from run to run
_MODES = 6
_MINOR = 0.25  # of an even share of the pixels
_ROUNDS = 3
_PURE, _FEW_PURE = 0.8, 0.18  # with fewer pixels than this that are so pure, a scene is mixed throughout
_EVEN_LIGHT = 0.03  # the standard deviation of log brightness


def learn_variations(
    pixels: np.ndarray, spectra: np.ndarray, axes: np.ndarray, rare: int = 0
) -> list[Variation]:
    """`pixels` (pixels, axes) and `spectra` (materials, axes) are coordinates in `axes`, (bands, axes).

    Plain least squares explains much of a common material's variation by a little of the minor ones. Each
    round of sparse unmixing takes that back. Common materials are left to mix freely: in a scene with no
    pure pixels their mixtures would otherwise pass for variation. The last `rare` spectra are rare finds.
    """
    pixels, identity = pixels[:PIXELS], np.eye(axes.shape[1])
    solve, is_rare = NonNegativeSolver(spectra.T), np.arange(len(spectra)) >= len(spectra) - rare
    weights = solve(pixels.T, np.tile(is_rare[:, None], len(pixels)))
    variations = _measured(pixels, spectra, weights, _dominance(weights))
    is_mixed = np.mean(weights.max(axis=0) > _PURE * weights.sum(axis=0)) < _FEW_PURE
    dispensable = ~_needed_throughout(pixels, spectra, weights)
    if is_mixed:  # then a material may be widespread and dominate nowhere
        dispensable &= weights.mean(axis=1) < _MINOR / len(spectra) * weights.sum(axis=0).mean()
    for _ in range(_ROUNDS):
        materials = [Material(s, v, rare=flag) for s, v, flag in zip(spectra, variations, is_rare)]
        sparse = SparseSolver(materials, identity)(pixels.T)
        minor = is_rare | dispensable & (_dominance(sparse) < _MINOR / len(spectra))
        weights = solve(pixels.T, minor[:, None] & (sparse == 0))
        # A minor material's traces are mostly the others' variation, so only its own pixels count.
        prevalence = np.where(minor, _dominance(sparse), (sparse > 0).mean(axis=1))
        variations = _measured(pixels, spectra, weights, prevalence)
    is_even = np.average([v.brightness for v in variations], weights=prevalence + 1e-9) < _EVEN_LIGHT
    is_even &= _differ_in_brightness(spectra[~is_rare])
    return [
        replace(v, modes=v.modes @ axes.T, mixes_freely=bool(is_mixed and not flag), evenly_lit=bool(is_even))
        for v, flag in zip(variations, minor)
    ]


def _differ_in_brightness(spectra: np.ndarray) -> bool:
    """Whether they differ more in it than in shape. Otherwise shape alone is the safer guide."""
    return bool(np.ptp(np.log(lengths(spectra) + 1e-300)) > np.radians(angles(spectra, spectra).max()))


def _needed_throughout(pixels: np.ndarray, spectra: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Which materials' traces explain more of the ordinary pixels than all that is left unexplained."""
    residual = lengths(pixels - product(weights.T, spectra)) ** 2
    gram = spectra @ spectra.T
    gains = weights**2 / np.linalg.inv(gram + 1e-12 * gram.trace() * np.eye(len(gram))).diagonal()[:, None]
    return np.quantile(gains, 0.9, axis=1) > np.quantile(residual, 0.9)


def _dominance(weights: np.ndarray) -> np.ndarray:
    return np.bincount(weights.argmax(axis=0), minlength=len(weights)) / weights.shape[1]


def _measured(
    pixels: np.ndarray, spectra: np.ndarray, weights: np.ndarray, prevalence: np.ndarray
) -> list[Variation]:
    dark = DARK * lengths(pixels).mean() + 1e-300
    relative = (pixels - product(weights.T, spectra)) / np.hypot(lengths(pixels), dark)[:, None]
    # A pixel of something else altogether is no part of a material's variation.
    misfit = lengths(relative) + 1e-300
    relative *= np.minimum(1, np.quantile(misfit, 0.95) / misfit)[:, None]
    dominant, shading = weights.argmax(axis=0), np.log(np.clip(weights.sum(axis=0), DARK, 1 / DARK))
    variations = []
    for i, spectrum in enumerate(spectra):
        own = dominant == i
        count = max(own.sum(), 1)
        energy, axes = np.linalg.eigh(product(relative[own].T, relative[own]) / count)
        modes = (axes * np.sqrt(np.maximum(energy, 0))).T[: -_MODES - 1 : -1]
        brightness = float(np.sqrt(np.sum(shading[own] ** 2) / count))
        variations.append(
            Variation(modes * np.hypot(lengths(spectrum), dark), brightness, float(prevalence[i]))
        )
    return variations


def variations_in(pixels: np.ndarray, spectra: np.ndarray) -> list[Variation]:
    """The same for spectra that were given: (pixels, bands) and (materials, bands)."""
    pixels = pixels[:PIXELS].astype(float)
    axes = np.linalg.qr(np.hstack([spectra.T, leading_axes(tempered(pixels), len(spectra) + 12)[1]]))[0]
    return learn_variations(product(pixels, axes), spectra @ axes, axes)
