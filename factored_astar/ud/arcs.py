"""Biaffine scores for every arc of a sentence (Dozat and Manning 2017), and their gradient.

    score[dependent, head] = query[dependent] . key[head] + liking[dependent, head - dependent]

The diagonal holds each word's score as the root, which is its liking for the distance zero.
"""

import numpy as np

from factored_astar._kernels.jit import lean_inline, lean_kernel
from factored_astar._kernels.vectors import LANES, load, multiply_add, splat, store
from factored_astar.encoder.encoder import States
from factored_astar.encoder.layers import (
    Shapes,
    Values,
    Weights,
    dropout,
    linear,
    linear_shapes,
    rectified,
)
from factored_astar.encoder.matrices import padded
from factored_astar.encoder.spans import WIDTH_CLASSES, width_class

DISTANCE_CLASSES = 2 * WIDTH_CLASSES + 1


def arc_shapes(inputs: int, features: int) -> Shapes:
    return {
        **linear_shapes("arcs.dependent", inputs, features),
        **linear_shapes("arcs.head", inputs, features),
        **linear_shapes("arcs", features, features),
        **linear_shapes("distances", features, padded(DISTANCE_CLASSES)),
    }


class ArcScorer:
    def __init__(self, weights: Weights, states: States) -> None:
        tape = states.tape

        def hidden(name: str) -> Values:
            return dropout(rectified(linear(weights, name, states.words, tape), tape), tape)

        self._keys, dependents = hidden("arcs.head"), hidden("arcs.dependent")
        self._queries = linear(weights, "arcs", dependents, tape)
        self._distances = linear(weights, "distances", dependents, tape)

    def score(self, rows: slice) -> np.ndarray:
        """[dependent, head] for the sentence at `rows`."""
        queries, keys = self._queries.array[rows], self._keys.array[rows]
        scores = np.empty((len(keys), len(keys)), np.float32)
        _score(scores, queries, keys, self._distances.array[rows], np.empty(LANES, np.float32))
        return scores

    def learn(self, rows: slice, gradient: np.ndarray) -> None:
        parts = self._queries, self._keys, self._distances
        _add_gradients(
            gradient, parts[0].array[rows], parts[1].array[rows], *(p.gradient[rows] for p in parts)
        )


@lean_inline
def _distance_class(offset: int) -> int:
    return 0 if offset == 0 else 1 + 2 * width_class(abs(offset)) + (offset > 0)


@lean_kernel
def fill_distance_classes(classes: np.ndarray, offsets: np.ndarray) -> None:
    for index in range(len(offsets)):
        classes[index] = _distance_class(offsets[index])


@lean_kernel
def _score(
    scores: np.ndarray,
    queries: np.ndarray,
    keys: np.ndarray,
    distances: np.ndarray,
    lanes: np.ndarray,
) -> None:
    length, units = keys.shape
    for word in range(length):
        for head in range(length):
            sums = splat(np.float32(0))
            for k in range(0, units * (head != word), LANES):
                sums = multiply_add(
                    load(queries, word * units + k), load(keys, head * units + k), sums
                )
            store(lanes, 0, sums)
            score = distances[word, _distance_class(head - word)]
            for lane in range(LANES):
                score += lanes[lane]
            scores[word, head] = score


@lean_kernel
def _add_gradients(
    gradient: np.ndarray,
    queries: np.ndarray,
    keys: np.ndarray,
    query_gradients: np.ndarray,
    key_gradients: np.ndarray,
    distance_gradients: np.ndarray,
) -> None:
    length, units = keys.shape
    for word in range(length):
        for head in range(length):
            distance_gradients[word, _distance_class(head - word)] += gradient[word, head]
            if head == word or gradient[word, head] == 0:
                continue
            factor = splat(gradient[word, head])
            for k in range(0, units, LANES):
                i, j = word * units + k, head * units + k
                store(
                    query_gradients,
                    i,
                    multiply_add(factor, load(keys, j), load(query_gradients, i)),
                )
                store(
                    key_gradients, j, multiply_add(factor, load(queries, i), load(key_gradients, j))
                )
