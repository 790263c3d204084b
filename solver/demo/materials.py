"""Modelled reflectance spectra: a smooth continuum, with absorptions where real materials have them."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

NAMES = ("vegetation", "soil", "dry grass", "water", "asphalt", "roof tile")

# Absorptions are (centre, width, strength), the first two in nm.
_Absorptions = Sequence[tuple[float, float, float]]
_PIGMENTS = ((430, 55, 13), (490, 20, 3), (610, 42, 4.6), (672, 24, 10.5))
_LEAF_WATER = (
    *((975, 35, 0.035), (1195, 50, 0.085), (1445, 48, 1.9), (1530, 90, 0.45), (1790, 80, 0.42)),
    *((1935, 55, 8), (2050, 90, 2), (2500, 170, 6.5)),
)
_CELLULOSE = (
    (1205, 40, 0.06),
    (1470, 60, 0.27),
    (1730, 35, 0.09),
    (1930, 50, 0.35),
    (2100, 55, 0.3),
    (2305, 45, 0.2),
)
_CLAY = ((490, 35, 0.1), (900, 110, 0.05), (1415, 25, 0.12), (1915, 40, 0.22), (2205, 22, 0.15))
_HEMATITE = ((530, 35, 0.45), (670, 35, 0.05), (870, 85, 0.25), (1920, 45, 0.08))
_BITUMEN = ((1720, 25, 0.05), (2310, 30, 0.1))


def spectra(wavelength_nm: np.ndarray) -> np.ndarray:
    """(materials, bands), in the order of NAMES."""

    def absorbed(absorptions: _Absorptions) -> np.ndarray:
        centre, width, strength = np.array(absorptions).T
        return np.exp(-0.5 * ((wavelength_nm[:, None] - centre) / width) ** 2) @ strength

    def continuum(*points: tuple[float, float]) -> np.ndarray:
        nearby = wavelength_nm[:, None] * np.linspace(0.94, 1.06, 25)  # rounds the corners
        corners, levels = np.array(points).T
        return np.interp(nearby, corners, levels).mean(axis=1)

    # Kubelka and Munk's reflectance of a thick layer, from its absorption over its scattering.
    leaf = continuum((400, 2.4), (660, 1.6), (715, 0.27), (1100, 0.23), (2500, 0.65))
    leaf += absorbed(_PIGMENTS) + absorbed(_LEAF_WATER)
    vegetation = 1 + leaf - np.sqrt(leaf**2 + 2 * leaf)
    soil = continuum(
        (400, 0.05), (600, 0.17), (780, 0.25), (1300, 0.37), (1700, 0.42), (2150, 0.41), (2500, 0.33)
    )
    grass = continuum(
        (400, 0.08), (560, 0.24), (700, 0.35), (900, 0.46), (1200, 0.53), (1700, 0.45), (2500, 0.24)
    )
    water = continuum((400, 0.075), (540, 0.095), (660, 0.04), (750, 0.02), (950, 0.008), (2500, 0.003))
    asphalt = continuum((400, 0.115), (600, 0.14), (1200, 0.155), (2100, 0.175), (2500, 0.16))
    tile = continuum(
        (400, 0.05), (550, 0.11), (610, 0.31), (760, 0.47), (1200, 0.47), (1900, 0.53), (2500, 0.47)
    )
    return np.array(
        [
            vegetation,
            soil * np.exp(-absorbed(_CLAY)),
            grass * np.exp(-absorbed(_CELLULOSE)),
            water,
            asphalt * np.exp(-absorbed(_BITUMEN)),
            tile * np.exp(-absorbed(_HEMATITE)),
        ]
    )
