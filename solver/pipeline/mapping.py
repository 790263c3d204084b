"""The pass that writes the maps, and what it tallies on the way."""

from __future__ import annotations

from collections import Counter
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Callable

import numpy as np

from ..core.abundances.projection import Projector
from ..errors import UnmixError
from ..raster import Block, Grid, MapWriter, Scene, Window
from ..raster.ground import pixel_areas_m2
from ..results import Result
from ..results.cover import shade_normalised
from ..results.model import ABUNDANCES, AREA, DOMINANT, PURE_FRACTION, RESIDUAL, RESIDUAL_BANDS
from .blocks import each_block
from .interruptible import interruptible
from .monitor import Tick

# Takes a result whose shares are known. Gives the order for its endmembers, and the result in that order.
Arrange = Callable[[Result], tuple[list[int], Result]]


@dataclass(frozen=True, eq=False)
class _Totals:
    """Sums over some pixels. `cover`, `area_m2`, `pure` and `purest` have one entry for each endmember."""

    mapped: int
    left_out: Counter[str]
    residual: np.ndarray  # RMSE and angle
    cover: np.ndarray
    area_m2: np.ndarray  # NaN if unknown
    pure: np.ndarray
    purest: np.ndarray  # rows of (closeness, fraction, row, column)

    def __add__(self, other: _Totals) -> _Totals:
        return _Totals(
            self.mapped + other.mapped,
            self.left_out + other.left_out,
            self.residual + other.residual,
            self.cover + other.cover,
            self.area_m2 + other.area_m2,
            self.pure + other.pure,
            np.where(other.purest[:, :1] > self.purest[:, :1], other.purest, self.purest),
        )


def write_maps(scene: Scene, result: Result, stage: Path, arrange: Arrange, tick: Tick) -> Result:
    """Write the GeoTIFFs into `stage`; returns the result with its shares, areas and pixel counts."""
    used = result.used_bands
    unmixer = interruptible(lambda _: result.unmixer(), tick)
    convert = result.mixing.linear if result.options.mixing != "linear" else None
    project = Projector(unmixer.basis, used, scene.bands.scale, scene.bands.offset, True, convert)

    def solve(block: Block) -> tuple[Window, np.ndarray, np.ndarray, np.ndarray, _Totals]:
        window, whole = block.window, block.complete(used)
        pixels = np.flatnonzero(whole)
        unmixed = unmixer.solve(*project(block.raw, None if whole.all() else pixels))
        values: np.ndarray = np.empty((len(unmixed.abundances) + 2, len(pixels)), dtype=np.float32)
        values[:-2], values[-2], values[-1] = unmixed.abundances, unmixed.rmse, unmixed.angle_deg
        maps = _spread(values, whole).reshape(-1, window.height, window.width)
        totals = _totals(result, scene.grid, block, pixels, values)
        return window, maps, _dominant(maps[:-2]), block.inside, totals

    total, colours = None, [endmember.colour for endmember in result.endmembers]
    with ExitStack() as stack:
        fractions = stack.enter_context(MapWriter(stage / ABUNDANCES, scene.grid, result.names))
        classes = stack.enter_context(
            MapWriter(stage / DOMINANT, scene.grid, ["Dominant material"], dtype="uint8", colours=colours)
        )
        residual = stack.enter_context(MapWriter(stage / RESIDUAL, scene.grid, RESIDUAL_BANDS))
        area = None
        if result.options.area:
            area = stack.enter_context(MapWriter(stage / AREA, scene.grid, ["Area"], dtype="uint8"))
        for window, maps, dominant, inside, totals in stack.enter_context(
            closing(each_block(scene, solve, tick))
        ):
            fractions.write(window, maps[:-2])
            classes.write(window, dominant)
            residual.write(window, maps[-2:])
            if area:
                area.write(window, inside.astype(np.uint8).reshape(dominant.shape))
            total = totals if total is None else total + totals
        if total is None or not total.mapped:
            raise UnmixError(
                f"No pixel of {scene.name} has a value in every used band; leave out more bands."
            )
        order, result = arrange(_with_totals(result, total))
        if order != sorted(order):
            fractions.reorder(order, result.names)
            classes.renumber(order, [endmember.colour for endmember in result.endmembers])
    return result


def _dominant(abundances: np.ndarray) -> np.ndarray:
    """(1, rows, columns): the most abundant endmember counted from 1, or 0 for none."""
    best, dominant = np.zeros_like(abundances[0]), np.zeros(abundances.shape[1:], dtype=np.uint8)
    for number, fraction in enumerate(abundances, 1):
        np.maximum(dominant, (fraction > best) * np.uint8(number), out=dominant)
        np.fmax(best, fraction, out=best)
    return dominant[None]


def _spread(values: np.ndarray, whole: np.ndarray) -> np.ndarray:
    """From (maps, whole pixels) to (maps, pixels), with NaN in the others."""
    if whole.all():
        return values
    maps = np.full((len(values), len(whole)), np.nan, dtype=values.dtype)
    for target, source in zip(maps, values):
        target[whole] = source
    return maps


def _totals(result: Result, grid: Grid, block: Block, pixels: np.ndarray, values: np.ndarray) -> _Totals:
    """`values` is (maps, pixels): the abundances, then the RMSE and the angle."""
    with_data, answered = int(np.count_nonzero(block.has_data())), np.isfinite(values[0])
    left_out = Counter(
        {
            **block.left_out(),
            "missing a value in a used band": with_data - len(pixels),
            "holding none of the endmembers": len(pixels) - int(np.count_nonzero(answered)),
        }
    )
    if not answered.all():
        values, pixels = values.compress(answered, axis=1), pixels[answered]
    fractions = values[:-2] / np.maximum(values[:-2].sum(axis=0), np.float32(1e-30))
    purest = np.full((len(fractions), 4), -np.inf)
    if len(pixels):
        # A faulty pixel often lands wholly on one endmember, so a poor fit counts against purity.
        closeness = fractions - values[-1] * np.float32(np.pi / 180)
        best, each = closeness.argmax(axis=1), np.arange(len(fractions))
        row, column = np.divmod(pixels[best], block.window.width)
        place = (row + block.window.row, column + block.window.col)
        purest = np.column_stack([closeness[each, best], fractions[each, best], *place])
    pure = np.array([np.count_nonzero(each >= PURE_FRACTION) for each in fractions])
    residual = values[-2:].sum(axis=1, dtype=float)
    lit = shade_normalised(fractions, result)
    cover = lit.sum(axis=1, dtype=float)
    each_m2 = pixel_areas_m2(grid, block.window)
    if each_m2 is None or each_m2.size == 1:
        area_m2 = cover * (np.nan if each_m2 is None else each_m2.item())
    else:
        area_m2 = (lit * each_m2.ravel()[pixels]).sum(axis=1)
    return _Totals(len(pixels), +left_out, residual, cover, area_m2, pure, purest)


def _with_totals(result: Result, totals: _Totals) -> Result:
    endmembers = tuple(
        replace(
            endmember,
            share=float(cover / totals.mapped),
            area_m2=None if np.isnan(area) or endmember.shade else float(area),
            pure_pixels=int(pure),
            purest_pixel=(int(row), int(column)),
            purest_fraction=float(fraction),
        )
        for endmember, cover, area, pure, (_, fraction, row, column) in zip(
            result.endmembers, totals.cover, totals.area_m2, totals.pure, totals.purest
        )
    )
    rmse, angle = (totals.residual / totals.mapped).tolist()
    return replace(
        result,
        endmembers=endmembers,
        pixels_mapped=totals.mapped,
        pixels_left_out=dict(totals.left_out),
        mean_rmse=rmse,
        mean_angle_deg=angle,
    )
