"""Wavelengths, flags and scales, from wherever a file keeps them."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..errors import UnmixError
from ..metadata.envi import number, numbers, split_list
from ..metadata.units import to_nanometres, widths_to_nanometres
from . import corrections
from .backends import BandInfo
from .bands import ANCILLARY, FLAGGED, Bands

_WAVELENGTH_ITEMS = (
    *("wavelength", "wavelengths", "central_wavelength", "center_wavelength", "centre_wavelength"),
    *("radiation_wavelength", "netcdf_dim_wavelength", "netcdf_dim_wavelengths", "netcdf_dim_wl"),
)
_UNIT_ITEMS = (
    "wavelength_units",
    "wavelength_unit",
    "wavelength units",
    "wavelength#units",
    "wavelengths#units",
)
_NUMBER = r"(\d{1,9}(?:[.,]\d{1,20})?(?:e[-+]?\d{1,2})?)"
_WITH_UNIT = re.compile(rf"(?<![\d.,]){_NUMBER}[ _]?[(\[]?(nm|nanomet|[uµμ]m|micro[mn])(?!ap)", re.IGNORECASE)
_BARE = re.compile(
    rf"^(?:x|(?:wl|wvl|wavelength|rrs|rho[stw])[ _=:]*)?{_NUMBER}$|\((\d{{1,5}}\.\d+)(?: unknown)?\)$",
    re.IGNORECASE,
)
_NUMBERED = re.compile(
    r"(?:band|b|r|sr|refl?\w*?|rad\w*?|wave|lambda)[ _.-]?(\d{3,4}(?:\.\d+)?)", re.IGNORECASE
)
_QUALITY_LAYER = re.compile(
    r"(QA\w*|\w+_QA\w*|MSK_\w+|TCI_[RGB]|SCL|AOT|WVP|CLD|SNW|\w*mask)($|,)", re.IGNORECASE
)


class _Spectral(NamedTuple):
    """Band centres and widths as one place in a file gives them."""

    place: str
    centres: np.ndarray
    widths: np.ndarray | None
    unit: str | None


def interpret_bands(
    bands: Sequence[BandInfo], tags: Mapping[str, str], header: Mapping[str, str], notes: list[str]
) -> Bands:
    """`header` holds ENVI fields, and `tags` the items of the whole file. Appends to `notes`."""
    count = len(bands)

    def listed(key: str) -> np.ndarray | None:
        values = numbers(header.get(key, ""))
        if len(values) and len(values) != count:
            notes.append(
                f'The header\'s "{key}" has {len(values)} values for {count} bands, so it was ignored.'
            )
        return values if len(values) == count else None

    widths, in_header = listed("fwhm"), listed("wavelength" if "wavelength" in header else "wavelengths")
    wavelength, fwhm = np.full(count, np.nan), np.full(count, np.nan)
    for found in _candidates(bands, tags, header, in_header, widths):
        centres = to_nanometres(found.centres, found.unit)
        if centres is not None and (count == 1 or np.nanmin(centres) < np.nanmax(centres)):
            wavelength = centres
            if found.widths is not None:
                fwhm = widths_to_nanometres(found.widths, found.centres, centres)
            notes.append(f"Wavelengths are from {found.place}.")
            break
    flags = _first(_items(bands, "bbl"), listed("bbl"), np.ones(count))
    if count > 1 and not flags.any():
        notes.append("The file marks every band as bad, so its flags were ignored.")
        flags = np.ones(count)
    scale, offset = _scaling(bands, header, tags, notes)
    left_out = dict.fromkeys(_ancillary(bands, wavelength), ANCILLARY)
    left_out.update(dict.fromkeys(np.flatnonzero(flags == 0).tolist(), FLAGGED))
    return Bands(wavelength, fwhm, scale, offset, left_out)


def band_names(bands: Sequence[BandInfo], header: Mapping[str, str]) -> tuple[str, ...]:
    listed = split_list(header.get("band names", ""))
    if len(listed) == len(bands):
        return tuple(listed)
    return tuple(band.description or band.tags.get("long_name", "") for band in bands)


def _ancillary(bands: Sequence[BandInfo], wavelength: np.ndarray) -> list[int]:
    """Quality layers among the bands, as in Sentinel-2 and Landsat exports."""
    unknown = np.flatnonzero(np.isnan(wavelength)).tolist()
    return [band for band in unknown if _QUALITY_LAYER.match(bands[band].description)]


def _candidates(
    bands: Sequence[BandInfo],
    tags: Mapping[str, str],
    header: Mapping[str, str],
    in_header: np.ndarray | None,
    header_widths: np.ndarray | None,
) -> Iterator[_Spectral]:
    """The most trusted first."""
    places = (*(band.tags for band in bands), header, tags)
    unit = next((place[key] for place in places for key in _UNIT_ITEMS if place.get(key)), None)
    widths = _items(bands, "fwhm", "bandwidth")
    if (centres := _items(bands, *_WAVELENGTH_ITEMS)) is not None:
        if widths is None and in_header is not None and np.allclose(in_header, centres, rtol=1e-3):
            widths = header_widths
        yield _Spectral("the band metadata", centres, widths, unit)
    if in_header is not None:
        yield _Spectral("the header", in_header, header_widths, header.get("wavelength units"))
    if (centres := _items(bands, "central_wavelength_um")) is not None:
        yield _Spectral("the IMAGERY metadata", centres, _items(bands, "fwhm_um"), "um")
    if len(centres := numbers(tags.get("wavelength", "").strip("[]"))) == len(bands):
        widths = numbers(tags.get("fwhm", "").strip("[]"))
        yield _Spectral("the file's metadata", centres, widths if len(widths) == len(bands) else None, unit)
    for names in (
        split_list(header.get("band names", "")),
        [band.description for band in bands],
        [tags.get(f"band_{band + 1}", "") for band in range(len(bands))],
    ):
        if len(names) == len(bands) and (centres := wavelengths_in_names(names)) is not None:
            yield _Spectral(
                "the band names", centres, widths if corrections.BAND_NAMES.applies else None, "nm"
            )


def wavelengths_in_names(names: Sequence[str]) -> np.ndarray | None:
    """In nm, from names such as "band 1 (0.4554 Micrometers)" or "560.84"; None unless it is safe."""
    stated = [_WITH_UNIT.findall(name)[-1:] for name in names]
    if 2 * sum(map(len, stated)) > len(names):
        pairs = [found[0] if found else ("", "nm") for found in stated]
        return np.array([_decimal(text) * (1 if unit[0] in "nN" else 1000) for text, unit in pairs]).round(9)
    bare = [_BARE.search(name.strip()) for name in names]
    if len(names) < 2 or not all(bare):
        return _in_place_of_numbers(names) if corrections.BAND_NAMES.applies else None
    values = np.array([_decimal(match[1] or match[2]) for match in bare if match])
    # Years and band numbers count in ones, and so do the wavelengths of a few cameras.
    counts = (values % 1 == 0).all() and (values.min() < 300 or values.min() > 1900)
    centres = None if counts else to_nanometres(values, None)
    return centres if centres is not None and ((centres >= 200) & (centres <= 20_000)).all() else None


def _in_place_of_numbers(names: Sequence[str]) -> np.ndarray | None:
    """From Band_445, Band_465 and so on. Bands' numbers count in ones or start low, and years are high."""
    found = [_NUMBERED.fullmatch(name.strip()) for name in names]
    values = np.array([float(match[1]) for match in found if match])
    if not 1 < len(names) == len(values):
        return None
    return values if 350 <= values.min() < 1900 and np.median(np.abs(np.diff(values))) > 1 else None


def _scaling(
    bands: Sequence[BandInfo], header: Mapping[str, str], tags: Mapping[str, str], notes: list[str]
) -> tuple[np.ndarray, np.ndarray]:
    scale = _per_band(header, "data gain values", [band.scale for band in bands])
    offset = _per_band(header, "data offset values", [band.offset for band in bands])
    if (added := _items(bands, "boa_add_offset", "radio_add_offset")) is not None and not offset.any():
        offset = np.nan_to_num(added) * scale  # Sentinel-2, since 2022
    if not (np.isfinite(scale).all() and np.isfinite(offset).all() and scale.any()):
        raise UnmixError("The file's band scale is zero or not a number; correct its metadata.")
    stated = header.get("reflectance scale factor") or tags.get("reflectance_scale_factor") or "1"
    factor = number(stated.partition(";")[0].replace(",", "."))
    if not 1e-30 < factor < 1e30:
        notes.append(
            f'The reflectance scale factor "{stated[:40]}" is not a positive number, so it was ignored.'
        )
    elif not np.allclose(scale * factor, 1):  # some writers state one scaling in both ways
        scale, offset = scale / factor, offset / factor
    return scale, offset


def _per_band(header: Mapping[str, str], key: str, otherwise: Sequence[float]) -> np.ndarray:
    values = numbers(header.get(key, ""))
    if len(values) not in (0, 1, len(otherwise)):
        raise UnmixError(
            f'The header\'s "{key}" has {len(values)} values for {len(otherwise)} bands; correct it.'
        )
    return np.resize(values, len(otherwise)) if len(values) else np.array(otherwise, dtype=float)


def _items(bands: Sequence[BandInfo], *keys: str) -> np.ndarray | None:
    """The first of these band items that some band has, as numbers; a unit may follow the number."""
    for key in keys:
        if any(key in band.tags for band in bands):
            words = [re.sub(r"[ a-zA-Zµμ]{2,20}$", "", band.tags.get(key, "")) for band in bands]
            values = np.array([_decimal(word) for word in words])
            if np.isfinite(values).any():
                return values
    return None


def _first(*options: np.ndarray | None) -> np.ndarray:
    return next(option for option in options if option is not None)


def _decimal(text: str) -> float:
    return number(text.replace(",", "."))
