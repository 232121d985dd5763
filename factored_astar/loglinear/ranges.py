"""The least and greatest value that each feature takes over a forest's parses."""

from typing import NamedTuple

import numpy as np

from factored_astar._kernels.jit import kernel
from factored_astar.forest.core.hypergraph import EdgeFeatures, Hypergraph
from factored_astar.loglinear.corpus import ForestCorpus, Parses

_BLOCK = 32  # features to a pass, which bounds the memory


class Ranges(NamedTuple):
    """The features that a forest mentions. All others are 0 on every parse."""

    columns: np.ndarray  # ascending
    least: np.ndarray
    greatest: np.ndarray

    def spread(self) -> np.ndarray:
        """How much each feature varies; exactly 0 where only rounding differs."""
        return np.where(exceeds(self.greatest, self.least), self.greatest - self.least, 0.0)

    def at(self, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The least and greatest values of some features."""
        mentioned = np.isin(columns, self.columns)
        where = np.where(mentioned, np.searchsorted(self.columns, columns), len(self.columns))
        return np.append(self.least, 0.0)[where], np.append(self.greatest, 0.0)[where]


def exceeds(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """Where `left` is greater by more than rounding could explain."""
    return left - right > 1e-12 * (np.abs(left) + np.abs(right))


def feature_ranges(parses: Parses) -> Ranges:
    """Run a max-plus pass for each feature and for its negation."""
    columns, local = np.unique(parses.features.columns, return_inverse=True)
    features = parses.features._replace(columns=local.astype(np.int32))
    negated = features._replace(values=-features.values)
    least = -_greatest(parses.graph, negated, len(columns))
    return Ranges(columns, least, _greatest(parses.graph, features, len(columns)))


def largest_magnitudes(corpus: ForestCorpus) -> np.ndarray:
    """[features] The largest absolute value in any parse; 1 for a feature that is always 0."""
    largest = np.zeros(corpus.feature_count)
    for parses, _ in corpus.sentences:
        columns, least, greatest = feature_ranges(parses)
        largest[columns] = np.maximum(largest[columns], np.maximum(-least, greatest))
    return np.where(largest > 0, largest, 1.0)


@kernel
def _greatest(graph: Hypergraph, features: EdgeFeatures, width: int) -> np.ndarray:
    """inside[v, j] = max over the edges e of v of (feature j of e + Σ inside[child, j])."""
    greatest = np.empty(width)
    inside = np.empty((len(graph.first_edge) - 1, _BLOCK))
    through = np.empty(_BLOCK)
    for start in range(0, width, _BLOCK):
        for node in range(len(inside)):
            inside[node] = -np.inf
            for edge in range(graph.first_edge[node], graph.first_edge[node + 1]):
                through[:] = 0.0
                row = graph.edge_ids[edge]
                for entry in range(features.first[row], features.first[row + 1]):
                    if start <= features.columns[entry] < start + _BLOCK:
                        through[features.columns[entry] - start] += features.values[entry]
                for slot in range(graph.first_child[edge], graph.first_child[edge + 1]):
                    for lane in range(_BLOCK):
                        through[lane] += inside[graph.children[slot], lane]
                for lane in range(_BLOCK):
                    inside[node, lane] = max(inside[node, lane], through[lane])
        for column in range(start, min(start + _BLOCK, width)):
            greatest[column] = inside[-1, column - start]
    return greatest
