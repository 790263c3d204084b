"""The wavelengths that the user gives for a scene: a sensor's name, a file or a list."""

from __future__ import annotations

import os
import re
from dataclasses import replace

import numpy as np

from ..errors import UnmixError
from ..limits import MAX_HEADER_BYTES
from ..metadata.text import read_text
from ..metadata.wavelengths import parse_wavelengths
from . import corrections
from .bands import ANCILLARY, BY_DEFAULT
from .missions.registry import SENSORS, band_key, sensor_called
from .missions.sensors import Sensor, SensorBand
from .source import Source
from .stacking.layer_names import colour_of, own_words


def with_given_wavelengths(source: Source, given: str) -> Source:
    """They are for all the bands, or for the spectral ones alone, and replace any that the file states."""
    bands, name = source.bands, os.path.basename(source.path)
    spectral = [
        b for b in range(bands.count) if bands.left_out.get(b) not in BY_DEFAULT and b not in source.alpha
    ]
    if os.path.isfile(given):
        origin = os.path.basename(given)
        listed = [
            SensorBand(*band) for band in zip(*parse_wavelengths(read_text(given, MAX_HEADER_BYTES), origin))
        ]
    elif sensor := sensor_called(given):
        origin, listed = sensor.title, _bands_of(sensor, source, spectral)
    elif re.match(r"[\s\[({]*[\d.]", given) and not re.search(r"[/\\]|\.[A-Za-z]{3}$", given):
        origin = "the list"
        listed = [
            SensorBand(*band) for band in zip(*parse_wavelengths(re.sub(r"[,;\s]+", " ", given), "The list"))
        ]
    else:
        raise UnmixError(
            f"{given[-80:]!r} is no file, list of wavelengths or sensor; "
            f"the sensors are {', '.join(SENSORS)}."
        )
    places = next((one for one in (spectral, range(bands.count)) if len(one) == len(listed)), None)
    if places is None:
        others = f" ({len(spectral)} of them spectral)" * (len(spectral) < bands.count)
        raise UnmixError(
            f"{name} has {bands.count} bands{others} and {origin} has {len(listed)} wavelengths; "
            "give a list with one for each band."
        )
    centres, widths = np.full((2, bands.count), np.nan)
    centres[places], widths[places] = np.array([band[:2] for band in listed]).T
    roles = {band: known.role for band, known in zip(places, listed) if known.role}
    shown = f": {', '.join(f'{band.centre_nm:g}' for band in listed)} nm" * (len(listed) <= 16)
    notes = [
        note for note in source.notes if not re.match(r"Wavelengths are|.*wavelengths are unknown", note)
    ]
    return replace(
        source,
        bands=replace(bands, wavelength_nm=centres, fwhm_nm=widths, left_out={**roles, **bands.left_out}),
        notes=[*notes, f"Wavelengths are as given, from {origin}{shown}."],
    )


def _by_file_numbers(sensor: Sensor, names: list[str]) -> list[SensorBand]:
    """For a camera's own files, as IMG_0001_4. Those after the last colour are thermal or panchromatic."""
    order = dict(enumerate(sensor.file_order.split(), 1))
    numbers = [int(found[1]) for name in names if (found := re.search(r"\d{4}_(\d)(?:[-_. ]\D*)?$", name))]
    if not (order and len(set(numbers)) == len(names) and corrections.BAND_ORDER.applies):
        return []
    return [sensor.bands[order[n]] if n in order else SensorBand(np.nan, np.nan, ANCILLARY) for n in numbers]


def _bands_of(sensor: Sensor, source: Source, spectral: list[int]) -> list[SensorBand]:
    """By the names of the scene's bands, or else by their count."""
    names = [source.names[band] for band in spectral] if source.names else [""]
    keys = [band_key(name) or "" for name in names]
    if set(keys) <= set(sensor.bands):
        return [sensor.bands[key] for key in keys]
    colours = [colour_of(words) for words in own_words(names)]
    if all(colours):
        bands = [sensor.bands.get(sensor.key_of(*colour) or "") for colour in colours if colour]
        known = [band for band in bands if band]
        if len(set(known)) < len(bands):
            lacking = next(name for name, band in zip(names, bands) if not band or bands.count(band) > 1)
            raise UnmixError(f"No one band of {sensor.title} fits {lacking}; give a list of wavelengths.")
        return known
    if by_file := _by_file_numbers(sensor, names):
        return by_file
    choices = [list(sensor.bands), *map(str.split, sensor.subsets)]
    counts = len(spectral), source.bands.count
    keys = next((keys for count in counts for keys in choices if len(keys) == count), choices[0])
    return [sensor.bands[key] for key in keys]
