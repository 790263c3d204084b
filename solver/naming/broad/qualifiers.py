"""Words that tell several of one family apart, as in "Vegetation, dark"."""

from __future__ import annotations

from itertools import combinations
from typing import NamedTuple

import numpy as np

from .inputs import BLUE, GREEN, NIR, RED, SWIR1

_FLOOR = 0.1  # of the scene's range; it keeps the ratios of dark bands from being all noise
_NOTICEABLE = 0.002


class _Trait(NamedTuple):
    """The logarithm of the mean of some bands, or of their ratio to others, and the words for its ends."""

    low: str
    high: str
    weight: float  # how much a difference in it counts
    bands: list[int]
    over: list[int] | None = None


_BRIGHTNESS = _Trait("dark", "bright", 1, [GREEN, RED, NIR])
_GROUND = (
    _BRIGHTNESS,
    _Trait("greyer", "redder", 1, [RED], [BLUE, GREEN]),
    _Trait("less green", "greener", 0.25, [NIR], [RED]),
)
_TRAITS = {
    "vegetation": (
        _Trait("dark", "bright", 1, [NIR]),
        _Trait("sparse", "dense", 0.4, [NIR], [RED]),
        _Trait("drier", "moister", 0.25, [NIR], [SWIR1]),
    ),
    "water": (
        _Trait("clear", "turbid", 1, [GREEN, RED]),
        _Trait("open", "at the edge", 0.4, [NIR]),
        _Trait("bluer", "greener", 0.6, [GREEN], [BLUE]),
    ),
}


def qualifiers(spectra: np.ndarray, family: str | None) -> list[list[str]]:
    """For broad `spectra` (members, 6) above the scene's dark level, the endings for each name.

    The members are split by the trait in which they differ most, and each part again by another. That gives
    the first ending, such as ", dark". The others have more words, in case a kept name has it already.
    """
    lifted = np.maximum(spectra, 0) + _FLOOR
    words: list[list[str]] = [[] for _ in spectra]

    def level(bands: list[int] | None) -> np.ndarray:
        known = [band for band in bands or () if np.isfinite(lifted[:, band]).all()]
        return (
            np.log(lifted[:, known].mean(axis=1)) if known else np.full(len(lifted), np.nan if bands else 0)
        )

    def split(members: np.ndarray, traits: dict[tuple[str, str], np.ndarray]) -> None:
        spreads = {ends: np.ptp(values[members]) for ends, values in traits.items()}
        if not (telling := [ends for ends in traits if spreads[ends] > _NOTICEABLE]):
            return
        low, high = max(telling, key=spreads.__getitem__)
        rest = {ends: traits[ends] for ends in telling if ends != (low, high)}
        members = members[np.argsort(traits[low, high][members], kind="stable")]
        parts = np.split(members, _cuts(traits[low, high][members], 3 ** len(rest)))
        for part, word in ((parts[0], low), (parts[-1], high)):
            for member in part:
                words[member].append(word)
        for part in parts:
            split(part, rest)

    traits = {
        (trait.low, trait.high): trait.weight * (level(trait.bands) - level(trait.over))
        for trait in _TRAITS.get(family or "", _GROUND)
    }
    split(np.arange(len(spectra)), traits)

    def endings(member: int, own: list[str]) -> list[str]:
        offsets = {
            ends: values[member] - values.mean() for ends, values in traits.items() if not {*ends} & {*own}
        }
        spare = [ends[int(offset > 0)] for ends, offset in offsets.items() if abs(offset) > _NOTICEABLE]
        return ["".join(f", {word}" for word in own + spare[:more]) for more in range(len(spare) + 1)]

    return [endings(member, own) for member, own in enumerate(words)]


def _cuts(values: np.ndarray, most: int) -> tuple[int, ...]:
    """Where to cut rising values into three tight parts, or two if there are two, with `most` in each."""

    def cost(cuts: tuple[int, ...]) -> tuple[int, float]:
        parts = np.split(values, cuts)
        return max(most, *map(len, parts)), sum(len(part) * part.var() for part in parts)

    return min(combinations(range(1, len(values)), min(len(values) - 1, 2)), key=cost)
