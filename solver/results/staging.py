"""A result appears whole or not at all.

Files are written to a hidden folder. A new result folder then appears by one rename. In a folder that
already exists, which may hold the user's own files, ours are swapped in, and an interrupted swap is undone.
If another program keeps a finished result from being moved, it stays where it was written.

New labels are staged too. Once they are all written, a change that is cut short is finished later.
"""

from __future__ import annotations

import json
import os
import shutil
import uuid
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from ..errors import UnmixError
from ..raster.output.labels import set_colours, set_names
from ..raster.output.rename import is_refusal, rename
from .model import ABUNDANCES, DOMINANT, FILES, RECORD

_PARTIAL = ".blindunmix-partial-"
_SET_ASIDE = ".blindunmix-previous"
_NEW_LABELS = ".blindunmix-labels"
_MAP_LABELS = "maps.json"
_TEXTS = tuple(name for name in FILES if not name.endswith(".tif"))
_KEPT = ".kept"
_SWAPPING_IN = "swapping-in"
# One holds a CRS that GeoTIFF cannot. GIS programs leave others, which would describe the old maps.
_SIDECARS = tuple(name + end for name in FILES if name.endswith(".tif") for end in (".aux.xml", ".ovr"))


def is_writable(folder: Path) -> bool:
    """Whether the folder exists and takes new entries. Found by writing, since Windows says yes to any."""
    # Not with tempfile, which on Windows answers a refusal by trying name after name.
    probe = Path(folder) / f"{_PARTIAL}{uuid.uuid4().hex[:8]}"
    try:
        probe.mkdir()
    except OSError:
        return False
    with suppress(OSError):
        probe.rmdir()
    return True


def check_destination(folder: Path, overwrite: bool, inputs: Iterable[str] = ()) -> None:
    if os.path.lexists(folder) and not os.path.isdir(folder):
        raise UnmixError(f"{folder} is a file; give a folder for the result.")
    _nearest_existing(folder)
    recover(folder)
    taken = [folder / name for name in FILES if os.path.exists(folder / name)]
    if blocking := next(filter(os.path.isdir, taken), None):
        raise UnmixError(f"{blocking} is a folder, where the result needs a file; choose another folder.")
    for path in filter(os.path.exists, inputs):
        if any(_is_same_file(path, ours) for ours in taken):
            raise UnmixError(f"The result would replace its own input {path}; choose another folder.")
    if taken and not overwrite:
        raise UnmixError(f"{folder} already holds {taken[0].name}; choose another folder or use --overwrite.")


def _nearest_existing(folder: Path) -> Path:
    found = next((path for path in (folder, *folder.parents) if os.path.exists(path)), None)
    if found is None:
        raise UnmixError(f"The drive {folder.anchor} is not there; connect it, or choose another folder.")
    return found


def _is_same_file(one: str | Path, other: str | Path) -> bool:
    if os.stat(one).st_ino and os.stat(other).st_ino:
        return os.path.samefile(one, other)
    # WebDAV and sshfs give every file the number 0, so samefile would hold for any two.
    return os.path.normcase(os.path.realpath(one)) == os.path.normcase(os.path.realpath(other))


@contextmanager
def staged(folder: Path, overwrite: bool, inputs: Iterable[str] = ()) -> Iterator[Path]:
    """Yields a folder to write in; its files reach `folder` only if the block ends well."""
    check_destination(folder, overwrite, inputs)
    home = _nearest_existing(folder)
    prefix = _PARTIAL + uuid.uuid5(uuid.NAMESPACE_URL, ascii(str(folder))).hex[:8]
    stage, is_kept = home / f"{prefix}-{uuid.uuid4().hex[:8]}", False
    try:
        for abandoned in home.glob(f"{prefix}-*"):  # by a run that was killed
            if not os.path.exists(abandoned / _KEPT):
                shutil.rmtree(abandoned, ignore_errors=True)
        stage.mkdir()
        check_closed(folder)
        yield stage
        check_destination(folder, overwrite)
        try:
            _move_in(stage, folder)
        except OSError as error:
            if not is_refusal(error):
                raise
            is_kept = True
            with suppress(OSError):
                (stage / _KEPT).touch()
            raise UnmixError(
                f"The result is finished, but could not be moved to {folder} ({error.strerror}), as when "
                f"another program holds a file; it is kept in {stage}."
            ) from error
    except OSError as error:
        raise UnmixError(
            f"The result cannot be written to {folder} ({error.strerror or error}); choose another folder."
        ) from error
    finally:
        if not is_kept:
            shutil.rmtree(stage, ignore_errors=True)


def check_closed(folder: Path) -> None:
    """Windows cannot replace a file that is open. Better to learn that before the work than after it."""
    for path in filter(os.path.isfile, (folder / name for name in (*FILES, *_SIDECARS))):
        try:
            rename(Path(path), Path(path))
        except OSError as error:
            if not is_refusal(error):
                raise
            raise UnmixError(f"{path} is open in another program; close it there and run again.") from error


def _move_in(stage: Path, folder: Path) -> None:
    if not folder.exists():
        folder.parent.mkdir(parents=True, exist_ok=True)
        return rename(stage, folder)
    aside, moved = folder / _SET_ASIDE, []
    aside.mkdir()
    try:
        # The record goes first and comes last, so a folder that has one is whole.
        for name in (*reversed(FILES), *_SIDECARS):
            if (folder / name).is_file():
                rename(folder / name, aside / name)
        (aside / _SWAPPING_IN).touch()
        for name in (*_SIDECARS, *FILES):
            if (stage / name).exists():
                rename(stage / name, folder / name)
                moved.append(name)
        rename(aside, stage / "replaced")
    except OSError as error:
        # Recovery removes the new files from the folder. One that is held can still be read.
        for name in moved if is_refusal(error) else ():
            shutil.copyfile(folder / name, stage / name)
        raise
    finally:
        recover(folder)


@contextmanager
def relabelling(folder: Path, names: Sequence[str], colours: Sequence[str]) -> Iterator[Path]:
    """Yields a folder for the files that are not maps. Then they replace those in `folder`, and the maps
    there get these labels. Raises OSError, with nothing changed, if a file is read-only or held.
    """
    for name in (ABUNDANCES, DOMINANT):
        (folder / name).open("r+b").close()
    for path in filter(os.path.exists, (folder / name for name in _TEXTS)):
        if not os.access(path, os.W_OK):
            raise PermissionError(f"{path} is read-only")
        rename(path, path)  # Windows refuses this while the file is open
    stage = folder / f"{_NEW_LABELS}-partial"
    shutil.rmtree(stage, ignore_errors=True)  # left by a process that was killed
    try:
        stage.mkdir()
        yield stage
        (stage / _MAP_LABELS).write_text(json.dumps([names, colours]), encoding="utf-8")
        rename(stage, folder / _NEW_LABELS)
    finally:
        shutil.rmtree(stage, ignore_errors=True)
    _finish_relabelling(folder)


def label_maps(folder: Path, names: Sequence[str], colours: Sequence[str]) -> None:
    """Raises OSError."""
    try:
        set_names(folder / ABUNDANCES, names)
        set_colours(folder / DOMINANT, colours)
    except ValueError as error:
        raise OSError(f"a map is damaged: {error}") from error


def _finish_relabelling(folder: Path) -> None:
    """Every step can be repeated, so what fails now is tried again when the result is next opened."""
    staged_labels = folder / _NEW_LABELS
    with suppress(OSError, ValueError, TypeError):
        # The record goes first, since the names are read from it.
        for name in sorted(_TEXTS, key=lambda name: name != RECORD):
            if (staged_labels / name).exists():
                rename(staged_labels / name, folder / name)
        if (staged_labels / _MAP_LABELS).exists():
            label_maps(folder, *json.loads((staged_labels / _MAP_LABELS).read_bytes()))
        shutil.rmtree(staged_labels)


def recover(folder: Path) -> None:
    """Finish a change of labels that was cut short, and put back the earlier result if a swap was."""
    if os.path.isdir(folder / _NEW_LABELS):
        _finish_relabelling(folder)
    aside = folder / _SET_ASIDE
    if not os.path.isdir(aside):
        return
    with suppress(OSError):  # a read-only folder stays as it is
        if (aside / _SWAPPING_IN).exists():
            for name in (*reversed(FILES), *_SIDECARS):
                (folder / name).unlink(missing_ok=True)
            (aside / _SWAPPING_IN).unlink()
        for name in (*_SIDECARS, *FILES):
            if (aside / name).exists():
                rename(aside / name, folder / name)
        aside.rmdir()
