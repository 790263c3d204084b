"""The coarse maps that stand in for a large scene's while those are being written."""

from __future__ import annotations

import shutil
from pathlib import Path

from ....solver.results import Result
from ..host import Host


class CoarseMaps:
    """Each is a result in a temporary folder, which is deleted once the host has let go of it."""

    def __init__(self, host: Host) -> None:
        self._host = host
        self._folders: list[Path] = []

    def adopt(self, coarse: Result) -> Result:
        """On the worker, since a job that was abandoned is never heard from again."""
        self._folders.append(coarse.folder)
        return coarse

    def show(self, result: Result) -> None:
        """A preview that has only spectra leaves the map as it is."""
        if result.folder in self._folders:
            self._host.show_coarse(result)

    def clear(self) -> None:
        if self._folders:
            self._host.show_coarse(None)
        while self._folders:
            shutil.rmtree(self._folders.pop(), ignore_errors=True)
