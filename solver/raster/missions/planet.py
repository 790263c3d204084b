"""PlanetScope: one GeoTIFF of four or eight bands, and a usable data mask (udm2, or the older udm)."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ...metadata.envi import number
from .. import corrections
from ..backends import Backend
from ..formats.plain import open_file
from ..opening.archives import files_in, text_of
from ..source import Decoder, Source
from ..validity.clouds import CLEAR, CLOUD, FILL, SHADOW, THIN, Flags, by_band, by_rule
from .mission import Mission
from .sensors import Sensor, SensorBand, mentions, numbered

_SUPERDOVE = Sensor(
    "PlanetScope SuperDove",
    numbered([(443, 20), (490, 50), (531, 36), (565, 36), (610, 20), (665, 31), (705, 15), (865, 40)]),
    ["2 4 6 8"],
    "planetscope",
)
_DOVE_CLASSIC = numbered([(485, 60), (545, 90), (630, 80), (820, 80)])
# A scene is named by its time and satellite, a tile by its strip, place, day and satellite.
_PRODUCT = r"(?:\d{8}_\d{6}(?:_\d\d?)?|\d+_\d{7}_\d{4}-\d\d-\d\d)_[0-9a-f]{4}(?=_)|composite"
_IMAGE = (
    rf".*?({_PRODUCT})(?!.*udm)(?:_(?:[13]B|BGRN)_(?:Analytic|SR).*|(?<=composite)(?:_file_format)?)\.tiff?"
)
_OTHER = rf".*?({_PRODUCT}).*(?:udm.*\.tiff?|\.xml|\.json)"
_UDM2_FLAGS = by_band({2: SHADOW, 3: THIN, 4: THIN, 5: CLOUD})


def _udm2(values: np.ndarray) -> np.ndarray:
    """The bands are clear, snow, shadow, light haze, heavy haze and cloud. Fill is none of them."""
    is_ground = (values[..., :2] == 1).any(axis=-1)
    if values.shape[-1] < 6:  # only the first band was kept
        return np.where(is_ground, CLEAR, CLOUD).astype(np.uint8)
    cover = _UDM2_FLAGS(values)
    return np.where(is_ground | (cover != CLEAR), cover, FILL).astype(np.uint8)


def _udm2_by_labels(names: Sequence[str]) -> Decoder | None:
    return _udm2 if [name.lower() for name in names[:3]] == ["clear", "snow", "shadow"] else None


def _udm(values: np.ndarray) -> np.ndarray:
    """Only 0 is good. Bit 1 is cloud, and the others mark fill or a suspect band."""
    return np.select([values & 0b11 == 0b10, values > 0], [CLOUD, FILL], CLEAR)


class Planet(Mission):
    correction = corrections.MORE_PRODUCTS
    sensors = {"superdove": _SUPERDOVE}
    flags = (Flags("udm2", "udm2", _udm2, by_labels=_udm2_by_labels), Flags("udm", "udm1?", by_rule(_udm)))
    companions = ((_OTHER, _IMAGE),)
    patterns = ("*metadata*.xml", "*metadata.json")

    def files_of(self, metadata: str) -> list[str] | None:
        name = _fit(_OTHER, metadata) if metadata.lower().endswith((".xml", ".json")) else None
        return _relatives(metadata, name[1]) if name else None

    def scenes_in(self, files: Sequence[str]) -> dict[str, list[str]]:
        return {path: [path] for path in files if _product_of(path)}

    def described(self, source: Source, backend: Backend) -> Source:
        name, bands = os.path.basename(source.path), source.bands
        product = _product_of(source.path) or ""
        # A renamed SuperDove file is told by its first green band, but its scale and its mask are not.
        if bands.count not in (4, 8) or not (product or source.names[2:3] == ("green_i",)):
            return source
        if np.isnan(bands.wavelength_nm).all():
            centres, widths = np.array([band[:2] for band in _bands(name, product, bands.count)], float).T
            source = replace(source, bands=replace(bands, wavelength_nm=centres, fwhm_nm=widths))
            source = source.noting("Wavelengths are those of PlanetScope.")
        if not product:
            return replace(source, product="PlanetScope")
        relatives = _relatives(source.path, product)
        masks = (
            flags.layer(partial(open_file, path, backend))
            for flags in self.flags
            for path in relatives
            if _fit(rf".*_{flags.ending}([-_. ].*)?\.tiff?", path)
        )
        return replace(
            _scaled(source, relatives),
            product="PlanetScope",
            clouds=tuple(masks)[:1],
            nodata=np.nan_to_num(source.nodata),
        )


def _fit(pattern: str, path: str) -> re.Match[str] | None:
    return re.fullmatch(pattern, os.path.basename(path), re.IGNORECASE)


def _product_of(path: str) -> str | None:
    """Many files are called composite.tif, so Planet's is told by its mask."""
    name = _fit(_IMAGE, path)
    if name and name[1].lower() == "composite":
        return name[1] if any(_fit(r"composite_udm.*", file) for file in _relatives(path, name[1])) else None
    return name[1] if name else None


def _relatives(path: str, product: str) -> list[str]:
    return [file for file in files_in(os.path.dirname(path)) if product in os.path.basename(file)]


def _bands(name: str, product: str, count: int) -> list[SensorBand]:
    """The first Doves, numbered up to 104f, had broader bands. Harmonising brings them to the later ones."""
    if count == 8:
        return list(_SUPERDOVE.bands.values())
    if mentions(product, r"_(0[c-f].|10[0-4]).$") and not mentions(name, "harmonized"):
        return list(_DOVE_CLASSIC.values())
    return [_SUPERDOVE.bands[key] for key in _SUPERDOVE.subsets[0].split()]


def _scaled(source: Source, relatives: Sequence[str]) -> Source:
    """Reflectance is stored times 10000. Radiance has its factors to reflectance in the scene's XML."""
    bands = source.bands
    if source.pixels.dtype.kind == "f" or (bands.scale != 1).any():  # someone has scaled this copy
        return source
    if mentions(os.path.basename(source.path), r"_(SR|toar)[-_. ]"):
        scaled = replace(bands, scale=np.full(bands.count, 1e-4))
        return replace(source, bands=scaled, applied=("scaled to reflectance",))
    for metadata in (path for path in relatives if _fit(r".*metadata.*\.xml", path)):
        stated = re.findall(r"<(?:\w+:)?reflectanceCoefficient>([^<]*)<", text_of(metadata))
        if len(scale := np.array([number(text) for text in stated])) == bands.count and (scale > 0).all():
            return replace(
                source.noting(f"The scale is from {os.path.basename(metadata)}."),
                bands=replace(bands, scale=scale),
                files=(*source.files, metadata),
                applied=("scaled to top-of-atmosphere reflectance",),
            )
    return source.noting("The values are as stored, since no metadata.xml gives their scale to reflectance.")
