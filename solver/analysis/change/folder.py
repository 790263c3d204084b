"""A comparison appears in its folder whole or not at all."""

from __future__ import annotations

import os
import re
import shutil
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import chain, count
from pathlib import Path

from ...errors import UnmixError
from ...raster.output.rename import rename
from ...results.band_files import band_of
from ...results.model import FILES
from ...results.scene_folders import result_in
from .model import DATES, MADE_HERE, TABLE

_OWN_FILE = re.compile(
    r"(change|from-to)\.csvt?|change\.html|(change-\d\d-\w*|changed)\.(tif|qml|tif\.aux\.xml|tif\.ovr)"
)
_DATE_FOLDER = re.compile(rf"({'|'.join(DATES)})(-\d+)?")
_PARTIAL = ".blindunmix-partial-change-"


def earlier_files(folder: Path) -> list[Path]:
    """What a comparison left in the folder, the files of its dates' results included."""
    own = [path for path in folder.glob("*") if _OWN_FILE.fullmatch(path.name)]
    homes = (home for date in DATES for home in folder.glob(f"{date}*") if _was_made_here(home))
    return sorted([*own, *(path for home in homes for path in home.iterdir() if _is_of_a_result(path))])


def _was_made_here(home: Path) -> bool:
    """An edit that the dock put beside it is the user's."""
    result = result_in(home) if _DATE_FOLDER.fullmatch(home.name) else None
    return bool(result and result.fit.get(MADE_HERE))


def _is_of_a_result(path: Path) -> bool:
    name = path.name.removesuffix(".aux.xml").removesuffix(".ovr")
    return name in FILES or bool(band_of(name))


@contextmanager
def staged(folder: Path, overwrite: bool, given: Iterable[Path], inputs: Iterable[str]) -> Iterator[Path]:
    """Yields a hidden folder to write in, whose files then take the place of an earlier comparison's.

    The `given` result folders stay as they are, even if that comparison made them.
    """
    if os.path.lexists(folder) and not folder.is_dir():
        raise UnmixError(f"{folder} is a file; give a folder for the comparison.")
    kept = {path.resolve() for path in given}
    earlier = [
        path for path in earlier_files(folder) if path.parent == folder or path.parent.resolve() not in kept
    ]
    if earlier and not overwrite:
        raise UnmixError(f"{folder} already holds a comparison; choose another folder or use --overwrite.")
    if own := {path.resolve() for path in earlier}.intersection(Path(path).resolve() for path in inputs):
        raise UnmixError(f"The comparison would replace its own input {min(own)}; choose another folder.")
    new_folders = [path for path in (folder, *folder.parents) if not path.exists()]
    stage = folder / f"{_PARTIAL}{uuid.uuid4().hex[:8]}"
    try:
        for abandoned in folder.glob(f"{_PARTIAL}*"):  # by a run that was killed
            shutil.rmtree(abandoned, ignore_errors=True)
        stage.mkdir(parents=True)
        yield stage
        _swap(stage, folder, earlier)
    except OSError as error:
        raise UnmixError(
            f"The maps cannot be written to {folder} ({error.strerror or error}); choose another folder."
        ) from error
    finally:
        shutil.rmtree(stage, ignore_errors=True)
        for path in new_folders:
            with suppress(OSError):  # it goes only if it stayed empty
                path.rmdir()


def free_name(folder: Path, date: str, given: Iterable[Path]) -> str:
    """For a date's result: its plain name, unless that holds a result which must stay."""
    kept, ours = {path.resolve() for path in given}, earlier_files(folder)

    def is_free(home: Path) -> bool:
        taken = home.is_file() or any(_is_of_a_result(path) and path not in ours for path in home.glob("*"))
        return not taken and home.resolve() not in kept

    return next(name for name in chain([date], (f"{date}-{n}" for n in count(2))) if is_free(folder / name))


def _swap(stage: Path, folder: Path, earlier: list[Path]) -> None:
    """The table goes first and comes last, so a folder that has one is whole."""
    new = sorted((path for path in stage.rglob("*") if path.is_file()), key=lambda path: path.name == TABLE)
    old = sorted(earlier, key=lambda path: path.name != TABLE)
    moves = [(path, stage / f"replaced-{number}") for number, path in enumerate(old)]
    moves += [(path, folder / path.relative_to(stage)) for path in new]
    done: list[tuple[Path, Path]] = []
    try:
        for source, target in moves:
            target.parent.mkdir(exist_ok=True)
            rename(source, target)
            done.append((source, target))
    except BaseException:
        for source, target in reversed(done):
            rename(target, source)
        raise
    for home in {path.parent for path in earlier} - {folder}:
        with suppress(OSError):
            home.rmdir()
