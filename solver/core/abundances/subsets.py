"""Best-subset regression with non-negative weights, for many pixels at once.

A subset's cost is what it leaves of a pixel's energy, times a penalty for each of its members.
"""

from __future__ import annotations

import numpy as np

from ..linalg import clip_at_zero, lengths, product
from .pivoting import NonNegativeSolver

_CHUNK_VALUES = 2**18  # fits the cache, yet is so large that threads seldom wait for the interpreter


class Pairs:
    """Least squares on each column alone, then on each pair, from the correlations with the columns."""

    def __init__(self, gram: np.ndarray, penalty: np.ndarray, dtype: np.dtype) -> None:
        """`gram` is (materials, materials), of unit columns, and `penalty` is (materials)."""
        size, identity, least = len(gram), np.eye(len(gram)), 10 * np.finfo(dtype).eps
        first, second = (np.concatenate([np.arange(size), each]) for each in np.triu_indices(size, 1))
        cosine = gram[first, second][:, None]
        secant = np.where(1 - cosine**2 > least, np.maximum(1 - cosine**2, least) ** -0.5, 0)
        penalties = (penalty[first] * np.where(first == second, 1, penalty[second]))[:, None]
        # Each member's direction away from the other, as a combination of the correlations.
        own = [(identity[a] - cosine * identity[b]) * secant for a, b in ((first, second), (second, first))]
        beyond = 1 - gram[first] ** 2 - (own[1] @ gram) ** 2
        self.first, self.second, self.penalties = first, second, penalties[:, 0].astype(dtype)
        # (choices, materials): a third column's fit by the pair, and one over what is left of its energy.
        self.shadows = [(each @ gram * secant).astype(dtype) for each in own]
        self.reach = np.where((beyond > least) & (secant > 0), 1 / np.maximum(beyond, least), 0).astype(dtype)
        # A column alone gains nothing from a second, so the last such choice's row of zeros serves them all.
        self._gaining = slice(size - 1, None)
        self._gain_row = np.maximum(np.arange(len(first)) - (size - 1), 0)
        vetoes, gains = own[0] / least, own[1] * np.sqrt(penalties)
        self._vetoes_and_gains = np.vstack([vetoes[self._gaining], gains[self._gaining]]).astype(dtype)
        self._cosine = cosine[:, 0].astype(dtype)
        self._to_weight = (secant / np.sqrt(penalties))[:, 0].astype(dtype)

    def costs(self, correlation: np.ndarray, energy: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """From (materials, pixels) and (pixels): the costs, and the root of what each pair's second saves."""
        veto, gain = np.split(product(self._vetoes_and_gains, correlation), 2)
        clip_at_zero(np.minimum(gain, veto, out=gain))  # with a negative weight it saves nothing
        left = np.abs(correlation)
        left *= correlation
        costs = np.subtract(energy, left, out=left).take(self.first, axis=0)  # what the first member leaves
        costs *= self.penalties[:, None]
        costs[self._gaining] -= np.square(gain, out=veto)
        return costs, gain

    def best(self, correlation: np.ndarray, energy: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The weights, (materials, pixels), and each pixel's cost and choice."""
        count, each = len(energy), np.arange(len(energy))
        costs, gain = self.costs(correlation, energy)
        choice, cost = _least(costs)
        first, second = ((members * count).take(choice) + each for members in (self.first, self.second))
        weights = np.zeros(correlation.size, correlation.dtype)
        amount = gain.take((self._gain_row * count).take(choice) + each) * self._to_weight.take(choice)
        weights[second] = amount
        weights[first] = np.maximum(correlation.take(first) - self._cosine.take(choice) * amount, 1e-20)
        return weights.reshape(-1, count), cost, choice


class BestSubset:
    """Tries every material alone and every pair, then a third, then all that stand above the residual."""

    def __init__(self, matrix: np.ndarray, penalty: np.ndarray, rarity: np.ndarray, dtype: np.dtype) -> None:
        """`matrix` is (axes, materials), of unit columns. `rarity` is the part of `penalty` that varies."""
        gram, (span, singular, turn) = matrix.T @ matrix, np.linalg.svd(matrix, full_matrices=False)
        to_free = turn.T * singular / (singular**2 + np.finfo(dtype).eps)
        self._pairs, self._many = Pairs(gram, penalty, dtype), NonNegativeSolver(matrix)
        self._matrix, self._gram, self._penalty = (each.astype(dtype) for each in (matrix, gram, penalty))
        self._span, self._to_free = span.astype(dtype), to_free.astype(dtype)
        self._cheapest_three = float(np.sort(penalty)[:3].prod())
        self._plain = (np.sqrt(rarity - 1) * lengths(to_free)).astype(dtype)[:, None]

    def __call__(self, pixels: np.ndarray, energy: np.ndarray) -> np.ndarray:
        """From (axes, pixels) and their energy, with any floor added, to the weights: (materials, pixels)."""
        correlation = product(self._matrix.T, pixels)
        weights, cost = np.empty_like(correlation), np.empty_like(energy)
        step = max(_CHUNK_VALUES // len(self._pairs.first), 512)
        for start in range(0, len(energy), step):
            part = slice(start, start + step)
            chunk = correlation[:, part].copy()
            best, cost[part], choice = self._pairs.best(chunk, energy[part])
            if len(weights) > 2:
                self._try_a_third(chunk, choice, best, cost[part])
            weights[:, part] = best
        if len(weights) > 2:
            self._try_many(pixels, correlation, energy, weights, cost)
        return weights

    def _try_a_third(
        self, correlation: np.ndarray, choice: np.ndarray, weights: np.ndarray, cost: np.ndarray
    ) -> None:
        """Replaces `weights` and `cost` where the pair of `choice` is better with one more."""
        pairs, (size, count), flat = self._pairs, weights.shape, weights.reshape(-1)
        slope = product(self._gram, weights)
        clip_at_zero(np.subtract(correlation, slope, out=slope))
        charged = pairs.penalties.take(choice)
        amount = pairs.reach.T.take(choice, axis=1)
        amount *= slope
        saved = np.multiply(slope, amount, out=slope)
        saved *= charged
        costs = np.subtract(cost, saved, out=saved)
        costs *= self._penalty[:, None]
        third, tried = _least(costs)
        better = np.flatnonzero(tried < cost)
        choice, third = choice[better], third[better]
        first, second = (members[choice] * count + better for members in (pairs.first, pairs.second))
        trio, third = choice * size + third, third * count + better
        amount = amount.take(third)
        one, other = (flat[at] - amount * each.take(trio) for at, each in zip((first, second), pairs.shadows))
        sound = np.flatnonzero((one > 0) & (other > 0))
        cost[better[sound]], flat[third[sound]] = tried[better[sound]], amount[sound]
        flat[first[sound]], flat[second[sound]] = one[sound], other[sound]

    def _try_many(
        self,
        pixels: np.ndarray,
        correlation: np.ndarray,
        energy: np.ndarray,
        weights: np.ndarray,
        cost: np.ndarray,
    ) -> None:
        """Replaces `weights` where the materials whose unconstrained weights stand out cost less."""
        inside = product(self._span.T, pixels)
        rest = clip_at_zero(energy - np.einsum("in,in->n", inside, inside))
        present = product(self._to_free, inside) > self._plain * np.sqrt(rest)
        untried = (present.sum(axis=0, dtype=np.uint8) > 2) & (present & (weights == 0)).any(axis=0)
        # No subset leaves less than unconstrained least squares, so most pixels need try no further.
        hopeful = np.flatnonzero(untried & (rest * self._cheapest_three < cost))
        hopeful = hopeful[rest[hopeful] * self._charge(present.take(hopeful, axis=1)) < cost[hopeful]]
        pixels, correlation, present = (each.take(hopeful, axis=1) for each in (pixels, correlation, present))
        many = self._many(pixels.astype(float), ~present)
        gained = np.einsum("in,in->n", many, 2 * correlation - product(self._gram, many))
        better = np.flatnonzero((energy[hopeful] - gained) * self._charge(many > 0) < cost[hopeful])
        chosen = hopeful[better]
        for row, values in zip(weights, many):
            row[chosen] = values[better]

    def _charge(self, present: np.ndarray) -> np.ndarray:
        # Not by BLAS, which starts its threads for even a small product with a vector.
        logarithm = np.einsum("i,in->n", np.log(self._penalty), present.astype(self._penalty.dtype))
        return np.exp(np.minimum(logarithm, 80))


def _least(costs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The row of each column's least value, and that value. It overwrites `costs`.

    Positive floats sort as their bits do, so the row can ride in the lowest bits: argmin down the columns
    would take ten times as long.
    """
    bits, low = costs.view(f"i{costs.itemsize}"), 2 ** len(costs).bit_length() - 1
    bits &= ~low
    bits |= np.arange(len(costs), dtype=bits.dtype)[:, None]
    least = bits.min(axis=0)
    return (least & low).astype(np.intp), least.view(costs.dtype)
