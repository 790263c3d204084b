"""Whether a scene is reflectance, and whether given spectra are in its units."""

from __future__ import annotations

import numpy as np

from ...core.abundances.unmixer import Unmixed, Unmixer
from ...core.linalg import lengths
from ...core.material import Material
from ...errors import UnmixError

_PIXELS = 2_000
_HIGHEST_REFLECTANCE = 1.1  # a little may pass 1, at a glint or in a noisy band
_OXYGEN_NM, _SHOULDER_NM = (750, 780), 25
_OXYGEN_DEPTH = 0.2  # atmospheric correction leaves up to half of this, and radiance has a third


def power_of_ten(ratio: float) -> float:
    """Reflectance comes as 0-1, percent, or times 1,000 or 10,000. Light alone never differs 30 times."""
    return 10.0 ** round(np.log10(ratio)) if ratio > 0 and abs(np.log10(ratio)) > 1.5 else 1.0


def unit_factor(spectra: np.ndarray, sample: np.ndarray) -> float:
    """The power of ten that takes (spectra, bands) to the units of the (pixels, bands) `sample`."""
    if not len(sample) or not spectra.any():
        return 1.0
    # By the light that the fit rebuilds, since a dark spectrum can take any weight.
    length = lengths(spectra)
    light = _nnls(spectra, sample).weights * length[:, None]
    typical = (length @ light) / np.maximum(light.sum(axis=0), 1e-300)
    return power_of_ten(float(np.median(light.sum(axis=0) / np.maximum(typical, 1e-300))))


def are_stored_values(spectra: np.ndarray, calibrated: np.ndarray, sample: np.ndarray) -> bool:
    """Whether (spectra, bands) were taken from a product's files before its offset was removed.

    `calibrated` is the same with the product's scale and offset. No power of ten undoes an offset.
    """
    # Reflectance times 10,000 is as large, but an offset would take its dark bands far below zero.
    if not len(sample) or calibrated.min() < -0.1 * calibrated.max():
        return False
    if unit_factor(spectra, sample) == 1 or unit_factor(calibrated, sample) != 1:
        return False
    before, after = (_nnls(each, sample).rmse.mean() for each in (spectra, calibrated))
    return bool(after < before / 2)


def check_reflectance(sample: np.ndarray, wavelength_nm: np.ndarray, scene: str) -> None:
    """Hapke's model needs reflectance from 0 to 1. `sample` is (pixels, bands)."""
    if not len(sample):
        return
    high = float(np.quantile(sample, 0.95))
    if high > _HIGHEST_REFLECTANCE:
        cause = f"has values near {high:,.4g}, as counts, radiance and scaled reflectance do"
    elif 0 < high < 0.005:
        cause = f"stays below {high:.1g}, as radiance does"
    elif _shows_oxygen(np.median(sample[:_PIXELS], axis=0), wavelength_nm):
        cause = "has the air's oxygen absorption at 760 nm, as radiance does"
    else:
        return
    raise UnmixError(f"Intimate mixing needs reflectance from 0 to 1, and {scene} {cause}; convert it first.")


def check_given_reflectance(spectrum: np.ndarray, name: str) -> None:
    if (high := float(np.nanquantile(spectrum, 0.75))) > _HIGHEST_REFLECTANCE:
        raise UnmixError(
            f"Intimate mixing needs reflectance from 0 to 1, and the spectrum {name!r} has values near "
            f"{high:,.4g}; convert it first."
        )


def _shows_oxygen(spectrum: np.ndarray, wavelength_nm: np.ndarray) -> bool:
    """No surface has so narrow and deep a dip there."""
    for band in np.flatnonzero((wavelength_nm >= _OXYGEN_NM[0]) & (wavelength_nm <= _OXYGEN_NM[1])):
        away = wavelength_nm - wavelength_nm[band]
        shoulders = (spectrum[(side > 0) & (side <= _SHOULDER_NM)].max(initial=0) for side in (away, -away))
        # In dark water the dip may be noise.
        if (shoulder := min(shoulders)) > spectrum.max() / 5 and spectrum[band] < (
            1 - _OXYGEN_DEPTH
        ) * shoulder:
            return True
    return False


def _nnls(spectra: np.ndarray, sample: np.ndarray) -> Unmixed:
    return Unmixer([Material(each) for each in spectra], "nonnegative").unmix(sample[:_PIXELS])
