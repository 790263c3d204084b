"""The scale and offset that a recognised product gives its bands, unless a copy has them applied."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..missions.band_file import Calibration
from ..missions.mission import Export
from ..missions.registry import first
from ..source import Source
from .layers import Layer, samples


def calibrations_of(layers: Sequence[Layer]) -> dict[int, Calibration]:
    """By band, for those that state no scale themselves and still hold the product's stored values."""
    found, names = {}, [*(layer.name for layer in layers), *layers[0].part.others]
    for band, layer in enumerate(layers):
        if calibration := _calibration(layer, names):
            scale, offset = layer.part.bands.scale[layer.band], layer.part.bands.offset[layer.band]
            if scale != 1:
                calibration = Calibration(scale, offset, nodata=calibration.nodata)
            elif offset:  # GDAL's Sentinel-2 driver gives the offset alone, in stored units
                calibration = calibration._replace(offset=offset * calibration.scale, doubt="")
            found[band] = calibration
    doubted = [
        band
        for band in found
        if not (layers[band].role or _is_original(layers[band]))
        and layers[band].part.bands.scale[layers[band].band] == 1
    ]
    if not len(values := np.concatenate([[], *samples([layers[band] for band in doubted])])):
        return found if all(layers[band].part.pixels.dtype.kind != "f" for band in doubted) else {}
    # An export keeps the names of its bands, whether or not its author scaled them. It has been scaled if
    # its values are outside the stored range, or so low that the offset would make a tenth far negative.
    darkest, dark, typical = np.percentile(values, [1, 10, 50])
    stored = found[doubted[0]]
    if not 2 <= typical <= stored.top or dark < 0.7 * -stored.offset / stored.scale:
        return {}
    if darkest < 700 and stored.if_dark:
        return {
            band: one._replace(note=one.if_dark, doubt="") if one.doubt else one
            for band, one in found.items()
        }
    return found


def _is_original(layer: Layer) -> bool:
    file, part = layer.file, layer.part
    return bool(file and not file.renamed and file.path == part.path and part.pixels.dtype.kind != "f")


def _calibration(layer: Layer, names: Sequence[str]) -> Calibration | None:
    if layer.file:
        return layer.file.calibration(layer.part.pixels.dtype) if layer.sensor_band else None
    band = Export(layer.part.path, layer.name, layer.key, layer.sensor, names)
    return first(lambda mission: mission.calibration(band))


def calibrated(source: Source, layers: Sequence[Layer], calibrations: dict[int, Calibration]) -> Source:
    scale, offset, nodata = source.bands.scale.copy(), source.bands.offset.copy(), source.nodata.copy()
    for band, calibration in calibrations.items():
        scale[band], offset[band] = calibration.scale, calibration.offset
        if calibration.nodata is not None and np.isnan(nodata[band]):
            nodata[band] = calibration.nodata
    told = [calibration for band, calibration in calibrations.items() if not layers[band].role]
    doubts = tuple(dict.fromkeys(calibration.doubt for calibration in told if calibration.doubt))
    applied: tuple[str, ...] = ()
    if told and all(calibration.scale != 1 for calibration in told):
        unknown = [calibration.unknown for calibration in told if calibration.doubt]
        applied = (f"scaled, {unknown[0]} unknown" if unknown else f"scaled to {told[0].quantity}",)
    return replace(
        source,
        bands=replace(source.bands, scale=scale, offset=offset),
        nodata=nodata,
        zero_is_fill=source.zero_is_fill or bool(told),
        files=(*source.files, *(calibration.metadata for calibration in told if calibration.metadata)),
        notes=list(
            dict.fromkeys([*source.notes, *(calibration.note for calibration in told if calibration.note)])
        ),
        warnings=(*source.warnings, *doubts),
        applied=(*source.applied, *applied),
    )
