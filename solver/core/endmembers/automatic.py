"""The default method. docs/method.md gives the reasons."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Callable

import numpy as np

from ...limits import MAX_ENDMEMBERS
from ...options import Options
from ..linalg import lengths
from ..sampling.noise import Components
from ..sampling.reduced import Reduced
from ..sampling.sample import Sample
from ..solution import Fit
from .candidate import Candidate, on_bands, spectra_of
from .exact import ExactMixing, exact_mixing
from .patches import Patches
from .plateaus import SAME_DEG, Plateaus, features
from .proposals import proposals
from .search import Local, Search
from .solution import at_typical_brightness
from .verdict import DOUBT, Found, verdict
from .widespread import QUICK, THOROUGH, Widespread

Tick = Callable[[float], None]

_OVERESTIMATE = 12  # patches and plateaus may add two more, and then a legend is full
_PLAINLY = 10  # times the evidence that lifts an axis above the noise
_REPEATS = 3
_REPEAT_WINDOWS = 600


def automatic(sample: Sample, components: Components, options: Options, tick: Tick) -> Fit:
    most = min(*sample.pixels.shape, options.max_endmembers or MAX_ENDMEMBERS)
    rng, asked = np.random.default_rng(options.seed), options.endmembers or 0
    exact = exact_mixing(components, lambda done: tick(0.15 + 0.15 * done))
    found = exact and _exact(sample, exact, asked, rng, partial(tick, 0.5))
    found = found or _varying(sample, options.max_endmembers or _OVERESTIMATE, most, asked, rng, tick)
    fit = verdict(found, asked, most, partial(tick, 0.9))
    warnings = (_at_the_limit(most, options),) if most + 1 in fit.plausible and not asked else ()
    return replace(fit, warnings=warnings)


def _exact(
    sample: Sample, exact: ExactMixing, asked: int, rng: np.random.Generator, tick: Callable[[], None]
) -> Found | None:
    spectra = at_typical_brightness(exact.spectra, sample.pixels)
    scene = Reduced(sample, max(asked - len(spectra), 0), known=spectra)
    reduced = spectra @ scene.axes / scene.unit
    apart = lengths(features(reduced)[:, None] - features(reduced))[np.triu_indices(len(reduced), 1)]
    # An image's faint axes are seldom materials: a seam mixes exactly too, as a copy of each material.
    if scene.is_image and ((apart < SAME_DEG).any() or exact.evidence[exact.count] < _PLAINLY):
        return None
    widespread = Widespread(scene, scene.some_windows(_REPEAT_WINDOWS // 2, rng), tick)
    edges = [Candidate.proposed(each) for each in reduced]
    weighed = widespread.judged(edges, rounds=1).materials
    materials = [replace(edge, evidence=like.evidence, anchored=True) for edge, like in zip(edges, weighed)]
    evidence = list(exact.evidence.values())
    # The noise cannot count materials that differ only in brightness.
    plateaus = Plateaus(scene, rng) if scene.is_image else None
    materials = [plateaus.on_its_own_plateau(each) for each in materials] if plateaus else materials
    while plateaus and (twin := plateaus.best(spectra_of(materials), twins_only=True)) and twin.evidence >= 1:
        evidence.insert(len(materials), twin.evidence)
        materials.append(twin)
    search = Search(materials, widespread, scene.uniform_pixels(300), None)
    twins = on_bands(scene, materials)[len(spectra) :]
    repeats = [np.vstack([each, twins]) for each in exact.resampled(_REPEATS, rng, tick)]
    return Found(scene, search, repeats, dict(enumerate(evidence, 1)))


def _varying(sample: Sample, top: int, most: int, asked: int, rng: np.random.Generator, tick: Tick) -> Found:
    """Repeats the search on resamples, and then once more on more pixels, starting from what they found."""
    scene, top = Reduced(sample, max(top, asked)), min(top, most)
    repeats = []
    for done in range(_REPEATS):
        windows = scene.some_windows(_REPEAT_WINDOWS, rng, resample=True)
        widespread = Widespread(scene, windows, partial(tick, 0.3 + 0.4 * done / _REPEATS))
        start, pool = proposals(widespread.pixels, scene.axes, top)
        repeats.append(widespread.settled([start], pool, most, QUICK).materials)
        if len(repeats[-1]) >= top and top < most:  # the overestimate was none
            return _varying(sample, top * 3 // 2, most, asked, rng, tick)
    step, pool = partial(tick, 0.75), np.vstack([pool, *map(spectra_of, repeats)])
    # What is in doubt here is kept for the whole sample to decide.
    widespread = Widespread(scene, scene.some_windows(3 * _REPEAT_WINDOWS, rng), step, bar=DOUBT**-0.5)
    materials = widespread.settled(repeats, pool, most, THOROUGH).materials
    whole = Widespread(scene, scene.some_windows(len(scene.windows), rng), step)
    materials = whole.pruned(materials, THOROUGH).materials
    local, room = Local(Patches(scene, spectra_of(materials)), Plateaus(scene, rng)), min(top + 2, most)
    others = []
    for repeat in repeats:
        step()
        others.append(on_bands(scene, local.added_to(repeat, room)))
    return Found(scene, Search(local.added_to(materials, room), widespread, pool, local), others)


def _at_the_limit(most: int, options: Options) -> str:
    if most == options.max_endmembers:
        return f"The count reached the maximum of {most}; raise it to see whether there are more materials."
    return f"These data can tell at most {most} materials apart, and the scene may hold more than were found."
