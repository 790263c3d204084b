"""A run from start to end: survey, fit, map, and write the result folder."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Callable

import numpy as np

from ..errors import IsCancelled, UnmixError
from ..limits import MAX_ENDMEMBERS
from ..options import Options
from ..raster import Scene, map_grid
from ..results import Endmember, Result
from ..results.band_files import refresh_band_files
from ..results.folder import write_page, write_spectra
from ..results.model import ABUNDANCES
from ..results.staging import staged
from ..spectra import Library, read_library
from .blocks import open_with
from .fitting import blank_result, fit_endmembers, lacks_variation, with_variations
from .given.known import KnownEndmembers
from .interruptible import interruptible
from .labels import labelled, with_library
from .mapping import copy_maps, write_maps
from .monitor import Monitor, Progress, Tick
from .survey.sampling import Survey, survey


def run(
    paths: Sequence[str],
    folder: str | Path,
    options: Options,
    *,
    overwrite: bool = False,
    progress: Progress | None = None,
    cancelled: IsCancelled | None = None,
    on_spectra: Callable[[Result], None] | None = None,
    known: KnownEndmembers | None = None,
) -> Result:
    """Unmix a scene into `folder`. Raises UnmixError or Cancelled, and then leaves nothing behind.

    `on_spectra` gets the result as soon as the fit ends, before it has maps, shares or files.
    """
    folder, monitor = Path(folder).absolute(), Monitor(progress, cancelled)
    if options.use_endmembers and not known:
        known = KnownEndmembers.read(options.use_endmembers, options.class_field)
    options = known.adapted(options) if known else options
    with (
        open_with(paths, options, cancelled) as scene,
        staged(folder, overwrite, [*map(str, scene.files), *options.files.values()]) as stage,
    ):
        library = read_library(options.library) if options.library else None
        with monitor.stage("survey", "Surveying the scene", until=0.25) as tick:
            surveyed = survey(scene, options.seed, tick, for_a_fit=not known)
        with monitor.stage("fit", "Finding the materials", until=0.6) as tick:
            blank = blank_result(scene, folder, options)
            unnamed = _endmembers(scene, blank, surveyed, known, tick)
        del surveyed
        result = named(unnamed, library)
        if on_spectra:
            on_spectra(result)
        with monitor.stage("map", "Mapping abundances", until=0.9) as tick:
            # Known endmembers keep their order, so that bands correspond between dates.
            result = write_maps(scene, result, stage, _as_given if known else _renumbered, tick)
        result = _finish(result, stage, monitor)
    refresh_band_files(result)
    return result


def revise(
    result: Result,
    endmembers: Sequence[Endmember],
    folder: str | Path,
    *,
    whole_scene: bool = False,
    progress: Progress | None = None,
    cancelled: IsCancelled | None = None,
) -> Result:
    """Write `result` again into a new folder with other endmembers, and no new fit.

    If only names, colours or matches changed, the maps are copied and the scene is not needed.
    `whole_scene` drops the mask and the area that the endmembers were found in.
    """
    leaves = [leaf for endmember in endmembers for leaf in endmember.leaves]
    has_classes = any(leaf.examples is not None for leaf in leaves)
    most = MAX_ENDMEMBERS if has_classes else min(MAX_ENDMEMBERS, len(result.used_bands))
    if len(leaves) > most or all(leaf.shade for leaf in leaves):
        raise UnmixError(f"This result needs from 1 to {most} endmembers, so keep within that.")
    folder, monitor = Path(folder).absolute(), Monitor(progress, cancelled)
    options = replace(result.options, mask=None, mask_values=None, area=()) if whole_scene else result.options
    revised = replace(
        result, folder=folder, options=options, endmembers=labelled(result, endmembers), edited=True
    )
    arrange = _as_given if options.use_endmembers else _by_share
    with staged(folder, overwrite=False) as stage:
        with monitor.stage("map", "Mapping abundances", until=0.9) as tick:
            if not whole_scene and np.array_equal(revised.spectra, result.spectra, equal_nan=True):
                order, revised = arrange(revised)
                copy_maps(result.folder, order, revised, stage, tick)
            else:
                with reopen(revised, result.folder, cancelled) as scene:
                    if lacks_variation(revised):
                        revised = _varying_as_in(scene, revised, lambda _: tick(0))
                    revised = write_maps(scene, revised, stage, arrange, tick)
        return _finish(revised, stage, monitor)


def named(result: Result, library: Library | None) -> Result:
    endmembers = with_library(result, library) if library else labelled(result, result.endmembers)
    if library and not any(endmember.match for endmember in endmembers):
        unmatched = "The library does not cover the scene's bands, so it named nothing."
        result = replace(result, warnings=(*result.warnings, unmatched))
    return replace(result, endmembers=endmembers)


def reopen(result: Result, maps: Path, cancelled: IsCancelled | None = None) -> Scene:
    """The result's scene, if it is still the one that the maps in `maps` were made from."""
    scene, grid = open_with(result.sources, result.options, cancelled), map_grid(maps / ABUNDANCES)
    shape = (scene.grid.width, scene.grid.height, scene.bands.count)
    if shape != (grid.width, grid.height, len(result.wavelength_nm)):
        scene.close()
        raise UnmixError(f"{scene.name} has changed since this result was made; unmix it again.")
    return scene


def _endmembers(
    scene: Scene, blank: Result, surveyed: Survey, known: KnownEndmembers | None, tick: Tick
) -> Result:
    if known:
        return interruptible(lambda _: known.applied_to(blank, surveyed, scene.bands), tick)
    return fit_endmembers(blank, surveyed, tick)


def _varying_as_in(scene: Scene, result: Result, tick: Tick) -> Result:
    surveyed = survey(scene, result.options.seed, tick, for_a_fit=False)
    return interruptible(lambda _: with_variations(result, surveyed), tick)


def _as_given(result: Result) -> tuple[list[int], Result]:
    return list(range(len(result.endmembers))), result


def _by_share(result: Result) -> tuple[list[int], Result]:
    order = np.argsort([-(e.share or 0) for e in result.endmembers], kind="stable").tolist()
    return order, replace(result, endmembers=tuple(result.endmembers[i] for i in order))


def _renumbered(result: Result) -> tuple[list[int], Result]:
    """By share, and with the automatic names counting in that order."""
    order, result = _by_share(result)
    if order == sorted(order):
        return order, result
    unnamed = [replace(e, name="") if e.has_automatic_name else e for e in result.endmembers]
    return order, replace(result, endmembers=labelled(result, unnamed))


def _finish(result: Result, stage: Path, monitor: Monitor) -> Result:
    with monitor.stage("write", "Writing the result", until=1) as tick:
        result = replace(result, timings={**result.timings, **monitor.timings})
        write_spectra(stage, result)
        tick(0.5)
        write_page(stage, result)
    return result
