"""Which ground changed between two dates, and the gain and offset that the rest shows.

Unchanged ground differs by a gain and an offset in each band, and by noise that is correlated between the
bands. That model is fitted to the pixels that it suits best, over and over, and a pixel has changed if its
Mahalanobis distance is more than noise. This is iteratively reweighted MAD (Nielsen 2007), with each band
paired only with itself: free combinations of bands would explain away a material that changed everywhere.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .linalg import lengths, product

FEWEST_PIXELS = 100
_STEADIEST = 0.25  # the share of the pixels that the model is fitted to
_STARTS, _TRIAL_PIXELS, _STEPS = 24, 1_000, 6
_LEVELS = 8  # of brightness, each with its own noise
_LEAST_NOISE = 0.01  # of a date's spread, so that two copies of one scene have some
_SIGMAS = 2.7  # Gaussian noise passes for change in one pixel of 300, before its neighbours are counted
_OWN_WEIGHT = 0.55  # of a pixel's score against its neighbours'
_CROWD, _CROWD_RADIUS = 0.1, 0.25  # at most this share of the pixels lies within so much of the spread
_LEAST_UNCHANGED = 0.5  # with less, there is no telling which part of the ground it was that changed
_LEAST_CORRELATION, _SURE_CORRELATION = 0.55, 0.97


@dataclass(frozen=True, eq=False)
class _Date:
    """One date's part of the model."""

    weights: np.ndarray  # (bands + 1, bands): gives its part of the whitened difference, and its brightness
    shift: np.ndarray  # (bands + 1, 1), which is added to those
    limits: np.ndarray  # (_LEVELS): the distance that noise hardly exceeds

    def __call__(self, pixels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """From (bands, pixels), its (bands, pixels) part of the difference and each pixel's limit."""
        values = product(self.weights.astype(pixels.dtype), pixels)
        values += self.shift.astype(pixels.dtype)
        return values[:-1], self.limits.astype(pixels.dtype).take(_level(values[-1]))


@dataclass(frozen=True, eq=False)
class Alteration:
    """What a sample of the same pixels on two dates shows."""

    dates: tuple[_Date, _Date]
    steadiest: np.ndarray  # indices of the sample's pixels that the model was fitted to
    is_unchanged: np.ndarray  # (pixels): within noise
    correlations: np.ndarray  # (bands): of each with itself on the other date, on that ground

    @property
    def unchanged(self) -> float:
        """The share of the sample."""
        return float(self.is_unchanged.mean())

    @property
    def tells_change(self) -> bool:
        """Most of the ground is alike on both dates, at least in some bands; or a part is so beyond doubt."""
        return self._holds_in(0.25) or bool(np.quantile(self.correlations, 0.25) >= _SURE_CORRELATION)

    @property
    def can_normalise(self) -> bool:
        return self._holds_in(0.5)

    def _holds_in(self, share_of_bands: float) -> bool:
        correlation = np.quantile(self.correlations, 1 - share_of_bands)
        return bool(self.unchanged >= _LEAST_UNCHANGED and correlation >= _LEAST_CORRELATION)

    def score(self, before: np.ndarray, after: np.ndarray) -> np.ndarray:
        """(pixels), from each date's (bands, pixels). Over 1 is more than noise; NaN in gives NaN out."""
        return _score(self.dates, before, after)

    def radiometry(self, before: np.ndarray, after: np.ndarray) -> np.ndarray:
        """(2, bands): the gain and offset that take `after` to `before`, the sample's (pixels, any bands).

        The gain matches the spread of the steadiest pixels (Canty and Nielsen 2008). The offset matches the
        mean of all that are unchanged, so that their shares of the ground do not drift.
        """
        spreads = [each[self.steadiest].std(axis=0, dtype=float) for each in (before, after)]
        means = [each[self.is_unchanged].mean(axis=0, dtype=float) for each in (before, after)]
        gain = np.divide(
            spreads[0], spreads[1], out=np.ones(before.shape[1]), where=np.min(spreads, axis=0) > 0
        )
        return np.array([gain, means[0] - gain * means[1]])


def alteration(before: np.ndarray, after: np.ndarray) -> Alteration:
    """Of two (pixels, bands) samples of the same ground and bands, in random order."""
    pairs = np.stack([before, after]).astype(float)  # (dates, pixels, bands)
    centre = pairs.mean(axis=1, keepdims=True)
    spread = np.sqrt(pairs.var(axis=1).sum(axis=1)).clip(1e-30)
    pairs = (pairs - centre) / spread[:, None, None]
    kept = np.flatnonzero(_uncrowded(pairs))
    chosen, trial = pairs[:, kept], pairs[:, kept[:_TRIAL_PIXELS]]
    # Of some threes of pixels, one is likely to be free of a flood or a cloud that would spoil the whole.
    starts = [trial, *np.split(trial[:, : 3 * _STARTS], _STARTS, axis=1)]
    fit = max((_concentrated(trial, start) for start in starts), key=lambda each: each.information)

    brightness = chosen.mean(axis=2)
    low, high = np.quantile(brightness, [0.01, 0.99], axis=1)
    step = np.maximum(high - low, _LEAST_NOISE) / _LEVELS
    levels = _level((brightness - low[:, None]) / step[:, None])
    steadiest = _lowest(lengths(fit.differences(chosen)))
    for _ in range(_STEPS):
        fit = _Fit(chosen[:, steadiest])
        differences = fit.differences(chosen)
        limits = [_limits(differences, each) for each in levels]
        steadiest = _lowest(lengths(differences) / np.minimum(limits[0][levels[0]], limits[1][levels[1]]))

    def date(index: int) -> _Date:
        """For pixels in the date's own units."""
        bands = before.shape[1]
        weights = np.vstack([fit.weights[index].T, np.full(bands, 1 / bands / step[index])]) / spread[index]
        own = np.append(fit.mean[index] @ fit.weights[index], low[index] / step[index])
        return _Date(weights, -own[:, None] - weights @ centre[index].T, limits[index])

    dates = date(0), date(1)
    unchanged = _score(dates, before.T, after.T) <= 1
    return Alteration(dates, kept[steadiest], unchanged, _correlations(pairs[:, unchanged]))


def with_neighbours(scores: np.ndarray) -> np.ndarray:
    """(rows, columns): each score averaged with the mean of its eight neighbours', as change forms patches.

    Scores are first capped at 2. So a plain change in one pixel holds, and does not spread to those around.
    """
    capped = np.minimum(scores, 2)
    known = np.isfinite(capped)
    own = np.where(known, capped, 0)
    total, count = (_sums_of_nine(each) - each for each in (own, known.astype(np.uint8)))
    return _OWN_WEIGHT * capped + (1 - _OWN_WEIGHT) * np.divide(total, count, out=own, where=count > 0)


def _sums_of_nine(values: np.ndarray) -> np.ndarray:
    padded = np.pad(values, 1)
    rows = padded[:-2] + padded[1:-1] + padded[2:]
    return rows[:, :-2] + rows[:, 1:-1] + rows[:, 2:]


def _score(dates: tuple[_Date, _Date], before: np.ndarray, after: np.ndarray) -> np.ndarray:
    (difference, one_limit), (later, other_limit) = dates[0](before), dates[1](after)
    difference += later
    return lengths(difference.T) / np.minimum(one_limit, other_limit)


class _Fit:
    """The gains, offsets and noise of (dates, pixels, bands)."""

    def __init__(self, pairs: np.ndarray, whiten: bool = True) -> None:
        self.mean = pairs.mean(axis=1)
        centred, floor = pairs - self.mean[:, None], _LEAST_NOISE**2 * np.eye(pairs.shape[2])
        spread = np.hypot(centred.std(axis=1), _LEAST_NOISE / 10)
        # Each date goes half of the way, so that their order does not matter.
        gains = np.sqrt(spread[::-1] / spread) * [[1], [-1]]
        first, second = centred * gains[:, None]
        noise, *signals = (
            product(each.T, each) / len(each) + floor for each in (first + second, first, second)
        )
        whitening = np.linalg.inv(np.linalg.cholesky(noise + floor)).T if whiten else np.eye(len(noise))
        self.weights = gains[:, :, None] * whitening  # (dates, bands, bands)
        # How far the pixels vary beyond their noise. One even patch fits any gain, and has none of this.
        self.information = np.linalg.slogdet(signals)[1].min() - np.linalg.slogdet(noise + floor)[1]

    def differences(self, pairs: np.ndarray) -> np.ndarray:
        """(pixels, bands), whitened."""
        first, second = (product(*each) for each in zip(pairs - self.mean[:, None], self.weights))
        return first + second


def _concentrated(pairs: np.ndarray, start: np.ndarray) -> _Fit:
    """Fits again and again to the pixels that fit best, as least trimmed squares does."""
    fit = _Fit(start, whiten=False)
    for _ in range(_STEPS):
        fit = _Fit(pairs[:, _lowest(lengths(fit.differences(pairs)))])
    return fit


def _lowest(distances: np.ndarray) -> np.ndarray:
    count = max(int(_STEADIEST * len(distances)), FEWEST_PIXELS // 2)
    return np.argpartition(distances, count)[:count]


def _uncrowded(pairs: np.ndarray) -> np.ndarray:
    """Thins ground that is wide and even on both dates, or a calm sea would set the gains for the land."""

    def density(pixels: np.ndarray) -> np.ndarray:
        others = pixels[:FEWEST_PIXELS]
        squares = lengths(pixels)[:, None] ** 2 - 2 * product(pixels, others.T) + lengths(others) ** 2
        return (squares < _CROWD_RADIUS**2).mean(axis=1)

    order = np.arange(pairs.shape[1])
    return (order * np.minimum(*map(density, pairs)) < _CROWD * len(order)) | (order < FEWEST_PIXELS)


def _correlations(pairs: np.ndarray) -> np.ndarray:
    first, second = pairs - pairs.mean(axis=1, keepdims=True)
    return (first * second).sum(axis=0) / (lengths(first.T) * lengths(second.T)).clip(1e-30)


def _level(brightness: np.ndarray) -> np.ndarray:
    return np.fmin(np.fmax(brightness, 0), _LEVELS - 1).astype(np.intp)


def _limits(differences: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """(_LEVELS), from (pixels, bands). Bright ground is noisier than dark ground, and land than water."""
    known = np.flatnonzero(np.bincount(levels) >= min(FEWEST_PIXELS, len(levels) // _LEVELS))
    # Where most of a level has changed alike, its scatter about its own median is the better guide.
    limits = [
        min(_noise_limit(own), _noise_limit(own - np.median(own, axis=0)))
        for own in (differences[levels == level] for level in known)
    ]
    return np.interp(np.arange(_LEVELS), known, limits)


def _noise_limit(differences: np.ndarray) -> float:
    """The distance that noise hardly exceeds. Its scale comes from the median of the pixels within it."""
    distances = lengths(differences)
    order = np.argsort(distances)
    differences, distances = differences[order], distances[order]
    within = 1 + int(_STEADIEST * len(order))
    while True:
        # Satterthwaite: noise that lies mostly on one axis has fewer degrees of freedom, and a longer tail.
        scatter = product(differences[:within].T, differences[:within])
        freedom = max(np.trace(scatter) ** 2 / ((scatter**2).sum() or 1.0), 1.0)
        limit = _chi(freedom, _SIGMAS) * max(distances[within // 2] / _chi(freedom, 0), 1.0)
        if (wider := int(np.searchsorted(distances, limit))) <= within:
            return float(limit)
        within = wider


def _chi(freedom: float, sigmas: float) -> float:
    """A quantile of the root of chi-squared, whose cube root is nearly Gaussian (Wilson and Hilferty)."""
    spread = np.sqrt(2 / (9 * freedom))
    return float(np.sqrt(freedom * (1 - spread**2 + sigmas * spread) ** 3))
