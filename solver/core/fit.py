"""From a sample of pixels to the count and the endmembers, for either question."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..errors import UnmixError
from ..limits import MAX_ENDMEMBERS
from ..options import Options
from .cover.ground import Ground
from .cover.search import find_cover
from .endmembers.automatic import Tick, automatic
from .endmembers.powders import by_brightness
from .endmembers.solution import at_typical_brightness, solution
from .paper.published import as_published
from .sampling.noise import Components, noisy_bands
from .sampling.reduced import Reduced
from .sampling.sample import Sample, draw
from .solution import Fit


def fit(
    uniform: np.ndarray, strange: np.ndarray, places: np.ndarray | None, options: Options, tick: Tick
) -> Fit:
    """From a uniform sample and the oddest of the rest, each (pixels, bands), and the places of both."""
    if len(uniform) < 2:
        cause = "only one valid pixel" if len(uniform) else "no pixel with a value in every used band"
        raise UnmixError(f"The scene has {cause}, too few to unmix; choose a larger area or fewer bands.")
    rng = np.random.default_rng(options.seed)
    sample = draw(uniform, strange, places, rng)
    tick(0.1)
    if options.method == "paper":
        return _as_published(sample, options, rng, tick)
    components = Components(sample.pixels)
    noisy = noisy_bands(components)
    if noisy.any():
        sample = replace(sample, pixels=sample.pixels[:, ~noisy])
    _check_count(sample, options)
    if options.find == "cover":
        ground, most = Ground(sample, Reduced(sample).is_image), options.max_endmembers or MAX_ENDMEMBERS
        found = find_cover(ground, options.endmembers or 0, most, lambda done: tick(0.2 + 0.8 * done))
    else:
        found = automatic(sample, Components(sample.pixels) if noisy.any() else components, options, tick)
        if options.mixing == "intimate" and found.count == 1:
            found = by_brightness(sample, options, tick)
    return replace(found, noisy=tuple(np.flatnonzero(noisy).tolist()))


def _as_published(sample: Sample, options: Options, rng: np.random.Generator, tick: Tick) -> Fit:
    most = min(*sample.pixels.shape, MAX_ENDMEMBERS)
    spectra, warnings, details = as_published(
        sample.pixels.astype(float), most, options, rng, lambda done: tick(0.1 + 0.9 * done)
    )
    count, spectra = len(spectra), at_typical_brightness(spectra, sample.pixels)
    return Fit(
        {count: solution(Reduced(sample, known=spectra), spectra)}, count, count, {}, warnings, details
    )


def _check_count(sample: Sample, options: Options) -> None:
    """Cover types may outnumber the bands, and materials may not."""
    pixels, bands = sample.pixels.shape
    limits = [(pixels, "different pixels"), *[(bands, "usable bands")] * (options.find == "materials")]
    most, what = min(limits)
    if (options.endmembers or 0) > most:
        raise UnmixError(
            f"{options.endmembers} endmembers cannot be told apart in {most} {what}; ask for fewer."
        )
