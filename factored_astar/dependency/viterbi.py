"""The exhaustive Viterbi inside and outside passes of the dependency projection, in O(n³).

They use Eisner's split-head items. A *half* (h, k) is head h with its dependents on one side, out
to boundary k: the left half if k <= position[h], else the right. An *arc* (h, d) is a half of h
whose outermost dependent d has only its inner half so far. With near(d) for the boundaries of d's
inner half and far(d) for those of its outer half:

    arc[h, d]  = max over k in near(d) of half[h, k] + attach[h, d, k] + half[d, k] + stop[d, k]
    half[h, k] = max over d with k in far(d) of arc[h, d] + half[d, k] + stop[d, k]
"""

from typing import NamedTuple

import numpy as np

from factored_astar._kernels.fixed_point import IMPOSSIBLE
from factored_astar._kernels.jit import inline, kernel, lean_inline


class DependencyScores(NamedTuple):
    """The dependency projection's local scores for one sentence, in fixed point, all finite.

    A *head* is a word with one of its possible tags; they are numbered left to right. Boundary k
    lies before word k.
    """

    position: np.ndarray  # [head]
    first_head: np.ndarray  # [word + 1]
    distance: np.ndarray  # [word, boundary] class of the words between the two
    attach: np.ndarray  # [distance to the dependent's near boundary, head, dependent]
    stop: np.ndarray  # [head, boundary] for a half that ends there
    root: np.ndarray  # [head]


class Halves(NamedTuple):
    inside: np.ndarray  # [head, boundary]
    outside: np.ndarray  # [head, boundary]
    best: int


@lean_inline
def completion_bound(inside: np.ndarray, outside: np.ndarray, head: int, i: int, j: int) -> int:
    """Bound the score of everything outside a phrase that `head` heads from i to j.

    Any completion, with the best left and right halves, is a whole parse that uses both halves,
    so it scores no more than the best parse through either. The bound is also consistent.
    """
    return min(outside[head, i] - inside[head, j], outside[head, j] - inside[head, i])


class _Tables(NamedTuple):
    """Inside scores, or outside scores, of each kind of item."""

    half: np.ndarray  # [head, boundary]
    closed: np.ndarray  # [boundary, head] a half with its stop paid
    arc: np.ndarray  # [head, dependent]


@kernel
def inside_outside(scores: DependencyScores) -> Halves:
    heads, length = len(scores.position), len(scores.first_head) - 1
    inside, outside = _blank_tables(heads, length), _blank_tables(heads, length)
    for reach in range(length):
        _inside_step(scores, inside, reach)
    best = IMPOSSIBLE
    for head in range(heads):
        left, right = inside.closed[0, head], inside.closed[length, head]
        best = max(best, scores.root[head] + left + right)
        outside.closed[0, head] = scores.root[head] + right
        outside.closed[length, head] = scores.root[head] + left
    for reach in range(length - 1, -1, -1):
        _outside_step(scores, inside, outside, reach)
    return Halves(inside.half, outside.half, best)


@inline
def _blank_tables(heads: int, length: int) -> _Tables:
    return _Tables(
        np.full((heads, length + 1), IMPOSSIBLE, np.int32),
        np.full((length + 1, heads), IMPOSSIBLE, np.int32),
        np.full((heads, heads), IMPOSSIBLE, np.int32),
    )


@lean_inline
def _between(low: int, high: int) -> range:
    """A range of unsigned indices, which numba need not check for wrapping round."""
    return range(np.uint32(low), np.uint32(high))


@lean_inline
def _inside_step(scores: DependencyScores, inside: _Tables, reach: int) -> None:
    """Build the arcs and halves that extend `reach` words from their head."""
    position, first_head, distance, attach, stop, _ = scores
    half, closed, arc = inside
    for head in range(len(position)):
        here = position[head]
        for rightward in range(2):
            word = here + reach if rightward else here - reach
            if not 0 <= word < len(distance):
                continue
            near, far, edge = min(here, word), max(here, word), word + rightward
            for dependent in _between(first_head[word], first_head[word + 1]):
                best = IMPOSSIBLE
                for k in _between(near + 1, far + 1):
                    local = attach[np.uint32(distance[here, k]), head, dependent]
                    best = max(best, half[head, k] + local + closed[k, dependent])
                arc[head, dependent] = best
            best = IMPOSSIBLE if reach else 0
            for dependent in _between(first_head[near + rightward], first_head[far + rightward]):
                best = max(best, arc[head, dependent] + closed[edge, dependent])
            half[head, edge], closed[edge, head] = best, best + stop[head, edge]


@lean_inline
def _outside_step(scores: DependencyScores, inside: _Tables, outside: _Tables, reach: int) -> None:
    """Retrace `_inside_step`, passing outside scores down to the items that it used."""
    position, first_head, distance, attach, stop, _ = scores
    half, closed, arc = inside
    half_out, closed_out, arc_out = outside
    for head in range(len(position)):
        here = position[head]
        for rightward in range(2):
            word = here + reach if rightward else here - reach
            if not 0 <= word < len(distance):
                continue
            near, far, edge = min(here, word), max(here, word), word + rightward
            above = max(half_out[head, edge], closed_out[edge, head] + stop[head, edge])
            half_out[head, edge] = above
            for other in _between(first_head[near + rightward], first_head[far + rightward]):
                arc_out[head, other] = max(arc_out[head, other], above + closed[edge, other])
                closed_out[edge, other] = max(closed_out[edge, other], above + arc[head, other])
            for other in _between(first_head[word], first_head[word + 1]):
                for k in _between(near + 1, far + 1):
                    above = arc_out[head, other] + attach[np.uint32(distance[here, k]), head, other]
                    half_out[head, k] = max(half_out[head, k], above + closed[k, other])
                    closed_out[k, other] = max(closed_out[k, other], above + half[head, k])
