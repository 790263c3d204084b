"""From two scenes or results to two results with the same materials, in one radiometry."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ...errors import IsCancelled, UnmixError
from ...naming import named
from ...options import Options
from ...pipeline.batch.pooling import fit_together
from ...pipeline.blocks import open_with
from ...pipeline.dates.normalising import open_as_mapped
from ...pipeline.dates.overlay import Cut, Resampled
from ...pipeline.dates.pair import have_same_bands, on_bands_of
from ...pipeline.given.known import KnownEndmembers
from ...pipeline.interruptible import interruptible
from ...pipeline.mapping import write_maps
from ...pipeline.monitor import Tick
from ...pipeline.survey.sampling import Survey, used_bands
from ...raster import Grid, Scene, Window, map_grid
from ...results import Result, load_result
from ...results.band_files import band_of
from ...results.folder import write_page, write_spectra
from ...results.model import ABUNDANCES, FILES, RECORD
from ...spectra import read_library
from .model import MADE_HERE

_FEWEST_BLOCKS = 8
_NEW_RATIO = 4  # a rare find came or went if one date has so many times the pixels of it


@dataclass(frozen=True, eq=False)
class Date:
    """A scene with the options to read and unmix it by, or a finished result."""

    paths: tuple[str, ...]
    options: Options
    result: Result | None = None
    crs_wkt: str | None = None  # one that the user assigned

    @classmethod
    def of(cls, result: Result, crs_wkt: str | None = None) -> Date:
        return cls(result.sources, result.options, result, crs_wkt)

    @classmethod
    def at(cls, path: str, options: Options) -> Date:
        """A result is its folder or one of its own files. Anything else is a scene."""
        name = os.path.basename(path)
        folder = os.path.dirname(path) if name in FILES or band_of(name) else path
        is_result = os.path.isfile(os.path.join(folder, RECORD))
        return cls.of(load_result(path)) if is_result else cls((path,), options)

    def open(self, cancelled: IsCancelled | None) -> Scene | None:
        """None if a result's scene is gone, or is no longer the one that it was made from."""
        if not self.result:
            return open_with(self.paths, self.options, cancelled)
        try:
            scene = open_as_mapped(self.result, cancelled)
        except UnmixError:
            return None
        if scene.grid.whole != self.grid(None).whole:
            scene.close()
            return None
        return scene

    def grid(self, scene: Scene | None) -> Grid:
        if self.result:
            grid = map_grid(self.result.folder / ABUNDANCES)
        else:
            grid = scene.grid if scene else Grid(0, 0)
        return replace(grid, crs_wkt=self.crs_wkt or grid.crs_wkt)


def worth_surveying(scene: Scene, view: Cut | Resampled, changes: Mapping[Window, int]) -> list[Window]:
    """Of a large scene, blocks spread evenly and those with the most change, where anything new must be.

    A pass over all of both dates would make a comparison over three times as slow as a run.
    """
    windows, each = list(changes), max(len(changes) // 8, _FEWEST_BLOCKS)
    if len(windows) <= 2 * each:
        return scene.windows()
    spread = np.argsort(np.arange(len(windows)) * 0.6180339887 % 1)[:each]
    chosen = [*(windows[index] for index in spread), *sorted(windows, key=changes.__getitem__)[-each:]]
    boxes = np.array([view.box(window) for window in chosen])
    starts, ends = boxes[:, :2], boxes[:, :2] + boxes[:, 2:]
    return [
        w for w in scene.windows() if ((starts < np.add(w[:2], w[2:])) & (ends > w[:2])).all(axis=1).any()
    ]


def fitted_to_both(
    scenes: Sequence[Scene], blanks: Sequence[Result], surveys: Sequence[Survey], tick: Tick
) -> Result:
    """On the earlier date's bands. What is new on either date is in the sample, so it can be found."""
    blank, later = blanks[0], surveys[1]
    if not have_same_bands(blank.wavelength_nm, blanks[1].wavelength_nm):
        used = used_bands(scenes[1].bands.count, later.bands_left_out, scenes[1].name)
        mix = on_bands_of(scenes[0], scenes[1], np.eye(len(used)), used)
        uncovered = dict.fromkeys(np.flatnonzero(np.isnan(mix[0])).tolist(), "not in the other date")
        sample, anomalies, places = later.complete(used)
        later = Survey(sample @ mix, anomalies @ mix, places, uncovered)
    blank = replace(blank, warnings=())
    fitted = fit_together([(blank, surveys[0]), (blank, later)], tick)
    fitted = _without_lasting_finds(fitted, (surveys[0], later))
    return named(fitted, read_library(blank.options.library) if blank.options.library else None)


def _without_lasting_finds(fitted: Result, surveys: Sequence[Survey]) -> Result:
    """A rare find that both dates hold alike says nothing of change, and would cost three maps."""
    if not any(endmember.rare for endmember in fitted.endmembers):
        return fitted
    unmixer, used = fitted.unmixer(), fitted.used_bands
    dates = (fitted.mixing.linear(np.vstack(each.complete(used)[:2])) for each in surveys)
    fewer, more = np.sort([(unmixer.unmix(pixels).abundances > 0.5).sum(axis=1) for pixels in dates], axis=0)
    kept = (e for e, is_new in zip(fitted.endmembers, more > _NEW_RATIO * fewer) if is_new or not e.rare)
    return replace(fitted, endmembers=tuple(kept))


def with_known(known: KnownEndmembers, scene: Scene, blank: Result, surveyed: Survey, tick: Tick) -> Result:
    return named(interruptible(lambda _: known.applied_to(blank, surveyed, scene), tick), None)


def mapped(scene: Scene, result: Result, stage: Path, tick: Tick) -> Result:
    """Writes the result into `stage`, from where it is to be moved to its own folder."""
    stage.mkdir()
    result = replace(result, fit={**result.fit, MADE_HERE: True})
    result = write_maps(scene, result, stage, lambda found: (list(range(len(found.names))), found), tick)
    write_spectra(stage, result)
    write_page(stage, result)
    return result
