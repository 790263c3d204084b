"""One set of endmembers for many scenes, and a result folder for each."""

from __future__ import annotations

import os
from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from ..errors import UnmixError
from ..options import Options, resolved
from ..results import Result
from ..results.folder import write_spectra
from ..results.model import ABUNDANCES, RECORD
from ..results.record import read_record
from ..results.scene_folders import result_in, scene_folders
from ..results.staging import check_destination, staged
from ..spectra import read_library
from .blocks import open_with
from .executors import for_each
from .fitting import blank_result, fit_endmembers
from .known import KnownEndmembers, power_of_ten
from .monitor import Monitor, Progress, Tick, unwatched
from .road import named, run
from .survey import SAMPLE_PIXELS, Survey, survey, used_bands

_FEWEST_FROM_A_SCENE = 100
_SAME_BAND_NM = 3.0  # a sensor's bands drift by less than this between dates


@dataclass
class Batch:
    shared: Result | None = None  # the fitted endmembers; None if they were given
    mapped: list[str] = field(default_factory=list)
    skipped: list[str] = field(default_factory=list)  # finished by an earlier run
    failed: dict[str, str] = field(default_factory=dict)  # scene: why


def run_batch(
    paths: Sequence[str],
    folder: str | Path,
    options: Options,
    executor: Executor,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> Batch:
    folder, monitor, batch = Path(folder).absolute(), Monitor(progress), Batch()
    scenes = list(dict.fromkeys(map(resolved, paths)))
    check_destination(folder, overwrite=True)
    if os.path.exists(folder / ABUNDANCES):
        raise UnmixError(f"{folder} holds the result of one scene; choose another folder for the batch.")
    library = read_library(options.library) if options.library else None
    is_fitted = os.path.exists(folder / RECORD)

    if options.use_endmembers:
        known = KnownEndmembers.read(options.use_endmembers)
        if is_fitted and KnownEndmembers.read(str(folder)).origin != known.origin:
            raise UnmixError(f"{folder} holds a batch with other endmembers; choose another folder.")
    else:
        if overwrite or not is_fitted:
            with staged(folder, overwrite, filter(None, [options.library])) as stage:
                size = max(SAMPLE_PIXELS // len(scenes), _FEWEST_FROM_A_SCENE)
                with monitor.stage("survey", "Surveying the scenes", until=0.3) as tick:
                    jobs = dict.fromkeys(scenes, (folder, options, size))
                    surveys, batch.failed = for_each(executor, _survey_scene, jobs, tick)
                if not surveys:
                    scene, reason = next(iter(batch.failed.items()))
                    raise UnmixError(reason if len(scenes) == 1 else f"Every scene failed; {scene}: {reason}")
                with monitor.stage("fit", "Finding the materials", until=0.4) as tick:
                    write_spectra(stage, named(_fit_together(list(surveys.values()), tick), library))
        batch.shared = read_record(folder / RECORD)
        if batch.shared.options != options:
            raise UnmixError(
                f"{folder} holds a batch with other settings; choose another folder or use --overwrite."
            )
        known, options = KnownEndmembers.of(batch.shared), options.with_known(str(folder))

    homes = scene_folders(scenes, folder)
    work = {scene: (homes[scene], options, known, overwrite) for scene in scenes if scene not in batch.failed}
    with monitor.stage("map", "Mapping the scenes", until=1) as tick:
        mapped, failed = for_each(executor, _map_scene, work, tick)
    for scene, is_new in mapped.items():
        (batch.mapped if is_new else batch.skipped).append(scene)
    batch.failed.update(failed)
    return batch


def _survey_scene(path: str, folder: Path, options: Options, size: int) -> tuple[Result, Survey]:
    with open_with([path], options) as scene:
        surveyed = survey(scene, options.seed, unwatched, size)
        used_bands(scene.bands.count, surveyed.bands_left_out, scene.name)  # or it would stop the shared fit
        return blank_result(scene, folder, options), surveyed


def _map_scene(path: str, folder: Path, options: Options, known: KnownEndmembers, overwrite: bool) -> bool:
    """False if it is done already. A cluster repeats a task whose worker died, even one that had finished."""
    earlier = None if overwrite else result_in(folder)
    # The spectra count, and not the path that they came by.
    if earlier and earlier.fit == known.origin and earlier.options.with_known("") == options.with_known(""):
        return False
    run([path], folder, options, overwrite=overwrite, known=known)
    return True


def _fit_together(surveys: list[tuple[Result, Survey]], tick: Tick) -> Result:
    """On the scenes that have the commonest bands. The others are mapped with resampled endmembers."""

    def alike(one: Result, other: Result) -> bool:
        a, b = one.wavelength_nm, other.wavelength_nm
        return a.shape == b.shape and np.allclose(a, b, rtol=0, atol=_SAME_BAND_NM, equal_nan=True)

    blanks = [blank for blank, _ in surveys]
    blank = max(blanks[:20], key=lambda one: sum(alike(one, other) for other in blanks))
    fitted = sorted((pair for pair in surveys if alike(blank, pair[0])), key=lambda pair: pair[0].sources)
    blank, parts = fitted[0][0], [found for _, found in fitted]
    levels = [float(np.nanmedian(np.abs(part.sample))) or 1.0 for part in parts]
    factors = [np.float32(power_of_ten(levels[0] / level)) for level in levels]
    sample = np.concatenate([part.sample * factor for part, factor in zip(parts, factors)])
    merged = Survey(
        np.random.default_rng(blank.options.seed).permutation(sample),  # any part of a sample is a sample
        np.concatenate([part.strange * factor for part, factor in zip(parts, factors)]),
        sum(part.pixels for part in parts),
        {band: why for part in parts for band, why in part.bands_left_out.items()},
    )
    sources = tuple(each.sources[0] for each, _ in fitted)
    result = fit_endmembers(replace(blank, sources=sources, scene_name="the batch", notes=()), merged, tick)
    if len(fitted) < len(surveys):
        left = f"Scenes with other bands took no part in the fit: {len(surveys) - len(fitted)}."
        result = replace(result, warnings=(*result.warnings, left))
    return result
