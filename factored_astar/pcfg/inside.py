"""The exhaustive Viterbi inside pass of the constituency projection.

    inside[A, i, j] = max over rules A -> B C and splits k of
                      rule + anchor[i, j] + inside[B, i, k] + inside[C, k, j]

One vector holds 16 spans of the same width. Rules with the same children share the loop over
splits, and that loop visits only the widths at which both children can stand.
"""

from typing import Any, NamedTuple

import numpy as np

from factored_astar._kernels.fixed_point import IMPOSSIBLE, POSSIBLE
from factored_astar._kernels.jit import kernel, lean_inline, wide
from factored_astar._kernels.vectors import (
    LANES,
    any_above,
    following,
    keep_first,
    load,
    maximum,
    splat,
    store,
    where_above,
)
from factored_astar.pcfg.grammar import NO_ANCHOR, PhraseScores, Rules, cell, padded_cells


class InsideChart(NamedTuple):
    """Inside scores. Those of a state are set only from its `narrowest` to its `widest` width."""

    length: int
    inside: np.ndarray  # [state * padded_cells(length) + cell]
    narrowest: np.ndarray  # [state]
    widest: np.ndarray  # [state] 0 for a state that is never built
    best: int  # of the root over the whole sentence, or IMPOSSIBLE


@kernel
def inside_pass(rules: Rules, scores: PhraseScores, inside: np.ndarray) -> InsideChart:
    """Fill `inside`, a buffer of at least states * padded_cells(length) whatever it holds."""
    length, states = len(scores.tags), len(rules.state_anchor)
    narrowest, widest = np.full(states, length + 1, np.int32), np.zeros(states, np.int32)
    chart = InsideChart(length, inside, narrowest, widest, 0)
    # The best score so far for each state and start, at the width in hand.
    pending = np.empty(states * whole_vectors(length), np.int32)

    for width in range(1, length + 1):
        lanes = whole_vectors(length - width + 1)
        pending[: states * lanes] = IMPOSSIBLE
        if width == 1:
            for word in range(length):
                for tag in range(rules.tag_count):
                    pending[tag * lanes + word] = scores.tags[word, tag]
            _commit(rules, scores, chart, pending, width, wide(0), rules.tag_count)
        else:
            _apply_binary(rules, scores, chart, pending, width)
            _commit(rules, scores, chart, pending, width, rules.tag_count, rules.first_top)
        _apply_unary(rules, scores, chart, pending, width)
        _commit(rules, scores, chart, pending, width, rules.first_top, states)

    best = IMPOSSIBLE
    if widest[rules.root] == length:
        best = inside[rules.root * padded_cells(length) + cell(length, 0, length)]
    return InsideChart(length, inside, narrowest, widest, best)


@lean_inline
def whole_vectors(starts: int) -> int:
    return (starts + LANES - 1) // LANES * LANES


@lean_inline
def split_range(
    narrowest: np.ndarray, widest: np.ndarray, left: Any, right: Any, width: int
) -> tuple[int, int]:
    """The least and greatest width of the left child at which both children can stand."""
    return max(narrowest[left], width - widest[right]), min(widest[left], width - narrowest[right])


@lean_inline
def pair_splits(
    rules: Rules, narrowest: np.ndarray, widest: np.ndarray, pair: int, width: int
) -> tuple[int, int, int, int, int, int]:
    """A pair's first rule and end rule, its two children, and their `split_range`."""
    first, end = rules.pair_start[np.uint32(pair)], rules.pair_start[np.uint32(pair + 1)]
    left, right = rules.left[np.uint32(first)], rules.right[np.uint32(first)]
    low, high = split_range(narrowest, widest, np.uint32(left), np.uint32(right), width)
    return wide(first), wide(end), wide(left), wide(right), low, high


@lean_inline
def _apply_binary(
    rules: Rules, scores: PhraseScores, chart: InsideChart, pending: np.ndarray, width: int
) -> None:
    length, inside, narrowest, widest, _ = chart
    stride, lanes = padded_cells(length), whole_vectors(length - width + 1)
    for start in range(0, lanes, LANES):
        for pair in range(len(rules.pair_start) - 1):
            rule, end, left, right, split, high = pair_splits(rules, narrowest, widest, pair, width)
            if split > high:
                continue
            best = splat(np.int32(IMPOSSIBLE))
            at_left = left * stride + cell(length, start, split)
            at_right = right * stride + cell(length, start + split, width - split)
            while split <= high:
                best = maximum(best, load(inside, at_left) + load(inside, at_right))
                at_left += length - split + 1
                at_right -= length - width + split + 1
                split = following(split)
            while rule < end:
                at = rules.parent[np.uint32(rule)] * lanes + start
                score = best + splat(scores.rules[np.uint32(rule)])
                store(pending, at, maximum(load(pending, at), score))
                rule = following(rule)


@lean_inline
def _apply_unary(
    rules: Rules, scores: PhraseScores, chart: InsideChart, pending: np.ndarray, width: int
) -> None:
    length, inside, _, widest, _ = chart
    anchors, rule_scores = scores.anchors, scores.rules
    parent, child, anchor = rules.parent, rules.left, rules.anchor
    stride, lanes, row = (
        padded_cells(length),
        whole_vectors(length - width + 1),
        cell(length, 0, width),
    )
    for start in range(0, lanes, LANES):
        for rule in range(np.uint32(rules.binary_count), np.uint32(len(parent))):
            if widest[np.uint32(child[rule])] != width:
                continue
            below = load(inside, child[rule] * stride + row + start)
            local = load(anchors, anchor[rule] * stride + row + start) + splat(rule_scores[rule])
            at = parent[rule] * lanes + start
            store(pending, at, maximum(load(pending, at), below + local))


@lean_inline
def _commit(
    rules: Rules,
    scores: PhraseScores,
    chart: InsideChart,
    pending: np.ndarray,
    width: int,
    first_state: int,
    end_state: int,
) -> None:
    """Add the states' anchors, and move those that are possible somewhere into the chart."""
    length, inside, narrowest, widest, _ = chart
    anchors, state_anchor = scores.anchors, rules.state_anchor
    starts = length - width + 1
    stride, lanes, row = padded_cells(length), whole_vectors(starts), cell(length, 0, width)
    impossible, possible = splat(np.int32(IMPOSSIBLE)), splat(np.int32(POSSIBLE))
    for state in range(np.uint32(first_state), np.uint32(end_state)):
        live = False
        for start in range(0, lanes, LANES):
            score = load(pending, state * lanes + start)
            if state_anchor[state] != NO_ANCHOR:
                score = score + load(anchors, state_anchor[state] * stride + row + start)
            score = keep_first(score, starts - start, impossible)
            live |= any_above(score, possible)
            store(pending, state * lanes + start, where_above(score, possible, score, impossible))
        if not live:
            continue
        if widest[state] > 0:
            for skipped in range(cell(length, 0, widest[state] + 1), row, LANES):
                store(inside, state * stride + skipped, impossible)
        # A vector may spill into the next width's row, which is written later or never read.
        for start in range(0, lanes, LANES):
            store(inside, state * stride + row + start, load(pending, state * lanes + start))
        narrowest[state], widest[state] = min(narrowest[state], width), width
