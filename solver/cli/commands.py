"""What each command does."""

from __future__ import annotations

import os
import signal
import sys
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING

from ..addresses import public
from ..errors import UnmixError
from ..options import Options
from ..pipeline import describe, run
from ..raster import read_map
from ..results import Result
from ..results.model import ABUNDANCES, FILES
from .arguments import expanded, options_of, paths_of
from .console import progress_bar, scene_lines, summary

if TYPE_CHECKING:
    from . import OpenViewer


def dispatch(arguments: Namespace, open_viewer: OpenViewer) -> int:
    if arguments.command == "view":
        return open_viewer(arguments.scene)
    if arguments.command == "demo":
        return _demo(arguments.output, open_viewer)
    if arguments.command == "info":
        print(*describe(paths_of(arguments), options_of(arguments)).details, sep="\n")
        return 0
    with _tidy_when_terminated():
        if arguments.command == "batch":
            return _batch(arguments)
        if arguments.command == "change":
            return _change(arguments)
        _run(paths_of(arguments), arguments.output, options_of(arguments), arguments.overwrite)
    return 0


@contextmanager
def _tidy_when_terminated() -> Iterator[None]:
    """A job scheduler stops a run with SIGTERM, which would otherwise leave its unfinished files behind."""
    before = signal.signal(signal.SIGTERM, lambda number, frame: sys.exit(128 + number))
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before)


def _run(paths: list[str], folder: str | Path, options: Options, overwrite: bool = False) -> Result:
    with progress_bar() as progress:
        result = run(paths, folder, options, overwrite=overwrite, progress=progress)
    print(*summary(result), sep="\n")
    return result


def _batch(arguments: Namespace) -> int:
    from ..pipeline.batch.executors import executor_at
    from ..pipeline.batch.timeline import PAGE
    from ..pipeline.batch.workflow import run_batch

    scenes, options = expanded(arguments.scenes), options_of(arguments)
    with executor_at(arguments.scheduler) as executor, progress_bar() as progress:
        batch = run_batch(scenes, arguments.output, options, executor, arguments.overwrite, progress)
    if batch.shared:
        print(*summary(batch.shared), sep="\n")
    for line in scene_lines(batch.results):
        print(line)
    print(
        f"Scenes: {len(batch.mapped)} mapped, {len(batch.skipped)} already done, {len(batch.failed)} failed"
    )
    if batch.results:
        print(f"Shares through time: {batch.results[0].folder.parent / PAGE}")
    for path, reason in batch.failed.items():
        print(f"blindunmix: {public(path)}: {reason}", file=sys.stderr)
    return 2 if batch.failed else 0


def _change(arguments: Namespace) -> int:
    from ..analysis.change import Date, compare

    options = options_of(arguments)
    before, after = (Date.at(path, options) for path in (arguments.before, arguments.after))
    with progress_bar() as progress:
        change = compare(before, after, arguments.output, overwrite=arguments.overwrite, progress=progress)
    warnings = [f"Warning: {warning}" for warning in change.warnings]
    if before.result and after.result and options != Options(seed=options.seed):
        warnings.append("Warning: Two results are compared as they were mapped, so the flags had no effect.")
    print(*change.lines(), *change.notes, *warnings, f"Result: {change.folder}", sep="\n")
    return 0


def _demo(output: str | None, open_viewer: OpenViewer) -> int:
    from ..demo import score, write_demo_scene
    from ..results.staging import check_destination

    names = (Path("blindunmix-demo" + (f"-{n}" if n > 1 else "")) for n in count(1))
    folder = Path(output or next(name for name in names if not name.exists())).absolute()
    scene = folder / "demo-scene.tif"
    check_destination(folder, overwrite=True)
    if taken := [name for name in (*FILES, scene.name) if os.path.lexists(folder / name)]:
        raise UnmixError(f"{folder} already holds {taken[0]}; choose another folder.")
    with _removed_on_failure(scene):
        truth = write_demo_scene(scene)
        result = _run([str(scene)], folder, Options())
    print(*score(truth, result.spectra, read_map(folder / ABUNDANCES)).lines(), sep="\n", flush=True)
    try:
        return open_viewer(str(folder))
    except UnmixError as error:
        print(f"The result is written, and the viewer stays closed. {error}")
        return 0


@contextmanager
def _removed_on_failure(scene: Path) -> Iterator[None]:
    is_new = not os.path.exists(scene.parent)
    try:
        scene.parent.mkdir(parents=True, exist_ok=True)
        yield
    except BaseException as error:
        with suppress(OSError):
            scene.unlink(missing_ok=True)
            if is_new:
                scene.parent.rmdir()
        if isinstance(error, OSError):
            cause = error.strerror or error
            raise UnmixError(
                f"The demo cannot be written to {scene.parent} ({cause}); choose another."
            ) from error
        raise
