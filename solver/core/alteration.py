"""Which ground changed between two dates, and the gain and offset that the rest shows.

The method is multivariate alteration detection (MAD; Nielsen 2007). Canonical correlation analysis finds the
combinations of each date's bands that agree best, so no gain or offset affects their differences. It is
fitted to the pixels that agree best, over and over. On unchanged ground the differences are noise, and the
sum of their squares follows a chi-squared law. Those pixels give the radiometry (Canty and Nielsen 2008).
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .linalg import leading_axes, lengths, product

FEWEST_PIXELS = 100
_AXES = 6  # of each date; further ones hold little but noise
_STEADIEST = 0.25  # the share of the pixels that the model is fitted to
_STEPS, _ROUNDS = 10, 6  # of fitting again: from each start, and then with the noise of each level
_TRIAL_PIXELS = 2_000
_LEVELS = 8  # of brightness, each with its own noise
_LEAST_NOISE = 0.01  # of a date's spread, so that two copies of one scene have some
_SIGMAS = 2.65  # Gaussian noise passes for change in one pixel of 250, before its neighbours are heard
_LEAST_UNCHANGED = 0.5  # with less, there is no telling which part of the ground it was that changed
_LEAST_CORRELATION = 0.55  # of the typical band with itself on the other date
_MOST_EXCESS = (
    3,
    0.03,
)  # the variance that a band leaves: so many times what all bands leave, and so much more
_JUDGED_BANDS = 12
_CROWD, _CROWD_RADIUS = 0.1, 0.25  # at most this share of the pixels lies within so much of the spread


@dataclass(frozen=True, eq=False)
class _Date:
    """One date's part of the model."""

    weights: (
        np.ndarray
    )  # (variates + 1, bands): gives its canonical variates, and then its level of brightness
    shift: np.ndarray  # (variates + 1), which is added to those
    limits: np.ndarray  # (_LEVELS): the distance that noise hardly exceeds

    def __call__(self, pixels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """From (bands, pixels), the (variates, pixels) and each pixel's limit."""
        values = product(self.weights.astype(pixels.dtype), pixels)
        values += self.shift[:, None].astype(pixels.dtype)
        return values[:-1], self.limits.astype(pixels.dtype).take(_level(values[-1]))


@dataclass(frozen=True, eq=False)
class Alteration:
    before: _Date
    after: _Date

    def score(self, before: np.ndarray, after: np.ndarray) -> np.ndarray:
        """(pixels), from each date's (bands, pixels). Over 1 is more than noise; NaN in gives NaN out."""
        (earlier, one_limit), (later, other_limit) = self.before(before), self.after(after)
        earlier += later
        return lengths(earlier.T) / np.minimum(one_limit, other_limit)


@dataclass(frozen=True, eq=False)
class Agreement:
    """What a sample of the same pixels on two dates shows."""

    alteration: Alteration
    unchanged: np.ndarray  # (pixels), true where the score is within noise
    steadiest: np.ndarray  # indices of the pixels that the model was fitted to


def agreement(before: np.ndarray, after: np.ndarray) -> Agreement:
    """Of two (pixels, bands) samples in random order, whose bands may differ."""
    (first, first_axes), (second, second_axes) = _reduced(before), _reduced(after)
    size, pairs = first.shape[1], np.hstack([first, second])
    kept = np.flatnonzero(_uncrowded(first, second))
    chosen, trial = pairs[kept], pairs[kept[:_TRIAL_PIXELS]]
    fits = (_concentrated(trial, size, _Fit(trial[start], size)) for start in _starts(trial, size))
    fit = max(fits, key=lambda each: each.information)

    low, high = np.quantile(chosen[:, [0, size]], [0.01, 0.99], axis=0)
    step = np.maximum(high - low, _LEAST_NOISE) / _LEVELS
    levels = _level((chosen[:, [0, size]] - low) / step).T
    for _ in range(_ROUNDS):
        variates = fit.variates(chosen)
        limits = [_limits(variates, each) for each in levels]
        noise = np.minimum(limits[0][levels[0]], limits[1][levels[1]])
        steadiest = _lowest(lengths(variates) / noise)
        last, fit = fit, _Fit(chosen[steadiest], size)

    def date(index: int, pixels: np.ndarray, axes: np.ndarray, part: slice) -> _Date:
        weights = np.vstack([product(axes, last.weights[part]).T, axes[:, 0] / step[index]])
        centre = np.append(last.mean[part] @ last.weights[part], low[index] / step[index])
        return _Date(weights, -centre - weights @ pixels.mean(axis=0, dtype=float), limits[index])

    alteration = Alteration(
        date(0, before, first_axes, slice(size)), date(1, after, second_axes, slice(size, None))
    )
    unchanged = alteration.score(before.T, after.T) <= 1
    return Agreement(alteration, unchanged, kept[steadiest])


def with_neighbours(scores: np.ndarray) -> np.ndarray:
    """(rows, columns): each score averaged with the mean of its eight neighbours', as change forms patches.

    Scores are first capped at 2. So a plain change in one pixel holds, and does not spread to those around it.
    """
    capped = np.minimum(scores, 2)
    known = np.isfinite(capped)
    own = np.where(known, capped, 0)
    total, count = (_sums_of_nine(each) - each for each in (own, known.astype(own.dtype)))
    return (capped + np.divide(total, count, out=own, where=count > 0)) / 2


def _sums_of_nine(values: np.ndarray) -> np.ndarray:
    padded = np.pad(values, 1)
    rows = padded[:-2] + padded[1:-1] + padded[2:]
    return rows[:, :-2] + rows[:, 1:-1] + rows[:, 2:]


class _Fit:
    """The canonical correlations of (pixels, axes) `pairs`. The first `size` axes are the earlier date's."""

    def __init__(self, pairs: np.ndarray, size: int) -> None:
        self.mean = pairs.mean(axis=0)
        centred = pairs - self.mean
        scatter = product(centred.T, centred) / len(pairs) + _LEAST_NOISE**2 * np.eye(pairs.shape[1])
        first, second = (
            np.linalg.inv(np.linalg.cholesky(own)).T for own in (scatter[:size, :size], scatter[size:, size:])
        )
        left, self.correlations, right = np.linalg.svd(first.T @ scatter[:size, size:] @ second, False)
        # (axes, variates): gives the differences of the canonical variates, each with a variance of one.
        self.weights = np.vstack([first @ left, -second @ right.T]) / np.sqrt(2 * (1 - self.correlations))
        self.information = -float(np.log1p(-(self.correlations**2)).sum())

    def variates(self, pairs: np.ndarray) -> np.ndarray:
        return product(pairs - self.mean, self.weights)


def _reduced(pixels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """(pixels, axes) on the principal axes, with a total variance of one; and those (bands, axes)."""
    centred = pixels - pixels.mean(axis=0, dtype=float)
    energy, axes = leading_axes(centred, _AXES)
    axes = axes / (np.sqrt(energy.sum()) or 1.0)
    return product(centred, axes), axes


def _uncrowded(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Thins ground that is wide and even on both dates. Or a calm sea would set the noise for the land."""

    def density(pixels: np.ndarray) -> np.ndarray:
        others = pixels[:FEWEST_PIXELS]
        squares = lengths(pixels)[:, None] ** 2 - 2 * product(pixels, others.T) + lengths(others) ** 2
        return (squares < _CROWD_RADIUS**2).mean(axis=1)

    order = np.arange(len(first))
    return (order * np.minimum(density(first), density(second)) < _CROWD * len(order)) | (
        order < FEWEST_PIXELS
    )


def _starts(pairs: np.ndarray, size: int) -> list[np.ndarray]:
    """All the pixels, and the ends of each date's main axes. A flood or a cloud lies at one end only."""
    axes = pairs[:, [0, 1, size, size + 1]].T
    low, high = np.quantile(axes, [0.3, 0.7], axis=1)[:, :, None]
    return [np.ones(len(pairs), bool), *(axes <= low), *(axes >= high)]


def _concentrated(pairs: np.ndarray, size: int, fit: _Fit) -> _Fit:
    """Fits again and again to the pixels that fit best, as least trimmed squares does."""
    for _ in range(_STEPS):
        fit = _Fit(pairs[_lowest(lengths(fit.variates(pairs)))], size)
    return fit


def _lowest(distances: np.ndarray) -> np.ndarray:
    count = max(int(_STEADIEST * len(distances)), FEWEST_PIXELS // 2)
    return np.argpartition(distances, count)[:count]


def _level(brightness: np.ndarray) -> np.ndarray:
    return np.fmin(np.fmax(brightness, 0), _LEVELS - 1).astype(np.intp)


def _limits(variates: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """(_LEVELS), from (pixels, variates). Bright ground is noisier than dark ground, and land than water."""
    known = np.flatnonzero(np.bincount(levels) >= min(FEWEST_PIXELS, len(levels) // _LEVELS))
    # Where most of a level has changed alike, its scatter about its own median is the better guide.
    limits = [
        min(_noise_limit(own), _noise_limit(own - np.median(own, axis=0)))
        for own in (variates[levels == level] for level in known)
    ]
    return np.interp(np.arange(_LEVELS), known, limits)


def _noise_limit(variates: np.ndarray) -> float:
    """The distance that noise hardly exceeds. Its scale comes from the median of the pixels within it."""
    distances = lengths(variates)
    order = np.argsort(distances)
    variates, distances = variates[order], distances[order]
    within = 1 + int(_STEADIEST * len(order))
    while True:
        # Satterthwaite: noise that lies mostly on one axis has fewer degrees of freedom, and a longer tail.
        scatter = product(variates[:within].T, variates[:within])
        freedom = max(np.trace(scatter) ** 2 / ((scatter**2).sum() or 1.0), 1.0)
        median, far = _chi(freedom, 0), _chi(freedom, _SIGMAS)
        limit = far * max(distances[within // 2] / median, 1.0)
        if (wider := int(np.searchsorted(distances, limit))) <= within:
            return float(limit)
        within = wider


def _chi(freedom: float, sigmas: float) -> float:
    """A quantile of the root of chi-squared, whose cube root is nearly Gaussian (Wilson and Hilferty)."""
    spread = np.sqrt(2 / (9 * freedom))
    return float(np.sqrt(freedom * (1 - spread**2 + sigmas * spread) ** 3))


def radiometry(before: np.ndarray, after: np.ndarray, found: Agreement) -> np.ndarray | None:
    """(2, bands): the gain and offset that take `after` to `before`, which are (pixels, the same bands).

    None if most of the ground changed, or if what the rest did is no matter of gain and offset.
    """
    if found.unchanged.mean() < _LEAST_UNCHANGED:
        return None
    some = np.linspace(0, before.shape[1] - 1, min(before.shape[1], _JUDGED_BANDS)).astype(int)
    first, second = (_standardised(each[:, some][found.unchanged]) for each in (before, after))
    correlation = (first * second).mean(axis=0)
    # Between seasons a band follows the other date's bands together far better than its own.
    mixed = np.linalg.lstsq(product(second.T, second), product(second.T, first), rcond=None)[0]
    by_all = ((first - product(second, mixed)) ** 2).mean(axis=0)
    excess = 1 - correlation**2 - _MOST_EXCESS[0] * by_all
    if np.median(correlation) < _LEAST_CORRELATION or np.median(excess) > _MOST_EXCESS[1]:
        return None
    first, second = before[found.steadiest].astype(float), after[found.steadiest].astype(float)
    spreads = first.std(axis=0), second.std(axis=0)
    gain = np.divide(*spreads, out=np.ones(len(first.T)), where=np.minimum(*spreads) > 0)
    return np.array([gain, first.mean(axis=0) - gain * second.mean(axis=0)])


def _standardised(pixels: np.ndarray) -> np.ndarray:
    spread = pixels.std(axis=0, dtype=float)
    return (pixels - pixels.mean(axis=0, dtype=float)) / np.where(spread > 0, spread, 1)
