"""From a family's sequences to the graph whose heaviest trace is the most accurate alignment."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from factored_astar.alignment.posteriors.bands import band
from factored_astar.alignment.posteriors.comparisons import choose_comparisons
from factored_astar.alignment.posteriors.consistency import (
    CERTAIN,
    Testimony,
    gather_testimony,
    revised_edges,
)
from factored_astar.alignment.posteriors.model import PairModel
from factored_astar.alignment.posteriors.pair_hmm import CELL_BYTES, Strand, pair_posteriors
from factored_astar.alignment.trace.graph import Graph

UNIT = 100  # the weight of a sure match in the finished graph
# The least probability that is kept after each round of consistency.
_CUTOFFS = (0.01, 0.02)
# An edge is held from both ends, and in two rounds at once.
_EDGE_BYTES = 64


class Evidence(NamedTuple):
    """What is known of a family before it is aligned."""

    graph: Graph
    likeness: np.ndarray  # [k, k]: the expected share of the shorter sequence that is matched
    compared: np.ndarray  # bool [k, k]


class DoesNotFit(Exception):
    """The posteriors need at least `args[0]` bytes, which is more than they may have."""


@dataclass
class Workers:
    """The threads and the memory for the work, and who is to hear what part of it is done."""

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


def weigh_matches(sequences: Sequence[np.ndarray], model: PairModel, workers: Workers) -> Evidence:
    """Return the consistent posteriors of sequences given as indices into the model's letters."""
    count, letters = len(sequences), len(model.letters)
    offsets = np.cumsum([0, *map(len, sequences)])
    comparisons = choose_comparisons(sequences, letters)
    later = [np.flatnonzero(row) for row in np.triu(comparisons.compared)]
    strands = [Strand(codes, model.sites(codes)) for codes in sequences]
    share = 1 / (1 + len(_CUTOFFS)) / max(sum(map(len, later)), 1)

    def compare(a: int) -> np.ndarray:
        parts = [np.empty((3, 0), np.int32)]
        for b in later[a]:
            cells = band(sequences[a], sequences[b], letters)
            needed = CELL_BYTES * int((cells[:, 1] - cells[:, 0]).sum()) * min(workers.jobs, count - 1)
            if needed > workers.memory:
                raise DoesNotFit(needed)
            matches, chances = pair_posteriors(model, strands[a], strands[b], cells)
            parts.append(np.vstack([matches + offsets[[a, b], None], chances * CERTAIN]).astype(np.int32))
        return np.concatenate(parts, axis=1)

    def revise(testimony: Testimony, cutoff: float, a: int) -> np.ndarray:
        return revised_edges(testimony, a, later[a], cutoff)

    def collect(work: Callable[[int], np.ndarray]) -> Graph:
        parts, needed = [], 0
        for others, part in zip(later, workers.map(work, count), strict=True):
            parts.append(part)
            if (needed := needed + _EDGE_BYTES * part.shape[1]) > workers.memory:
                raise DoesNotFit(needed)
            workers.report(share * len(others))
        return Graph(offsets, *(np.concatenate([part[row] for part in parts]) for row in range(3)))

    graph = collect(compare)
    likeness = _likeness(graph)
    for cutoff in _CUTOFFS if count > 2 else ():
        graph = collect(partial(revise, gather_testimony(graph, likeness, comparisons), cutoff))
    weights = (graph.weights * UNIT + CERTAIN // 2) // CERTAIN
    return Evidence(replace(graph, weights=weights), likeness, comparisons.compared)


def _likeness(graph: Graph) -> np.ndarray:
    """Return each pair's expected matches in an alignment drawn by the posteriors, as a share."""
    likeness, starts = np.zeros((graph.count, graph.count)), graph.pair_starts[:-1]
    a, b, lengths = graph.owner[graph.first[starts]], graph.owner[graph.second[starts]], np.diff(graph.offsets)
    if len(starts):
        right = np.add.reduceat((graph.weights / CERTAIN) ** 2, starts)
        likeness[a, b] = likeness[b, a] = right / np.minimum(lengths[a], lengths[b])
    return likeness
