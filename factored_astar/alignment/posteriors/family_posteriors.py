"""Computes a family's match posteriors, as a graph whose heaviest trace is the best alignment."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from factored_astar._kernels.jit import lean_kernel
from factored_astar.alignment.budget import DoesNotFit
from factored_astar.alignment.posteriors.bands import band
from factored_astar.alignment.posteriors.comparisons import Comparisons, choose_comparisons
from factored_astar.alignment.posteriors.consistency import (
    CERTAIN,
    ConsistencyTables,
    consistency_tables,
    revised_edges,
)
from factored_astar.alignment.posteriors.distance import shared_part
from factored_astar.alignment.posteriors.model import PairModel
from factored_astar.alignment.posteriors.pair_hmm import (
    CELL_BYTES,
    EncodedSequence,
    pair_posteriors,
)
from factored_astar.alignment.trace.graph import MatchGraph

UNIT = 100  # the weight of a sure match in the finished graph
# The least probability that is kept after each round of consistency.
_CUTOFFS = (0.01, 0.02)
# An edge is held from both ends, and in two rounds at once.
_EDGE_BYTES = 64


class FamilyPosteriors(NamedTuple):
    """A family's match posteriors, and the similarity of each pair of its sequences."""

    graph: MatchGraph
    similarity: np.ndarray  # [k, k], for the guide tree
    compared: np.ndarray  # bool [k, k]


@dataclass
class Resources:
    """The threads and memory for the work, and a callback for the fraction that is done."""

    jobs: int
    memory: int
    report: Callable[[float], None]

    def map(self, work: Callable[[int], np.ndarray], count: int) -> Iterator[np.ndarray]:
        if self.jobs == 1:
            yield from map(work, range(count))
            return
        pool = ThreadPoolExecutor(self.jobs)
        try:
            yield from pool.map(work, range(count))
        finally:
            pool.shutdown(cancel_futures=True)


def family_posteriors(
    sequences: Sequence[np.ndarray], model: PairModel, partners: int, workers: Resources
) -> FamilyPosteriors:
    """Return the consistent posteriors of sequences given as indices into the model's letters."""
    comparisons = choose_comparisons(sequences, len(model.letters), partners)
    rounds = _Rounds(sequences, comparisons, workers)
    graph = rounds.compare(model)
    codes = np.concatenate(sequences).astype(np.uint8)
    known = codes < len(model.letters) - 1
    similarity = _similarity(graph, known)
    identity = _similarity(graph.without(codes[graph.first] != codes[graph.second]), known)
    for cutoff in _CUTOFFS if len(sequences) > 2 else ():
        graph = rounds.revise(consistency_tables(graph, similarity, comparisons), cutoff)
    weights = (graph.weights * UNIT + CERTAIN // 2) // CERTAIN
    # Close relatives all align with certainty, and only their identity tells them apart.
    closeness = similarity + identity**3
    return FamilyPosteriors(replace(graph, weights=weights), closeness, comparisons.compared)


class _Rounds:
    """Passes over the compared pairs. A piece of work is one sequence with its later partners."""

    def __init__(
        self, sequences: Sequence[np.ndarray], comparisons: Comparisons, workers: Resources
    ) -> None:
        self._sequences, self._workers = sequences, workers
        self._offsets = np.cumsum([0, *map(len, sequences)])
        self._later = [np.flatnonzero(row) for row in np.triu(comparisons.compared)]
        self._done, self._total = 0, (1 + len(_CUTOFFS)) * max(sum(map(len, self._later)), 1)

    def compare(self, model: PairModel) -> MatchGraph:
        """Return the pair HMM's own posteriors, each pair's by the model for its distance."""
        sequences, letters = self._sequences, len(model.letters)
        at_once = min(self._workers.jobs, len(sequences) - 1)
        encodings: dict[tuple[int, float], EncodedSequence] = {}

        def encoded(index: int, chosen: PairModel) -> EncodedSequence:
            if (key := (index, chosen.least_shared)) not in encodings:
                encodings[key] = EncodedSequence(sequences[index], chosen.sites(sequences[index]))
            return encodings[key]

        def posteriors(a: int, b: int) -> tuple[np.ndarray, np.ndarray]:
            chosen = model.for_pair(shared_part(sequences[a], sequences[b], letters))
            cells = band(sequences[a], sequences[b], letters)
            if CELL_BYTES * len(sequences[a]) * len(sequences[b]) * at_once > self._workers.memory:
                self._check(CELL_BYTES * int((cells[:, 1] - cells[:, 0]).sum()) * at_once)
            return pair_posteriors(chosen, encoded(a, chosen), encoded(b, chosen), cells)

        def edges(a: int) -> np.ndarray:
            later = self._later[a]
            if len(later) == 0:
                return np.empty((3, 0), np.int32)
            matches, probabilities = zip(*(posteriors(a, b) for b in later.tolist()), strict=True)
            sizes = [*map(len, probabilities)]
            found = np.empty((3, sum(sizes)), np.int32)
            np.concatenate(matches, axis=1, out=found[:2])
            found[0] += self._offsets[a]
            found[1] += self._offsets[later].repeat(sizes)
            found[2] = np.concatenate(probabilities) * CERTAIN
            return found

        return self._collect(edges)

    def revise(self, tables: ConsistencyTables, cutoff: float) -> MatchGraph:
        """Return the posteriors after a round of consistency."""
        return self._collect(lambda a: revised_edges(tables, a, self._later[a], cutoff))

    def _collect(self, edges: Callable[[int], np.ndarray]) -> MatchGraph:
        parts, count, later, start = [], 0, self._later, self._done
        for others, part in zip(later, self._workers.map(edges, len(later)), strict=True):
            parts.append(part)
            count, self._done = count + part.shape[1], self._done + len(others)
            if _EDGE_BYTES * count > self._workers.memory:  # say what the whole round would take
                raise DoesNotFit(_EDGE_BYTES * count * sum(map(len, later)) // (self._done - start))
            self._workers.report(self._done / self._total)
        rows = (np.concatenate([part[row] for part in parts]) for row in range(3))
        return MatchGraph(self._offsets, *rows)

    def _check(self, needed: int) -> None:
        if needed > self._workers.memory:
            raise DoesNotFit(needed)


def _similarity(graph: MatchGraph, known: np.ndarray) -> np.ndarray:
    """Return each pair's expected accuracy, as a fraction of its shorter sequence.

    Only the residues that are `known` count: the others fit anywhere, and show no likeness.
    """
    right = np.zeros((graph.count, graph.count))
    _sum_squares(graph.first, graph.second, graph.weights, graph.owner, known, right)
    lengths = np.bincount(graph.owner, known).clip(min=1)
    return (right + right.T) / CERTAIN**2 / np.minimum.outer(lengths, lengths)


@lean_kernel
def _sum_squares(
    first: np.ndarray,
    second: np.ndarray,
    weights: np.ndarray,
    owner: np.ndarray,
    known: np.ndarray,
    sums: np.ndarray,
) -> None:
    for edge in range(len(first)):
        x, y = np.uint32(first[edge]), np.uint32(second[edge])
        if known[x] and known[y]:
            sums[np.uint32(owner[x]), np.uint32(owner[y])] += float(weights[edge]) ** 2
