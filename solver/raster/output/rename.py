"""Renaming that outlasts a virus scanner or an indexer, which on Windows holds a new file for a moment."""

from __future__ import annotations

import errno
import os
import time
from pathlib import Path

PATIENCE_SECONDS = 5.0


def rename(source: Path, target: Path) -> None:
    """As os.replace, tried again for some seconds while it is refused. Raises the last OSError."""
    deadline, pause = time.monotonic() + PATIENCE_SECONDS, 0.01
    while True:
        try:
            # A file renamed to itself, to learn whether it is held, replaces nothing.
            return os.rename(source, target) if source == target else os.replace(source, target)
        except OSError as error:
            if not is_refusal(error) or time.monotonic() >= deadline:
                raise
        time.sleep(pause)
        pause = min(2 * pause, 0.25)


def is_refusal(error: OSError) -> bool:
    """Whether another program may be holding the file. A Windows share mounted elsewhere says "busy"."""
    return isinstance(error, PermissionError) or error.errno == errno.EBUSY


def replace_file(path: Path, contents: bytes) -> None:
    """The file has its old contents or the new, whenever the process dies. Raises OSError."""
    unfinished = path.with_name(f".{path.name}.part")
    try:
        unfinished.write_bytes(contents)
        rename(unfinished, path)
    finally:
        unfinished.unlink(missing_ok=True)
