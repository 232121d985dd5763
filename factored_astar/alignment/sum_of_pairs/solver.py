"""Closes the gap between the best alignment found and the bound, by the cheapest means first.

Narrow sweeps under the pairs' bound find a first alignment, and prove an easy one. Then come
rounds, each with more effort: survey the triples, sweep inside their best regions, and shift
score between them. When a sweep there loses nothing, the regions are replaced by ones that
provably hold every better alignment, and one more sweep is the proof.
"""

import math
from contextlib import suppress
from itertools import count

import numpy as np

from factored_astar.alignment.budget import Budget, OutOfTime
from factored_astar.alignment.search.passes import Heuristic, Pass, widest
from factored_astar.alignment.sum_of_pairs.cover import (
    CELL_WORK,
    Cover,
    TooLarge,
    TripleSolutions,
    cover_bytes,
)
from factored_astar.alignment.sum_of_pairs.heuristics import pair_heuristic, triple_heuristic
from factored_astar.alignment.sum_of_pairs.lattice import (
    Lattice,
    largest_term,
    path_score,
    residue_ceiling,
)
from factored_astar.alignment.sum_of_pairs.pairs import pair_table_bytes, pair_tables
from factored_astar.alignment.sum_of_pairs.regions import Region
from factored_astar.alignment.sum_of_pairs.shares import share_cells, share_unit
from factored_astar.alignment.sum_of_pairs.shifting import Shifter

# What follows sets the speed alone: no value could make a result or a bound wrong.
# The first round keeps this many nodes for each plane of a triple, or this part of those explored.
_PLANE_CELLS, _KEPT_PART = 300, 0.07
_SHIFTS = 25  # in the first round
_RADIUS = 0.4  # of the gap: in narrower regions, shifts favour paths that lie just outside
_PAIR_START = 1_000_000  # the pairs get this much work first, and more if the triples are large
_PAIR_PACE = 40  # until the triples are ready, the pairs' beam gets one part in this of the work
_PASS_WORK = 200_000  # to set up a sweep


class _Proved(Exception):
    """Raised when the bound has come down to the score."""


class LatticeSolver:
    """A search that can stop at any moment: `moves`, `score` and `bound` always hold."""

    def __init__(self, lattice: Lattice, budget: Budget, moves: np.ndarray) -> None:
        self._lattice, self._budget = lattice, budget
        self._count, self._layers = len(lattice.lengths), int(lattice.lengths.sum())
        self._pairs: Heuristic | None = None
        self._pair_width, self._pair_work = 4, 0
        self.moves, self.score = moves, path_score(lattice, moves)
        self.bound = residue_ceiling(lattice) * self._layers * (self._count - 1)
        self.nodes = self.last_sweep_nodes = 0

    def run(self, projections: str) -> str | None:
        """Search until the score is proved. If a limit comes first, return which."""
        try:
            self._tighten(self.bound)
            self._solve_pairs(informed=projections != "none")
            spare = self._budget.memory - pair_table_bytes(self._lattice)
            if projections == "triples" and self._triples_fit(spare):
                while self._pair_work < _PAIR_START + share_cells(self._lattice):
                    self._widen_pair_beam(spare)
                with suppress(TooLarge, MemoryError):
                    self._search_triples()
                self._solve_pairs(informed=True)
            while self._widen_pair_beam(spare):
                pass
        except _Proved:
            return None
        except OutOfTime:
            return "time"
        except MemoryError:
            pass
        return "memory"

    def _tighten(self, bound: int) -> None:
        self.bound = max(min(self.bound, bound), self.score)
        if self.bound == self.score:
            raise _Proved

    def _sweep(self, sweep: Pass, *, proof_work: float = math.inf) -> None:
        """Run a sweep and take its alignment. A proof gives up after a loss or too much work."""
        while not (sweep.finished or sweep.full):
            # A sweep that spends much on its first layers will not reach the last.
            allowed = proof_work * min(1, 0.2 + 3 * sweep.progress)
            if proof_work < math.inf and (sweep.work >= allowed or not sweep.lossless):
                break
            nodes, work = sweep.advance(proof_work / 8)
            self.nodes, self.last_sweep_nodes = self.nodes + nodes, sweep.nodes
            if (moves := sweep.path()) is not None:
                self.moves, self.score = moves, path_score(self._lattice, moves)
            self._tighten(sweep.ceiling if sweep.heuristic.complete else self.bound)
            self._budget.spend(work)

    def _beam(self, heuristic: Heuristic, width: int, memory: int) -> Pass:
        # The window spares a narrow beam from making all 2^k - 1 successors of every node.
        last = width >= widest(self._count, memory)
        window = largest_term(self._lattice) * self._count * math.isqrt(width)
        beam = Pass(heuristic, self.score, width, memory, None if last and width > 1000 else window)
        self._sweep(beam)
        return beam

    def _solve_pairs(self, *, informed: bool) -> None:
        if self._pairs is None:
            tables = pair_tables(self._lattice, self._budget, informed=informed)
            self._pairs = pair_heuristic(self._lattice, tables)
        self._tighten(self._pairs.root)

    def _widen_pair_beam(self, memory: int) -> bool:
        """Sweep under the pairs' bound, and return whether a wider sweep would fit."""
        assert self._pairs is not None
        beam = self._beam(self._pairs, self._pair_width, memory)
        wider = self._pair_width < widest(self._count, memory) and not beam.full
        self._pair_width, self._pair_work = 4 * self._pair_width, self._pair_work + beam.work
        self._pair_work += _PASS_WORK
        return wider

    def _keep_pace(self) -> None:
        if self._pairs is not None and _PAIR_PACE * self._pair_work < self._budget.work:
            self._widen_pair_beam(self._budget.memory // 32)

    def _triples_fit(self, memory: int) -> bool:
        lattice = self._lattice
        return self._count > 2 and share_unit(lattice) > 0 and 3 * cover_bytes(lattice) < 2 * memory

    def _search_triples(self) -> None:
        """Run rounds until a sweep would need far more memory than there is."""
        lattice, budget = self._lattice, self._budget
        cover = Cover(lattice, budget)
        shifter = Shifter(cover, largest_term(lattice) * cover.scale, budget)
        memory = budget.memory - cover_bytes(lattice) - pair_table_bytes(lattice)
        floors = cover.scores(self.moves) - 2 * largest_term(lattice) * cover.unit
        for number in count():
            started = budget.work
            cells = int(_PLANE_CELLS * 1.6**number * self._layers / self._count)
            survey = cover.survey(floors, cells, _KEPT_PART * 1.3**number, memory, self._keep_pace)
            self._pairs = None
            self._tighten(int(survey.best.sum()) // cover.scale)

            # Sweeps get a growing part of the round, as shifting has less and less to give.
            shifts = int(_SHIFTS * 1.15**number)
            shifting = shifts * CELL_WORK * sum(region.cells for region in survey.regions)
            part = min(0.3 * 1.7**number, 2 * 1.2**number)
            effort = int(part * (budget.work - started + shifting)) + _PASS_WORK
            if self._sweep_near_best(cover, survey, effort, memory):
                with suppress(TooLarge):
                    self._prove(cover, survey, 8 * effort, memory)
            if effort > memory * self._node_work(cover):
                return

            best = shifter.descend(survey, self.score * cover.scale, shifts)
            wanted = _RADIUS * (int(best.sum()) - self.score * cover.scale) / (self._count - 2)
            radius = min(max(wanted, 0.8 * survey.radius), 2 * survey.radius)
            floors = best - int(radius) - cover.unit

    def _node_work(self, cover: Cover) -> int:
        return 100 + 50 * len(cover.shares.members)

    def _heuristic(self, cover: Cover, regions: list[Region], *, complete: bool) -> Heuristic:
        tables = cover.tables(regions)
        root = int(cover.solve(tables).sum())
        return triple_heuristic(self._lattice, cover.shares, tables, root, cover.scale, complete)

    def _sweep_near_best(
        self, cover: Cover, survey: TripleSolutions, effort: int, memory: int
    ) -> bool:
        """Look for better alignments in the survey's regions. Return whether a proof is near."""
        heuristic = self._heuristic(cover, survey.regions, complete=False)
        nodes, memory = effort // self._node_work(cover), memory - heuristic.nbytes
        self._beam(heuristic, max(8, nodes // (3 * self._layers)), memory * 3 // 4)
        trial = Pass(heuristic, self.score, 100 + nodes // 20, memory * 3 // 4)
        self._sweep(trial, proof_work=effort)
        # Success says little in regions that are much narrower than the gap.
        gap = heuristic.root - self.score * cover.scale
        return trial.finished and trial.lossless and gap <= 4 * survey.radius * (self._count - 2)

    def _prove(self, cover: Cover, survey: TripleSolutions, effort: int, memory: int) -> None:
        regions = cover.enclose(survey, (self.score + 1) * cover.scale, memory)
        if regions is None:
            self.bound = self.score
            raise _Proved
        heuristic = self._heuristic(cover, regions, complete=True)
        width = 100 + effort // self._node_work(cover) // 40
        proof = Pass(heuristic, self.score, width, (memory - heuristic.nbytes) * 3 // 4)
        self._sweep(proof, proof_work=effort)
