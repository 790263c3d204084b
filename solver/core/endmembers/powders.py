"""Powders of one shape. Every pale powder has an albedo near 1, and only its brightness tells it apart."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...options import Options
from ..abundances.variation import variations_in
from ..linalg import lengths
from ..sampling.noise import Components
from ..sampling.sample import Sample
from ..solution import Fit, Solution
from .automatic import Tick, automatic


def by_brightness(sample: Sample, options: Options, tick: Tick) -> Fit:
    """The search on what each pixel absorbs. One more band, a constant, turns brightness into an angle."""
    absorbed = 1 - sample.pixels
    level = float(lengths(absorbed).mean()) or 1.0
    lifted = np.column_stack([absorbed, np.full(len(absorbed), level, absorbed.dtype)])
    found = automatic(replace(sample, pixels=lifted), Components(lifted), options, tick)

    def as_albedo(solution: Solution) -> Solution:
        spectra = 1 - solution.spectra[:, :-1] * level / solution.spectra[:, -1:]
        spread = None if solution.spread is None else solution.spread[:, :-1]
        return replace(
            solution, spectra=spectra, spread=spread, variations=variations_in(sample.pixels, spectra)
        )

    return replace(found, solutions={count: as_albedo(each) for count, each in found.solutions.items()})
