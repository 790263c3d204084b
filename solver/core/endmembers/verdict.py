"""How sure the count of main materials is, and which of them is in doubt."""

from __future__ import annotations

import numpy as np

from ..linalg import angles

DOUBT = 1.2  # evidence within this factor of 1 could go either way


def in_doubt(spectra: np.ndarray, weakest: int, evidence: float, repeats: list[np.ndarray]) -> int | None:
    """The one of the (materials, bands) `spectra` that the `repeats` of the search missed most often.

    Failing that it is the `weakest`, if its `evidence` barely holds.
    """
    missed = np.zeros(len(spectra))
    for table in (angles(spectra, each) for each in repeats):
        # A repeat is rough, so it has found a material if one of its own is nearest to that one.
        missed += table.argmin(axis=0)[table.argmin(axis=1)] != np.arange(len(spectra))
    if 2 * np.max(missed) > len(repeats):
        return int(np.argmax(missed))
    return weakest if evidence < DOUBT and len(spectra) > 1 else None
