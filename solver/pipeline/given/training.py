"""Materials from training areas: the pixels under points and polygons of known ground."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ...core.material import DARK, Variation
from ...errors import UnmixError
from ...limits import MAX_ENDMEMBERS
from ...options import Options
from ...raster import Grid, Scene, Window
from ...raster.validity.region import Area
from ...results import Endmember, Result
from ...spectra import Library
from ..blocks import open_with
from ..dates.normalising import normalised
from ..fitting import blank_result, on_all_bands, rounded
from ..monitor import Tick, unwatched
from ..workflow import reopen
from .classes import ORIGIN_FIELDS, Places, usable_members

# By class, polygons as in `Options.area`. A point is a polygon of one corner. "" is a class with no name yet.
TrainingAreas = Mapping[str, Sequence[Any]]

CLASS_FIELD = "class"
_PIXELS = 500  # of a class, at most
_MODES = 4
# The prior chance that a pixel holds a drawn class. It is fixed, since an estimate from the scene would be
# zero for a class that looks like a mixture of the others.
_PREVALENCE = 0.5
_CELLS = 250_000  # a polygon's box is searched on a lattice of at most so many pixels


def training_library(
    paths: Sequence[str], options: Options, areas: TrainingAreas, tick: Tick = unwatched
) -> Library:
    """The pixels as a library with a `CLASS_FIELD`. They may lie outside the mapped area."""

    def cancelled() -> bool:
        tick(0)  # which raises
        return False

    with open_with(paths, replace(options, area=()), cancelled) as scene:
        if options.normalise_to:  # so that the pixels have the values that the run will map
            normalised(scene, blank_result(scene, Path(), options), lambda _: tick(0), cancelled)
        spectra, places, warnings = _spectra(scene, areas, (), tick)
        bands, scene_name = scene.bands, scene.name
    if len(spectra) == 1:
        raise UnmixError(
            f"Only the class {next(iter(spectra))!r} has pixels in the scene, and alone it would fill "
            "every one; mark the other classes too, or add it to the materials of a result."
        )
    classes = [name for name, group in spectra.items() for _ in group]
    names = [f"{name} {number + 1}" for name, group in spectra.items() for number in range(len(group))]
    values = on_all_bands(np.vstack([*spectra.values()])[:, bands.kept], bands.kept, bands.count)
    origins = [(scene_name, str(row), str(column)) for group in places for row, column in group]
    attributes = {CLASS_FIELD: classes, **dict(zip(ORIGIN_FIELDS, map(list, zip(*origins))))}
    return Library(names, values, bands.wavelength_nm, bands.fwhm_nm, None, attributes, tuple(warnings))


def endmembers_from_areas(result: Result, areas: TrainingAreas) -> tuple[list[Endmember], list[str]]:
    """One a class, to add to the result's endmembers and pass to `revise`; and warnings."""
    used, bands = result.used_bands, len(result.wavelength_nm)
    with reopen(replace(result, options=replace(result.options, area=())), maps=result.folder) as scene:
        spectra, places, warnings = _spectra(scene, areas, used.tolist(), unwatched)
    groups = [on_all_bands(group[:, used], used, bands) for group in spectra.values()]
    endmembers = [
        Endmember(
            group.mean(axis=0), name or "Region", "user" if name else "default", added=True, trained_on=own
        )
        for name, group, own in zip(spectra, groups, places)
    ]
    if any(leaf.examples is not None for leaf in result.leaves):  # among classes, they are classes too
        classes = [replace(e, examples=rounded(group)) for e, group in zip(endmembers, groups)]
        return usable_members(classes, result.bands_left_out), warnings
    return [replace(e, variation=_variation(result, group)) for e, group in zip(endmembers, groups)], warnings


def _variation(result: Result, group: np.ndarray) -> Variation:
    """The principal components of a class's (pixels, bands), once brightness is divided out."""
    pixels = result.mixing.linear(group[:, result.used_bands])
    mean = pixels.mean(axis=0)
    light = np.clip(pixels @ mean / (mean @ mean + 1e-300), DARK, 1 / DARK)
    _, sizes, axes = np.linalg.svd(pixels / light[:, None] - mean, full_matrices=False)
    modes = rounded((sizes[:, None] * axes)[:_MODES] / np.sqrt(len(pixels)))
    return Variation(
        on_all_bands(modes, result.used_bands, group.shape[1]), float(np.log(light).std()), _PREVALENCE
    )


def _spectra(
    scene: Scene, areas: TrainingAreas, needed: Sequence[int], tick: Tick
) -> tuple[dict[str, np.ndarray], list[Places], list[str]]:
    """(pixels, bands) of each class with values in the `needed` bands, their places, and warnings."""
    if len(areas) > MAX_ENDMEMBERS:
        raise UnmixError(
            f"The training areas have {len(areas):,} classes, and at most {MAX_ENDMEMBERS} can be mapped; "
            "choose a broader field."
        )
    places = [_sample(polygons, scene.grid) for polygons in areas.values()]
    owner = np.repeat(np.arange(len(places)), [len(each) for each in places])
    rows, columns = np.vstack([np.empty((0, 2), int), *places]).T
    values, usable = np.zeros((len(owner), scene.bands.count)), np.zeros(len(owner), bool)
    for done, window in enumerate(windows := scene.windows()):
        tick(done / len(windows))
        row, column = rows - window.row, columns - window.col
        here = (row >= 0) & (row < window.height) & (column >= 0) & (column < window.width)
        if here.any():
            block, indices = scene.read(window), row[here] * window.width + column[here]
            values[here], usable[here] = (
                block.spectra(indices),
                block.complete(np.array(needed, int))[indices],
            )
    if not usable.any():
        raise UnmixError(
            f"No training area lies on a pixel of {scene.name} that has data; check their place and CRS."
        )
    # One pixel's gap must not cost every class that band.
    known = np.isfinite(values)
    usable &= known[:, known[usable].mean(axis=0) > 0.9].all(axis=1)
    members = {name: usable & (owner == index) for index, name in enumerate(areas)}
    missing = ", ".join(name for name, member in members.items() if not member.any())
    warnings = [f"These classes have no pixel with data in the scene, and were left out: {missing}."]
    spectra = {name: values[member] for name, member in members.items() if member.any()}
    taken = [tuple(zip(rows[members[name]].tolist(), columns[members[name]].tolist())) for name in spectra]
    return spectra, taken, warnings if missing else []


def _sample(polygons: Sequence[Any], grid: Grid) -> np.ndarray:
    """(pixels, 2) of row and column."""
    places = np.vstack([np.empty((0, 2), int), *(_under(rings, grid) for rings in polygons)])
    places = np.unique(places, axis=0)
    return places[np.sort(np.random.default_rng(0).permutation(len(places))[:_PIXELS])]


def _under(polygon: Sequence[Any], grid: Grid) -> np.ndarray:
    """The pixels whose centres lie in the polygon. A point or a tiny polygon gives the pixel under it."""
    rings, size = [np.array(ring, float) for ring in polygon], (grid.width, grid.height)
    low, high = np.floor(rings[0].min(axis=0)).clip(0, size), np.ceil(rings[0].max(axis=0)).clip(0, size)
    step = max(np.ceil(np.sqrt(np.prod(high - low) / _CELLS)), 1)
    width, height = np.ceil((high - low) / step).astype(int)
    inside = Area([[(ring - low - 0.5) / step + 0.5 for ring in rings]]).inside(Window(0, 0, height, width))
    places = np.argwhere(inside) * step + low[::-1] if inside.any() else np.floor(rings[0][:1, ::-1])
    places = places[((places >= 0) & (places < size[::-1])).all(axis=1)].astype(int)
    return places[:: len(places) // (20 * _PIXELS) + 1]
