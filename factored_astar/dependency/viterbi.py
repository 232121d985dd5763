"""The exhaustive Viterbi inside and outside passes of the dependency projection, in O(n³).

They use Eisner's split-head items. A *half* (h, k) is head h with its dependents on one side, out
to boundary k: the left half if k <= position[h], else the right. An *arc* (h, d) is a half of h
whose outermost dependent d has only its inner half so far. With near(d) for the boundaries of d's
inner half and far(d) for those of its outer half:

    arc[h, d]  = max over k in near(d) of half[h, k] + attach[h, d, k] + half[d, k] + stop[d, k]
    half[h, k] = max over d with k in far(d) of arc[h, d] + half[d, k] + stop[d, k]
"""

from typing import Any, NamedTuple

import numpy as np

from factored_astar._kernels.fixed_point import IMPOSSIBLE
from factored_astar._kernels.jit import lean_inline, lean_kernel, wide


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


class Extras(NamedTuple):
    """Extra scores to add to a tree, or counts of how often a tree uses each of them."""

    head: np.ndarray  # [head]
    left_start: np.ndarray  # [boundary] for each left dependent whose phrase starts there
    right_start: np.ndarray  # [boundary]
    right_end: np.ndarray  # [boundary]


class _Tables(NamedTuple):
    """Inside scores, or outside scores, of each kind of item."""

    half: np.ndarray  # [head, boundary]
    closed: np.ndarray  # [boundary, head] a half with its stop paid
    arc: np.ndarray  # [head, dependent]


def inside_outside(scores: DependencyScores, extras: Extras | None = None) -> Halves:
    """Run both passes.

    A head's extra score is in its left halves, and a dependent's in the half that takes it.
    """
    inside, outside = _blank_tables(scores), _blank_tables(scores)
    best = _fill_inside(scores, extras, inside)
    _fill_outside(scores, extras, inside, outside)
    return Halves(inside.half, outside.half, best)


def best_tree(scores: DependencyScores, extras: Extras, counts: Extras) -> int:
    """Return the best score, and add to `counts` the extras that a tree with that score uses."""
    inside = _blank_tables(scores)
    best = _fill_inside(scores, extras, inside)
    top = (scores.root + inside.closed[0] + inside.closed[-1]).argmax()
    _retrace(scores, extras, inside, top, counts, np.empty((2 * len(scores.first_head), 2), int))
    return best


def _blank_tables(scores: DependencyScores) -> _Tables:
    heads, boundaries = scores.stop.shape
    shapes = (heads, boundaries), (boundaries, heads), (heads, heads)
    return _Tables(*(np.full(shape, IMPOSSIBLE, np.int32) for shape in shapes))


@lean_inline
def _between(low: Any, high: Any) -> range:
    """Return a range of unsigned indices, which numba need not check for wrapping round."""
    return range(np.uint32(low), np.uint32(high))


@lean_inline
def _near_extra(extras: Extras | None, rightward: int, boundary: int) -> int:
    if extras is None:
        return 0
    return extras.right_start[boundary] * rightward


@lean_inline
def _far_extra(extras: Extras | None, rightward: int, boundary: Any) -> int:
    if extras is None:
        return 0
    return extras.right_end[boundary] if rightward else extras.left_start[boundary]


@lean_kernel
def _fill_inside(scores: DependencyScores, extras: Extras | None, inside: _Tables) -> int:
    """Build the arcs and halves that extend 0, 1, 2... words from their head."""
    position, first_head, distance, attach, stop, root = scores
    half, closed, arc = inside
    length = len(distance)
    for reach in range(length):
        for head in _between(0, len(position)):
            here = np.uint32(position[head])
            for rightward in range(2):
                word = here + reach if rightward else here - reach
                if not 0 <= word < length:
                    continue
                low, edge = word - reach * rightward, np.uint32(word + rightward)
                high = low + reach
                for dependent in _between(wide(first_head[word]), wide(first_head[word + 1])):
                    best = wide(IMPOSSIBLE)
                    for k in _between(low + 1, high + 1):
                        local = attach[np.uint32(distance[here, k]), head, dependent]
                        local += _near_extra(extras, rightward, k)
                        best = max(best, half[head, k] + local + closed[k, dependent])
                    arc[head, dependent] = best
                best = wide(IMPOSSIBLE)
                first, end = first_head[low + rightward], first_head[high + rightward]
                for dependent in _between(wide(first), wide(end)):
                    best = max(best, arc[head, dependent] + closed[edge, dependent])
                best = best + _far_extra(extras, rightward, edge) if reach else 0
                if extras is not None and reach == rightward == 0:
                    best += extras.head[head]
                half[head, edge], closed[edge, head] = best, best + stop[head, edge]
    best = wide(IMPOSSIBLE)
    for head in _between(0, len(position)):
        best = max(best, root[head] + closed[0, head] + closed[length, head])
    return best


@lean_kernel
def _fill_outside(
    scores: DependencyScores, extras: Extras | None, inside: _Tables, outside: _Tables
) -> None:
    """Go back through `_fill_inside`, passing outside scores down to the items that it used."""
    position, first_head, distance, attach, stop, root = scores
    half, closed, arc = inside
    half_out, closed_out, arc_out = outside
    length = len(distance)
    for head in _between(0, len(position)):
        closed_out[0, head] = root[head] + closed[length, head]
        closed_out[length, head] = root[head] + closed[0, head]
    for reach in range(length - 1, -1, -1):
        for head in _between(0, len(position)):
            here = np.uint32(position[head])
            for rightward in range(2):
                word = here + reach if rightward else here - reach
                if not 0 <= word < length:
                    continue
                low, edge = word - reach * rightward, np.uint32(word + rightward)
                high = low + reach
                above = max(wide(half_out[head, edge]), closed_out[edge, head] + stop[head, edge])
                half_out[head, edge] = above
                above += _far_extra(extras, rightward, edge)
                first, end = first_head[low + rightward], first_head[high + rightward]
                for other in _between(wide(first), wide(end)):
                    _raise(arc_out, head, other, above + closed[edge, other])
                    _raise(closed_out, edge, other, above + arc[head, other])
                for other in _between(wide(first_head[word]), wide(first_head[word + 1])):
                    for k in _between(low + 1, high + 1):
                        above = arc_out[head, other] + _near_extra(extras, rightward, k)
                        above += attach[np.uint32(distance[here, k]), head, other]
                        _raise(half_out, head, k, above + closed[k, other])
                        _raise(closed_out, k, other, above + half[head, k])


@lean_inline
def _raise(table: np.ndarray, row: Any, column: int, score: int) -> None:
    table[row, column] = max(wide(table[row, column]), score)


@lean_kernel
def _retrace(
    scores: DependencyScores,
    extras: Extras,
    inside: _Tables,
    top: int,
    counts: Extras,
    stack: np.ndarray,
) -> None:
    """Trace back through the best halves of `top`. The `stack` holds those not yet expanded."""
    position, first_head, distance, attach, _, _ = scores
    half, closed, arc = inside
    stack[0, 0], stack[0, 1], stack[1, 0], stack[1, 1] = top, 0, top, len(distance)
    counts.head[top] += 1
    depth = 2
    while depth > 0:
        head, edge = stack[depth - 1, 0], stack[depth - 1, 1]
        here = wide(position[head])
        if here <= edge <= here + 1:
            depth -= 1
            continue
        rightward = wide(edge > here)
        first, end = (here + 1, edge) if rightward else (edge, here)
        best, dependent = wide(2 * IMPOSSIBLE), wide(first_head[first])
        for other in range(first_head[first], first_head[end]):
            if arc[head, other] + closed[edge, other] > best:
                best, dependent = arc[head, other] + closed[edge, other], other
        word = wide(position[dependent])
        best, near = wide(2 * IMPOSSIBLE), max(here, word)
        for k in range(min(here, word) + 1, max(here, word) + 1):
            score = half[head, k] + attach[distance[here, k], head, dependent]
            score += closed[k, dependent] + extras.right_start[k] * rightward
            if score > best:
                best, near = score, k
        counts.head[dependent] += 1
        counts.left_start[edge] += 1 - rightward
        counts.right_start[near] += rightward
        counts.right_end[edge] += rightward
        stack[depth - 1, 1] = near
        stack[depth, 0], stack[depth, 1] = dependent, near
        stack[depth + 1, 0], stack[depth + 1, 1] = dependent, edge
        depth += 2
