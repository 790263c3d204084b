"""What is known of the ground, sampled beside a result's fractions."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, Callable, NamedTuple

import numpy as np

from ..errors import UnmixError
from ..pipeline.monitor import Tick
from ..raster import Grid, Window
from ..spectra.attributes import one_spelling
from .coverage import Outlines, cover, integrate, strips, window_around
from .fractions import Fractions
from .labels import label_parts
from .progress import part_of
from .zones import summarise

Samples = Iterator[tuple[np.ndarray, np.ndarray]]  # blocks of (materials, samples) and (classes, samples)
Projection = Callable[[np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray]]  # NaN where it fails

MAX_CLASSES = 64
LEAST_KNOWN = 0.95  # of a sample's ground, on both sides
_TILE = 256


@dataclass(frozen=True, eq=False)
class Reference:
    classes: tuple[str, ...]
    samples: Callable[[Tick], Samples]
    unit: str  # what the samples are, in the plural
    notes: tuple[str, ...] = ()  # what was understood of it
    codes: dict[str, int] = field(default_factory=dict)  # a raster's values, as other names for its classes


def unprojected(x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return x, y


def text_of(value: object) -> str:
    """3 and 3.0 are one class."""
    return str(int(value) if isinstance(value, float) and value.is_integer() else value).strip()


def full_cover(low: float, high: float, name: str) -> float:
    """1 for fractions and 100 for percentages. An estimate may overshoot a little."""
    full = 1 if high <= 1.5 else 100
    if low < -0.5 * full or high > 1.5 * full:
        raise UnmixError(
            f"{name} holds values from {low:g} to {high:g}, which are neither fractions, percentages nor up "
            f"to {MAX_CLASSES} classes; set its nodata value, or choose another reference."
        )
    return full


class Fields(NamedTuple):
    classes: tuple[str, ...]
    truth: np.ndarray  # (classes, features)
    are_fractions: bool
    note: str


def read_fields(fields: Sequence[str], rows: Sequence[Sequence[Any]], named: Sequence[str]) -> Fields:
    """One field of classes, or a field of fractions for each class, as is one that is `named` as a class."""
    if all(isinstance(value, (int, float)) for row in rows for value in row):
        numbers = np.array(rows, float).T
        if len(fields) > 1 or fields[0] in named or are_fractions(numbers):
            full = full_cover(numbers.min(), numbers.max(), f"The field {' or '.join(fields)}")
            note = f"Each field was read as the {'fraction' if full == 1 else 'percentage'} of one class."
            return Fields(tuple(fields), numbers / full, True, note)
    if len(fields) > 1:
        raise UnmixError("Several fields must each hold a class's fraction; for class names, choose one.")
    labels = [label_parts(text_of(value)) for (value,) in rows]
    spelled = iter(one_spelling(name for parts in labels for name in parts))
    labels = [{next(spelled): part for part in parts.values()} for parts in labels]
    classes = tuple(
        sorted(set().union(*labels), key=lambda label: label.zfill(20) if label.isdigit() else label)
    )
    if len(classes) > MAX_CLASSES:
        raise UnmixError(f"The field {fields[0]} has {len(classes):,} values; choose one of classes.")
    truth = np.array([[parts.get(name, 0) for parts in labels] for name in classes], np.float32)
    if any(len(parts) > 1 for parts in labels):
        return Fields(
            classes, truth, True, f"Each value of {fields[0]} was read as classes with their parts."
        )
    return Fields(classes, truth, False, f"Each value of {fields[0]} was read as a class.")


def are_fractions(values: np.ndarray) -> bool:
    """Whether one band or field measures cover, rather than naming classes."""
    return bool((values != np.round(values)).any()) or len(np.unique(values)) > MAX_CLASSES


def at_pixels(maps: Fractions, row: np.ndarray, column: np.ndarray, tick: Tick) -> np.ndarray:
    """(materials, pixels), NaN for one that is off the grid. A row or a column may itself be NaN."""
    values = np.full((len(maps.names), len(row)), np.nan)
    for strip in strips(maps.grid.whole, len(maps.names), tick):
        here = (row >= strip.row) & (row < strip.row + strip.height) & (column >= 0) & (column < strip.width)
        if here.any():
            rows, columns = row[here].astype(int), column[here].astype(int)
            window = Window.around(rows, columns)
            values[:, here] = maps.read(window)[:, rows - window.row, columns - window.col]
    return values


def at_points(maps: Fractions, x: np.ndarray, y: np.ndarray, truth: np.ndarray) -> Callable[[Tick], Samples]:
    """Each point, with its `truth` (classes, points), beside the pixel that it lies in."""
    column, row = np.floor(maps.grid.to_pixel(x, y))
    return lambda tick: iter([both_known(at_pixels(maps, row, column, tick), truth)])


def in_plots(maps: Fractions, plots: Outlines, truth: np.ndarray) -> Callable[[Tick], Samples]:
    """Each polygon, with its `truth` (classes, polygons), beside the maps' mean in it."""

    def samples(tick: Tick) -> Samples:
        zones = summarise(maps, plots, tick)
        yield both_known(np.where(zones.data_part >= LEAST_KNOWN, zones.means, np.nan), truth)

    return samples


def under_classes(maps: Fractions, classes: Outlines) -> Callable[[Tick], Samples]:
    """Each pixel beside the part of it that each class's shape covers. One claimed twice is left out."""

    def samples(tick: Tick) -> Samples:
        for window in strips(classes.window(maps.grid), classes.count + len(maps.names), tick):
            parts = cover(classes, window).reshape(classes.count, -1)
            total = parts.sum(axis=0)
            usable = (total >= LEAST_KNOWN - 1e-9) & (total <= 1.01)
            if usable.any():
                ours = maps.read(window).reshape(len(maps.names), -1)
                yield both_known(ours[:, usable], parts[:, usable] / total[usable])

    return samples


def on_coarser_grid(
    maps: Fractions, truth: Fractions, there: Projection, back: Projection
) -> tuple[Callable[[Tick], Samples], str]:
    """Each pixel of the coarser map beside the other's exact mean in it; and what those samples are.

    `there` takes the result's map coordinates to the reference's, and `back` returns them.
    """
    grid = maps.grid
    middle = Window(grid.height // 2, grid.width // 2, 1, 1)
    size = Outlines.of_lattice(_corners(middle, grid, truth.grid, there)).areas()[0]
    if not 0 < size < 0.9:
        return lambda tick: _averaged(maps, grid.whole, truth, there, tick), "pixels"
    window = footprint(grid, truth.grid, there)
    return (
        lambda tick: ((ours, known) for known, ours in _averaged(truth, window, maps, back, tick)),
        "pixels of the coarser reference",
    )


def footprint(grid: Grid, other: Grid, project: Projection) -> Window:
    """The pixels of `other` that lie around `grid`."""
    lattice = np.meshgrid(np.linspace(0, grid.width, 65), np.linspace(0, grid.height, 65))
    columns, rows = np.round(other.to_pixel(*project(*grid.to_map(*lattice))), 6)
    placed = np.isfinite(columns + rows)
    return window_around(columns[placed], rows[placed], other)


def _averaged(coarse: Fractions, window: Window, fine: Fractions, project: Projection, tick: Tick) -> Samples:
    bottom, right = window.row + window.height, window.col + window.width
    tiles = [
        Window(row, col, min(_TILE, bottom - row), min(_TILE, right - col))
        for row in range(window.row, bottom, _TILE)
        for col in range(window.col, right, _TILE)
    ]
    for done, tile in enumerate(tiles):
        step = part_of(tick, done / len(tiles), (done + 1) / len(tiles))
        step(0)
        cells = Outlines.of_lattice(_corners(tile, coarse.grid, fine.grid, project))
        sums = integrate(cells, fine.grid, fine.read_known, len(fine.names) + 1, step)
        areas = cells.areas()
        usable = (areas > 0) & (sums[0] >= (LEAST_KNOWN - 1e-9) * areas)
        if usable.any():
            own = coarse.read(tile).reshape(len(coarse.names), -1)
            yield both_known(own[:, usable], sums[1:, usable] / sums[0, usable])


def _corners(window: Window, grid: Grid, other: Grid, project: Projection) -> np.ndarray:
    """(2, rows + 1, columns + 1) in the pixels of `other`, rounded so that grids that nest do so exactly."""
    rows, columns = np.indices((window.height + 1, window.width + 1))
    return np.round(other.to_pixel(*project(*grid.to_map(columns + window.col, rows + window.row))), 6)


def both_known(first: np.ndarray, second: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    both = np.isfinite(first[0]) & np.isfinite(second[0])
    return first[:, both].astype(float), second[:, both].astype(float)
