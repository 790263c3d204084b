"""The units of a scene and of given spectra, found by trying the ways in which products store reflectance.

The fit alone cannot tell an offset, since a flat spectrum such as water's absorbs it. So each pair of units
is also judged by whether it makes the two sides about as bright, and their darkest values about as dark.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...core.abundances.unmixer import Unmixer
from ...core.linalg import lengths
from ...core.material import Material
from ...limits import MAX_BANDS

_PIXELS = 1_000
_LOWEST, _LEVELS = (
    -0.04,
    (0.01, 1.2),
)  # real reflectance: its darkest band, and the range of its bright values
_LIGHT = 0.55  # the spread of the logarithm of a scene's brightness over that of its materials' spectra
_LIGHT_RANGE = (1 / 4, 2.6)  # shadow darkens a scene more than anything brightens it
_ANY_LIGHT = 8  # within this factor, light alone may explain the difference
_DARKEST = 0.09  # how far the two sides' darkest values usually lie apart, as a share of the bright ones
_DESERTS = 0.03  # the odds of a scene with no dark ground, whatever the spectra
_FIT_WEIGHT = 1.2  # of the logarithm of the misfit
_UNCLEAR = 1.0  # the difference in cost within which another choice is worth a mention


@dataclass(frozen=True, eq=False)
class Units:
    """Reflectance is a value times `scale`, plus `offset`. Each is a number, or one for each band."""

    name: str
    scale: Any = 1.0
    offset: Any = 0.0
    rarity: float = 0.0  # the negative logarithm of how often files are so
    most_bands: int = MAX_BANDS
    misfit: float = 0.2  # up to which the data bear them out; less where counts or radiance look the same

    @property
    def has_offset(self) -> bool:
        return bool(np.any(self.offset))

    def reflectance(self, values: np.ndarray) -> np.ndarray:
        return values * self.scale + self.offset


AS_THEY_ARE = Units("reflectance from 0 to 1")
_PERCENT = Units("percent", 0.01)
_OF_SCENES_AND_SPECTRA = (
    AS_THEY_ARE,
    Units("reflectance × 10000", 1e-4),
    Units("reflectance × 1000", 1e-3, rarity=1.5, misfit=0.06),
    Units("reflectance × 255", 1 / 255, rarity=1.5, misfit=0.06),
    Units("reflectance × 65535, as from the Copernicus Browser", 1 / 65535, rarity=1.7, most_bands=13),
    Units("Landsat Level-2 counts (× 0.0000275, offset -0.2)", 2.75e-5, -0.2, rarity=0.3),
    Units("Landsat Level-1 counts (× 0.00002, offset -0.1)", 2e-5, -0.1, rarity=1.0, most_bands=11),
    Units("Sentinel-2 counts from 2022 on (× 0.0001, offset -0.1)", 1e-4, -0.1, rarity=0.7, most_bands=13),
    Units("reflectance that still holds Sentinel-2's offset (-0.1)", 1.0, -0.1, rarity=0.9, most_bands=13),
)
_OF_SCENES: tuple[Units, ...] = (
    *_OF_SCENES_AND_SPECTRA,
    Units(_PERCENT.name, _PERCENT.scale, rarity=1.0, misfit=0.1),
)
_OF_SPECTRA: tuple[Units, ...] = (*_OF_SCENES_AND_SPECTRA, _PERCENT)


@dataclass(frozen=True, eq=False)
class Trial:
    """How well one pair of units brings a scene and given spectra together."""

    scene: Units
    spectra: Units
    light: float  # the scene's brightness over the spectra's
    misfit: float  # what the spectra leave unexplained, as a share of the scene's values
    cost: float  # the negative logarithm of how likely the pair is

    @property
    def changes_nothing(self) -> bool:
        return self.scene is self.spectra

    @property
    def is_borne_out(self) -> bool:
        """Spectra that need no change may fit badly for other reasons, which the residual map shows."""
        if self.changes_nothing:
            return 1 / _ANY_LIGHT <= self.light <= _ANY_LIGHT
        fits = self.misfit <= min(self.scene.misfit, self.spectra.misfit)
        return fits and _LIGHT_RANGE[0] <= self.light <= _LIGHT_RANGE[1]


def likely_units(spectra: np.ndarray, sample: np.ndarray, channels: int, stored: Units) -> list[Trial]:
    """The pairs that the data bear out, the likeliest first and then its near rivals.

    `spectra` is (spectra, bands), from a library of so many `channels`, and `sample` is (pixels, bands).
    `stored` is what the scene's file states. An offset there is believed, and the spectra may still hold it.
    """
    sample = sample[:_PIXELS]
    of_scene, of_spectra = _OF_SCENES, _OF_SPECTRA
    if stored.has_offset:
        of_scene, of_spectra = tuple(u for u in of_scene if not u.has_offset), (stored, *of_spectra)
    of_spectra = tuple(_possible(of_spectra, spectra, channels))
    trials = [tried(spectra, sample)] + [
        tried(spectra, sample, scene, given)
        for scene in _possible(of_scene, sample, sample.shape[1])
        for given in of_spectra
        if scene.name != given.name
    ]
    trials.sort(key=lambda trial: trial.cost)
    near = [trial for trial in trials if trial.cost <= trials[0].cost + _UNCLEAR and trial.is_borne_out]
    return sorted(near, key=lambda trial: not trial.changes_nothing)  # in doubt, nothing is changed


def tried(
    spectra: np.ndarray, sample: np.ndarray, scene: Units = AS_THEY_ARE, given: Units = AS_THEY_ARE
) -> Trial:
    spectra, pixels = given.reflectance(spectra), scene.reflectance(sample[:_PIXELS]).astype(np.float32)
    fit = Unmixer([Material(each) for each in spectra], "nonnegative").unmix(pixels)
    # Each spectrum counts by the light that it gives the pixel, since a dark one can take any weight.
    length = lengths(spectra)
    parts = fit.weights * length[:, None]
    given_light = parts.sum(axis=0)
    lights = given_light**2 / np.maximum(length @ parts, 1e-300)
    # The median of the light, not of the pixels, so that a scene of mostly water is judged by its land.
    order = np.argsort(lights)
    middle = np.searchsorted(np.cumsum(given_light[order]), given_light.sum() / 2)
    light = max(float(lights[order[min(middle, len(order) - 1)]]), 1e-30)
    rmse, size = float(fit.rmse.mean()), float(np.sqrt(np.mean(np.square(pixels, dtype=float)))) + 1e-300
    # In the scene's own values, or an offset would seem to help by making every pixel brighter.
    own_misfit = rmse / np.mean(scene.scale) / (np.abs(sample[:_PIXELS]).mean() + 1e-300)
    # Most scenes hold something nearly black. One that does not is expected only if no spectrum is, either.
    darkest = _darkest(pixels)
    surprise = min(abs(darkest), abs(darkest - _darkest(spectra))) / (_level(spectra) * _DARKEST + 1e-300)
    cost = (
        scene.rarity
        + 2 * given.rarity  # libraries are seldom in a product's counts
        + (np.log(light) / _LIGHT) ** 2 / 2
        - np.log(np.exp(-abs(surprise)) + _DESERTS)
        + _FIT_WEIGHT * np.log(own_misfit + 1e-3)
    )
    return Trial(scene, given, light, rmse / size, float(cost))


def _possible(choices: tuple[Units, ...], values: np.ndarray, bands: int) -> Iterator[Units]:
    for units in choices:
        reflectance = units.reflectance(values)
        is_too_dark = units.has_offset and np.quantile(reflectance, 0.05, axis=0).min() < _LOWEST
        if bands <= units.most_bands and _LEVELS[0] <= _level(reflectance) <= _LEVELS[1] and not is_too_dark:
            yield units


def _level(values: np.ndarray) -> float:
    return float(np.quantile(values, 0.9))


def _darkest(values: np.ndarray) -> float:
    """Of (spectra, bands), in the darker bands. Water, leaves and shadow are all nearly black in several."""
    return float(np.quantile(np.quantile(values, 0.01, axis=0), 0.25))
