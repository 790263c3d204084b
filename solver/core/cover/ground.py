"""The uniform sample as the cover search sees it, and the way back from there to spectra."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..linalg import leading_axes, product
from ..material import Cover, Variation
from ..sampling.sample import Sample
from ..solution import Solution
from .gaussians import Gaussians, quadratic_terms
from .states import States

_AXES = 10
_MIXED = 2  # times the square of the chance that two neighbours differ is the share of mixed pixels
_EDGES_PER_TYPE = 2  # each costs as much time as three types, and most pairs never meet
_PRIOR_PIXELS, _PRIOR_ROUNDS = 4_000, 10


class Ground:
    def __init__(self, sample: Sample, is_image: bool) -> None:
        uniform = sample.repeats > 0
        self._pixels, self.repeats = sample.pixels[uniform], sample.repeats[uniform].astype(np.float32)
        windows = sample.windows[uniform[sample.windows].all(axis=1)]
        self.windows = (np.cumsum(uniform) - 1)[windows] if is_image else None  # (windows, 4) pixels
        centred = self._pixels - self._pixels.mean(axis=0, dtype=float)
        variances, axes = leading_axes(centred, _AXES)
        varies = variances >= 1e-9 * variances[0]  # a band may be a copy of another
        self.deviations, self._axes = np.sqrt(variances[varies]) + 1e-30, axes[:, varies]
        self.terms = quadratic_terms(product(centred, self._axes / self.deviations).T)  # (terms, pixels)

    def mixture(self, posterior: np.ndarray) -> Gaussians:
        return Gaussians.of(self.terms, posterior * self.repeats)

    def coherence(self, posterior: np.ndarray) -> np.ndarray:
        """For each component, the share of its pixels' neighbours that have it too."""
        labels = posterior.argmax(axis=0)[self.windows]
        held = (labels == np.arange(len(posterior))[:, None, None]).sum(axis=2)
        return (held * (held - 1)).sum(axis=1) / 3 / np.maximum(held.sum(axis=1), 1)

    def solution(self, posterior: np.ndarray) -> Solution:
        """The components of a (types, pixels) posterior as cover types, in the scene's bands."""
        weights = posterior * self.repeats
        spectra = product(weights, self._pixels).astype(float) / weights.sum(axis=1, keepdims=True)
        types, edges = self._with_priors(self.mixture(posterior))
        variances, axes = np.linalg.eigh(types.covariances * self.deviations * self.deviations[:, None])
        modes = (axes * np.sqrt(np.abs(variances))[:, None]).transpose(0, 2, 1)[:, ::-1] @ self._axes.T
        variations = [Variation(each, 0.0, float(share)) for each, share in zip(modes, types.shares)]
        covers = [Cover(number, tuple(row.round(7).tolist())) for number, row in enumerate(edges)]
        return Solution(spectra, variations, np.zeros(len(spectra), dtype=bool), covers=covers)

    def _with_priors(self, types: Gaussians) -> tuple[Gaussians, np.ndarray]:
        """The types with their shares of pure pixels, and the (types, types) shares of mixed ones.

        The likelihood alone would call most pure ground mixed. So the image says how many pixels are
        mixed, and EM only shares them out.
        """
        count = len(types.shares)
        if self.windows is None or count == 1:
            return types, np.zeros((count, count))
        differ = 1 - types.shares @ self.coherence(types.posterior(self.terms))
        mixed, states = np.clip(_MIXED * differ**2, 0.02, 0.9), States(types)
        odds, repeats = states.likelihoods(self.terms[:, :_PRIOR_PIXELS]), self.repeats[:_PRIOR_PIXELS]
        shares, edges = np.ones(count), np.ones((count, count))
        for _ in range(_PRIOR_ROUNDS):
            priors = states.priors(shares, edges)
            shares, edges = states.totals(
                priors * np.einsum("sn,n->s", odds, repeats / (priors @ odds)) + 1e-3
            )
            shares, edges = shares * (1 - mixed) / shares.sum(), edges * 2 * mixed / edges.sum()
        # An edge is weighed against the smaller of its two types, so that a small type keeps its own.
        weight = edges / np.minimum(shares, shares[:, None])
        cut = np.sort(weight, axis=None)[-min(2 * _EDGES_PER_TYPE * count, weight.size)]
        return replace(types, shares=shares), edges * (weight >= cut)
