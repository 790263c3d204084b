"""One search's main materials, at the count that it found and at any other."""

from __future__ import annotations

import numpy as np

from .candidate import Candidate
from .patches import Patches
from .widespread import Widespread


class Search:
    def __init__(
        self, materials: list[Candidate], widespread: Widespread, pool: np.ndarray, patches: Patches | None
    ) -> None:
        """More materials come from the (spectra, axes) `pool`, or from the `patches` if one is plainer."""
        self._widespread, self._pool, self._patches = widespread, pool, patches
        self._by_count = {len(materials): materials}

    def at(self, count: int) -> list[Candidate]:
        """The materials for any count, whatever their evidence."""
        for size in range(min(self._by_count), count, -1):
            self._by_count[size - 1] = self._fewer(self._by_count[size])
        for size in range(max(self._by_count), count):
            self._by_count[size + 1] = self._more(self._by_count[size])
        return self._by_count[count]

    def _fewer(self, materials: list[Candidate]) -> list[Candidate]:
        # Whoever asks for fewer wants the widespread ones, so a patch goes first.
        if materials[-1].anchored and materials[-1].rows.size:
            return materials[:-1]
        return self._widespread.without_weakest(materials).materials

    def _more(self, materials: list[Candidate]) -> list[Candidate]:
        grown = self._widespread.grown(self._widespread.judged(materials, rounds=1), self._pool)
        rivals = [self._widespread.judged(grown).materials]
        if self._patches:
            rivals.insert(0, [*materials, self._patches.worst(materials)])
        return max(rivals, key=lambda rival: min(material.evidence for material in rival))
