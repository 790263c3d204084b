"""A small neural network that says what a spectrum is, and how sure that is."""

from __future__ import annotations

from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from .inputs import BRIGHT, CLASSES, GREENEST, MEDIAN, NEEDED, inputs
from .weights import LAYERS

_SURE, _VERY_SURE = 0.6, 0.88
# A name, its family, the classes that it covers and the probability that it needs. The first that holds is
# given, so a wider name is used only where the narrow ones are in doubt. Minerals get no name.
_NAMES = (
    ("Water", "water", ("water",), _SURE),
    ("Snow or ice", "snow", ("snow",), _VERY_SURE),
    ("Cloud", "cloud", ("cloud",), _VERY_SURE),
    ("Soil", "soil", ("soil",), _VERY_SURE),
    ("Built surface", "built", ("built",), _VERY_SURE),
    ("Bare ground", "bare", ("soil", "built"), _SURE),
    ("Dry vegetation", "dry", ("dry",), 0.8),
    ("Vegetation", "vegetation", ("green",), _SURE),
    ("Dry vegetation or soil", "dry", ("dry", "soil"), _SURE),
    ("Vegetation", "vegetation", ("green", "dry"), _VERY_SURE),
)


class Verdict(NamedTuple):
    name: str
    family: str
    confidence: float


def verdicts(spectra: np.ndarray, levels: np.ndarray) -> list[Verdict | None]:
    """For broad `spectra` (spectra, 6) in a scene of these `levels` (5, 6); None where unsure."""
    return [_verdict(dict(zip(CLASSES, row))) for row in probabilities(spectra, levels).tolist()]


def verdict_by_parts(made_of: Mapping[str, float]) -> Verdict | None:
    """For a mixture of materials that have broad names. Their shares stand in for probabilities."""
    shares = dict.fromkeys(CLASSES, 0.0)
    # A name with two rows takes the classes of the first, which is the narrower.
    classes_of = {name.lower(): classes for name, _, classes, _ in reversed(_NAMES)}
    for name in made_of.keys() & classes_of.keys():
        for each in classes_of[name]:
            shares[each] += made_of[name] / len(classes_of[name])
    return _verdict(shares)


def probabilities(spectra: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """(spectra, classes). They are all zero for a spectrum that lacks green, red or near infrared."""
    if not (levels[BRIGHT, NEEDED] > 0).any():  # such values are not of light
        return np.zeros((len(spectra), len(CLASSES)))
    own, usual = np.split(_network(np.vstack([spectra, levels[[MEDIAN, GREENEST]]]), levels), [len(spectra)])
    # "Other" is said of a whole scene, and its usual ground tells that better than one odd spectrum does.
    other = np.maximum(own[:, -1:], usual[:, -1].mean())
    return np.hstack([own[:, :-1] * (1 - other) / np.maximum(1 - own[:, -1:], 1e-9), other])


def _network(spectra: np.ndarray, levels: np.ndarray) -> np.ndarray:
    spectra = np.where(np.isfinite(levels[0]), spectra, np.nan)
    values = inputs(spectra, np.where(np.isfinite(spectra)[:, None], levels, np.nan))
    *hidden, last = _layers()
    for layer in hidden:
        values = np.maximum(values @ layer[:-1] + layer[-1], 0)
    scores = values @ last[:-1] + last[-1]
    odds = np.exp(scores - scores.max(axis=1, keepdims=True))
    return odds / odds.sum(axis=1, keepdims=True) * np.isfinite(spectra[:, NEEDED]).all(axis=1, keepdims=True)


def _verdict(probability: dict[str, float]) -> Verdict | None:
    for name, family, classes, needed in _NAMES:
        if (confidence := sum(probability[each] for each in classes)) >= needed:
            return Verdict(name, family, round(confidence, 2))
    return None


@lru_cache(maxsize=1)
def _layers() -> list[np.ndarray]:
    return [np.array(text.split(), dtype=float).reshape(-1, outputs) / 1000 for outputs, text in LAYERS]
