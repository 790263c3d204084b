"""What a material looks like: the places where it is purest, and the scene there in true colour."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import numpy as np

from ..raster import Scene, Window, map_grid, natural_colour_bands, read_map
from ..results import Endmember, Result
from ..results.model import ABUNDANCES
from ..results.report.png import png
from .broad.inputs import BRIGHT, DARK
from .levels import levels_of

PICTURE_SIDE = 31  # pixels of the scene
_SEARCHED_SIDE = 320  # a larger map is thinned to this before it is searched
_APART = 0.12  # of the map's longer side, between two places
_NEARLY = 0.7  # a further place is at least this part as pure as the best


def with_pictures(scene: Scene, result: Result, maps: Path) -> Result:
    """Each endmember with a picture of its best place. The folder `maps` holds its abundances."""
    grid, endmembers = scene.grid, []
    for endmember, fractions in zip(result.endmembers, read_map(maps / ABUNDANCES, max_side=_SEARCHED_SIDE)):
        for row, column in _places(endmember, fractions, (grid.height, grid.width), most=1):
            (top, height), (left, width) = _around(row, grid.height), _around(column, grid.width)
            image = true_colour(scene, result, Window(top, left, height, width))
            endmember = replace(endmember, picture=png(_marked(image, row - top, column - left)))
        endmembers.append(endmember)
    return replace(result, endmembers=tuple(endmembers))


def purest_places(result: Result, index: int, most: int = 5) -> list[tuple[int, int]]:
    """The (row, column) of places where an endmember is purest: the best first, and well apart."""
    path = result.folder / ABUNDANCES
    grid, fractions = map_grid(path), read_map(path, max_side=_SEARCHED_SIDE)[index]
    return _places(result.endmembers[index], fractions, (grid.height, grid.width), most)


def true_colour(scene: Scene, result: Result, window: Window) -> np.ndarray:
    """(rows, columns, 4) RGBA bytes. The stretch is the whole scene's, so a lake stays dark."""
    bands = list(natural_colour_bands(scene.bands))
    block, used = scene.read(window), result.used_bands
    bands = used[np.abs(used[:, None] - bands).argmin(axis=0)].tolist()  # the fit may have left one out
    dark, bright = levels_of(result)[[DARK, BRIGHT]][:, bands]
    # A range for each band would tint a scene of one kind of ground, and one for all would tint raw counts.
    spans = np.maximum(bright - dark, 1e-30)
    span = 1.3 * np.sqrt(spans * spans.mean())
    values = block.spectra(np.arange(window.height * window.width), bands)
    shown = np.nan_to_num(0.02 + (values - dark) / span).clip(0, 1) ** 0.65
    image = np.column_stack([shown, block.has_data()]).reshape(window.height, window.width, 4)
    return (255 * image).round().astype(np.uint8)


def _places(
    endmember: Endmember, fractions: np.ndarray, shape: tuple[int, int], most: int
) -> list[tuple[int, int]]:
    """`fractions` is the endmember's map, perhaps thinned from `shape`."""
    fractions = np.nan_to_num(fractions).clip(0, 1)
    # Many pixels are wholly pure, and the heart of a patch shows more than a lone pixel does.
    # And away from the scene's edge, there is ground to see on every side.
    down, across = (np.minimum(np.arange(size), np.arange(size)[::-1]) for size in fractions.shape)
    room = np.minimum(down[:, None], across).clip(0, PICTURE_SIDE // 2) / PICTURE_SIDE
    score = np.where(fractions >= _NEARLY * fractions.max(), fractions + _blurred(fractions) + room / 5, 0)
    # Thinning may miss a small patch, but the mapping did not.
    is_missed = fractions.max() < _NEARLY * (endmember.purest_fraction or 0)
    if endmember.purest_pixel and (is_missed or not score.any()):
        return [endmember.purest_pixel]
    rows, columns = np.indices(score.shape)
    places: list[tuple[int, int]] = []
    while len(places) < most and score.any():
        row, column = np.unravel_index(score.argmax(), score.shape)
        score[np.hypot(rows - row, columns - column) <= _APART * max(score.shape)] = 0
        in_scene = (np.array([row, column]) + 0.5) * shape / score.shape
        places.append((int(in_scene[0]), int(in_scene[1])))
    return places


def _blurred(values: np.ndarray) -> np.ndarray:
    """A weighted mean over 7 × 7 pixels, with zeros beyond the edge."""
    for _ in range(3):
        padded = np.pad(values, 1)
        down = padded[:-2] + padded[1:-1] + padded[2:]
        values = (down[:, :-2] + down[:, 1:-1] + down[:, 2:]) / 9
    return values


def _around(centre: int, size: int) -> tuple[int, int]:
    """The start and the length of a picture's side, moved to lie within the scene."""
    length = min(PICTURE_SIDE, size)
    return min(max(centre - length // 2, 0), size - length), length


def _marked(image: np.ndarray, row: int, column: int) -> np.ndarray:
    """With four ticks that point at the place."""
    down, across = np.abs(np.indices(image.shape[:2]) - [[[row]], [[column]]])
    is_tick = (np.minimum(down, across) == 0) & np.isin(down + across, (4, 5))
    return np.where(is_tick[..., None], np.array([255, 230, 0, 255], np.uint8), image)
