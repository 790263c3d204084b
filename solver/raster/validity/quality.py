"""Bands that would spoil a fit, judged on a sample of spectra."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

_JUDGED_PIXELS = 4000
_FEWEST_PIXELS = 12  # among fewer, a band can be constant or extreme by chance
_WILD = 10  # times the size of the larger ordinary bands


def unusable_bands(spectra: np.ndarray, insisted: Sequence[int] = ()) -> dict[int, str]:
    """Each 0-based band that is best left out, and why. `spectra` is (pixels, bands), NaN if missing.

    The `insisted` bands may be in other units than the rest, and are not judged against them.
    """
    if not len(spectra):
        return {}
    sample = spectra[:: -(-len(spectra) // _JUDGED_PIXELS)]
    missing = ~np.isfinite(sample)
    # A pixel with values in only a few bands is fill, and must not make the other bands look gappy.
    present = missing.shape[1] - missing.sum(axis=1)
    if (telling := present > max(present.max() // 4, 1)).any() and not telling.all():
        sample, missing = sample[telling], missing[telling]
    gaps = missing.mean(axis=0)
    reasons = {band: "empty" if gaps[band] == 1 else "mostly nodata" for band in _where(gaps > 0.5)}
    if len(sample) >= _FEWEST_PIXELS:
        level = np.flatnonzero(np.fmin.reduce(sample) == np.fmax.reduce(sample))
        # A band may vary only in a rare material, so all the spectra are checked, and not just the sample.
        least, most = np.fmin.reduce(spectra[:, level]), np.fmax.reduce(spectra[:, level])
        constant = {
            int(b): "constant" if high else "empty" for b, low, high in zip(level, least, most) if low == high
        }
        # A scene of one spectrum is constant in every band, and none is at fault.
        if len({**constant, **reasons}) < len(gaps):
            reasons = {**constant, **reasons}
        values = np.where(missing, 0, sample)
        for why, test in (("mostly nodata", _mostly_zero), ("wild values", _wild)):
            rest = np.setdiff1d(np.arange(len(gaps)), [*reasons, *insisted])
            if len(rest) >= 4:
                reasons.update(dict.fromkeys(rest[test(values[:, rest])].tolist(), why))
    gaps[list(reasons)] = 0
    missing[:, list(reasons)] = False
    reasons.update(dict.fromkeys(_costly(missing, gaps, len(gaps) - len(reasons)), "partly nodata"))
    return dict(sorted(reasons.items()))


def _where(condition: np.ndarray) -> list[int]:
    return np.flatnonzero(condition).tolist()


def _costly(missing: np.ndarray, gaps: np.ndarray, usable: int) -> list[int]:
    """The gappy bands whose loss leaves the most values: complete pixels times bands."""
    gappy = np.argsort(-gaps, kind="stable")[: np.count_nonzero(gaps)]
    if not len(gappy):
        return []
    # Column k tells which pixels are incomplete once the k gappiest bands are gone.
    others = np.delete(missing, gappy, axis=1).any(axis=1)
    lacking = np.logical_or.accumulate(np.column_stack([others, missing[:, gappy[::-1]]]), axis=1)[:, ::-1]
    values = (len(missing) - lacking.sum(axis=0)) * (usable - np.arange(len(gappy) + 1))
    return gappy[: values.argmax()].tolist()


def _mostly_zero(values: np.ndarray) -> np.ndarray:
    """Which bands are zero in most pixels, and in most bright ones too, so that it is not dark water."""
    zero = values == 0
    share = zero.mean(axis=0)
    if share.max() <= 0.5 or np.median(share) > 0.1:
        return np.zeros(len(share), dtype=bool)
    brightest = np.argsort(values.sum(axis=1))[-max(len(values) // 20, 1) :]
    return (share > 0.5) & (zero[brightest].mean(axis=0) > 0.5)


def _wild(values: np.ndarray) -> np.ndarray:
    """Which bands are erratic, and far larger than the others in more than a stray pixel."""
    rank = len(values) - 1 - len(values) // 200
    size = np.partition(np.abs(values.T, order="C"), rank, axis=1)[:, rank].astype(float)
    ordinary = np.sort(size)[(len(size) - 1) * 3 // 4] or np.inf
    # Among a few broad bands, one may well be ten times the rest, as the near infrared is over a forest.
    wild = size > ordinary * (_WILD if len(size) >= 16 else _WILD**2)
    for band in np.flatnonzero(wild & (values.min(axis=0) > -ordinary) & (size < _WILD**3 * ordinary)):
        # A true peak is there in most pixels, or rises and falls with a neighbouring band.
        near = values[:, max(band - 1, 0) : band + 2].astype(float)
        with np.errstate(all="ignore"):
            has_company = np.count_nonzero(np.corrcoef(near.T)[min(band, 1)] > 0.9) > 1
        wild[band] = not has_company and np.median(values[:, band]) < size[band] / 5
    return wild
