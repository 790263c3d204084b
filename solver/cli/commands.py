"""What each command does."""

from __future__ import annotations

import sys
from argparse import Namespace
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING

from ..errors import UnmixError
from ..options import Options
from ..pipeline import describe, run
from ..raster import read_map
from ..results import Result
from ..results.model import ABUNDANCES
from .arguments import options_of, paths_of
from .console import progress_bar, summary

if TYPE_CHECKING:
    from . import OpenViewer


def dispatch(arguments: Namespace, open_viewer: OpenViewer) -> int:
    if arguments.command == "view":
        return open_viewer(arguments.scene)
    if arguments.command == "demo":
        return _demo(arguments.output, open_viewer)
    if arguments.command == "batch":
        return _batch(arguments)
    if arguments.command == "info":
        print(*describe(paths_of(arguments), options_of(arguments)).details, sep="\n")
    else:
        _run(paths_of(arguments), arguments.output, options_of(arguments), arguments.overwrite)
    return 0


def _run(paths: list[str], folder: str | Path, options: Options, overwrite: bool = False) -> Result:
    with progress_bar() as progress:
        result = run(paths, folder, options, overwrite=overwrite, progress=progress)
    print(*summary(result), sep="\n")
    return result


def _batch(arguments: Namespace) -> int:
    from ..pipeline.batch import run_batch
    from ..pipeline.executors import executor_at

    options = options_of(arguments)
    with executor_at(arguments.scheduler) as executor, progress_bar() as progress:
        batch = run_batch(
            arguments.scenes, arguments.output, options, executor, arguments.overwrite, progress
        )
    if batch.shared:
        print(*summary(batch.shared), sep="\n")
    print(
        f"Scenes: {len(batch.mapped)} mapped, {len(batch.skipped)} already done, {len(batch.failed)} failed"
    )
    for path, reason in batch.failed.items():
        print(f"blindunmix: {path}: {reason}", file=sys.stderr)
    return 2 if batch.failed else 0


def _demo(output: str | None, open_viewer: OpenViewer) -> int:
    from ..demo import score, write_demo_scene
    from ..results.staging import check_destination

    names = (Path("blindunmix-demo" + (f"-{n}" if n > 1 else "")) for n in count(1))
    folder = Path(output or next(name for name in names if not name.exists())).absolute()
    scene = folder / "demo-scene.tif"
    check_destination(folder, overwrite=True)
    try:
        if scene.exists() or (folder / ABUNDANCES).exists():
            raise UnmixError(f"{folder} already holds a result; choose another folder.")
        folder.mkdir(parents=True, exist_ok=True)
        truth = write_demo_scene(scene)
    except OSError as error:
        raise UnmixError(
            f"The demo cannot be written to {folder} ({error.strerror}); choose another."
        ) from error
    result = _run([str(scene)], folder, Options())
    print(*score(truth, result.spectra, read_map(folder / ABUNDANCES)).lines(), sep="\n", flush=True)
    try:
        return open_viewer(str(folder))
    except UnmixError as error:
        print(f"The result is written, and the viewer stays closed. {error}")
        return 0
