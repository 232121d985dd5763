"""Tightens the triples' bound by shifting score between them (dual decomposition).

Triples that hold the same pair may align it differently, which no real alignment can. So a term
is made worse in the triples whose best paths use it and better in the others. Every alignment
keeps its score, and the bound falls.
"""

import numpy as np

from factored_astar._kernels.jit import lean_kernel
from factored_astar.alignment.budget import Budget
from factored_astar.alignment.search.moves import BOTH, NEITHER
from factored_astar.alignment.sum_of_pairs.cover import Cover, TripleSolutions
from factored_astar.alignment.sum_of_pairs.triples import (
    ABC,
    Shares,
    TripleTables,
    pair_cells,
    triple_losses,
)

_MOMENTUM = 0.7
_FIRST_STEP, _CARRIED_STEP = 0.2, 0.7
_FASTER, _SLOWER = 1.08, 0.8
# By pair move. Gap against gap has further to go: often it belongs wholly to one triple.
_PACE = np.array([5, 1, 1, 1])
_TERM_WORK = 50


@lean_kernel
def _trace(shares: Shares, tables: TripleTables, losses: np.ndarray, used: np.ndarray) -> int:
    """List the terms on each triple's best path, as indices into the flat `shares.terms`."""
    count = 0
    for triple in range(len(shares.members)):
        i = j = h = 0
        last = ABC
        members, lengths = shares.members[triple], shares.lengths
        end = lengths[members[0]] + lengths[members[1]] + lengths[members[2]]
        while i + j + h < end:
            triple_losses(shares, tables, triple, (i, j, h), last, losses)
            move = ABC
            while losses[triple, move]:
                move -= 1
            cells = pair_cells(shares, triple, i, j, h)
            for side, (a, b) in enumerate(((0, 1), (0, 2), (1, 2))):
                now = (move >> a & 1) | (move >> b & 1) << 1
                before = (last >> a & 1) | (last >> b & 1) << 1
                if now != before or now in (NEITHER, BOTH):  # a gap that goes on uses no term
                    used[count] = 4 * cells[side] + now
                    count += 1
            i, j, h, last = i + (move & 1), j + (move >> 1 & 1), h + (move >> 2), move
    return count


class Shifter:
    """Subgradient descent, with momentum, on shares of at most `cap` in size."""

    def __init__(self, cover: Cover, cap: int, budget: Budget) -> None:
        shares = cover.shares
        self._cover, self._cap, self._budget = cover, cap, budget
        self._step = 0.0
        self._copies = shares.terms.reshape(len(shares.lengths) - 2, -1)  # [copy, term]
        self._used = np.empty(3 * int(shares.lengths[shares.members].sum()), np.int64)
        self._losses = np.empty((len(shares.members), 8), np.int64)
        self._moving = np.empty(0, np.int64)  # the terms that the last step changed
        self._velocity = np.empty((len(self._copies), 0))

    def descend(self, survey: TripleSolutions, target: int, shifts: int) -> np.ndarray:
        """Lower the bound within a survey's regions towards `target`. Return each triple's."""
        tables = self._cover.tables(survey.regions)
        best = self._cover.solve(tables)
        # Any further, and the gain would come from paths that the regions leave out.
        lowest = max(target, int(best.sum()) - survey.radius * len(best))
        for number in range(shifts):
            bound = int(best.sum())
            terms, excess = self._disputes(tables)
            if bound <= lowest or not excess.any():
                break
            if number == 0:
                polyak = (bound - target) / float((excess**2).sum())
                self._step = max(_FIRST_STEP * polyak, _CARRIED_STEP * self._step)
            self._shift(terms, -self._step * excess * _PACE[terms % 4])
            self._budget.spend(_TERM_WORK * excess.size)
            best = self._cover.solve(tables)
            self._step *= _FASTER if best.sum() < bound else _SLOWER
        return best

    def _disputes(self, tables: TripleTables) -> tuple[np.ndarray, np.ndarray]:
        """Return the terms in play, and how much more than the mean each copy uses each."""
        used = self._used[: _trace(self._cover.shares, tables, self._losses, self._used)]
        copy, term = np.divmod(used, self._copies.shape[1])
        terms, column = np.unique(np.append(term, self._moving), return_inverse=True)
        shape = len(self._copies), len(terms)
        uses = np.bincount(copy * shape[1] + column[: len(used)], minlength=shape[0] * shape[1])
        uses = uses.reshape(shape)
        return terms, uses - uses.mean(axis=0)

    def _shift(self, terms: np.ndarray, change: np.ndarray) -> None:
        """Add `change[copy, term]`, and some of the last change, keeping each term's sum."""
        change[:, np.searchsorted(terms, self._moving)] += _MOMENTUM * self._velocity
        moving = np.flatnonzero(np.abs(change).max(axis=0) > 0.5)
        terms = terms[moving]
        old = self._copies.take(terms, axis=1)
        new = old + change.take(moving, axis=1)
        # A triple cannot see the columns that are empty in it, so they must not earn it anything.
        rewards = np.flatnonzero((terms % 4 != BOTH) & (new.max(axis=0) > 0))
        new[:, rewards] = _nearest_penalties(new[:, rewards])
        whole = np.diff(np.rint(new.cumsum(axis=0)), axis=0, prepend=0).astype(np.int32)
        self._copies[:, terms] = np.where(np.abs(whole).max(axis=0) <= self._cap, whole, old)
        self._moving, self._velocity = terms, new - old


def _nearest_penalties(shares: np.ndarray) -> np.ndarray:
    """Return the nearest columns that have the same sums and no positive share."""
    rest = shares.sum(axis=0) - np.sort(shares, axis=0).cumsum(axis=0)
    lift = (rest / np.arange(1, len(shares) + 1)[:, None]).max(axis=0)
    return np.minimum(shares + lift, 0)
