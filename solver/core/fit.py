"""From a sample of pixels to the count and the endmembers. docs/method.md gives the reasons."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any, Callable

import numpy as np

from ..errors import UnmixError
from ..limits import MAX_ENDMEMBERS
from ..options import Options
from . import paper
from .exact import ExactMixing, exact_mixing
from .ladder import Ladder
from .noise import noisy_bands
from .sample import Sample, draw
from .solution import Solution, solution

Tick = Callable[[float], None]

_OVERESTIMATE = 12
_NEIGHBOURS = 2  # counts kept on each side
_DOUBT = 1.2  # evidence within this factor of 1 could go either way
_EVIDENCE_RANGE = (0.05, 100.0)
_RESAMPLES = 5


@dataclass(frozen=True, eq=False)
class Fit:
    solutions: dict[int, Solution]  # by count, over the bands that are not noisy
    chosen: int  # the count to map
    count: int  # the count found
    noisy: np.ndarray  # for each band
    evidence: dict[int, float] = field(default_factory=dict)  # by count; from 1 up it holds
    warnings: tuple[str, ...] = ()
    details: dict[str, Any] = field(default_factory=dict)

    @property
    def plausible(self) -> tuple[int, ...]:
        """The count found, those above it that nearly hold, and the one below if it only just does."""
        above = [
            n for n in self.evidence if 0 < n - self.count <= _NEIGHBOURS and self.evidence[n] > 1 / _DOUBT
        ]
        below = [self.count - 1] * (self.count > 1 and self.evidence.get(self.count, _DOUBT) < _DOUBT)
        return (*below, self.count, *sorted(above))


def fit(uniform: np.ndarray, strange: np.ndarray, population: int, options: Options, tick: Tick) -> Fit:
    """`uniform` is drawn from `population` pixels, and `strange` holds the oddest of the rest."""
    if len(uniform) < 2:
        cause = "only one valid pixel" if len(uniform) else "no pixel with a value in every used band"
        raise UnmixError(f"The scene has {cause}, too few to unmix; choose a larger area or fewer bands.")
    rng = np.random.default_rng(options.seed)
    sample = draw(uniform, strange, population, rng)
    tick(0.1)
    most = min(*sample.pixels.shape, MAX_ENDMEMBERS)
    if (options.endmembers or 0) > most:
        limit = "usable bands" if most == uniform.shape[1] else "different pixels"
        raise UnmixError(
            f"{options.endmembers} endmembers cannot be told apart in {most} {limit}; ask for fewer."
        )
    if options.method == "paper":
        return _as_published(sample.pixels, most, options, rng, tick)
    gram = sample.pixels.T @ sample.pixels / len(sample.pixels)
    noisy = noisy_bands(gram, len(sample.pixels))
    if noisy.any():
        sample, gram = replace(sample, pixels=sample.pixels[:, ~noisy]), gram[np.ix_(~noisy, ~noisy)]
    exact = exact_mixing(sample.pixels, gram, lambda done: tick(0.15 + 0.15 * done))
    found = _automatic(sample, exact, options, rng, tick)
    return replace(found, noisy=noisy)


def _automatic(
    sample: Sample, exact: ExactMixing | None, options: Options, rng: np.random.Generator, tick: Tick
) -> Fit:
    most = min(*sample.pixels.shape, options.max_endmembers or MAX_ENDMEMBERS)
    if exact:
        count, cut_short = min(exact.count, most), exact.count > most
        evidence = {
            n: score for n, score in exact.evidence.items() if n <= min(most, count + _NEIGHBOURS + 1)
        }
        kept = _kept_counts(count, options.endmembers, most)
        ladder = Ladder(sample, max(kept), fewest=min(kept))
        ladder.descend(lambda done: tick(0.3 + 0.4 * done), known=exact.spectra())
    else:
        ladder = _high_enough(sample, options, most, tick)
        count, evidence, cut_short = ladder.count, ladder.evidence, ladder.count == most > 1
        kept = _kept_counts(count, options.endmembers, ladder.top)
    chosen, solutions = options.endmembers or count, {}
    for done, size in enumerate(kept):
        tick(0.8 + 0.2 * done / len(kept))
        if exact and size == exact.count:
            solutions[size] = solution(
                sample.pixels, exact.spectra(), [exact.resampled(rng) for _ in range(_RESAMPLES)]
            )
        else:
            solutions[size] = ladder.solution(size, rng, _RESAMPLES, thorough=size == chosen)
    details = {
        "regime": "exact mixing" if exact else "varying materials",
        "pixels": len(sample.pixels),
        "overestimate": ladder.top,
        "delta_by_count": ladder.deltas,
    }
    evidence = {n: float(np.clip(evidence[n], *_EVIDENCE_RANGE)) for n in sorted(evidence)}
    warnings = (_at_the_limit(most, options),) if cut_short and not options.endmembers else ()
    return Fit(solutions, chosen, count, np.zeros(0, dtype=bool), evidence, warnings, details)


def _high_enough(sample: Sample, options: Options, most: int, tick: Tick) -> Ladder:
    """Raises the overestimate while the count comes near it."""
    asked = options.endmembers or 0
    top = options.max_endmembers or max(_OVERESTIMATE, asked + _NEIGHBOURS)
    while True:
        ladder = Ladder(sample, min(top, most))
        ladder.descend(lambda done: tick(0.3 + 0.3 * done))
        ladder.climb(lambda done: tick(0.6 + 0.2 * done), at_least=asked)
        if top >= most or ladder.count <= top - _NEIGHBOURS:
            return ladder
        top = top * 3 // 2


def _kept_counts(count: int, asked: int | None, most: int) -> list[int]:
    centre = asked or count
    return sorted({count, *range(max(1, centre - _NEIGHBOURS), min(most, centre + _NEIGHBOURS) + 1)})


def _at_the_limit(most: int, options: Options) -> str:
    if most == options.max_endmembers:
        return f"The count reached the maximum of {most}; raise it to see whether there are more materials."
    return f"The count reached {most}, the most that these data can tell apart; the scene may hold more."


def _as_published(
    pixels: np.ndarray, most: int, options: Options, rng: np.random.Generator, tick: Tick
) -> Fit:
    overestimate = min(options.max_endmembers or paper.OVERESTIMATE, most)
    cost = paper.cost_for(pixels, options.delta, options.sparsity)
    start = paper.first_guess(pixels, overestimate, options.start or "vca", rng)
    factors = paper.factorise(cost, *start, tick=lambda done: tick(0.1 + 0.9 * done))
    count = len(factors.spectra)
    if not count:
        raise UnmixError("These weights removed every endmember; lower the delta or the sparsity.")
    details = {
        "pixels": len(pixels),
        "overestimate": overestimate,
        "delta": cost.delta,
        "sparsity": cost.sparsity,
        "iterations": len(factors.costs) - 1,
        "converged": factors.converged,
        "cost": float(factors.costs[-1]),
    }
    unpruned = f"None of the {count} endmembers was removed; raise the delta or the maximum."
    warnings = (unpruned,) if count == overestimate > 1 else ()
    noisy = np.zeros(pixels.shape[1], dtype=bool)
    return Fit({count: solution(pixels, factors.spectra)}, count, count, noisy, {}, warnings, details)
