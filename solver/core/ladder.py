"""The best endmembers for every count, from the overestimate down."""

from __future__ import annotations

from typing import Callable

import numpy as np

from .cells import Cells
from .evidence import Judged, judge
from .geometry import principal_axes, tempered
from .path import delta_path
from .purity import purify
from .sample import Sample
from .solution import Solution, solution

_SPARE_AXES = 12  # beyond the overestimate; the rest hold little but noise
_SEARCH_PIXELS = 700
_FINISH_PIXELS = 4_000
_WINDOWS = (0.3, 0.3, 0.2, 0.2)  # wide at first, to leave a knot of odd pixels for the material's bulk


class Ladder:
    """At each count the δ path's spectra compete with the count above less its weakest, both refined."""

    def __init__(
        self,
        sample: Sample,
        top: int,
        tick: Callable[[float], None],
        known: np.ndarray | None = None,
        fewest: int = 1,
    ) -> None:
        """`known` is the answer at its own count, which the counts below then start from."""
        self.top, self._bands = top, sample.pixels
        axes = principal_axes(tempered(sample.pixels[::-1][:_FINISH_PIXELS]))[1][:, : top + _SPARE_AXES]
        self._sample = Sample(sample.pixels @ axes, sample.weights)
        self._cells = Cells(self._sample)
        path = delta_path(self._cells.centres() @ axes.T, top, fewest)
        self.deltas = {count: delta for count, (delta, _) in path.items()}
        search = self._thinned(_SEARCH_PIXELS)[1]
        self._rungs: dict[int, Judged] = {}
        for count in range(max(top, 0 if known is None else len(known)), fewest - 1, -1):
            tick((top - count) / top)
            if known is not None and count == len(known):
                self._rungs[count] = judge(search, known @ axes)
                continue
            starts = [path[count][1] @ axes] if count in path else []
            if above := self._rungs.get(count + 1):
                starts.append(np.delete(above.spectra, above.weakest(), axis=0))
            rivals = [judge(search, _refined(search, start)) for start in starts]
            self._rungs[count] = min(rivals, key=lambda rival: (np.sum(rival.evidence < 1), rival.residual))

    def evidence(self) -> dict[int, float]:
        return {count: float(rung.evidence.min()) for count, rung in self._rungs.items()}

    def solution(self, count: int, rng: np.random.Generator, resamples: int, thorough: bool) -> Solution:
        rows, sample = self._thinned(_FINISH_PIXELS if thorough else _SEARCH_PIXELS)
        pixels = self._bands[rows]
        recipe = purify(sample, self._rungs[count].spectra, rounds=12 if thorough else 2)
        resampled = [
            purify(
                Sample(sample.pixels, sample.weights * rng.exponential(size=len(rows))),
                recipe @ sample.pixels,
                2,
            )
            for _ in range(resamples if thorough else resamples // 2)
        ]
        return solution(pixels, recipe @ pixels, [each @ pixels for each in resampled])

    def _thinned(self, size: int) -> tuple[np.ndarray, Sample]:
        rows, weights = self._cells.thinned(size)
        return rows, Sample(self._sample.pixels[rows], weights)


def _refined(sample: Sample, spectra: np.ndarray) -> np.ndarray:
    for window in _WINDOWS:
        spectra = purify(sample, spectra, 1, window) @ sample.pixels
    return spectra
