"""How sure the count of main materials is, and which of them is in doubt."""

from __future__ import annotations

import numpy as np

from ..linalg import angles
from .patches import SAME_DEG

DOUBT = 1.2  # evidence within this factor of 1 could go either way


def in_doubt(spectra: np.ndarray, weakest: int, evidence: float, repeats: list[np.ndarray]) -> int | None:
    """The one of the (materials, bands) `spectra` that the `repeats` of the search missed most often.

    Failing that it is the `weakest`, if its `evidence` barely holds.
    """
    missed = np.zeros(len(spectra))
    for table in (angles(spectra, each) for each in repeats):
        is_paired = table.argmin(axis=0)[table.argmin(axis=1)] == np.arange(len(spectra))
        missed += ~is_paired | (table.min(axis=1) > 2 * SAME_DEG)  # a repeat is only rough
    if 2 * np.max(missed) > len(repeats):
        return int(np.argmax(missed))
    return weakest if evidence < DOUBT and len(spectra) > 1 else None
