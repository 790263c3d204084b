"""What values say of their own units: whether they are reflectance from 0 to 1, or radiance."""

from __future__ import annotations

import numpy as np

from ...errors import UnmixError

_PIXELS = 2_000
_HIGHEST_REFLECTANCE = 1.1  # a little may pass 1, at a glint or in a noisy band
_OXYGEN_NM, _SHOULDER_NM = (750, 780), 25
_OXYGEN_DEPTH = 0.2  # atmospheric correction leaves up to half of this, and radiance has a third


def power_of_ten(ratio: float) -> float:
    """Reflectance comes as 0-1, percent, or times 1,000 or 10,000. Light alone never differs 30 times."""
    return 10.0 ** round(np.log10(ratio)) if ratio > 0 and abs(np.log10(ratio)) > 1.5 else 1.0


def check_reflectance(sample: np.ndarray, wavelength_nm: np.ndarray, scene: str) -> None:
    """Hapke's model needs reflectance from 0 to 1. `sample` is (pixels, bands)."""
    if not len(sample):
        return
    high = float(np.quantile(sample, 0.95))
    if high > _HIGHEST_REFLECTANCE:
        cause = f"has values near {high:,.4g}, as counts, radiance and scaled reflectance do"
    elif 0 < high < 0.005:
        cause = f"stays below {high:.1g}, as radiance does"
    elif shows_oxygen(sample, wavelength_nm):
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


def shows_oxygen(sample: np.ndarray, wavelength_nm: np.ndarray) -> bool:
    """Whether (pixels, bands) are radiance: no surface has so narrow and deep a dip at 760 nm."""
    spectrum = np.median(sample[:_PIXELS], axis=0)
    for band in np.flatnonzero((wavelength_nm >= _OXYGEN_NM[0]) & (wavelength_nm <= _OXYGEN_NM[1])):
        away = wavelength_nm - wavelength_nm[band]
        shoulders = (spectrum[(side > 0) & (side <= _SHOULDER_NM)].max(initial=0) for side in (away, -away))
        # In dark water the dip may be noise.
        if (shoulder := min(shoulders)) > spectrum.max() / 5 and spectrum[band] < (
            1 - _OXYGEN_DEPTH
        ) * shoulder:
            return True
    return False
