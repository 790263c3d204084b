"""Where the dock puts results. Every run and every edit gets a new folder."""

from __future__ import annotations

import os
import re
import shutil
import time
from contextlib import suppress
from itertools import count
from pathlib import Path

from ....solver.results.band_files import band_of
from ....solver.results.model import FILES
from ....solver.results.staging import is_writable
from ...qt import TITLE, QtCore

_EDIT = re.compile(r"-edit\d+$")


def results_root(chosen: str, home: Path | None) -> Path:
    """The user's choice; else beside the project, so that the two move together; else in Documents."""
    if chosen:
        return Path(chosen).expanduser().absolute()
    if home and is_writable(home / TITLE if (home / TITLE).is_dir() else home):
        return home / TITLE
    documents = QtCore.QStandardPaths.StandardLocation.DocumentsLocation
    return Path(QtCore.QStandardPaths.writableLocation(documents) or Path.home()) / TITLE


def new_folder(root: Path, name: str) -> Path:
    # Short, as Windows limits a path to 260 characters.
    stem = re.sub(r"[^\w-]+", "_", name)[:40].strip("_-") or "scene"
    first = root / f"{stem}-{time.strftime('%Y%m%d-%H%M%S')}"
    folders = (first.with_name(f"{first.name}-{n}") if n > 1 else first for n in count(1))
    return next(folder for folder in folders if not os.path.lexists(folder))


def edit_folder(original: Path, root: Path) -> Path:
    """Beside the original if that can be written to, and numbered after every edit that is there."""
    parent = original.parent if is_writable(original.parent) else root
    stem = _EDIT.sub("", original.name) + "-edit"
    names = [original.name, *(os.listdir(parent) if parent.is_dir() else [])]
    numbers = [int(n[len(stem) :]) for n in names if n.startswith(stem) and n[len(stem) :].isdecimal()]
    return parent / f"{stem}{max(numbers, default=0) + 1}"


def run_folder(folder: Path) -> Path:
    """The folder of the run that an edit was made of."""
    return folder.with_name(_EDIT.sub("", folder.name) or folder.name)


def discard(folder: Path) -> bool:
    """Delete a result, whole or not at all, unless someone has put a file of their own in it."""
    with suppress(OSError):
        names = (name.removesuffix(".aux.xml") for name in os.listdir(folder))
        if all(name in FILES or band_of(name) for name in names):
            # Windows refuses the rename while any file in the folder is open.
            shutil.rmtree(folder.rename(folder.with_name(f".{folder.name}-discarded")))
    return not folder.exists()
