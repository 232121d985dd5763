"""The exhaustive Viterbi inside pass of the constituency projection.

    inside[A, i, j] = max over rules A -> B C and splits k of
                      rule + anchor[i, j] + inside[B, i, k] + inside[C, k, j]

One vector holds 16 spans of the same width. Rules with the same children share the loop over
splits, and that loop visits only the widths at which both children can stand. Most of a large
grammar cannot stand at all, unpredictably, so pairs are first sifted without a branch.
"""

from typing import Any, NamedTuple

import numpy as np

from factored_astar._kernels.fixed_point import IMPOSSIBLE, POSSIBLE
from factored_astar._kernels.jit import lean_inline, lean_kernel, wide
from factored_astar._kernels.vectors import (
    LANES,
    aligned,
    any_above,
    following,
    keep_first,
    load,
    maximum,
    splat,
    store,
    trailing_zeros,
    where_above,
)
from factored_astar.pcfg.grammar import (
    END_RULE,
    FIRST_RULE,
    LEFT_CHILD,
    NO_ANCHOR,
    PAIR_RUN,
    RIGHT_CHILD,
    Joins,
    PhraseScores,
    Rules,
    cell,
    padded_cells,
)


class InsideChart(NamedTuple):
    """Inside scores. Those of a state are set only from its `narrowest` to its `widest` width."""

    length: int
    inside: np.ndarray  # [state * padded_cells(length) + cell]
    narrowest: np.ndarray  # [state]
    widest: np.ndarray  # [state] 0 for a state that is never built
    best: int  # of the root over the whole sentence, or IMPOSSIBLE


class _Pending(NamedTuple):
    """Scores for the spans of the current width, before they are moved into the chart."""

    scores: np.ndarray  # [state * lanes + start] the best so far
    lanes: int
    offered: np.ndarray  # [state] whether a rule has offered it a score
    cells: np.ndarray  # [left child's width, child] the children's cells, for the first start


def inside_pass(
    rules: Rules, scores: PhraseScores, inside: np.ndarray, joins: Joins | None = None
) -> InsideChart:
    """Fill the buffer `inside`, of at least states * padded_cells(length). It need not be clear."""
    length, states = len(scores.tags), len(rules.state_anchor)
    narrowest, widest = np.full(states, length + 1, np.int32), np.zeros(states, np.int32)
    lanes = -(-length // LANES) * LANES
    offered, cells = np.zeros(states, np.uint8), np.empty((length, 2), np.int64)
    pending = _Pending(aligned(states * lanes), lanes, offered, cells)
    pending.scores.fill(IMPOSSIBLE)
    pending.scores.reshape(states, lanes)[: rules.tag_count, :length] = scores.tags.T
    pending.offered[: rules.tag_count] = 1
    chart = InsideChart(length, inside, narrowest, widest, IMPOSSIBLE)
    best = _fill(rules, scores.rules, scores.anchors, joins, chart, pending)
    return InsideChart(length, inside, narrowest, widest, best)


@lean_kernel
def _fill(
    rules: Rules,
    rule_scores: np.ndarray,
    anchors: np.ndarray,
    joins: Joins | None,
    chart: InsideChart,
    pending: _Pending,
) -> int:
    length, states = chart.length, len(rules.state_anchor)
    for width in range(1, length + 1):
        for unary in range(2):
            if unary:
                _apply_unary(rules, rule_scores, anchors, chart, pending, width)
            else:
                _apply_binary(rules, rule_scores, joins, chart, pending, width)
            first, end = (rules.first_top, states) if unary else (0, rules.first_top)
            _commit(rules.state_anchor, anchors, chart, pending, width, first, end)
    if chart.widest[rules.root] < length:
        return IMPOSSIBLE
    return chart.inside[rules.root * padded_cells(length) + cell(length, 0, length)]


@lean_inline
def whole_vectors(starts: int) -> int:
    return (starts + LANES - 1) // LANES * LANES


@lean_inline
def split_range(
    narrowest: np.ndarray, widest: np.ndarray, left: Any, right: Any, width: int
) -> tuple[int, int]:
    """Return the least and greatest width of the left child at which both children are possible."""
    return max(narrowest[left], width - widest[right]), min(widest[left], width - narrowest[right])


@lean_inline
def pair_splits(
    rules: Rules, narrowest: np.ndarray, widest: np.ndarray, pair: int, width: int
) -> tuple[int, int, int, int, int, int]:
    """Return a pair's first rule and end rule, its two children, and their `split_range`."""
    first, end = rules.pairs[np.uint32(pair), FIRST_RULE], rules.pairs[np.uint32(pair), END_RULE]
    left, right = (
        rules.pairs[np.uint32(pair), LEFT_CHILD],
        rules.pairs[np.uint32(pair), RIGHT_CHILD],
    )
    low, high = split_range(narrowest, widest, left, right, width)
    return wide(first), wide(end), wide(left), wide(right), low, high


@lean_inline
def _wide_enough(pairs: np.ndarray, widest: np.ndarray, width: int, first: int) -> int:
    """Return a bit for each pair from `first`, set if its children's widths can sum to `width`."""
    bits = wide(0)
    for place in range(PAIR_RUN):
        pair = np.uint64(first + place)
        bits |= (
            wide(widest[pairs[pair, LEFT_CHILD]] + widest[pairs[pair, RIGHT_CHILD]] >= width)
            << place
        )
    return bits


@lean_inline
def _apply_binary(
    rules: Rules,
    rule_scores: np.ndarray,
    joins: Joins | None,
    chart: InsideChart,
    pending: _Pending,
    width: int,
) -> None:
    length, inside, narrowest, widest, _ = chart
    stride, run, bits = padded_cells(length), -PAIR_RUN, wide(0)
    cells = pending.cells
    for split in range(1, width):
        cells[split, 0], cells[split, 1] = (
            cell(length, 0, split),
            cell(length, split, width - split),
        )
    while bits or run + PAIR_RUN < len(rules.pairs):
        if not bits:
            run += PAIR_RUN
            bits = _wide_enough(rules.pairs, widest, width, run)
            continue
        pair, bits = run + trailing_zeros(bits), bits & (bits - 1)
        first, end, left, right, low, high = pair_splits(rules, narrowest, widest, pair, width)
        if low > high:
            continue
        start = wide(0)
        while True:
            leftward = rightward = splat(np.int32(IMPOSSIBLE))  # by the dependent's side
            split, at_left, at_right = low, left * stride + start, right * stride + start
            while True:
                both = load(inside, at_left + cells[np.uint64(split), 0])
                both = both + load(inside, at_right + cells[np.uint64(split), 1])
                leftward = maximum(leftward, both)
                if joins is not None:
                    rightward = maximum(rightward, both + load(joins.right_start, start + split))
                split = following(split)
                if split > high:
                    break
            if joins is not None:
                leftward = leftward + load(joins.left_start, start)
                rightward = rightward + load(joins.right_end, start + width)
            rule = first
            while rule < end:
                best = leftward
                if joins is not None and rules.head_is_left[np.uint32(rule)]:
                    best = rightward
                score = best + splat(rule_scores[np.uint32(rule)])
                _offer(pending, rules.parent[np.uint32(rule)], start, score)
                rule = following(rule)
            start = following(start + LANES - 1)
            if start > length - width:
                break


@lean_inline
def _apply_unary(
    rules: Rules,
    rule_scores: np.ndarray,
    anchors: np.ndarray,
    chart: InsideChart,
    pending: _Pending,
    width: int,
) -> None:
    length, inside, _, widest, _ = chart
    stride, row = padded_cells(length), cell(length, 0, width)
    for rule in range(np.uint32(rules.binary_count), np.uint32(len(rules.parent))):
        child, start = rules.left[rule], wide(0)
        while start <= length - width and widest[np.uint32(child)] == width:
            below = load(inside, child * stride + row + start)
            local = load(anchors, rules.anchor[rule] * stride + row + start)
            _offer(pending, rules.parent[rule], start, below + local + splat(rule_scores[rule]))
            start = following(start + LANES - 1)


@lean_inline
def _offer(pending: _Pending, state: int, start: int, score: Any) -> None:
    at = state * pending.lanes + start
    store(pending.scores, at, maximum(load(pending.scores, at), score))
    pending.offered[np.uint32(state)] = 1


@lean_inline
def _commit(
    state_anchor: np.ndarray,
    anchors: np.ndarray,
    chart: InsideChart,
    pending: _Pending,
    width: int,
    first_state: int,
    end_state: int,
) -> None:
    """Add the states' anchors, and move those that are possible somewhere into the chart."""
    length, inside, narrowest, widest, _ = chart
    scores, lanes, offered, _ = pending
    starts, stride, row = length - width + 1, padded_cells(length), cell(length, 0, width)
    impossible, possible = splat(np.int32(IMPOSSIBLE)), splat(np.int32(POSSIBLE))
    for state in range(np.uint32(first_state), np.uint32(end_state)):
        if not offered[state]:
            continue
        offered[state], live, start = 0, False, wide(0)
        # A vector may spill into the next width's row, which is written later or never read.
        while start < starts:
            score = load(scores, state * lanes + start)
            store(scores, state * lanes + start, impossible)
            if state_anchor[state] != NO_ANCHOR:
                score = score + load(anchors, state_anchor[state] * stride + row + start)
            score = keep_first(score, starts - start, impossible)
            live |= any_above(score, possible)
            score = where_above(score, possible, score, impossible)
            store(inside, state * stride + row + start, score)
            start = following(start + LANES - 1)
        if live:
            skipped = cell(length, 0, widest[state] + 1) if widest[state] > 0 else row
            while skipped < row:
                at = state * stride + skipped
                store(inside, at, keep_first(impossible, row - skipped, load(inside, at)))
                skipped = following(skipped + LANES - 1)
            narrowest[state], widest[state] = min(narrowest[state], width), width
