"""Spectral libraries: read, write and resample.

Spectra are rows: arrays are (spectra, bands), with NaN where there is no value.
"""

from .library import Library, distinct_names
from .match import Match
from .read import class_fields, read_library
from .resampling import resample
from .shape import continuum_removed, normalised
from .write import write_csv, write_library, write_sli

__all__ = [
    "Library",
    "Match",
    "class_fields",
    "continuum_removed",
    "distinct_names",
    "normalised",
    "read_library",
    "resample",
    "write_csv",
    "write_library",
    "write_sli",
]
