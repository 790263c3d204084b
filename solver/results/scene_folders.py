"""Where each scene of a batch has its result."""

from __future__ import annotations

import os
import re
import zlib
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from ..addresses import public
from ..errors import UnmixError
from .model import Result
from .record import load_result


def scene_folders(scenes: Sequence[str], folder: Path) -> dict[str, Path]:
    """The folder that already holds the scene's result; else the plainest name that is the scene's alone."""
    earlier, taken = {}, set()
    for entry in sorted(folder.iterdir()) if folder.is_dir() else ():
        result = result_in(entry)
        if result and not result.edited:  # the dock puts a user's edits beside the original
            earlier[os.path.normcase(result.sources[0])] = entry
        if result or not entry.is_dir():
            taken.add(entry.name.casefold())
    choices = {scene: _names(public(scene)) for scene in scenes}
    uses = Counter(name.casefold() for names in choices.values() for name in set(names))

    def plainest(names: list[str]) -> str:
        return next((n for n in names if uses[n.casefold()] == 1 and n.casefold() not in taken), names[-1])

    return {
        scene: earlier.get(os.path.normcase(public(scene))) or folder / plainest(names)
        for scene, names in choices.items()
    }


def result_in(folder: Path) -> Result | None:
    try:
        return load_result(folder) if os.path.isdir(folder) else None
    except UnmixError:
        return None


def _names(scene: str) -> list[str]:
    """For 2024/field.tif: field, 2024-field, and field with a mark of its whole path."""
    path = Path(scene)
    names = (
        path.stem,
        f"{path.parent.name}-{path.stem}",
        f"{path.stem}-{zlib.crc32(os.fsencode(scene)):08x}",
    )
    return [re.sub(r'[<>:"|?*\\]', "_", name).strip(". ") or "scene" for name in names]
