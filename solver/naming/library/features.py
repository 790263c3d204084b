"""Compare spectra by their absorption features, after USGS Tetracorder (Clark and others, 2003).

In each of many short windows the continuum is removed, and the candidate's contrast is scaled to fit the
spectrum's. Tetracorder's windows are chosen by hand for each mineral. These overlap and cover every band, so
they serve any library, and a feature that only the candidate has counts against it.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...spectra import continuum_removed

# A window is 200 nm wide, and grows with the wavelength past 2.5 µm, as features do. Lengths are in windows.
_WINDOW_NM, _GROWS_FROM_NM = 200.0, 2500.0
_STEP = 1 / 3
_BIN = 1 / 28  # finer bands are averaged, so that noise and cost do not grow with their number
_GAP = 0.3  # no continuum is drawn across a wider step, such as over the bands of water vapour
_APART = 0.15  # nearer minima are one absorption
_FEWEST_BANDS = 6
_CONTRAST = (0.1, 1.5)  # mixing makes a feature shallower than the pure sample's, and seldom deeper
_UNEVEN = 3.0  # and it dims the features of one material by factors that differ less than this
_CALIBRATION = 0.003  # no spectrum is right to within less than this share of its level
# Bonds vibrate at wavelengths of their own. The broad bands of iron, short of this, fit many materials.
_VIBRATIONS_NM, _VIBRATION_WEIGHT = 1900.0, 1.5
_SHALLOWEST = 0.02
_EXPLAINED = 1 / 3  # the most of a window's variance that a candidate with the same absorption leaves
_MOST_LISTED = 4


@dataclass(frozen=True)
class FeatureFit:
    """How well each candidate accounts for one spectrum's absorptions."""

    evidence: np.ndarray  # (candidates,): by how much it lowers the windows' log variance, summed
    narrow_evidence: np.ndarray  # (candidates,): the part of that which the vibrations of bonds give
    attainable: float  # the evidence of a candidate that left only noise
    absorptions_nm: np.ndarray  # (absorptions,), the deepest first
    depths: np.ndarray  # (absorptions,), as shares of the continuum
    shared: np.ndarray  # (absorptions, candidates): whether the candidate has it too

    def features_nm(self, candidate: int) -> tuple[float, ...]:
        deepest = self.absorptions_nm[self.shared[:, candidate]][:_MOST_LISTED]
        return tuple(sorted(deepest.round(1).tolist()))

    def share(self, candidate: int) -> float:
        """The part of the absorptions, by depth, that the candidate has too."""
        weights = self.depths * _weight(self.absorptions_nm)
        return float(weights @ self.shared[:, candidate] / weights.sum())


class FeatureMatcher:
    """Candidates (candidates, bands), made ready for spectra that have values in the `used` bands."""

    def __init__(self, candidates: np.ndarray, wavelength_nm: np.ndarray, used: np.ndarray) -> None:
        known = np.flatnonzero(used & np.isfinite(wavelength_nm))
        self._bands = known[np.argsort(wavelength_nm[known])]
        bins = np.floor(_in_windows(wavelength_nm[self._bands]) / _BIN)
        self._starts = np.unique(bins, return_index=True)[1]
        self._nm = self._binned(wavelength_nm)
        self._place = _in_windows(self._nm)
        stretches = np.split(np.arange(len(self._nm)), np.flatnonzero(np.diff(self._place) > _GAP) + 1)
        self._stretches = [bins for bins in stretches if len(bins) >= _FEWEST_BANDS]
        self._windows = [window for bins in self._stretches for window in self._windows_in(bins)]
        binned = self._binned(candidates)
        self._reliefs = [_relief(binned[:, window], self._nm[window]) for window in self._windows]

    def fit(self, spectrum: np.ndarray) -> FeatureFit | None:
        """None if the spectrum has no absorption, or the bands are too far apart to show one."""
        values = self._binned(spectrum)
        found = sorted(pair for bins in self._stretches for pair in self._absorptions(values, bins))[::-1]
        if not found or not self._windows:
            return None
        ours = [_relief(values[None, window], self._nm[window])[0] for window in self._windows]
        left = _variance_left(ours, self._reliefs)
        starts_nm = self._nm[[window[0] for window in self._windows]]
        weights = _STEP * _weight(starts_nm)
        noise = np.median([_noise(relief) for relief in ours])
        variances = np.array([np.mean(relief**2) for relief in ours])
        least_left = np.minimum((noise**2 + _CALIBRATION**2) / (variances + _CALIBRATION**2), 1)
        depths, bins = (np.array(column) for column in zip(*found))
        around = [[window[0] < bin < window[-1] for window in self._windows] for bin in bins]
        shared = np.array([(left[windows] <= _EXPLAINED).any(axis=0) for windows in around])
        evidence = -weights[:, None] * np.log(left)
        narrow, attainable = evidence[starts_nm > _VIBRATIONS_NM], float(-weights @ np.log(least_left))
        return FeatureFit(
            evidence.sum(axis=0), narrow.sum(axis=0), attainable, self._nm[bins], depths, shared
        )

    def _binned(self, values: np.ndarray) -> np.ndarray:
        """(..., bins), NaN where no band of a bin has a value."""
        values = values[..., self._bands]
        if len(self._starts) == len(self._bands):
            return values
        known = np.isfinite(values)
        total = np.add.reduceat(np.where(known, values, 0), self._starts, axis=-1)
        count = np.add.reduceat(known, self._starts, axis=-1, dtype=int)
        return total / np.where(count, count, np.nan)

    def _windows_in(self, bins: np.ndarray) -> Iterator[np.ndarray]:
        place = self._place[bins]
        room = max(place[-1] - place[0] - 1, 0)
        for start in place[0] + np.linspace(0, room, round(room / _STEP) + 1):
            window = bins[np.abs(place - start - 0.5) <= 0.5 + 1e-9]
            if len(window) >= _FEWEST_BANDS:
                yield window

    def _absorptions(self, values: np.ndarray, bins: np.ndarray) -> Iterator[tuple[float, int]]:
        """The depth and the bin of each minimum under the convex hull that noise would not make."""
        depth = np.nan_to_num(1 - continuum_removed(values[bins], self._nm[bins]))
        near = np.abs(self._place[bins, None] - self._place[bins]) <= _APART
        near |= np.abs(bins[:, None] - bins) == 1
        is_deepest = np.where(near, depth, -1).argmax(axis=1) == np.arange(len(bins))
        for index in np.flatnonzero(is_deepest & (depth >= max(_SHALLOWEST, 6 * _noise(depth)))):
            yield min(float(depth[index]), 1), int(bins[index])


def _in_windows(wavelength_nm: np.ndarray) -> np.ndarray:
    ratio = wavelength_nm / _GROWS_FROM_NM
    return (np.minimum(ratio, 1) + np.log(np.maximum(ratio, 1))) * _GROWS_FROM_NM / _WINDOW_NM


def _weight(wavelength_nm: np.ndarray) -> np.ndarray:
    return np.where(wavelength_nm > _VIBRATIONS_NM, _VIBRATION_WEIGHT, 1)


def _noise(values: np.ndarray) -> float:
    """The standard deviation of white noise, which features a few bands wide hardly change."""
    return 0.6 * float(np.median(np.abs(np.diff(values, 2))))


def _relief(values: np.ndarray, wavelength_nm: np.ndarray) -> np.ndarray:
    """(spectra, bins): each spectrum less its straight line, over its level. Zero where that is unknown."""
    known = np.isfinite(values)
    count = known.sum(axis=1, keepdims=True)
    with np.errstate(all="ignore"):
        level = np.where(known, values, 0).sum(axis=1, keepdims=True) / count
        x = known * (wavelength_nm - (known @ wavelength_nm)[:, None] / count)
        y = np.where(known, values / level - 1, 0)
        relief = y - x * (x * y).sum(axis=1, keepdims=True) / (x * x).sum(axis=1, keepdims=True)
    return np.where((level > 0) & (count >= 0.8 * len(wavelength_nm)), relief, 0)


def _variance_left(ours: list[np.ndarray], theirs: list[np.ndarray]) -> np.ndarray:
    """(windows, candidates): the share of our variance that is left; over 1 by a feature that we lack.

    For each window, `ours` holds (bins,) and `theirs` (candidates, bins).
    """
    own = np.array([[np.mean(y**2)] for y in ours]) + _CALIBRATION**2
    common = np.array([x @ y / len(y) for x, y in zip(theirs, ours)]) / own
    other = np.array([np.einsum("ij,ij->i", x, x) / x.shape[1] for x in theirs]) / own + 1e-12
    # Over the windows in which we have the most to explain, and so not lowered by the feature that we lack.
    overall = np.clip((common * own**2).sum(axis=0) / (other * own**2).sum(axis=0), *_CONTRAST)
    contrast = np.clip(common / other, np.maximum(overall / _UNEVEN, _CONTRAST[0]), _CONTRAST[1])
    return 1 - 2 * contrast * common + contrast**2 * other
