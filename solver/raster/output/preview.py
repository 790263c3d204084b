"""A scene in natural colour: as an array for a viewer, or as a layer that stands for a product."""

from __future__ import annotations

import math
import os
import re
from itertools import count
from pathlib import Path
from typing import Callable

import numpy as np

from ...errors import Cancelled, UnmixError
from ..bands import Bands
from ..block import Block
from ..grid import Window
from ..opening.link import link_tags
from ..scene import Scene
from .rename import rename
from .writer import MapWriter

_RED_GREEN_BLUE_NM = (640, 550, 470)
_NEAR_NM = 60
_STRETCH_PERCENT = (1, 99)
_STRETCH_WINDOWS = 12


def natural_colour_bands(bands: Bands) -> tuple[int, int, int]:
    """0-based red, green and blue; three bands far apart if the scene does not cover visible light."""
    kept = bands.kept if len(bands.kept) else np.arange(bands.count)
    distances = np.nan_to_num(np.abs(bands.wavelength_nm[kept, None] - _RED_GREEN_BLUE_NM), nan=np.inf)
    if distances.min(axis=0).max() <= _NEAR_NM:
        places = distances.argmin(axis=0)
    elif len(kept) <= 12:
        places = np.minimum([2, 1, 0], len(kept) - 1)  # multispectral stacks mostly start blue, green, red
    else:
        places = (np.array([0.7, 0.4, 0.1]) * len(kept)).astype(int)
    red, green, blue = kept[places].tolist()
    return red, green, blue


def natural_colour(scene: Scene, max_side: int, cancelled: Callable[[], bool] | None = None) -> np.ndarray:
    """(rows, columns, 4) RGBA bytes of the whole scene, thinned so that neither side exceeds `max_side`."""
    grid = scene.grid
    shrink = min(1, max_side / max(grid.height, grid.width))
    rows, columns = (_spread(side, math.ceil(side * shrink - 1e-9)) for side in (grid.height, grid.width))
    values = np.full((len(rows), len(columns), 3), np.nan, dtype=np.float32)
    for window in scene.windows():
        if cancelled and cancelled():
            raise Cancelled
        down = slice(*np.searchsorted(rows, [window.row, window.row + window.height]))
        across = slice(*np.searchsorted(columns, [window.col, window.col + window.width]))
        if values[down, across].size:
            pixels = (rows[down, None] - window.row) * window.width + columns[across] - window.col
            values[down, across] = _colours(scene, scene.read(window), pixels.ravel()).reshape(
                *pixels.shape, 3
            )
    image = _stretched(values, _limits(values.reshape(-1, 3)))
    return np.dstack([image, image.any(axis=2) * np.uint8(255)])


def product_layer(
    scene: Scene, folder: str | os.PathLike[str], cancelled: Callable[[], bool] | None = None
) -> Path:
    """Write a new natural-colour GeoTIFF on the scene's grid; `open_scene` opens it as the scene."""

    def colours(window: Window) -> np.ndarray:
        if cancelled and cancelled():
            raise Cancelled
        return _colours(scene, scene.read(window), np.arange(window.height * window.width))

    windows, parts = scene.windows(), []
    for index in np.argsort(np.arange(len(windows)) * 0.6180339887 % 1):
        if np.isfinite(part := colours(windows[index])).any():
            parts.append(part)
        if len(parts) == _STRETCH_WINDOWS:
            break
    limits = _limits(np.concatenate([np.empty((0, 3), np.float32), *parts]))
    stem = re.sub(r'[<>:"/\\|?*]', "_", Path(scene.name).stem)[:120]
    names = (Path(folder, f"{stem} colour{f' {number}' if number > 1 else ''}.tif") for number in count(1))
    path = next(name for name in names if not name.exists())
    unfinished, tags = path.with_suffix(".part"), link_tags(scene.paths, scene.variable, path)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            with MapWriter(
                unfinished, scene.grid, ["Red", "Green", "Blue"], dtype="uint8", rgb=True, tags=tags
            ) as out:
                for window in windows:
                    out.write(
                        window, _stretched(colours(window), limits).T.reshape(3, window.height, window.width)
                    )
            rename(unfinished, path)
        finally:
            unfinished.unlink(missing_ok=True)
    except OSError as error:
        raise UnmixError(
            f"The colour layer cannot be written to {folder} ({error.strerror or error}); "
            "free some space or choose another folder."
        ) from error
    return path


def _spread(side: int, samples: int) -> np.ndarray:
    return ((np.arange(samples) + 0.5) * side / samples).astype(int)


def _colours(scene: Scene, block: Block, pixels: np.ndarray) -> np.ndarray:
    """(pixels, 3): NaN where there is no data; a band that alone is missing is dark."""
    values = np.nan_to_num(block.spectra(pixels, natural_colour_bands(scene.bands)))
    values[~block.has_data()[pixels]] = np.nan
    return values


def _limits(values: np.ndarray) -> np.ndarray:
    values = values[np.isfinite(values[:, 0])]
    return np.percentile(values, _STRETCH_PERCENT, axis=0) if len(values) else np.zeros((2, 3))


def _stretched(values: np.ndarray, limits: np.ndarray) -> np.ndarray:
    """Bytes from 1 to 255, and 0 for no data. A mild gamma opens up the shadows."""
    low, high = limits
    level = np.clip((values - low) / np.where(high > low, high - low, 1), 0, 1) ** 0.75
    return np.nan_to_num(1 + 254 * level).round().astype(np.uint8)
