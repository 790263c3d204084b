"""Temporary folders that do not outlast the program, even if it crashes.

Each has a file that its process keeps locked. The system frees the lock when the process ends in any way, so
a folder whose lock is free has been abandoned.
"""

from __future__ import annotations

import os
import shutil
import sys
import tempfile
import weakref
from contextlib import suppress
from pathlib import Path
from typing import IO

_PREFIX, _LOCK = "blindunmix-scratch-", ".in-use"


class ScratchFolder:
    """Deleted by `cleanup`, or when nothing refers to it any more, or when Python exits."""

    def __init__(self) -> None:
        sweep()
        self.name = tempfile.mkdtemp(prefix=_PREFIX)
        lock = Path(self.name, _LOCK).open("wb", buffering=0)  # noqa: SIM115
        with suppress(OSError):  # where files cannot be locked it stays empty, and is never swept
            _take(lock)
            lock.write(b"1")
        self.cleanup = weakref.finalize(self, _release, Path(self.name), lock, os.getpid())
        _living.add(self)


_living: weakref.WeakSet[ScratchFolder] = weakref.WeakSet()


def clear() -> None:
    """Deletes this process's folders. QGIS runs no exit handlers, so the plugin calls this as it unloads."""
    for folder in list(_living):
        folder.cleanup()


def sweep() -> None:
    """Deletes the folders of processes that have died."""
    with suppress(OSError):
        for folder in Path(tempfile.gettempdir()).glob(f"{_PREFIX}*"):
            if not folder.is_symlink() and _is_abandoned(folder):
                _delete(folder)


def _release(folder: Path, lock: IO[bytes], owner: int) -> None:
    if os.getpid() == owner:  # a forked worker has a copy of the object
        lock.close()
        _delete(folder)


def _is_abandoned(folder: Path) -> bool:
    """An empty lock file is that of a process which has yet to take the lock."""
    with suppress(OSError):
        if (folder / _LOCK).stat().st_size:
            with (folder / _LOCK).open("r+b") as lock:
                _take(lock)
                return True
    return False


def _delete(folder: Path) -> None:
    """The lock file goes last, so that whatever Windows still holds open is swept later."""
    with suppress(OSError):
        for entry in set(folder.iterdir()) - {folder / _LOCK}:
            shutil.rmtree(entry) if entry.is_dir() else entry.unlink()
        (folder / _LOCK).unlink()
        folder.rmdir()


def _take(lock: IO[bytes]) -> None:
    """Raises OSError if another holds it."""
    if sys.platform == "win32":
        import msvcrt

        msvcrt.locking(lock.fileno(), msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
