"""Random forests, and their parses by plain enumeration."""

from itertools import product
from typing import NamedTuple

import numpy as np
from hypothesis import strategies as st

from factored_astar.forest import Forest

WIDTH = 3
seeds = st.integers(0, 2**32 - 1)


class Sample(NamedTuple):
    forest: Forest
    parses: list  # each a tuple of edges in preorder
    features: np.ndarray  # [parses, WIDTH]
    base: np.ndarray  # [parses]

    def scores(self, weights):
        return self.base + self.features @ weights


def random_forest(seed, *, base=True, most=400):
    """Shuffled nodes and edges, with shared, repeated, useless and underivable nodes."""
    rng = np.random.default_rng(seed)
    while True:
        names = rng.permutation(rng.integers(1, 7)).tolist()
        edges = [
            (names[node], [names[child] for child in rng.integers(0, node or 1, arity)])
            for node in range(len(names))
            for arity in rng.integers(0, 4 if node else 1, rng.choice([0, 1, 2, 2, 2, 3, 3, 3]))
        ]
        edges = [edges[i] for i in rng.permutation(len(edges))]
        counts = {}
        for name in names:
            ways = [[counts[c] for c in children] for head, children in edges if head == name]
            counts[name] = sum(np.prod(way, dtype=float) for way in ways)
        if max(counts.values()) <= most:
            break
    matrix = rng.choice([0, 0, 0, 1, 1, 2, -1], (len(edges), WIDTH)).astype(float)
    scores = rng.normal(size=len(edges)) * base
    forest = Forest(
        [head for head, _ in edges],
        [children + [-1] * (3 - len(children)) for _, children in edges],
        matrix,
        root=names[-1],
        base_scores=scores if base else None,
    )
    parses = enumerate_parses(edges, names[-1])
    features = np.array([matrix[list(parse)].sum(axis=0) for parse in parses]).reshape(-1, WIDTH)
    return Sample(forest, parses, features, np.array([scores[list(p)].sum() for p in parses]))


def enumerate_parses(edges, node):
    return [
        sum(below, (edge,))
        for edge, (head, children) in enumerate(edges)
        if head == node
        for below in product(*(enumerate_parses(edges, child) for child in children))
    ]


def random_weights(seed, width=WIDTH):
    return np.random.default_rng(seed + 1).normal(size=width)


def finite_differences(function, point, step=1e-5):
    moves = step * np.eye(len(point))
    return np.array([(function(point + d) - function(point - d)) / (2 * step) for d in moves])
