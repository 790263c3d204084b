"""One set of endmembers for many scenes, and a result folder for each."""

from __future__ import annotations

import os
import re
import zlib
from collections import Counter
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor, Future
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Callable

import numpy as np

from ..errors import UnmixError
from ..options import Options
from ..results import Result, load_result
from ..results.folder import write_spectra
from ..results.model import ABUNDANCES, FILES, RECORD
from ..results.record import read_record
from ..results.staging import check_destination, staged
from ..spectra import read_library
from .blocks import open_with
from .fitting import blank_result, fit_endmembers
from .known import KnownEndmembers, power_of_ten
from .monitor import Monitor, Progress, Tick
from .run import named, run
from .survey import SAMPLE_PIXELS, Survey, survey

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
    scenes = list(dict.fromkeys(os.path.abspath(path) if os.path.exists(path) else path for path in paths))
    check_destination(folder, overwrite=True)
    if (folder / ABUNDANCES).exists():
        raise UnmixError(f"{folder} holds the result of one scene; choose another folder for the batch.")

    def for_each(
        task: Callable[..., Any], jobs: dict[str, tuple[Any, ...]], tick: Tick
    ) -> Iterator[tuple[str, Any]]:
        futures: dict[str, Future[Any]] = {}
        for scene, arguments in jobs.items():
            futures[scene] = executor.submit(task, scene, *arguments)
            tick(futures[scene].done() * len(futures) / len(jobs))
        for done, (scene, future) in enumerate(futures.items(), 1):
            if error := future.exception():
                batch.failed[scene] = str(error) if isinstance(error, UnmixError) else repr(error)
            else:
                yield scene, future.result()
            tick(done / len(jobs))

    if options.use_endmembers:
        known = KnownEndmembers.read(options.use_endmembers)
    else:
        if overwrite or not (folder / RECORD).exists():
            check_destination(folder, overwrite)
            size = max(SAMPLE_PIXELS // len(scenes), _FEWEST_FROM_A_SCENE)
            with monitor.stage("survey", "Surveying the scenes", until=0.3) as tick:
                surveys = dict(for_each(_survey_scene, dict.fromkeys(scenes, (folder, options, size)), tick))
            if not surveys:
                return batch
            with (
                monitor.stage("fit", "Finding the materials", until=0.4) as tick,
                staged(folder, overwrite) as stage,
            ):
                write_spectra(stage, _fit_together(list(surveys.values()), tick))
        batch.shared = read_record(folder / RECORD)
        if batch.shared.options != options:
            raise UnmixError(
                f"{folder} holds a batch with other settings; choose another folder or use --overwrite."
            )
        known, options = KnownEndmembers.of(batch.shared), options.with_known(str(folder))
    homes = _homes(scenes, folder)
    jobs = {scene: (homes[scene], options, known, overwrite) for scene in scenes if scene not in batch.failed}
    with monitor.stage("map", "Mapping the scenes", until=1) as tick:
        for scene, mapped in for_each(_map_scene, jobs, tick):
            (batch.mapped if mapped else batch.skipped).append(scene)
    return batch


def _survey_scene(path: str, folder: Path, options: Options, size: int) -> tuple[Result, Survey]:
    with open_with([path], options) as scene:
        return blank_result(scene, folder, options), survey(scene, options.seed, lambda fraction: None, size)


def _map_scene(path: str, folder: Path, options: Options, known: KnownEndmembers, overwrite: bool) -> bool:
    """False if it is done already. A cluster repeats a task whose worker died, even one that had finished."""
    earlier = None if overwrite else _earlier(folder)
    if earlier and earlier.fit == known.origin and earlier.options == options:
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
    fitted = [(each, found) for each, found in surveys if alike(blank, each)]
    parts = [found for _, found in fitted]
    levels = [float(np.nanmedian(np.abs(part.sample))) or 1.0 for part in parts]
    factors = [np.float32(power_of_ten(levels[0] / level)) for level in levels]
    merged = Survey(
        np.concatenate([part.sample * factor for part, factor in zip(parts, factors)]),
        np.concatenate([part.strange * factor for part, factor in zip(parts, factors)]),
        sum(part.pixels for part in parts),
        {band: why for part in parts for band, why in part.bands_left_out.items()},
    )
    sources = tuple(each.sources[0] for each, _ in fitted)
    result = fit_endmembers(replace(blank, sources=sources, scene_name="the batch", notes=()), merged, tick)
    if len(fitted) < len(surveys):
        left = f"Scenes with other bands were mapped but not fitted: {len(surveys) - len(fitted)}."
        result = replace(result, warnings=(*result.warnings, left))
    return named(result, read_library(blank.options.library) if blank.options.library else None)


def _homes(scenes: Sequence[str], folder: Path) -> dict[str, Path]:
    """A folder named after each scene, with a mark of its path where the name is not its own."""
    stems = {scene: re.sub(r'[<>:"|?*\\]', "_", Path(scene).stem).strip(". ") or "scene" for scene in scenes}
    uses = Counter([*(stem.casefold() for stem in stems.values()), *FILES])
    homes = {}
    for scene, stem in stems.items():
        plain, marked = folder / stem, folder / f"{stem}-{zlib.crc32(os.fsencode(scene)):08x}"
        earlier = _earlier(plain)
        its_own = _is_of(earlier, scene) if earlier else uses[stem.casefold()] == 1
        homes[scene] = plain if its_own and not marked.exists() else marked
    return homes


def _is_of(result: Result, scene: str) -> bool:
    """A scene given by its header is recorded by its data file, so the extension does not count."""
    return os.path.splitext(result.sources[0])[0] in (scene, os.path.splitext(scene)[0])


def _earlier(folder: Path) -> Result | None:
    try:
        return load_result(folder) if folder.is_dir() else None
    except UnmixError:
        return None
