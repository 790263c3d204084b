"""A cube with the user's choices applied, read block by block."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import Any, Callable

import numpy as np

from ..errors import UnmixError
from . import corrections
from .backends import choose_backend
from .bands import Bands
from .block import Block
from .dispatch import open_mask, open_sources
from .given_wavelengths import with_given_wavelengths
from .grid import Window
from .pixels import RationedPixels, few_rows
from .source import SeveralVariables, Source
from .validity.clouds import Clouds
from .validity.inversion import small_and_bright
from .validity.nodata import Nodata
from .validity.region import Area, Mask

_NO_CLOUD_LAYER = (
    "No cloud layer was found for this {} scene, so any clouds are unmixed as materials; "
    "if it has some, give the product's cloud layer along with its bands, or a mask."
)


class Scene:
    def __init__(
        self,
        source: Source,
        paths: Sequence[str],
        variable: str | None,
        bands: Bands,
        nodata: Sequence[Any] = (),
        mask: Mask | None = None,
        area: Area | None = None,
        clouds: Clouds | None = None,
    ) -> None:
        self.paths, self.variable = tuple(paths), variable
        self.name, self.format, self.product = os.path.basename(source.path), source.format, source.product
        self.grid, self.bands, self.as_drawn = source.grid, bands, source.as_drawn
        others = (
            *(clouds.files if clouds and not source.archive else ()),
            *(mask.source.files if mask else ()),
        )
        self.files = tuple(dict.fromkeys(source.files + others))
        self.notes = (
            *source.notes,
            *_value_notes(source),
            *_cloud_notes(source, clouds),
            *(mask.notes if mask else ()),
        )
        self.applied = source.applied + ("clouds masked",) * bool(clouds and clouds.names)
        self._source, self._mask, self._clouds = source, mask, clouds
        self._area = area
        in_bands = [layer.band for layer in source.clouds if not layer.open]
        pixels = source.pixels.only(np.array([*bands.kept, *source.alpha, *in_bands], dtype=int))
        self._pixels = RationedPixels(pixels, self.grid) if pixels.compressed else pixels
        self.on_the_web = pixels.on_the_web
        sample = partial(few_rows, self._pixels, self.grid)
        extra = (*nodata, *source.saturated)
        self._nodata = Nodata(pixels.dtype, bands, source.nodata, extra, sample, source.zero_is_fill)

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        """What may make the result wrong. Reads the mask, and a few windows of the scene to judge it by."""
        of_mask = (self._mask.warnings(self._judged) or self._inversion(self._mask)) if self._mask else ()
        return *self._source.warnings, *(self._clouds.warnings if self._clouds else ()), *of_mask

    @cached_property
    def _judged(self) -> list[Window]:
        """The windows that a mask is judged by. Nothing outside the area is fetched from the web."""
        is_far = self.on_the_web or (self._mask and self._mask.source.pixels.on_the_web)
        return [w for w in self.windows() if not (is_far and self._area) or self._area.inside(w).any()]

    def _inversion(self, mask: Mask) -> list[str]:
        if mask.is_of_clouds or not len(self.bands.kept):
            return []
        unmasked = partial(self._read, regions=[self._area])
        share = small_and_bright(self._judged, mask.inside, unmasked, self.bands.kept.tolist())
        return [mask.may_be_inverted(share)] if share else []

    def __enter__(self) -> Scene:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._pixels.close()
        if self._mask:
            self._mask.source.pixels.close()
        if self._clouds:
            self._clouds.close()

    def windows(self) -> list[Window]:
        """Every pixel once, in the order and the pieces that the file reads fastest in."""
        return self._pixels.windows(self.grid)

    def read(self, window: Window) -> Block:
        """Safe on any thread."""
        return self._read(window, [self._area, self._mask])

    def _read(self, window: Window, regions: Sequence[Area | Mask | None]) -> Block:
        inside = np.ones((window.height, window.width), dtype=bool)
        for region in filter(None, regions):
            if inside.any():
                inside &= region.inside(window)
        if inside.any():
            raw = self._pixels.read(window)
            visible = self._source.visible(window, raw)
            cover = self._clouds.cover(window, raw) if self._clouds else None
        else:
            raw, visible, cover = np.zeros((*inside.shape, self.bands.count), self._pixels.dtype), None, None
        if raw.strides[0] != raw.strides[1] * window.width and raw.strides[1] < raw.strides[2]:
            # Line-interleaved values regroup by band far faster than by pixel.
            raw = np.moveaxis(np.ascontiguousarray(np.moveaxis(raw, -1, 0)), 0, -1)
        visible, cover = (None if layer is None else layer.ravel() for layer in (visible, cover))
        return Block(
            window, raw.reshape(inside.size, -1), inside.ravel(), visible, cover, self.bands, self._nodata
        )


def open_scene(
    paths: Sequence[str | os.PathLike[str]],
    *,
    variable: str | None = None,
    bands: str | None = None,
    exclude_nm: str | None = None,
    mask: str | os.PathLike[str] | None = None,
    nodata: Sequence[Any] = (),
    area: Sequence[Any] = (),
    wavelengths: str | None = None,
    mask_values: str | None = None,
    keep_clouds: bool = False,
    version: int | None = None,
    backend: str | None = None,
    cancelled: Callable[[], bool] | None = None,
) -> Scene:
    """One file, one file a band, or a product's folder, archive or metadata file.

    Raises UnmixError, or SeveralVariables where `variable` must choose. `nodata` adds raw values and
    inclusive (low, high) ranges to the file's own. `area` holds polygons, each a list of rings of
    (column, row). `version` is that of a stored result, to read the scene as its release did.
    `cancelled` is asked while an archive is unpacked.
    """
    library = choose_backend(backend)
    opener = partial(open_sources, [os.fspath(path) for path in paths], variable, library, cancelled)
    with corrections.as_in_version(version):
        source, reopening = _opened(opener, version)
        if source.bands.count < 2:
            raise UnmixError(
                f"{os.path.basename(source.path)} has only one band, and unmixing needs several; choose a "
                "multiband raster or a product's folder, or give one file a band (--stack, or several layers "
                "in the dock)."
            )
        if wavelengths:
            source = with_given_wavelengths(source, wavelengths)
        if version:
            source = source.noting(
                f"The scene is read as for a version {version} result, without later corrections."
            )
        # A result of an older version is not told of this, since its product may have flags that it ignores.
        if source.product and not (source.flags_clouds or keep_clouds or mask or version):
            source = replace(source, warnings=(*source.warnings, _NO_CLOUD_LAYER.format(source.product)))
        chosen = source.bands.chosen(bands, exclude_nm)
        return Scene(
            source,
            reopening,
            variable,
            chosen,
            nodata,
            Mask(open_mask(os.fspath(mask), library), source.grid, library, mask_values) if mask else None,
            Area(area) if len(area) else None,
            Clouds(source, chosen.kept.tolist(), keep_clouds, library),
        )


def _opened(opener: Callable[[], tuple[Source, list[str]]], version: int | None) -> tuple[Source, list[str]]:
    """An older version's refusal would mislead if the scene opens today."""
    try:
        return opener()
    except UnmixError as error:
        if not version or isinstance(error, SeveralVariables):
            raise
    with corrections.as_in_version(None):
        name = os.path.basename(opener()[0].path)
    raise UnmixError(
        f"The spectra of a version {version} result are in the units in which that release read its scenes, "
        f"and it did not open {name} in this form; give the image, or its band files with --stack, "
        "or unmix it anew."
    )


def _cloud_notes(source: Source, clouds: Clouds | None) -> list[str]:
    notes = ["The product's cloud flags are not applied."] * source.flags_clouds
    if clouds and clouds.names:
        notes = [f"Clouds and their shadows are left out, as flagged in {', '.join(clouds.names)}."]
    if clouds and clouds.saturation_names:
        notes.append(f"Saturated pixels count as nodata, as flagged in {', '.join(clouds.saturation_names)}.")
    return notes


def _value_notes(source: Source) -> list[str]:
    notes = []
    scale, offset = (
        set(values[source.bands.kept].tolist()) for values in (source.bands.scale, source.bands.offset)
    )
    if len(scale) > 1 or len(offset) > 1:
        notes.append("Stored values are scaled band by band.")
    elif scale and (scale, offset) != ({1}, {0}):
        shift = f" and shifted by {min(offset):g}" if min(offset) else ""
        notes.append(f"Stored values are multiplied by {min(scale):g}{shift}.")
    if declared := sorted(set(filter(np.isfinite, source.nodata[source.bands.kept].tolist()))):
        notes.append(f"The file's nodata value is {' or '.join(f'{value:g}' for value in declared[:4])}.")
    if source.alpha or source.masks:
        notes.append("Pixels that the file's own mask hides are left out.")
    return notes
