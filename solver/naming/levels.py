"""How dark and how bright a scene gets in each band, so that a spectrum can be judged beside it."""

from __future__ import annotations

import numpy as np

PERCENTILES = (0.1, 2, 25, 50, 75, 98)


def scene_levels(sample: np.ndarray) -> np.ndarray:
    """(percentiles, bands) of `sample` (pixels, bands), which is in the units of the result's spectra."""
    thinned = sample[:: 1 + len(sample) // 5000]
    return np.percentile(thinned, PERCENTILES, axis=0)
