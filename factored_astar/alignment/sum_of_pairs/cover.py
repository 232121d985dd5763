"""The bound from all the triples, computed only where a good alignment could go.

A path's slack in a triple is how far its projection falls short of that triple's best. An
alignment's slacks add up to its distance below the bound, which confines those that could beat
the best one known to small regions (Carrillo and Lipman's argument, one level up).
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from factored_astar._kernels.fixed_point import IMPOSSIBLE, POSSIBLE
from factored_astar.alignment.budget import SLICE, Budget
from factored_astar.alignment.search.moves import to_pattern
from factored_astar.alignment.sum_of_pairs import regions
from factored_astar.alignment.sum_of_pairs.lattice import Lattice, pattern_score
from factored_astar.alignment.sum_of_pairs.pairs import Pair, solve_pair
from factored_astar.alignment.sum_of_pairs.regions import BASE, OUTSIDE, Region, Sides
from factored_astar.alignment.sum_of_pairs.shares import first_shares, share_cells, share_unit
from factored_astar.alignment.sum_of_pairs.triples import (
    Exploration,
    TripleTables,
    explore,
    fill_suffixes,
)

_SIDES = ((0, 1), (0, 2), (1, 2))
CELL_WORK = 10
_CELL_BYTES = 40  # eight lanes, and a part of a row
_NO_THROUGH = np.empty(0, np.int32)


class TooLarge(Exception):
    """A region does not fit in memory."""


class TripleSolutions(NamedTuple):
    """The result of solving every triple."""

    best: np.ndarray  # int64 [triple]: the exact optimum
    regions: list[Region]  # the nodes of least slack
    radius: int  # the slack that a typical one of those regions reaches


class _Scratch(NamedTuple):
    """Working memory for one triple at a time. Its pages cost nothing until they are used."""

    table: np.ndarray
    through: np.ndarray


def cover_bytes(lattice: Lattice) -> int:
    """Return the memory that a `Cover` takes apart from its regions."""
    return 20 * share_cells(lattice) + 72 * int(np.sort(lattice.lengths + 1)[-2:].prod())


class Cover:
    """Every triple with its shares. Its scores are `scale` times the lattice's."""

    def __init__(self, lattice: Lattice, budget: Budget) -> None:
        self._lattice, self._budget = lattice, budget
        self.unit = share_unit(lattice)
        self.scale = self.unit * (len(lattice.lengths) - 2)
        self.shares = first_shares(lattice, self.unit, budget)
        # The least slack of a path over each pair's node, in the triple with that copy of it.
        self._slack = np.empty(len(self.shares.terms), np.int32)

    def scores(self, moves: np.ndarray) -> np.ndarray:
        """Return the score of an alignment's projection in each triple."""
        lengths, extend = self.shares.lengths, self.shares.extend
        sites = np.tile(np.arange(extend.shape[1]), (2, 1))
        scores = np.zeros(len(self.shares.members), np.int64)
        for triple, members in enumerate(self.shares.members):
            present = to_pattern(moves, len(lengths))[members]
            present = present[:, present.any(axis=0)]
            for terms, side in zip(self._sides(self.shares.terms, triple), _SIDES, strict=True):
                pair = members[list(side)]
                lattice = Lattice(lengths[pair], sites, terms, extend[pair], True)
                scores[triple] += pattern_score(lattice, present[list(side)])
        return scores

    def survey(
        self, floors: np.ndarray, cells: int, part: float, memory: int, between: Callable[[], None]
    ) -> TripleSolutions:
        """Solve each triple, given a score that it reaches, and call `between` after each.

        Of the nodes on paths above that floor, keep the best `cells`, or `part` of all explored.
        """
        best, kept, radii = [], [], []
        scratch = _scratch(self.shares.lengths, memory * 3 // 4)
        most = memory // 2 // _CELL_BYTES // len(floors)
        for triple, floor in enumerate(floors.tolist()):
            explored = self._explore(triple, floor, None, scratch)
            assert explored is not None
            region, through = explored
            best.append(int(through.max()))
            own = self._sides(self._slack, triple)
            for side in own:
                side.fill(best[-1] - floor + 1)
            regions.project_slack(region, through, best[-1], own)
            wanted = min(max(cells, int(part * region.cells)), most)
            floor = max(floor, _nth_highest(through, wanted))
            kept.append(regions.trimmed(region, through, floor))
            radii.append(best[-1] - floor)
            self._budget.spend(2 * region.cells)
            between()
        return TripleSolutions(np.array(best), kept, int(np.median(radii)))

    def enclose(self, survey: TripleSolutions, target: int, memory: int) -> list[Region] | None:
        """Return regions that hold every alignment scoring `target`, or None if there is none.

        The shares must be as they were surveyed. Each other triple has at most one pair in
        common with this one, so the slacks that they have on a node's three pairs add up.
        """
        gap = int(survey.best.sum()) - target
        if gap > -POSSIBLE // 2:
            raise TooLarge
        kept: list[Region] = []
        scratch = _scratch(self.shares.lengths, memory * 3 // 4)
        for triple, best in enumerate(survey.best.tolist()):
            floor, elsewhere = best - gap, self._slack_elsewhere(triple)
            explored = self._explore(triple, floor, elsewhere, scratch)
            if explored is None:
                return None
            regions.deduct(*explored, elsewhere)
            kept.append(regions.trimmed(*explored, floor))
            self._budget.spend(2 * explored[0].cells)
            if sum(region.cells for region in kept) * _CELL_BYTES > memory * 2 // 3:
                raise TooLarge
        return kept

    def tables(self, parts: list[Region]) -> TripleTables:
        """Lay regions end to end, with room for `solve`."""
        planes = np.zeros((len(parts), self.shares.extend.shape[1], 3), np.int32)
        rows = np.concatenate([part.rows for part in parts])
        row = cell = 0
        for own, part in zip(planes, parts, strict=True):
            own[: len(part.planes)] = part.planes
            own[:, BASE] += row
            rows[row : row + len(part.rows), BASE] += cell
            row, cell = row + len(part.rows), cell + part.cells - 1
        return TripleTables(planes, rows, np.empty((cell + 1, 8), np.int32))

    def solve(self, tables: TripleTables) -> np.ndarray:
        """Fill the tables under the present shares, and return each triple's best score."""
        planes, rows, suffix = tables
        firsts = rows[planes[:, 0, BASE], BASE]
        for triple, cells in enumerate(np.diff(firsts, append=len(suffix)).tolist()):
            self._fill(triple, Region(planes[triple], rows, cells), suffix, _NO_THROUGH)
        return suffix[firsts, 0].astype(np.int64)

    def _sides(self, array: np.ndarray, triple: int) -> Sides:
        """View an array laid out like the shares as a triple's three matrices."""
        sizes = (self.shares.lengths[self.shares.members[triple]] + 1).tolist()
        ab, ac, bc = (
            array[start : start + sizes[x] * sizes[y]].reshape(sizes[x], sizes[y], *array.shape[1:])
            for start, (x, y) in zip(self.shares.starts[triple], _SIDES, strict=True)
        )
        return ab, ac, bc

    def _slack_elsewhere(self, triple: int) -> Sides:
        """Return, for each node of a triple's pairs, the least slack in all the other triples."""
        copies = self._slack.reshape(len(self.shares.lengths) - 2, -1)
        sums = []
        starts = self.shares.starts[triple] % copies.shape[1]
        for start, own in zip(starts, self._sides(self._slack, triple), strict=True):
            total = copies[:, start : start + own.size].sum(axis=0, dtype=np.int64)
            total -= own.ravel()
            sums.append(total.clip(max=-POSSIBLE, out=total).astype(np.int32).reshape(own.shape))
        return sums[0], sums[1], sums[2]

    def _pair_bounds(self, triple: int) -> Sides:
        """Solve a triple's pairs under its own shares, for the most favourable last move."""
        bounds = []
        extend = self.shares.extend[self.shares.members[triple]]
        for terms, (x, y) in zip(self._sides(self.shares.terms, triple), _SIDES, strict=True):
            n, m, _ = terms.shape
            sites = np.arange(max(n, m), dtype=np.int32)
            suffix = np.empty((n, m, 3 if self._lattice.affine else 1), np.int32)
            pair = Pair(terms, sites[:n], sites[:m], extend[x, :n], extend[y, :m])
            solve_pair(pair, suffix, self._budget)
            bounds.append(np.maximum(suffix[..., -1], suffix[..., 1 % suffix.shape[2]]))
        return bounds[0], bounds[1], bounds[2]

    def _explore(
        self, triple: int, floor: int, elsewhere: Sides | None, scratch: _Scratch
    ) -> tuple[Region, np.ndarray] | None:
        """Return a region with every path that scores `floor`, and the best through each cell.

        A node counts for less by its slack `elsewhere`. Return None if no path is left.
        """
        ahead = self._pair_bounds(triple)
        for side, slack in zip(ahead, elsewhere or (), strict=False):
            side -= slack
        planes = np.empty((len(ahead[0]), 3), np.int32)
        rows = np.empty((ahead[0].size, 3), np.int32)
        counts = np.array([0, 0, OUTSIDE + 1])
        search = Exploration(planes, rows, scratch.table, counts, ahead, floor)
        while counts[0] < len(planes):
            before = int(counts[2])
            explore(self.shares, triple, search, before + SLICE // CELL_WORK)
            if counts[2] == len(scratch.table):
                raise TooLarge
            self._budget.spend(CELL_WORK * (int(counts[2]) - before))
        region = Region(planes, rows[: counts[1]], int(counts[2]))
        if not regions.holds(region, *self.shares.lengths[self.shares.members[triple]]):
            return None
        through = scratch.through[: region.cells]
        through[OUTSIDE] = IMPOSSIBLE
        self._fill(triple, region, scratch.table, through)
        return region, through

    def _fill(self, triple: int, region: Region, table: np.ndarray, through: np.ndarray) -> None:
        planes = int(self.shares.lengths[self.shares.members[triple, 0]]) + 1
        for start, stop in self._budget.slices(planes, CELL_WORK * region.cells):
            fill_suffixes(
                self.shares, triple, region.planes, region.rows, table, through, start, stop
            )


def _scratch(lengths: np.ndarray, memory: int) -> _Scratch:
    a, b, c = sorted(lengths.tolist())[-3:]
    cells = min(max(memory // _CELL_BYTES, 2), (a + 2) * (b + 2) * (c + 2), 1 << 30)
    return _Scratch(np.empty((cells, 8), np.int32), np.empty(cells, np.int32))


def _nth_highest(scores: np.ndarray, rank: int) -> int:
    """Estimate from a sample the score that `rank` of `scores` reach."""
    if rank >= len(scores):
        return IMPOSSIBLE
    stride = rank // 1000 | 1
    sample = scores[::stride]
    place = max(len(sample) - 1 - rank // stride, 0)
    return int(np.partition(sample, place)[place])
