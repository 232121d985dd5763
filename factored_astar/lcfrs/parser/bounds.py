"""Viterbi inside and outside passes over the context-free projection.

Spans of one width are done together, a vector of LANES starts at a time. The lanes of a vector
that lie past the sentence read whatever follows, and are masked before they count.
"""

from typing import Any, NamedTuple

import numpy as np

from factored_astar._kernels.fixed_point import IMPOSSIBLE, POSSIBLE
from factored_astar._kernels.jit import lean_inline, lean_kernel
from factored_astar._kernels.vectors import (
    LANES,
    any_above,
    following,
    keep_first,
    load,
    maximum,
    splat,
    store,
)
from factored_astar.lcfrs.parser.projection import Steps
from factored_astar.lcfrs.parser.rules import GOAL_ID, NONE

START, SPLIT, END, WIDTH = ROLES = range(4)
POSITION, SYMBOL, SCORE = range(3)  # of a leaf


class SearchScores(NamedTuple):
    """All that the search knows of a model and a sentence, in int32 fixed point."""

    rules: np.ndarray  # [rules]
    steps: np.ndarray  # [steps] both from `ContextFreeProjection.static_scores`
    anchored: np.ndarray  # [ROLES, shapes, length + 1] added for each step of a rule
    leaves: np.ndarray  # [leaves, 3] a position, a tag's symbol that it may have, and its score
    spans: np.ndarray = np.zeros((0, 0, 0), np.int32)  # `span_planes`, likewise added; or none


def span_planes(count: int, length: int, fill: int = 0) -> np.ndarray:
    """[count + 1, width, start], with a spare plane for vectors to overrun into."""
    # Rows longer than a vector keep a load from waiting on the store to the row before.
    return np.full((count + 1, length + 1, max(length, LANES + 1)), fill, np.int32)


class ProjectedBounds(NamedTuple):
    """The best projected scores. Anything up to POSSIBLE means that there is none."""

    inside: np.ndarray  # [part, width, start]
    outside: np.ndarray  # [part, width, start]


class _Work(NamedTuple):
    length: int
    steps: Steps
    step_scores: np.ndarray
    anchored: np.ndarray  # with a spare role, for vectors to overrun into
    spans: np.ndarray
    inside: np.ndarray
    outside: np.ndarray
    narrowest: np.ndarray  # [part] the least width at which it has an inside score so far
    widest: np.ndarray  # [part] the greatest


def project(steps: Steps, scores: SearchScores) -> ProjectedBounds:
    """Solve the projection. With spans written i, j:

    inside[A, i, j]  = max over steps A -> B C and k of
                       score(step, i, k, j) + inside[B, i, k] + inside[C, k, j]
    outside[B, i, k] = max over steps A -> B C and j of
                       score(step, i, k, j) + outside[A, i, j] + inside[C, k, j]

    and likewise for C, for entries, whose split point is their start, and for passes.
    """
    _, shapes, positions = scores.anchored.shape
    length = positions - 1
    inside, outside = (span_planes(steps.parts, length, IMPOSSIBLE) for _ in range(2))
    leaves = scores.leaves
    inside[steps.first_part[leaves[:, SYMBOL]], 1, leaves[:, POSITION]] = leaves[:, SCORE]
    outside[GOAL_ID, length, 0] = 0
    anchored = np.concatenate([scores.anchored, np.zeros((1, shapes, positions), np.int32)])
    widths = np.full(steps.parts, positions), np.zeros(steps.parts, np.int64)
    _solve(_Work(length, steps, scores.steps, anchored, scores.spans, inside, outside, *widths))
    return ProjectedBounds(inside, outside)


@lean_kernel
def _solve(work: _Work) -> None:
    steps = work.steps
    for width in range(1, work.length + 1):
        for start in range(0, work.length - width + 1, LANES):
            for step in range(len(steps.parent)):
                if work.step_scores[step] != IMPOSSIBLE:
                    _inside_step(work, step, width, start)
            _spread(work, work.inside, steps.pass_child, steps.pass_parent, width, start)
            for part in range(steps.parts):
                if any_above(
                    _row(work, work.inside, part, width, start), splat(np.int32(POSSIBLE))
                ):
                    work.narrowest[part] = min(work.narrowest[part], width)
                    work.widest[part] = width
    for width in range(work.length, 0, -1):
        for start in range(0, work.length - width + 1, LANES):
            _spread(work, work.outside, steps.pass_parent, steps.pass_child, width, start)
            for step in range(len(steps.parent) - 1, -1, -1):
                if work.step_scores[step] != IMPOSSIBLE:
                    _outside_step(work, step, width, start)


@lean_inline
def _at(array: np.ndarray, plane: int, row: int, column: int) -> int:
    return (plane * array.shape[1] + row) * array.shape[2] + column


@lean_inline
def _masked(work: _Work, vector: Any, width: int, start: int) -> Any:
    count = np.int32(work.length - width - start + 1)
    return keep_first(vector, count, splat(np.int32(IMPOSSIBLE)))


@lean_inline
def _row(work: _Work, chart: np.ndarray, part: int, width: int, start: int) -> Any:
    return _masked(work, load(chart, _at(chart, part, width, start)), width, start)


@lean_inline
def _raise(array: np.ndarray, offset: int, vector: Any) -> None:
    store(array, offset, maximum(load(array, offset), vector))


@lean_inline
def _splits(work: _Work, step: int, width: int) -> tuple[int, int]:
    """The least and greatest width of the left child at which both children may have a score."""
    left, right = work.steps.left[step], work.steps.right[step]
    return (
        max(work.narrowest[left], width - work.widest[right]),
        min(work.widest[left], width - work.narrowest[right]),
    )


@lean_inline
def _span_scores(work: _Work, step: int, width: int, start: int) -> Any:
    """The score of a step, but for its split point."""
    anchored, shape = work.anchored, work.steps.shape[step]
    total = (
        splat(np.int32(work.step_scores[step] + anchored[WIDTH, shape, width]))
        + load(anchored, _at(anchored, START, shape, start))
        + load(anchored, _at(anchored, END, shape, start + width))
    )
    if len(work.spans):
        total = total + load(work.spans, _at(work.spans, shape, width, start))
    return total


@lean_inline
def _inside_step(work: _Work, step: int, width: int, start: int) -> None:
    steps, inside, anchored = work.steps, work.inside, work.anchored
    left, right = steps.left[step], steps.right[step]
    at_split = _at(anchored, SPLIT, steps.shape[step], start)
    if right == NONE:
        best = load(inside, _at(inside, left, width, start)) + load(anchored, at_split)
    else:
        split, last = _splits(work, step, width)
        if split > last:
            return
        best = splat(np.int32(IMPOSSIBLE))
        while split <= last:
            lefts = load(inside, _at(inside, left, split, start))
            rights = load(inside, _at(inside, right, width - split, start + split))
            best = maximum(best, lefts + rights + load(anchored, at_split + split))
            split = following(split)
    best = _masked(work, best + _span_scores(work, step, width, start), width, start)
    _raise(inside, _at(inside, steps.parent[step], width, start), best)


@lean_inline
def _outside_step(work: _Work, step: int, width: int, start: int) -> None:
    steps, inside, outside, anchored = work.steps, work.inside, work.outside, work.anchored
    left, right = steps.left[step], steps.right[step]
    split, last = (1, 0) if right == NONE else _splits(work, step, width)
    if right != NONE and split > last:
        return
    above = load(outside, _at(outside, steps.parent[step], width, start))
    above = _masked(work, above + _span_scores(work, step, width, start), width, start)
    if not any_above(above, splat(np.int32(POSSIBLE))):
        return
    at_split = _at(anchored, SPLIT, steps.shape[step], start)
    if right == NONE:
        _raise(outside, _at(outside, left, width, start), above + load(anchored, at_split))
    while split <= last:
        around = above + load(anchored, at_split + split)
        at_left = _at(inside, left, split, start)
        at_right = _at(inside, right, width - split, start + split)
        _raise(outside, at_left, around + load(inside, at_right))
        _raise(outside, at_right, around + load(inside, at_left))
        split = following(split)


@lean_inline
def _spread(
    work: _Work, chart: np.ndarray, sources: np.ndarray, targets: np.ndarray, width: int, start: int
) -> None:
    """Copy scores along passes until none improves."""
    improved = True
    while improved:
        improved = False
        for index in range(len(sources)):
            offered = _row(work, chart, sources[index], width, start)
            target = _at(chart, targets[index], width, start)
            if any_above(offered, maximum(load(chart, target), splat(np.int32(POSSIBLE)))):
                _raise(chart, target, offered)
                improved = True
