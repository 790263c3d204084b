"""Rank a library's spectra against endmembers: by absorption features, or failing those by spectral angle."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...spectra import Library, Match, resample
from .features import FeatureFit, FeatureMatcher
from .titles import NOT_A_MATERIAL, is_rival, material_words

_FEWEST_BANDS = 3
_FEWEST_NAMING_BANDS = 5
CLOSE_DEG = 5.0
_CHANCE_DEG = 0.5
# Features decide if the best fit has this part of the attainable evidence, and of the absorptions.
_DECIDING_PART = 0.4
# They name it if it has most absorptions, and leads every other material: in evidence, and by a part of it.
_NAMING_SHARE, _NAMING_LEAD, _NAMING_LEAD_PART = 0.7, 2.0, 0.15
# They are good for a guess with this part of the attainable evidence, or this much from narrow absorptions.
_GUESSING_PART, _GUESSING_NARROW = 0.6, 4.5
_MOST_ALIKE = 3  # of more materials with nearly the same shape, none is a guess
_VOTERS, _VOTE_SCALE = 20, 0.5  # a sample with this much less evidence than the best has 1/e of a vote


def rank_matches(
    spectra: np.ndarray,
    library: Library,
    wavelength_nm: np.ndarray,
    fwhm_nm: np.ndarray | None = None,
    top: int = 5,
) -> list[list[Match]]:
    """Each spectrum's matches, best first; none if the library does not reach the scene's bands."""
    kept = [index for index, name in enumerate(library.names) if not NOT_A_MATERIAL.match(name)]
    names, candidates = [library.names[i] for i in kept], resample(library, wavelength_nm, fwhm_nm)[kept]
    spectra = np.asarray(spectra, dtype=float)
    used, covered = np.isfinite(spectra).astype(float), np.isfinite(candidates).astype(float)
    ours, theirs = np.where(used, spectra, 0), np.where(covered, candidates, 0)
    # Every sum runs over the bands that the pair shares; each array is (spectra, candidates).
    shared, product = used @ covered.T, ours @ theirs.T
    our_power, their_power = ours**2 @ covered.T, used @ (theirs**2).T
    with np.errstate(all="ignore"):
        angles = np.degrees(np.arccos(np.clip(product / np.sqrt(our_power * their_power), -1, 1)))
        gains = np.sqrt(our_power / their_power)

    ranked = []
    for row, fit in enumerate(_feature_fits(spectra, candidates, np.asarray(wavelength_nm, dtype=float))):
        angle, overlap = angles[row], shared[row]
        # Any two spectra agree over a few bands, so angles are compared only over similar spans.
        fewest = max(_FEWEST_BANDS, 0.6 * overlap[np.isfinite(angle)].max(initial=0))
        comparable = np.flatnonzero(np.isfinite(angle) & (overlap >= fewest))
        by_angle = comparable[np.argsort(angle[comparable], kind="stable")]
        order = _by_features(fit, names, by_angle) if fit and len(by_angle) else None
        deciding, order = (None, by_angle) if order is None else (fit, order)
        matches = []
        for index in order[:top]:
            may_name = overlap[index] >= max(_FEWEST_NAMING_BANDS, used[row].sum() / 2)
            close = (
                may_name
                and not is_rival(names[index], names[order[0]])
                and (
                    _stands_out_by_shape(angle, index, _rival(names, index, by_angle))
                    or (deciding and _stands_out_by_features(deciding, index, _rival(names, index, order)))
                )
            )
            scaled = candidates[index] * gains[row, index]
            features = deciding.features_nm(index) if deciding else ()
            weak = _explains_little(fit, index) if fit else _is_one_of_many(angle, index, names, by_angle)
            explained = deciding.share(index) if deciding else None
            matches.append(
                Match(names[index], float(angle[index]), scaled, bool(close), features, weak, explained)
            )
        ranked.append(matches)
    return ranked


def _feature_fits(
    spectra: np.ndarray, candidates: np.ndarray, wavelength_nm: np.ndarray
) -> Iterator[FeatureFit | None]:
    reached = np.isfinite(candidates).any(axis=0)
    used, matcher = reached, None
    for spectrum in spectra:
        bands = np.isfinite(spectrum) & reached
        if matcher is None or not np.array_equal(bands, used):  # a result's spectra all have the same bands
            used, matcher = bands, FeatureMatcher(candidates, wavelength_nm, bands)
        yield matcher.fit(spectrum)


def _by_features(fit: FeatureFit, names: list[str], candidates: np.ndarray) -> np.ndarray | None:
    """The candidates, best first; None if even the best does not account for the absorptions.

    The best fits vote for their materials, since among thousands some odd sample always fits well.
    """
    order = candidates[np.argsort(-fit.evidence[candidates], kind="stable")]
    voters = [names[index] for index in order[:_VOTERS]]
    behind = fit.evidence[order[0]] - fit.evidence[order[:_VOTERS]]
    backs = np.array([[not is_rival(name, voter) for voter in voters] for name in voters])
    votes = np.where(behind <= _NAMING_LEAD, backs @ np.exp(-behind / _VOTE_SCALE), 0)
    place = int(votes.round(9).argmax())
    best = order[place]
    if fit.evidence[order[0]] < _DECIDING_PART * fit.attainable or fit.share(best) < _DECIDING_PART:
        return None
    return np.r_[best, np.delete(order, place)]


def _rival(names: list[str], index: int, order: np.ndarray) -> int | None:
    """The first candidate in `order` that is of another material."""
    return next((other for other in order.tolist() if is_rival(names[index], names[other])), None)


def _stands_out_by_shape(angles: np.ndarray, index: int, rival: int | None) -> bool:
    """A small angle is not enough: a large library has something near any featureless spectrum."""
    is_alone = rival is None or angles[rival] > 2 * angles[index] + _CHANCE_DEG
    return bool(angles[index] <= CLOSE_DEG and is_alone)


def _stands_out_by_features(fit: FeatureFit, index: int, rival: int | None) -> bool:
    lead = fit.evidence[index] - (0 if rival is None else max(fit.evidence[rival], 0))
    needed = max(_NAMING_LEAD, _NAMING_LEAD_PART * fit.evidence[index])
    return bool(fit.share(index) >= _NAMING_SHARE and lead >= needed)


def _explains_little(fit: FeatureFit, index: int) -> bool:
    """Among thousands of minerals, one always has some of the ripples of a roof or a road."""
    is_whole = fit.evidence[index] >= _GUESSING_PART * fit.attainable
    return not (is_whole or fit.narrow_evidence[index] >= _GUESSING_NARROW)


def _is_one_of_many(angles: np.ndarray, index: int, names: list[str], order: np.ndarray) -> bool:
    alike = order[angles[order] <= 2 * angles[index] + _CHANCE_DEG]
    return len({material_words(names[other]) for other in alike.tolist()}) > _MOST_ALIKE
