"""Whether each endmember is a material, in a scene whose materials vary."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .geometry import lengths
from .purity import cone_fit
from .sample import Sample

_CLEAR_OF_RESIDUALS = 1.6  # times the residual that 99% of the pixels stay under
_DISTINCT_DEG = np.degrees(0.1)  # the usual bound for calling two spectra the same
_WORTH_DEG = 1.3
_SMALLEST_PATCH = 5


@dataclass(frozen=True, eq=False)
class Judged:
    spectra: np.ndarray
    evidence: np.ndarray  # for each endmember; from 1 up it is a material
    worth: np.ndarray  # what the residual would gain without it, in degrees
    residual: float  # root mean square, in degrees

    def weakest(self) -> int:
        """Of those that fail, or else of all, the one that the scene would miss least."""
        return int(np.lexsort((self.worth, self.evidence >= 1))[0])


def judge(sample: Sample, spectra: np.ndarray) -> Judged:
    """A material stands clear of the scene's residuals, or is both plainly different and widespread.

    Angles are discounted where it is dark, since there they are mostly noise.
    """
    (size, bands), share = spectra.shape, sample.weights / sample.weights.sum()
    brightness = lengths(sample.pixels)
    typical = share @ brightness
    shares, misfit = cone_fit(sample.pixels, spectra)
    misfit = misfit * np.sqrt(brightness / typical)
    apart = cone_fit(spectra, spectra, barred=np.eye(size, dtype=bool))[1]
    apart *= np.sqrt(np.minimum(lengths(spectra) / typical, 1))
    # With few bands a fit absorbs much of what it should leave over.
    usual = _quantile(misfit, share, 0.99) * np.sqrt(bands / max(bands - size, 0.5))
    patch = np.minimum((shares > 0.5).sum(axis=1) / min(_SMALLEST_PATCH, len(share) / size / 2), 1)
    clear = patch * apart / (_CLEAR_OF_RESIDUALS * max(usual, 1e-3))
    # The part of its shares that the others' shares do not predict is what they could not take over.
    worth = apart / np.sqrt(np.linalg.inv((shares * share) @ shares.T + 1e-12 * np.eye(size)).diagonal())
    common = np.minimum(apart / _DISTINCT_DEG, worth / _WORTH_DEG)
    return Judged(spectra, np.maximum(clear, common), worth, float(np.sqrt(share @ misfit**2)))


def _quantile(values: np.ndarray, share: np.ndarray, level: float) -> float:
    order = np.argsort(values)
    return float(values[order[np.searchsorted(np.cumsum(share[order]), level)]])
