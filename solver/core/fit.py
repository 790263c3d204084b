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
from .noise import Subspace, noisy_bands, signal_subspace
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
    """`uniform` is drawn from `population` pixels, and `strange` holds the oddest of the rest. Pixels are rows."""
    if len(uniform) < 2:
        cause = "only one valid pixel" if len(uniform) else "no pixel with a value in every used band"
        raise UnmixError(
            f"The scene has {cause}, and unmixing needs more; choose a larger area or fewer bands."
        )
    rng = np.random.default_rng(options.seed)
    sample = draw(uniform, strange, population, rng)
    tick(0.1)
    most = min(*sample.pixels.shape, MAX_ENDMEMBERS)
    if (options.endmembers or 0) > most:
        limit = "usable bands" if most == uniform.shape[1] else "different pixels"
        raise UnmixError(
            f"{options.endmembers} endmembers cannot be told apart with {most} {limit}; ask for at most {most}."
        )
    if options.method == "paper":
        return _as_published(sample.pixels, most, options, rng, tick)
    gram = sample.pixels.T @ sample.pixels / len(sample.pixels)
    noisy = noisy_bands(gram, len(sample.pixels))
    if noisy.any():
        sample, gram = replace(sample, pixels=sample.pixels[:, ~noisy]), gram[np.ix_(~noisy, ~noisy)]
    found = _automatic(sample, signal_subspace(gram, len(sample.pixels)), options, rng, tick)
    return replace(found, noisy=noisy)


def _automatic(
    sample: Sample, subspace: Subspace, options: Options, rng: np.random.Generator, tick: Tick
) -> Fit:
    most = min(*sample.pixels.shape, options.max_endmembers or MAX_ENDMEMBERS)
    exact = exact_mixing(sample.pixels, subspace, lambda _: tick(0.2))
    if exact:
        rank = len(exact.cone.edges)
        count, evidence = min(rank, most), _above_the_noise(subspace, rank, most)
        kept = _kept_counts(count, options.endmembers, most)
        ladder = Ladder(
            sample, max(kept), lambda done: tick(0.3 + 0.4 * done), known=exact.spectra(), fewest=min(kept)
        )
    else:
        ladder = _high_enough(sample, options, most, lambda done: tick(0.3 + 0.4 * done))
        evidence = ladder.evidence()
        count = rank = max(n for n in evidence if n == 1 or evidence[n] >= 1)
        kept = _kept_counts(count, options.endmembers, ladder.top)
    chosen, solutions = options.endmembers or count, {}
    for done, size in enumerate(kept):
        tick(0.7 + 0.3 * done / len(kept))
        if exact and size == rank:
            solutions[size] = _from_facets(exact, rng)
        else:
            solutions[size] = ladder.solution(size, rng, _RESAMPLES, thorough=size == chosen)
    details = {
        "regime": "exact mixing" if exact else "varying materials",
        "pixels": len(sample.pixels),
        "axes_above_noise": subspace.rank,
        "overestimate": ladder.top,
        "delta_by_count": ladder.deltas,
    }
    evidence = {n: float(np.clip(evidence[n], *_EVIDENCE_RANGE)) for n in sorted(evidence)}
    capped = rank >= most and not options.endmembers and most > 1
    warnings = (_at_the_limit(most, options),) if capped and rank > most - (not exact) else ()
    return Fit(solutions, chosen, count, np.zeros(0, dtype=bool), evidence, warnings, details)


def _high_enough(sample: Sample, options: Options, most: int, tick: Tick) -> Ladder:
    """Raises the overestimate while the count comes near it."""
    top = options.max_endmembers or max(_OVERESTIMATE, (options.endmembers or 0) + 2 * _NEIGHBOURS)
    while True:
        ladder = Ladder(sample, min(top, most), tick)
        if top >= most or all(score < 1 for n, score in ladder.evidence().items() if n > top - _NEIGHBOURS):
            return ladder
        top = top * 3 // 2


def _above_the_noise(subspace: Subspace, rank: int, most: int) -> dict[int, float]:
    """An axis past `rank` stands above the noise but is no material, so it counts for less than 1."""
    scores = subspace.evidence[: min(rank + _NEIGHBOURS + 1, most)]
    return {n: score if n <= rank else min(score, 0.9) for n, score in enumerate(scores, 1)}


def _kept_counts(count: int, asked: int | None, most: int) -> list[int]:
    centre = asked or count
    return sorted({count, *range(max(1, centre - _NEIGHBOURS), min(most, centre + _NEIGHBOURS) + 1)})


def _from_facets(exact: ExactMixing, rng: np.random.Generator) -> Solution:
    return solution(exact.pixels, exact.spectra(), [exact.resampled(rng) for _ in range(_RESAMPLES)])


def _at_the_limit(most: int, options: Options) -> str:
    if most == options.max_endmembers:
        return f"The count reached the maximum of {most}; raise the maximum to see whether there are more materials."
    return f"The count reached {most}, the most that these data can tell apart; the scene may hold more materials."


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
