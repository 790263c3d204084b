"""Finds the cover types: grows a Gaussian mixture, drops its edges, and joins what is alike."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Callable

import numpy as np

from ..material import LEGEND
from ..solution import Fit, counts_near
from .gaussians import grown_mixture
from .ground import Ground
from .states import States

_PATCHY = 0.4  # the coherence from which a component is a type, whatever its spectrum
_OWN = 0.3  # of what a component adds to the others must be left once they may mix; with less it is an edge
_DISTINCT = 0.25  # two types stay apart from this merging loss, times the root of the smaller share
_LARGE = 0.1  # a larger share counts as this, or a wide forest would be cut up for its size alone
_UNSEEN = 0.03  # of the scene's contrast: a difference that no user would want two maps for
_PIXELS_PER_COMPONENT = 300  # enough to weigh it by


def find_cover(ground: Ground, asked: int, most: int, tick: Callable[[float], None]) -> Fit:
    """`asked` is the count to map, or 0 for the count that is found, which is at most `most`."""
    size = max(asked, min(LEGEND, len(ground.repeats) // (2 * len(ground.deviations))), 1)
    posterior = grown_mixture(ground.terms, ground.repeats, ground.deviations, size, tick)
    posteriors = {len(each): each for each in _without_edges(ground, posterior)}
    count = 0
    for size in range(min(posteriors), 1, -1):
        tick(1)
        loss, posteriors[size - 1] = _with_one_fewer(ground, posteriors[size])
        if not count and loss >= _DISTINCT and size <= most:
            count = size
    count = count or 1
    solutions = {
        size: ground.solution(posteriors[size]) for size in counts_near(asked or count, max(posteriors))
    }
    return Fit(solutions, asked or count, count, details={"used_layout": ground.windows is not None})


def _without_edges(ground: Ground, posterior: np.ndarray) -> Iterator[np.ndarray]:
    """The (components, pixels) posterior, and then with one edge fewer each time.

    An edge forms no patches, and mixtures of the other components explain its pixels.
    """
    yield posterior
    if ground.windows is None:
        return
    labels, kept = posterior.argmax(axis=0), np.ones(len(posterior), dtype=bool)
    states, coherence = States(ground.mixture(posterior)), ground.coherence(posterior)
    for each in np.argsort(coherence)[: min(np.sum(coherence < _PATCHY), len(kept) - 2)]:
        odds = states.likelihoods(ground.terms[:, np.flatnonzero(labels == each)[:_PIXELS_PER_COMPONENT]])
        kept[each] = False
        others = odds[~states.fractions[:, ~kept].any(axis=1)]
        over_mixtures, over_types = (
            np.log(odds[each] / rivals.max(axis=0)).sum() for rivals in (others, others[: kept.sum()])
        )
        kept[each] = over_mixtures > _OWN * over_types
        if not kept[each]:
            yield posterior[kept]


def _with_one_fewer(ground: Ground, posterior: np.ndarray) -> tuple[float, np.ndarray]:
    """The least loss of joining two components, and the posterior with those joined."""
    mixture, variances = ground.mixture(posterior), ground.deviations**2
    blurred = replace(
        mixture, covariances=mixture.covariances + np.diag(_UNSEEN**2 * variances.sum() / variances)
    )
    shares = np.minimum(mixture.shares, _LARGE)
    losses = blurred.merging_losses() * np.sqrt(np.minimum(shares, shares[:, None]))
    pair = list(divmod(int(losses.argmin()), len(losses)))
    return float(losses.min()), np.vstack([np.delete(posterior, pair, axis=0), posterior[pair].sum(axis=0)])
