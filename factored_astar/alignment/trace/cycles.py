"""Tightens the pairs' bound by Lagrangian relaxation, with a price (multiplier) on each cycle.

Take residues p, q and r of three sequences. In an alignment these cannot all be true:

    p is matched to q or before it;  q is matched to r or before it;  r is matched before p.

Each claim is a set of edges of which a pair can use just one. So take a price off every edge of
the three sets, and add twice the price to the bound: no alignment scores less than it did, but
pairs that make all three claims do. Subgradient steps find the prices.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from factored_astar._kernels.jit import lean_kernel, wide
from factored_astar.alignment.budget import Budget
from factored_astar.alignment.trace.chains import Chains, chains_of, solve_chains
from factored_astar.alignment.trace.graph import MatchGraph, Neighbours

_FINEST_SCALE = 64
_LARGEST = 1 << 29  # of a pair's weight, times the scale
_UNMATCHED = (1 << 31) - 1
_BATCH = 5  # steps between searches for new cycles
_MOMENTUM = 0.8
_FIRST_PACE = 1.0
_FASTER, _SLOWER = 1.03, 0.95
_CYCLES_PER_EDGE = 12


class Prices(NamedTuple):
    """A bound, and the multipliers that gave it. All are `scale` times the graph's weights."""

    bound: int
    scale: int
    cycles: np.ndarray  # int32 [cycle, 3]: p, q and r
    prices: np.ndarray  # int32 [cycle], all positive
    reduced: np.ndarray  # int32 [edge]: its weight less the prices


class _CyclePool(NamedTuple):
    """The cycles whose constraints are active."""

    cycles: np.ndarray  # int32 [cycle, 3]
    claims: np.ndarray  # int32 [cycle, 3, 2]: the run of `_Problem.lists` that makes each claim
    prices: np.ndarray  # float32 [cycle]
    gradients: np.ndarray  # float32 [cycle]: a running mean of how many claims too many are made


class _Problem(NamedTuple):
    chains: Chains
    lists: Neighbours  # with each edge's number for its weight
    weights: np.ndarray  # int32 [edge], scaled
    reduced: np.ndarray  # int32 [edge]
    partner: np.ndarray  # int32 [residue, k]: in the pair's best chain, or _UNMATCHED


def finest_scale(graph: MatchGraph) -> int:
    """Return how finely weights can be cut with no risk of overflow; 0 if not at all."""
    heaviest = int(np.add.reduceat(graph.weights, graph.pair_starts[:-1], dtype=np.int64).max())
    return min(_FINEST_SCALE, _LARGEST // heaviest)


def numbered_lists(graph: MatchGraph) -> Neighbours:
    """Return each residue's edges, with their numbers in place of their weights."""
    return replace(graph, weights=np.arange(len(graph.weights), dtype=np.int32)).neighbours


class CycleRelaxation:
    """A subgradient descent that can be resumed. `best` holds the lowest bound so far."""

    def __init__(self, graph: MatchGraph, scale: int) -> None:
        weights, partner = (
            graph.weights * scale,
            np.empty((graph.offsets[-1], graph.count), np.int32),
        )
        self._problem = _Problem(
            chains_of(graph), numbered_lists(graph), weights, weights.copy(), partner
        )
        self._pool = self._pooled(np.empty((0, 3), np.int32), np.empty((2, 0), np.float32))
        self._pace, self._bound = _FIRST_PACE, _solve(self._problem, self._pool)
        self.best = Prices(self._bound, scale, self._pool.cycles, np.empty(0, np.int32), weights)

    def descend(self, score: int, steps: int, budget: Budget) -> None:
        """Lower the bound towards `score`, which some alignment reaches."""
        problem, scale = self._problem, self.best.scale
        for step in range(steps):
            if self.best.bound // scale <= score:
                return
            if step % _BATCH == 0:
                self._renew_pool()
            pool = self._pool
            _step(problem, pool, _MOMENTUM, self._pace * (self.best.bound - score * scale))
            last, self._bound = self._bound, _solve(problem, pool)
            self._pace = min(
                self._pace * (_FASTER if self._bound < last else _SLOWER), 2 * _FIRST_PACE
            )
            if self._bound < self.best.bound:
                paid = pool.prices >= 1
                prices = pool.prices[paid].astype(np.int32)
                self.best = Prices(
                    self._bound, scale, pool.cycles[paid], prices, problem.reduced.copy()
                )
            budget.spend(10_000 + 30 * len(problem.weights) + 40 * len(pool.prices))

    def _renew_pool(self) -> None:
        """Drop the cycles that are idle, and add those that the pairs now break."""
        pool, size = self._pool, np.int64(len(self._problem.partner))
        busy = (pool.prices > 0) | (pool.gradients > 0)
        room = max(_CYCLES_PER_EDGE * len(self._problem.weights) - int(busy.sum()), 0)
        found, onward = np.empty((room, 3), np.int32), np.empty_like(self._problem.partner)
        cycles = np.concatenate([pool.cycles[busy], found[: _broken(self._problem, onward, found)]])
        state = np.zeros((2, len(cycles)), np.float32)
        state[:, : busy.sum()] = pool.prices[busy], pool.gradients[busy]
        keys = (cycles[:, 0] * size + cycles[:, 1]) * size + cycles[:, 2]
        distinct = np.unique(keys, return_index=True)[1]
        self._pool = self._pooled(cycles.take(distinct, axis=0), state.take(distinct, axis=1))

    def _pooled(self, cycles: np.ndarray, state: np.ndarray) -> _CyclePool:
        pool = _CyclePool(cycles, np.empty((len(cycles), 3, 2), np.int32), state[0], state[1])
        _find_claims(self._problem, pool)
        return pool


@lean_kernel
def _find_claims(problem: _Problem, pool: _CyclePool) -> None:
    starts, partners, _ = problem.lists
    offsets, owner = problem.chains.offsets, problem.chains.owner
    for cycle in range(len(pool.cycles)):
        for claim in range(3):
            residue, target = pool.cycles[cycle, claim], pool.cycles[cycle, (claim + 1) % 3]
            low, stop, origin = starts[residue], starts[residue + 1], offsets[owner[target]]
            while low < stop and partners[low] < origin:
                low += 1
            high = low
            while high < stop and partners[high] <= target - (claim == 2):
                high += 1
            pool.claims[cycle, claim, 0], pool.claims[cycle, claim, 1] = low, high


@lean_kernel
def _solve(problem: _Problem, pool: _CyclePool) -> int:
    """Solve the pairs at the pool's prices, rounded down. Return the bound."""
    chains, (_, _, edges), weights, reduced, partner = problem
    for edge in range(len(weights)):
        reduced[edge] = weights[edge]
    bound = 0
    for cycle in range(len(pool.prices)):
        price = np.int32(pool.prices[cycle])
        if price:
            bound += 2 * wide(price)
            for claim in range(3):
                for slot in range(pool.claims[cycle, claim, 0], pool.claims[cycle, claim, 1]):
                    claimed = np.uint32(edges[np.uint32(slot)])
                    reduced[claimed] = reduced[claimed] - price
    bound += solve_chains(chains, reduced)
    for residue in range(len(partner)):
        for sequence in range(partner.shape[1]):
            partner[residue, sequence] = _UNMATCHED
    for edge in range(len(weights)):
        if chains.chosen[edge]:
            first, second = chains.first[edge], chains.second[edge]
            partner[first, chains.owner[second]], partner[second, chains.owner[first]] = (
                second,
                first,
            )
    return bound


@lean_kernel
def _step(problem: _Problem, pool: _CyclePool, momentum: float, fall: float) -> None:
    """Take a subgradient step whose length would lower a linear bound by `fall`."""
    partner, owner, (cycles, _, prices, gradients) = problem.partner, problem.chains.owner, pool
    length = 1e-9
    for cycle in range(len(prices)):
        p, q, r = (
            np.uint32(cycles[cycle, 0]),
            np.uint32(cycles[cycle, 1]),
            np.uint32(cycles[cycle, 2]),
        )
        made = (partner[p, np.uint32(owner[q])] <= q) + (partner[q, np.uint32(owner[r])] <= r)
        made += partner[r, np.uint32(owner[p])] < p
        gradient = momentum * gradients[cycle] + made - 2
        gradients[cycle] = gradient if prices[cycle] > 0 else max(gradient, 0)
        length += gradients[cycle] ** 2
    for cycle in range(len(prices)):
        highest_price = _LARGEST // len(prices)  # so that no sum of prices overflows
        prices[cycle] = min(max(prices[cycle] + fall / length * gradients[cycle], 0), highest_price)


@lean_kernel
def _broken(problem: _Problem, onward: np.ndarray, found: np.ndarray) -> int:
    """List cycles whose three claims the pairs all make, as many as fit, and count them."""
    partner, offsets, owner = problem.partner, problem.chains.offsets, problem.chains.owner
    count, k = 0, partner.shape[1]
    # The first residue from each on that has a partner in each sequence.
    for residue in range(len(partner) - 1, -1, -1):
        last = residue + 1 == offsets[owner[residue] + 1]
        for other in range(k):
            following = _UNMATCHED if last else onward[residue + 1, other]
            onward[residue, other] = following if partner[residue, other] == _UNMATCHED else residue
    for p in range(len(partner)):
        for b in range(k):
            if partner[p, b] != _UNMATCHED:
                for c in range(k):
                    q = onward[partner[p, b], c]
                    if c != owner[p] and q != _UNMATCHED:
                        r = onward[partner[q, c], owner[p]]
                        if r != _UNMATCHED and partner[r, owner[p]] < p and count < len(found):
                            found[count, 0], found[count, 1], found[count, 2] = p, q, r
                            count += 1
    return count
