"""The default search for materials. docs/method.md gives the reasons."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from typing import Callable

import numpy as np

from ...limits import MAX_ENDMEMBERS
from ...options import Options
from ..abundances.variation import PIXELS
from ..linalg import angles
from ..material import LEGEND
from ..sampling.noise import Components
from ..sampling.reduced import Reduced
from ..sampling.sample import Sample
from ..sampling.windows import ROW
from ..solution import Fit, counts_near
from .candidate import Candidate, on_bands, spectra_of
from .exact import ExactMixing, exact_mixing
from .patches import RARE, SAME_DEG, Patches, islands
from .proposals import proposals
from .purity import PURE
from .search import Search
from .solution import at_typical_brightness, fractions_in, solution
from .verdict import DOUBT, in_doubt
from .widespread import QUICK, THOROUGH, Widespread

Tick = Callable[[float], None]

_OVERESTIMATE = 12
_REPEATS = 3
_REPEAT_WINDOWS = 600


@dataclass(frozen=True, eq=False)
class _Found:
    scene: Reduced
    main: list[Candidate]
    rare: list[Candidate]
    search: Search
    repeats: list[np.ndarray]  # what each repeat of the search found, (materials, bands)
    noise_evidence: dict[int, float] | None = None  # by count, where mixing is exact


def automatic(sample: Sample, components: Components, options: Options, tick: Tick) -> Fit:
    most = min(*sample.pixels.shape, options.max_endmembers or MAX_ENDMEMBERS)
    rng, asked = np.random.default_rng(options.seed), options.endmembers or 0
    exact = exact_mixing(components, Reduced(sample).is_image, lambda done: tick(0.15 + 0.15 * done))
    found = exact and _exact(sample, exact, asked, rng, partial(tick, 0.5))
    found = found or _varying(sample, options.max_endmembers or _OVERESTIMATE, most, asked, rng, tick)
    scene, count = found.scene, min(len(found.main), most)
    # Only the sparse model can map more spectra than there are bands. A given count is of all the maps.
    room = options.max_endmembers or LEGEND if options.abundances == "sparse" else most
    rare = [] if asked else found.rare[: max(room - count, 0)]
    shaded = scene.is_image and not found.noise_evidence  # where mixing is exact, every weight is real
    solutions, evidence = {}, {}
    for size in sorted({*counts_near(count, most), *counts_near(asked or count, most)}):
        tick(0.9)
        main, chosen = found.search.at(size), size == (asked or count)
        spectra = on_bands(scene, main + rare * chosen)
        solutions[size] = solution(scene, spectra, found.repeats, chosen, len(spectra) - size, shaded)
        weakest = found.noise_evidence.get(size, 0) if found.noise_evidence else min(m.evidence for m in main)
        evidence[size] = float(np.clip(weakest, 0.05, 100))

    weakest = int(np.argmin([material.evidence for material in found.search.at(count)]))
    doubtful = in_doubt(solutions[count].spectra[:count], weakest, evidence[count], found.repeats)
    solutions[count] = replace(solutions[count], doubtful=doubtful)
    is_limited = len(found.main) > most or (count == most and not found.noise_evidence)
    was_exceeded = bool(np.median(list(map(len, found.repeats))) > len(found.main) + len(found.rare))
    more = is_limited or was_exceeded or evidence.get(count + 1, 0) > 1 / DOUBT
    regime = "exact mixing" if found.noise_evidence else "varying materials"
    return Fit(
        solutions,
        asked or count,
        count,
        evidence,
        warnings=(_at_the_limit(most, options),) if is_limited and not asked else (),
        details={"regime": regime, "pixels": len(scene.pixels), "used_layout": scene.is_image},
        plausible=(*[count - 1] * (doubtful is not None and count > 1), count, *[count + 1] * more),
        unexplained=_place(scene, found.rare[len(rare) :]),
    )


def _exact(
    sample: Sample, exact: ExactMixing, asked: int, rng: np.random.Generator, tick: Callable[[], None]
) -> _Found | None:
    spectra = at_typical_brightness(exact.spectra, sample.pixels)
    scene = Reduced(sample, max(asked - len(spectra), 0), known=spectra)
    # The seam of a mosaic mixes exactly too, as a copy of each material.
    if scene.is_image and np.triu(angles(spectra, spectra) < SAME_DEG, 1).any():
        return None
    widespread = Widespread(scene, scene.some_windows(_REPEAT_WINDOWS // 2, rng), tick)
    edges = [Candidate.proposed(each) for each in spectra @ scene.axes / scene.unit]
    weighed = widespread.judged(edges, rounds=1).materials
    materials = [replace(edge, evidence=like.evidence, anchored=True) for edge, like in zip(edges, weighed)]
    is_rare = (fractions_in(scene.uniform_pixels(PIXELS), spectra_of(materials)).mean(axis=1) < RARE) & (
        not asked
    )
    main, rare = ([m for m, flag in zip(materials, is_rare) if flag == wanted] for wanted in (False, True))
    evidence = {count - len(rare): score for count, score in exact.evidence.items()}
    search = Search(main, widespread, scene.uniform_pixels(300), None)
    return _Found(scene, main, rare, search, exact.resampled(_REPEATS, rng, tick), evidence)


def _varying(sample: Sample, top: int, most: int, asked: int, rng: np.random.Generator, tick: Tick) -> _Found:
    """Repeats the search on resamples, and then once more on more pixels, starting from what they found."""
    in_full, top = Reduced(sample, max(top, asked)), min(top, most)
    scene, repeats = in_full.sharp(), []
    for done in range(_REPEATS):
        windows = scene.some_windows(_REPEAT_WINDOWS, rng, resample=True)
        widespread = Widespread(scene, windows, partial(tick, 0.3 + 0.4 * done / _REPEATS))
        start, pool = proposals(widespread.pixels, scene.axes, top)
        repeats.append(widespread.settled([start], pool, most, QUICK).materials)
        if len(repeats[-1]) >= top and top < most:  # the overestimate was too low
            return _varying(sample, top * 3 // 2, most, asked, rng, tick)
    step, pool = partial(tick, 0.75), np.vstack([pool, *map(spectra_of, repeats)])
    windows = scene.some_windows(len(scene.windows), rng)
    widespread, materials = _settled(scene, windows, repeats, pool, most, step)
    # A small patch beyond a corner of the cone can take that corner. The main materials are found without it.
    if (kept := ~islands(scene, materials)[windows].any(axis=1)).any() and not kept.all():
        widespread, materials = _settled(scene, windows[kept], [materials], pool, most, step)
    patches = Patches(scene, spectra_of(materials))
    found = patches.beside(materials, LEGEND - len(materials))
    pure = (
        fractions_in(scene.uniform_pixels(PIXELS), spectra_of(materials + found))[len(materials) :] > 1 - PURE
    )
    large = [patch for patch, own in zip(found, pure) if own.mean() >= RARE][: most - len(materials)]
    main, rare = materials + large, [patch for patch in found if patch not in large]
    search = Search(main, widespread, pool, patches if asked else None)
    return _Found(in_full, main, rare, search, [on_bands(scene, repeat + found) for repeat in repeats])


def _settled(
    scene: Reduced,
    windows: np.ndarray,
    starts: list[list[Candidate]],
    pool: np.ndarray,
    most: int,
    tick: Callable[[], None],
) -> tuple[Widespread, list[Candidate]]:
    """Searches some of the windows, and keeps what is in doubt there for all of them to decide."""
    some = Widespread(scene, windows[: _REPEATS * _REPEAT_WINDOWS], tick, bar=DOUBT**-0.5)
    materials = some.settled(starts, pool, most, THOROUGH).materials
    return some, Widespread(scene, windows, tick).pruned(materials, THOROUGH).materials


def _place(scene: Reduced, patches: list[Candidate]) -> tuple[int, int] | None:
    """The (row, column) of the first."""
    rows = [row for patch in patches for row in patch.rows[:1]]
    return divmod(int(scene.sample.places[rows[0]]), ROW) if rows and scene.is_image else None


def _at_the_limit(most: int, options: Options) -> str:
    if most == options.max_endmembers:
        return f"The count reached the maximum of {most}; raise it to see whether there are more materials."
    return f"These data can tell at most {most} materials apart, and the scene may hold more than were found."
