"""The bands of a scene's files: the name of each, its sensor, and whether it is a spectral band."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ..bands import ANCILLARY, BY_DEFAULT, THERMAL
from ..missions.band_file import BandFile
from ..missions.registry import band_file, band_key, first, flags_named, identified, renamed_file, shared_tail
from ..missions.sensors import Sensor, SensorBand
from ..opening.archives import files_in
from ..pixels import few_rows
from ..source import Source
from .layer_names import colour_nm, colour_rank, own_words, role_of

_MANY_BANDS = 64
_REFLECTED_NM, _EMITTED_NM = 3000, 7000  # a camera with a thermal band has none between these


@dataclass(eq=False)
class Layer:
    """One band of one of the files."""

    part: Source
    band: int  # within the part
    name: str
    file: BandFile | None
    sensor: Sensor | None = None
    key: str = ""  # its number among the sensor's bands
    role: str | None = None  # why it is left out

    @property
    def sensor_band(self) -> SensorBand | None:
        return self.sensor.bands.get(self.key) if self.sensor else None

    @property
    def pixel_size(self) -> float:
        return abs((self.part.grid.transform or (0, 0))[1])


def layers_of(parts: Sequence[Source]) -> list[Layer]:
    layers = [layer for part in parts for layer in _named(part, in_stack=len(parts) > 1)]
    unknown = [layer for layer in layers if not layer.file]
    tail = shared_tail([layer.name for layer in unknown])
    for layer in unknown:
        # Every file loses a tail such as _clip. But QA_PIXEL_median keeps its own, being no longer flags.
        if len(parts) > 1 or band_key(layer.name.removesuffix(tail)):
            layer.name = layer.name.removesuffix(tail)
    file = os.path.basename(parts[0].path)
    sensor, keys = identified([layer.name for layer in unknown], file, parts[0].others)
    for layer, key in zip(unknown, keys):
        layer.key = key
    numbered = [layer for layer in unknown if layer.key]
    if len(parts) > 1 and numbered:
        _adopt(numbered, sensor)
    sensor = sensor or _by_values(numbered)
    for layer in unknown:
        layer.sensor = layer.file.sensor if layer.file else sensor
    _assign_roles(layers)
    return layers


def _named(part: Source, in_stack: bool) -> Iterator[Layer]:
    """A file's layers, each named after the product's layer, else after the band, else after the file."""
    count = part.bands.count
    own = band_file(part.path) if in_stack else None
    files = [own] * count if own and (count == 1 or not own.key) else _behind(part)
    stem = re.sub(r"\.[A-Za-z]\w{1,3}$", "", os.path.basename(part.path))
    for band, name in enumerate(part.names or [""] * count):
        if files:
            yield Layer(part, band, files[band].layer, files[band], files[band].sensor, files[band].key)
        else:
            telling = band_key(name) or role_of(name) or colour_nm(name) or colour_rank(name) is not None
            yield Layer(part, band, name if telling or not in_stack else stem, None)


def _behind(part: Source) -> list[BandFile]:
    """The product's files that a virtual raster stacks, if it is just that. GDAL lists them by band."""
    paths = [path for path in part.files[1:] if not path.lower().endswith((".ovr", ".xml", ".txt", ".msk"))]
    files = [file for file in map(band_file, paths) if file] if part.format == "VRT" else []
    is_stack = len(files) == len(paths) == len({file.layer for file in files}) == part.bands.count
    return files if is_stack else []


def _adopt(layers: Sequence[Layer], proven: Sensor | None) -> None:
    """Files called B1.TIF and so on are of the product whose metadata lies beside them."""
    beside = files_in(os.path.dirname(layers[0].part.path))
    for layer in layers:
        if layer.part.bands.count == 1 and role_of(layer.name) != ANCILLARY:
            layer.file = renamed_file(layer.part.path, layer.key, beside, proven)


def _by_values(layers: Sequence[Layer]) -> Sensor | None:
    def medians() -> dict[str, float]:
        return {layer.key: np.median(values) for layer, values in zip(layers, samples(layers)) if len(values)}

    if not layers or layers[0].part.pixels.dtype.kind != "f":
        return None
    return first(lambda mission: mission.sensor_by_values({layer.key for layer in layers}, medians))


def samples(layers: Sequence[Layer]) -> list[np.ndarray]:
    """Some stored values of each layer, without fill."""
    rows = {part: few_rows(part.pixels, part.grid) for part in {layer.part for layer in layers}}
    columns = (rows[layer.part][:, layer.band] for layer in layers)
    return [values[(values > 0) & (values < 65535)] for values in columns]


def _assign_roles(layers: Sequence[Layer]) -> None:
    centres = np.array([layer.part.bands.wavelength_nm[layer.band] for layer in layers])
    is_product = sum(bool(layer.sensor_band) for layer in layers) > 1
    has_gap = not ((centres > _REFLECTED_NM) & (centres < _EMITTED_NM)).any()
    names = [role_of(words) for words in own_words([layer.name for layer in layers])]
    has_plain_bands = any(layer.sensor_band and not named for layer, named in zip(layers, names))
    for layer, centre, named in zip(layers, centres, names):
        if layer.sensor_band and not (named == ANCILLARY and has_plain_bands):  # unlike view_zenith_B2
            layer.role = layer.sensor_band.role or (layer.file.role() if layer.file else None)
        elif is_product and np.isnan(centre):
            layer.role = named or ANCILLARY
        else:
            # The names of a hyperspectral cube's bands often hold those of the files that it was made from.
            named = None if len(layers) > _MANY_BANDS and np.isfinite(centre) else named
            layer.role = named or (THERMAL if has_gap and centre >= _EMITTED_NM else None)
        if layer.part.bands.left_out.get(layer.band) == ANCILLARY:
            layer.role = layer.role or ANCILLARY
    # If under two bands are left, the scene is one of thermal bands or of indices, and these are used.
    for spared in (THERMAL,), BY_DEFAULT:
        if sum(not layer.role and layer.band not in layer.part.alpha for layer in layers) < 2:
            for layer in layers:
                if layer.role in spared and not flags_named(layer.name):
                    layer.role = None
