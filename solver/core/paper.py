"""Algorithm 1 of Giampouras, Rontogiannis and Koutroumbas."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Callable

import numpy as np

from .cost import Cost, balanced_start
from .starts import vca

OVERESTIMATE = 10
_BETAS = (1.0, 0.5, 0.25)
_DELTA = 4e-3  # of the data's norm to the power 1.5, which is how δ scales
_SPARSITY = 1.0  # λ√K / δ


@dataclass(frozen=True, eq=False)
class Factors:
    spectra: np.ndarray  # Φᵀ, without the columns that went to zero
    weights: np.ndarray  # Wᵀ
    costs: np.ndarray  # at the start and after each iteration
    converged: bool


def cost_for(pixels: np.ndarray, delta: float | None, sparsity: float | None) -> Cost:
    """The paper gives no δ or λ, so those that are missing follow the size of the data."""
    usual = _DELTA * float(np.linalg.norm(pixels)) ** 1.5
    delta = usual if delta is None else delta
    return Cost(pixels, delta, _SPARSITY * delta / np.sqrt(len(pixels)) if sparsity is None else sparsity)


def first_guess(
    pixels: np.ndarray, count: int, start: str, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    if start == "vca":
        return balanced_start(pixels, vca(pixels, count, rng))
    spectra, weights = rng.random((count, pixels.shape[1])), rng.random((count, len(pixels)))
    scale = np.sqrt(np.abs(pixels).mean() * 4 / count)
    return scale * spectra, scale * weights


def factorise(
    cost: Cost,
    spectra: np.ndarray,
    weights: np.ndarray,
    iterations: int = 1000,
    tolerance: float = 1e-5,
    tick: Callable[[float], None] = lambda fraction: None,
) -> Factors:
    costs = [cost(spectra, weights)]
    for done in range(iterations):
        tick(done / iterations)
        weights = _update_weights(cost, spectra, weights)
        spectra = _update_spectra(cost, spectra, weights)
        alive = cost.alive(spectra, weights)
        spectra, weights = spectra[alive], weights[alive]
        costs.append(cost(spectra, weights))
        if not len(spectra) or costs[-2] - costs[-1] <= tolerance * costs[-1]:
            return Factors(spectra, weights, np.array(costs), converged=True)
    return Factors(spectra, weights, np.array(costs), converged=False)


def _update_weights(cost: Cost, spectra: np.ndarray, weights: np.ndarray) -> np.ndarray:
    solved = _ridge_solve(spectra, cost.pixels.T, cost.reweighting(spectra, weights))
    proposal = np.maximum(solved - cost.sparsity, 0)  # the soft threshold and the projection in one
    return _step(
        weights, proposal, cost.descend_weights(spectra, weights), lambda tried: cost(spectra, tried)
    )


def _update_spectra(cost: Cost, spectra: np.ndarray, weights: np.ndarray) -> np.ndarray:
    proposal = np.maximum(_ridge_solve(weights, cost.pixels, cost.reweighting(spectra, weights)), 0)
    return _step(
        spectra, proposal, cost.descend_spectra(spectra, weights), lambda tried: cost(tried, weights)
    )


def _ridge_solve(factor: np.ndarray, data: np.ndarray, ridge: np.ndarray) -> np.ndarray:
    return np.linalg.pinv(factor @ factor.T + np.diag(ridge), hermitian=True) @ (factor @ data)


def _step(
    current: np.ndarray, proposal: np.ndarray, fallback: np.ndarray, cost: Callable[[np.ndarray], float]
) -> np.ndarray:
    """The first β that gains half of what the fallback would. A projected Newton step need not gain at all."""
    enough = (cost(current) + cost(fallback)) / 2
    for beta in _BETAS:
        tried = current + beta * (proposal - current)
        if cost(tried) <= enough:
            return tried
    return fallback
