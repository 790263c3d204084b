"""One set of endmembers for many scenes, and a result folder for each."""

from __future__ import annotations

import os
import zlib
from collections.abc import Sequence
from concurrent.futures import Executor
from copy import copy
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from ...addresses import public
from ...errors import UnmixError
from ...naming import named
from ...options import Options
from ...raster import scenes_among
from ...results import Result
from ...results.folder import write_spectra
from ...results.model import ABUNDANCES, RECORD
from ...results.record import read_record
from ...results.scene_folders import result_in, scene_folders
from ...results.staging import check_closed, check_destination, recover, staged
from ...spectra import read_library
from ..blocks import open_with
from ..dates.normalising import normalised
from ..fitting import blank_result
from ..given.known import KnownEndmembers
from ..monitor import Monitor, Progress, unwatched
from ..survey.sampling import SAMPLE_PIXELS, Survey, survey, used_bands
from ..workflow import finding_text, run
from .acquisition import date_of
from .executors import for_each
from .pooling import fit_together
from .sources import absolute, last_changed, stamp
from .timeline import DATE, HAS_CLOUD_FLAGS, check_timeline, write_timeline

_FEWEST_FROM_A_SCENE = 100
_STAMP = "scene_files_crc32"


@dataclass
class Batch:
    shared: Result | None = None  # the fitted endmembers; None if they were given
    mapped: list[str] = field(default_factory=list)
    skipped: list[str] = field(default_factory=list)  # finished by an earlier run
    failed: dict[str, str] = field(default_factory=dict)  # scene: why
    results: list[Result] = field(default_factory=list)  # all that the folder holds with these endmembers


def run_batch(
    paths: Sequence[str],
    folder: str | Path,
    options: Options,
    executor: Executor,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> Batch:
    folder, monitor, batch = Path(folder).absolute(), Monitor(progress), Batch()
    scenes = scenes_among(list({os.path.normcase(path): path for path in map(absolute, paths)}.values()))
    options = replace(options, mask=options.mask and absolute(options.mask))
    check_destination(folder, overwrite=True)
    if os.path.exists(folder / ABUNDANCES):
        raise UnmixError(f"{folder} holds the result of one scene; choose another folder for the batch.")
    check_timeline(folder)
    homes = scene_folders(scenes, folder)
    for home in homes.values() if overwrite else ():  # or the endmembers would be replaced, and not its maps
        check_closed(home)
    library = read_library(options.library) if options.library else None
    is_fitted = os.path.exists(folder / RECORD)

    if options.use_endmembers:
        known = KnownEndmembers.read(options.use_endmembers, options.class_field)
        if is_fitted and KnownEndmembers.read(str(folder)).origin != known.origin:
            raise UnmixError(f"{folder} holds a batch with other endmembers; choose another folder.")
    else:
        if overwrite or not is_fitted:
            with staged(folder, overwrite, options.files.values()) as stage:
                size = max(SAMPLE_PIXELS // len(scenes), _FEWEST_FROM_A_SCENE)
                with monitor.stage("survey", "Surveying the scenes", until=0.3) as tick:
                    jobs = dict.fromkeys(scenes, (folder, options, size))
                    surveys, batch.failed = for_each(executor, _survey_scene, jobs, tick)
                if not surveys:
                    scene, reason = next(iter(batch.failed.items()))
                    raise UnmixError(
                        reason if len(scenes) == 1 else f"Every scene failed; {public(scene)}: {reason}"
                    )
                with monitor.stage("fit", finding_text(options), until=0.4) as tick:
                    write_spectra(stage, named(fit_together(list(surveys.values()), tick), library))
        batch.shared = read_record(folder / RECORD)
        known = KnownEndmembers.of(batch.shared)
        if batch.shared.options != known.adapted(options):
            raise UnmixError(
                f"{folder} holds a batch with other settings; choose another folder or use --overwrite."
            )
        options = options.with_known(str(folder))

    options = known.adapted(options)
    # A batch that the first release began goes on as it began, so that its maps stay comparable.
    done = () if overwrite else filter(None, map(result_in, sorted(folder.glob("*"))))
    if earlier := next(filter(known.were_used_for, done), None):
        options = KnownEndmembers.of(earlier).adapted(options)
    work = {scene: (homes[scene], options, known, overwrite) for scene in scenes if scene not in batch.failed}
    with monitor.stage("map", "Mapping the scenes", until=1) as tick:
        mapped, failed = for_each(executor, _map_scene, work, tick)
    for scene, (is_new, checksum) in mapped.items():
        if checksum == _checksum(homes[scene]):
            (batch.mapped if is_new else batch.skipped).append(scene)
        else:
            failed[scene] = (
                f"Its worker wrote {homes[scene]} on a disk that this machine does not see; "
                "choose an output folder that every machine has under the same path."
            )
    batch.failed.update(failed)
    present = filter(None, map(result_in, sorted(folder.glob("*"))))
    batch.results = [each for each in present if known.were_used_for(each) and not each.edited]
    if batch.results:
        write_timeline(folder, batch.results)
    return batch


def _survey_scene(path: str, folder: Path, options: Options, size: int) -> tuple[Result, Survey]:
    with open_with([path], options) as scene:
        blank = blank_result(scene, folder, options)
        if options.normalise_to:  # what it applies is said once the scene is mapped
            blank = replace(blank, normalisation=normalised(scene, blank, unwatched).normalisation)
        surveyed = survey(scene, options.seed, unwatched, size)
        used_bands(scene.bands.count, surveyed.bands_left_out, scene.name)  # or it would stop the shared fit
        return blank, surveyed


def _map_scene(
    path: str, folder: Path, options: Options, known: KnownEndmembers, overwrite: bool
) -> tuple[bool, int | None]:
    """Whether it had to be mapped, and its result's checksum.

    A cluster repeats a task whose worker died, even one that had finished.
    """
    with open_with([path], options) as scene:
        files = [*scene.files, *filter(None, map(options.files.get, ("wavelengths", "normalise_to")))]
        facts: dict[str, Any] = {DATE: date_of(scene), HAS_CLOUD_FLAGS: "clouds masked" in scene.applied}
    now = stamp(files)
    if not overwrite and (earlier := _record_in(folder)):
        if not _is_made_with(earlier, options, known):
            raise UnmixError(
                f"{folder} was mapped with other endmembers or settings; "
                "choose another folder or use --overwrite."
            )
        # The first release kept no stamp.
        is_older = last_changed(files) <= (folder / RECORD).stat().st_mtime
        if earlier.fit.get(_STAMP, now if is_older else None) == now and result_in(folder):
            return False, _checksum(folder)
        overwrite = True
    known = copy(known)
    known.origin = {**known.origin, **facts, _STAMP: now}  # and so in the record, which appears with the maps
    run([path], folder, options, overwrite=overwrite, known=known)
    return True, _checksum(folder)


def _record_in(folder: Path) -> Result | None:
    """Even if a map has been deleted since."""
    recover(folder)
    try:
        return read_record(folder / RECORD)
    except UnmixError:
        return None


def _is_made_with(result: Result, options: Options, known: KnownEndmembers) -> bool:
    """The spectra count, and not the path that they came by."""
    return known.were_used_for(result) and result.options.with_known("") == options.with_known("")


def _checksum(folder: Path) -> int | None:
    """Of the record, whose timings differ between any two runs."""
    try:
        os.listdir(folder.parent)  # or a network disk may answer from its memory that the folder is absent
        return zlib.crc32((folder / RECORD).read_bytes())
    except OSError:
        return None
