"""Libraries whose channels may differ, as one."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from ..errors import UnmixError
from ..limits import MAX_LIBRARY_BYTES
from .library import Library, checked_library
from .resampling import resample

_RESOLVING_POWER = 2000  # channels closer than 1 part in this are one


def merged(source: Path, parts: list[Library]) -> Library:
    """The spectra in order, without their fields."""
    names = [name for part in parts for name in part.names]
    first = parts[0]
    if all(np.array_equal(part.wavelength_nm, first.wavelength_nm, equal_nan=True) for part in parts):
        values = np.vstack([part.values for part in parts])
        return checked_library(source, names, values, first.wavelength_nm, first.fwhm_nm)
    if bare := next((part for part in parts if np.isnan(part.wavelength_nm).all()), None):
        raise UnmixError(
            f'Some spectra in {source} have no wavelengths, such as "{bare.names[0]}"; move them out.'
        )
    channels = np.unique(np.concatenate([part.wavelength_nm for part in parts]))
    channels = channels[np.isfinite(channels)]
    channels = channels[np.unique(np.floor(np.log(channels) * _RESOLVING_POWER), return_index=True)[1]]
    if len(names) * channels.nbytes > MAX_LIBRARY_BYTES:
        raise UnmixError(f"The spectra in {source} are too many to hold together; use a part of them.")
    return checked_library(source, names, np.vstack([resample(part, channels) for part in parts]), channels)
