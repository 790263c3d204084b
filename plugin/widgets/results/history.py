"""What Undo can take back in each result, and which folders are only drafts."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ....solver.results import Result


class History:
    def __init__(self) -> None:
        self.drafts: set[Path] = set()  # the edits written here that nobody has asked to keep
        self._states: dict[Path, list[Result]] = {}  # by the folder of the last, which is the present one

    def before(self, result: Result) -> list[Result]:
        """Its earlier states, oldest first. There are none if another run has since taken its folder."""
        *earlier, present = self._states.get(result.folder, [result])
        return earlier if np.array_equal(present.spectra, result.spectra, equal_nan=True) else []

    def record(self, result: Result, replacing: Result, earlier: Sequence[Result]) -> None:
        self._states.pop(replacing.folder, None)
        self._states[result.folder] = [*earlier, result]

    def clear(self) -> None:
        self._states.clear()
