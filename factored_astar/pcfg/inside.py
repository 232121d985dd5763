"""The exhaustive Viterbi inside pass of the constituency projection.

    inside[A, i, j] = max over rules A -> B C and splits k of
                      rule + anchor[i, j] + inside[B, i, k] + inside[C, k, j]

One vector holds 16 spans of the same width. Rules with the same children share the loop over
splits, and that loop visits only the widths at which both children can stand.
"""

from typing import Any, NamedTuple

import numpy as np

from factored_astar._jit import kernel, lean_inline, wide
from factored_astar._simd import (
    LANES,
    any_above,
    keep_first,
    load,
    maximum,
    splat,
    store,
    where_above,
)
from factored_astar.pcfg.grammar import NO_ANCHOR, PhraseScores, Rules, cell, padded_cells
from factored_astar.search.scores import IMPOSSIBLE, POSSIBLE


class Chart(NamedTuple):
    """Inside scores. Those of a state are set only from its `narrowest` to its `widest` width."""

    length: int
    inside: np.ndarray  # [state * padded_cells(length) + cell]
    narrowest: np.ndarray  # [state]
    widest: np.ndarray  # [state] 0 for a state that is never built
    best: int  # of the root over the whole sentence, or IMPOSSIBLE


@kernel
def inside_pass(rules: Rules, scores: PhraseScores, inside: np.ndarray) -> Chart:
    """Fill `inside`, a buffer of at least states * padded_cells(length) whatever it holds."""
    length, states = len(scores.tags), len(rules.state_anchor)
    narrowest, widest = np.full(states, length + 1, np.int32), np.zeros(states, np.int32)
    chart = Chart(length, inside, narrowest, widest, 0)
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
    return Chart(length, inside, narrowest, widest, best)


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
def _apply_binary(
    rules: Rules, scores: PhraseScores, chart: Chart, pending: np.ndarray, width: int
) -> None:
    length, inside, narrowest, widest, _ = chart
    pair_start, parent, rule_scores = rules.pair_start, rules.parent, scores.rules
    lefts, rights = rules.left, rules.right
    stride, lanes = padded_cells(length), whole_vectors(length - width + 1)
    for pair in range(len(pair_start) - 1):
        first, last = np.uint32(pair_start[pair]), np.uint32(pair_start[pair + 1])
        left, right = np.uint32(lefts[first]), np.uint32(rights[first])
        low, high = split_range(narrowest, widest, left, right, width)
        if low > high:
            continue
        left_row = left * stride + cell(length, 0, low)
        right_row = right * stride + cell(length, low, width - low)
        for start in range(0, lanes, LANES):
            best = splat(np.int32(IMPOSSIBLE))
            at_left, at_right = left_row + start, right_row + start
            for split in range(low, high + 1):
                best = maximum(best, load(inside, at_left) + load(inside, at_right))
                at_left += length - split + 1
                at_right -= length - width + split + 1
            for rule in range(first, last):
                at = parent[rule] * lanes + start
                store(pending, at, maximum(load(pending, at), best + splat(rule_scores[rule])))


@lean_inline
def _apply_unary(
    rules: Rules, scores: PhraseScores, chart: Chart, pending: np.ndarray, width: int
) -> None:
    length, inside, _, widest, _ = chart
    anchors, rule_scores = scores.anchors, scores.rules
    parent, child, anchor = rules.parent, rules.left, rules.anchor
    stride, lanes, row = (
        padded_cells(length),
        whole_vectors(length - width + 1),
        cell(length, 0, width),
    )
    for rule in range(rules.binary_count, len(parent)):
        if widest[child[rule]] != width:
            continue
        for start in range(0, lanes, LANES):
            below = load(inside, child[rule] * stride + row + start)
            local = load(anchors, anchor[rule] * stride + row + start) + splat(rule_scores[rule])
            at = parent[rule] * lanes + start
            store(pending, at, maximum(load(pending, at), below + local))


@lean_inline
def _commit(
    rules: Rules,
    scores: PhraseScores,
    chart: Chart,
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
    for state in range(first_state, end_state):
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
