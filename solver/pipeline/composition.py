"""What each cover type is made of: its spectrum, unmixed into the scene's materials."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import Callable

import numpy as np

from ..results import Endmember, Result

_WORTH_SAYING = 0.05


def describer(materials: Result) -> Callable[[Sequence[Endmember]], tuple[Endmember, ...]]:
    """A function that fills in the `made_of` of cover types."""
    unmixer = materials.unmixer()

    def described(types: Sequence[Endmember]) -> tuple[Endmember, ...]:
        spectra = materials.mixing.linear(np.array([each.spectrum[materials.used_bands] for each in types]))
        amounts = np.nan_to_num(unmixer.unmix(spectra).abundances.T)
        return tuple(
            replace(each, made_of=_shares(materials.endmembers, row)) for each, row in zip(types, amounts)
        )

    return described


def _shares(materials: Sequence[Endmember], amounts: np.ndarray) -> dict[str, float]:
    """By name, largest first. "Vegetation, dark" and "Vegetation, bright" are both vegetation here."""
    totals: dict[str, float] = defaultdict(float)
    for material, amount in zip(materials, amounts.tolist()):
        is_broad = material.named_by == "guess" and not material.name.endswith("(guess)")
        totals[
            material.name.partition(",")[0].removesuffix(" patch").lower() if is_broad else material.name
        ] += amount
    kept = {name: amount for name, amount in totals.items() if amount > _WORTH_SAYING * amounts.sum()}
    return {name: round(kept[name] / sum(kept.values()), 2) for name in sorted(kept, key=lambda n: -kept[n])}
