"""Simulated images with a known answer: fields of materials that vary. Bands come last."""

import numpy as np


def fields(count, side=64, size=8, seed=0):
    """(side, side, count) fractions: square fields, blurred so that their edges are mixed."""
    labels = np.random.default_rng(seed).permutation(np.arange((side // size) ** 2) % count)
    fractions = np.eye(count)[np.kron(labels.reshape(side // size, -1), np.ones((size, size), dtype=int))]
    return sum(np.roll(fractions, step, axis) for step in (-1, 0, 1) for axis in (0, 1)) / 6


def smooth_noise(rng, side, depth):
    """(side, side, depth), of unit variance, and alike in neighbouring pixels."""
    noise = rng.standard_normal((side, side, depth))
    for axis in (0, 1):
        noise = sum(np.roll(noise, step, axis) for step in range(-2, 3))
    return noise / noise.std()


def image(fractions, spectra, variation=0.01, noise=0.001, seed=0):
    """Each material bends smoothly from place to place."""
    rng, orders = np.random.default_rng(seed), np.arange(1, 21)[:, None]
    waves = np.cos(np.pi * orders * np.linspace(0, 1, spectra.shape[1])) / orders
    cube = sum(
        share[..., None] * spectrum * (1 + variation * smooth_noise(rng, len(fractions), 20) @ waves)
        for share, spectrum in zip(np.moveaxis(fractions, -1, 0), spectra)
    )
    return cube + noise * rng.standard_normal(cube.shape)


def with_disc(fractions, radius=2.5):
    """With one more material, on a small disc with a mixed rim."""
    rows, columns = np.indices(fractions.shape[:2])
    disc = np.clip(radius + 0.5 - np.hypot(rows - 20.3, columns - 41.6), 0, 1)[..., None]
    return np.concatenate([fractions * (1 - disc), disc], axis=2)


def misplaced(found, truth):
    """The share of the ground that is given to a wrong material."""
    assert found.shape == truth.shape
    nearest = np.einsum("rci,rcj->ij", truth, found / np.linalg.norm(found, axis=(0, 1))).argmax(axis=1)
    return np.abs(found[..., nearest] - truth).sum(axis=2).mean() / 2
