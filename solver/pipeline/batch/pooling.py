"""One fit to the samples of many scenes."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...core.sampling.windows import ROW
from ...limits import MAX_SIDE_PIXELS
from ...results import Result
from ..dates.pair import have_same_bands
from ..fitting import fit_endmembers
from ..given.units import power_of_ten
from ..monitor import Tick
from ..survey.sampling import Survey


def fit_together(surveys: list[tuple[Result, Survey]], tick: Tick) -> Result:
    """On the scenes that have the commonest bands. The others are mapped with resampled endmembers."""

    def alike(one: Result, other: Result) -> bool:
        return have_same_bands(one.wavelength_nm, other.wavelength_nm)

    blanks = [blank for blank, _ in surveys]
    blank = max(blanks[:20], key=lambda one: sum(alike(one, other) for other in blanks))
    fitted = sorted((pair for pair in surveys if alike(blank, pair[0])), key=lambda pair: pair[0].sources)
    blank, parts = fitted[0][0], [found for _, found in fitted]
    levels = [float(np.nanmedian(np.abs(part.sample))) or 1.0 for part in parts]
    factors = [np.float32(power_of_ten(levels[0] / level)) for level in levels]
    sample = np.concatenate([part.sample * factor for part, factor in zip(parts, factors)])
    order = np.random.default_rng(blank.options.seed).permutation(len(sample))  # any part of a sample is one
    # The scenes lie one below another, so that none has a pixel's neighbour in another.
    places = [part.places + number * (MAX_SIDE_PIXELS + 1) * ROW for number, part in enumerate(parts)]
    common, rare = zip(*(np.split(each, [len(part.sample)]) for each, part in zip(places, parts)))
    merged = Survey(
        sample[order],
        np.concatenate([part.anomalies * factor for part, factor in zip(parts, factors)]),
        np.concatenate([np.concatenate(common)[order], *rare]),
        {band: why for part in parts for band, why in part.bands_left_out.items()},
    )
    sources = tuple(each.sources[0] for each, _ in fitted)
    result = fit_endmembers(replace(blank, sources=sources, scene_name="the batch", notes=()), merged, tick)
    if result.count and result.count.unexplained:  # a row of the pile is no place that a user knows
        result = replace(result, count=replace(result.count, steady=False, unexplained=None))
    if len(fitted) < len(surveys):
        left = f"Scenes with other bands took no part in the fit: {len(surveys) - len(fitted)}."
        result = replace(result, warnings=(*result.warnings, left))
    return result
