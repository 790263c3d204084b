"""A run from start to end: survey, fit, map, and write the result folder."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Callable

from ..errors import IsCancelled, UnmixError
from ..limits import MAX_ENDMEMBERS
from ..naming import labelled, named, with_pictures
from ..options import Options
from ..raster import Scene, map_grid
from ..results import Endmember, Result, load_result
from ..results.band_files import refresh_band_files
from ..results.folder import write_page, write_spectra
from ..results.model import ABUNDANCES
from ..results.relabelling import copy_maps, maps_alike, relabel_in_place
from ..results.staging import staged
from ..spectra import read_library
from .blocks import open_with
from .coarse import OnCoarse, show_coarse
from .dates.normalising import apply_normalisation, normalised
from .fitting import blank_result, fit_endmembers, lacks_variation, with_variations
from .given.known import KnownEndmembers
from .interruptible import interruptible
from .mapping import Arrange, write_maps
from .monitor import Monitor, Progress, Tick
from .remembered import new_survey, remembered_survey, thinned_scene
from .survey.sampling import Survey

_PIXELS_IN_A_FITS_TIME = 5e6  # roughly; it only paces the progress bar


def run(
    paths: Sequence[str],
    folder: str | Path,
    options: Options,
    *,
    overwrite: bool = False,
    progress: Progress | None = None,
    cancelled: IsCancelled | None = None,
    on_spectra: Callable[[Result], None] | None = None,
    on_coarse: OnCoarse | None = None,
    known: KnownEndmembers | None = None,
) -> Result:
    """Unmix a scene into `folder`. Raises UnmixError or Cancelled, and then leaves nothing behind.

    `on_spectra` gets the result as soon as the fit ends, before it has maps, shares or files.
    On a large scene, `on_coarse` then gets it with coarse maps.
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
        blank = blank_result(scene, folder, options)
        with monitor.stage("survey", "Surveying the scene", until=0.15) as tick:
            blank = normalised(scene, blank, lambda _: tick(0), cancelled)
            surveyed = new_survey(scene, blank, tick, thin=bool(on_coarse))
        # The fit takes as long on any scene, so it is a smaller part of a larger one's run.
        fit_part = 0.5 / (1 + scene.grid.width * scene.grid.height / _PIXELS_IN_A_FITS_TIME)
        with monitor.stage("fit", finding_text(options), until=0.15 + fit_part) as tick:
            unnamed = _endmembers(scene, blank, surveyed, known, tick)
        result = named(unnamed, library)
        if on_spectra:
            on_spectra(result)
        with monitor.stage("map", "Mapping abundances", until=0.9) as tick:
            # Known endmembers keep their order, so that bands correspond between dates.
            result = _mapped(scene, result, stage, _as_given if known else _renumbered, on_coarse, tick)
        result = _finish(result, stage, monitor)
    refresh_band_files(result)
    return result


def revise(
    result: Result,
    endmembers: Sequence[Endmember],
    folder: str | Path,
    *,
    whole_scene: bool = False,
    in_place: bool = False,
    on_coarse: OnCoarse | None = None,
    progress: Progress | None = None,
    cancelled: IsCancelled | None = None,
) -> Result:
    """Write `result` again into a new folder with other endmembers, and no new fit.

    If only names, colours or matches differ from what its folder holds, the scene is not needed. Then
    `in_place` changes that folder itself, and makes no new one. If it cannot, the maps are copied.
    `whole_scene` drops the mask and the area that the endmembers were found in.
    """
    _check_size(result, endmembers)
    folder, monitor = Path(folder).absolute(), Monitor(progress, cancelled)
    options = replace(result.options, mask=None, mask_values=None, area=()) if whole_scene else result.options
    stored = load_result(result.folder)
    revised = replace(result, options=options, endmembers=labelled(result, endmembers))
    only_labels = not whole_scene and maps_alike(revised, stored)
    if only_labels and in_place:
        with suppress(OSError):
            relabel_in_place(revised)
            return revised
    is_new_answer = options.find != stored.options.find
    # Until its count is stepped, the other answer is just what a run with its options would give.
    revised = replace(revised, folder=folder, edited=not is_new_answer or bool(result.fit_size))
    arrange = _as_given if options.use_endmembers else _renumbered if is_new_answer else _by_share
    with staged(folder, overwrite=False) as stage:
        with monitor.stage("map", "Mapping abundances", until=0.9) as tick:
            if only_labels:
                copy_maps(result.folder, revised, stage, tick)
            else:
                with reopen(revised, result.folder, cancelled) as scene:
                    if lacks_variation(revised):
                        revised = _varying_as_in(scene, revised, lambda _: tick(0))
                    revised = _mapped(scene, revised, stage, arrange, on_coarse, tick)
        return _finish(revised, stage, monitor)


def finding_text(options: Options) -> str:
    return "Finding the cover types" if options.find == "cover" else "Finding the materials"


def reopen(result: Result, maps: Path, cancelled: IsCancelled | None = None) -> Scene:
    """The result's scene, if it is still the one that the maps in `maps` were made from."""
    scene, grid = open_with(result.sources, result.options, cancelled), map_grid(maps / ABUNDANCES)
    shape = (scene.grid.width, scene.grid.height, scene.bands.count)
    if shape != (grid.width, grid.height, len(result.wavelength_nm)):
        scene.close()
        raise UnmixError(f"{scene.name} has changed since this result was made; unmix it again.")
    apply_normalisation(scene, result.normalisation)
    return scene


def _check_size(result: Result, endmembers: Sequence[Endmember]) -> None:
    """Plain materials cannot outnumber the bands. Classes, cover types and rare finds can."""
    leaves = [leaf for endmember in endmembers for leaf in endmember.leaves]
    is_plain = result.options.find != "cover" and all(leaf.examples is None for leaf in leaves)
    if is_plain and sum(not leaf.rare for leaf in leaves) > (bands := len(result.used_bands)):
        raise UnmixError(f"{bands} bands can tell at most {bands} materials apart; remove one first.")
    if len(leaves) > MAX_ENDMEMBERS or all(leaf.shade for leaf in leaves):
        raise UnmixError(f"This result needs from 1 to {MAX_ENDMEMBERS} endmembers, so keep within that.")


def _endmembers(
    scene: Scene, blank: Result, surveyed: Survey, known: KnownEndmembers | None, tick: Tick
) -> Result:
    if known:
        return interruptible(lambda _: known.applied_to(blank, surveyed, scene), tick)
    return fit_endmembers(blank, surveyed, tick)


def _mapped(
    scene: Scene, result: Result, stage: Path, arrange: Arrange, on_coarse: OnCoarse | None, tick: Tick
) -> Result:
    if on_coarse and (thinned := thinned_scene(scene, result, lambda _: tick(0))):
        show_coarse(thinned, result, arrange, on_coarse, tick)
    return with_pictures(scene, write_maps(scene, result, stage, arrange, tick), stage)


def _varying_as_in(scene: Scene, result: Result, tick: Tick) -> Result:
    surveyed = remembered_survey(result) or new_survey(scene, result, tick)
    return interruptible(lambda _: with_variations(result, surveyed), tick)


def _as_given(result: Result) -> tuple[list[int], Result]:
    return list(range(len(result.endmembers))), result


def _by_share(result: Result) -> tuple[list[int], Result]:
    """The largest first, and the rare finds after all the others."""
    ranks = [(endmember.rare, -(endmember.share or 0)) for endmember in result.endmembers]
    order = sorted(range(len(ranks)), key=ranks.__getitem__)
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
