"""Files as a product: which layers are spectral bands, and their wavelengths, scale, grid and clouds."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from .. import corrections
from ..backends import Backend
from ..band_metadata import wavelengths_in_names
from ..bands import ANCILLARY, ATMOSPHERIC, REPEATED, Bands
from ..formats.plain import open_file
from ..missions.band_file import SATURATED, Calibration
from ..missions.registry import flags_named, flags_of
from ..missions.sensors import COMMON, SensorBand
from ..regridding import covers, on_grid
from ..source import CloudLayer, Source
from .data_masks import with_data_masks
from .layer_names import colour_nm, own_words
from .layers import Layer, layers_of
from .scaling import calibrated, calibrations_of
from .stack import stack


def recognised(parts: Sequence[Source], backend: Backend) -> Source:
    """One source from one file or several, with all that their names and the files beside them tell."""
    parts = with_data_masks(parts)
    layers = layers_of(parts)
    if len(layers) == len(parts) and corrections.BAND_ORDER.applies:
        layers = _in_sensor_order(layers)
        parts = [layer.part for layer in layers]
    spectral = [layer for layer in layers if not layer.role]
    calibrations = calibrations_of(layers)
    source = parts[0] if len(parts) == 1 else _on_one_grid(parts, layers, calibrations, backend)
    source = calibrated(_with_wavelengths(source, layers), layers, calibrations)
    left_out = {band: layer.role for band, layer in enumerate(layers) if layer.role}
    titles = dict.fromkeys(one.file.title if one.file else one.sensor.title for one in spectral if one.sensor)
    clouds = _cloud_layers(layers, in_stack=len(parts) > 1, backend=backend)
    return replace(
        source,
        bands=replace(source.bands, left_out={**left_out, **_fixed(source.bands)}),
        names=tuple(layer.name for layer in layers),
        keys=tuple(layer.key for layer in layers),
        product=source.product or " and ".join(titles),
        clouds=(*source.clouds, *clouds),
        saturated=_saturated(spectral),
        warnings=(*source.warnings, *_repeats(layers)),
    )


def _in_sensor_order(layers: Sequence[Layer]) -> list[Layer]:
    """The spectral bands of one scene change places, since by their names SWIR_B04 is before VNIR_B01."""
    bands = [layer for layer in layers if layer.sensor_band and not layer.role]
    sensor = bands[0].sensor if bands else None
    if not sensor or len({layer.key for layer in bands if layer.sensor is sensor}) < len(bands):
        return list(layers)
    ordered = iter(sorted(bands, key=lambda layer: list(sensor.bands).index(layer.key)))
    return [next(ordered) if layer in bands else layer for layer in layers]


def _saturated(layers: Sequence[Layer]) -> tuple[float, ...]:
    """The codes for saturation. In a stack of two products only 65535 counts, as 12000 may be data."""
    codes = {layer.file.saturated if layer.file else SATURATED for layer in layers if layer.sensor_band}
    return tuple(codes) if len(codes) < 2 else (SATURATED,)


def _repeats(layers: Sequence[Layer]) -> list[str]:
    times = Counter(layer.key for layer in layers if layer.sensor_band and not layer.role)
    return [
        f"Band {key} is there {count} times, as from several dates or tiles, and all are unmixed as one "
        "spectrum; give the bands of one scene, or choose them with --bands."
        for key, count in times.most_common(1)
        if count > 1
    ]


def _fixed(bands: Bands) -> dict[int, str]:
    return {band: why for band, why in bands.left_out.items() if why != ANCILLARY}


def _on_one_grid(
    parts: Sequence[Source], layers: Sequence[Layer], calibrations: dict[int, Calibration], backend: Backend
) -> Source:
    """The coarsest grid that a band needs. Finer bands are averaged, and other layers picked."""
    spectral = [layer for layer in layers if not layer.role] or list(layers)
    copies: dict[object, list[Layer]] = {}
    for layer in spectral:
        copies.setdefault((layer.file.product, layer.key) if layer.file else layer, []).append(layer)
    finest = [min(group, key=lambda layer: layer.pixel_size) for group in copies.values()]
    coarse = [layer for layer in finest if layer.sensor and layer.key in layer.sensor.coarse]
    is_known = all(layer.sensor for layer in spectral)
    surface = [layer for layer in finest if layer not in coarse] or finest
    leader = max(surface, key=lambda layer: layer.pixel_size) if is_known else spectral[0]
    for group in copies.values():
        best = min(
            group,
            key=lambda one: (one.pixel_size > leader.pixel_size, abs(one.pixel_size - leader.pixel_size)),
        )
        for layer in group:
            # Sentinel-2 L2A also has its first band enlarged to 20 m.
            is_larger = layer.pixel_size > leader.pixel_size or layer.name.lower().endswith("_20m")
            too_coarse = layer in coarse and is_larger
            layer.role = ATMOSPHERIC if too_coarse else layer.role if layer is best else REPEATED

    grid, aligned, notes = leader.part.grid, [], []
    for part in parts:
        own = {band: layer for band, layer in enumerate(layers) if layer.part is part}
        is_used = any(not layer.role for layer in own.values())
        if (
            (is_known or not is_used)
            and not part.grid.coincides_with(grid)
            and covers(part.grid, grid, backend)
        ):
            stated = [calibrations[band].nodata if band in calibrations else None for band in own]
            nodata = np.where(np.isnan(part.nodata), np.array(stated, dtype=float), part.nodata)
            part = on_grid(
                replace(part, nodata=nodata, saturated=_saturated(spectral)), grid, average=is_used
            )
            notes += [f"The bands are combined on the grid of {leader.pixel_size:g} m."] * is_used
        aligned.append(part)
    source = stack(aligned, backend)
    return replace(source, notes=source.notes + notes[:1])


def _with_wavelengths(source: Source, layers: Sequence[Layer]) -> Source:
    centres, widths = source.bands.wavelength_nm.copy(), source.bands.fwhm_nm.copy()
    notes, spectral = list(source.notes), [band for band, layer in enumerate(layers) if not layer.role]
    for band, layer in enumerate(layers):
        if layer.sensor and (known := layer.sensor_band):
            if np.isnan(centres[band]):
                centres[band] = known.centre_nm
                notes.append(f"Wavelengths are those of {layer.sensor.title}.")
            widths[band] = known.fwhm_nm if np.isnan(widths[band]) else widths[band]
    if spectral and np.isnan(centres[spectral]).all():
        names = [layers[band].name for band in spectral]
        stated = np.array([colour_nm(name) for name in names], dtype=float)
        named = stated if np.isfinite(stated).all() else wavelengths_in_names(names)
        if named is not None and np.nanmin(named) < np.nanmax(named):
            centres[spectral] = named
            notes.append("Wavelengths are from the names of the bands.")
        elif typical := _by_common_names(names):
            centres[spectral], widths[spectral] = np.array([band[:2] for band in typical]).T
            notes.append("Wavelengths are typical of the colours that the bands are named after.")
    bands = replace(source.bands, wavelength_nm=centres, fwhm_nm=widths)
    return replace(source, bands=bands, notes=list(dict.fromkeys(notes)))


def _by_common_names(names: Sequence[str]) -> list[SensorBand]:
    """Typical bands, if each name is a colour such as STAC's blue or swir16; else none."""
    keys = COMMON.keys_by_colour(own_words(names)) if corrections.BAND_NAMES.applies else None
    return [COMMON.bands[key] for key in keys] if keys and all(keys) else []


def _cloud_layers(layers: Sequence[Layer], in_stack: bool, backend: Backend) -> list[CloudLayer]:
    """Those among the layers, or else beside a product's files: one of clouds and one of saturation each."""
    found, served = [], set()
    for layer in sorted((layer for layer in layers if layer.role), key=lambda layer: layer.pixel_size):
        if layer.band and not any(layer.part.names) and corrections.MORE_FLAGS.applies:
            continue  # a file's name stands for its first band, from which the decoder reads on
        flags = flags_named(layer.name) if layer.file else flags_of(layer.name, layer.part, layer.band)
        if (
            flags
            and (need := (layer.file.product if layer.file else layer, not flags.saturation_bits))
            not in served
        ):
            served.add(need)
            found.append(flags.layer(partial(replace, layer.part) if in_stack else None, layer.band))
    files = [layer.file for layer in reversed(layers) if layer.file and not layer.role]
    for product, file in {file.product: file for file in files}.items():
        for flags, path in file.flag_files().items():
            if path and flags.applies and (need := (product, not flags.saturation_bits)) not in served:
                served.add(need)
                found.append(flags.layer(partial(open_file, path, backend)))
    return found
