"""A library's spectrum that is like an endmember. solver/naming finds them, and a result keeps them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

_SAME_DEG = 1.0


@dataclass(frozen=True, eq=False)
class Match:
    """`spectrum` is on the scene's bands, at the endmember's brightness. A close match lends its name."""

    name: str
    angle_deg: float
    spectrum: np.ndarray
    close: bool  # the evidence singles out its material, or its class
    features_nm: tuple[float, ...] = ()  # the absorptions that decided it, if any did
    weak: bool = False  # it leaves much unexplained, or many materials fit as well
    explained: float | None = None  # the share of the absorptions that it has too, if they decided
    class_name: str = ""  # in a library that has classes

    @property
    def plausible(self) -> bool:
        """It fits, though other materials may fit as well: good for a guess."""
        return self.close or (not self.weak and (bool(self.features_nm) or self.angle_deg <= _SAME_DEG))
