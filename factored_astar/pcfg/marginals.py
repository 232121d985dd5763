"""Sum-product inside and outside passes of the constituency projection, for training.

They give log Z and its gradient: the expected use of each rule, tag and anchor. The recurrence is
that of `inside` with sums of products. To stay within float32, each span's inside weights are
stored divided by their largest, whose logarithm is kept in `scale`.
"""

from typing import NamedTuple

import numpy as np

from factored_astar._kernels.jit import kernel, lean_inline
from factored_astar._kernels.vectors import (
    LANES,
    any_above,
    following,
    keep_first,
    load,
    maximum,
    multiply_add,
    splat,
    store,
    where_above,
)
from factored_astar.pcfg.grammar import NO_ANCHOR, Rules, cell, padded_cells
from factored_astar.pcfg.inside import pair_splits, whole_vectors

# Relative weights below this count as zero, which keeps slow subnormal numbers away.
_NEGLIGIBLE = 1e-18
# A node this unlikely passes nothing down. Once a model has learned a little, most are.
_NEGLIGIBLE_MARGINAL = 1e-8
_DEAD = -1e30


class PhraseWeights(NamedTuple):
    """Shaped as `PhraseScores`, in float32: exponentiated scores, or expected counts."""

    rules: np.ndarray
    tags: np.ndarray
    anchors: np.ndarray


class _SumChart(NamedTuple):
    inside: np.ndarray  # [state, width, start]
    outside: np.ndarray  # [state, width, start] scaled so that inside * outside is a marginal
    scale: np.ndarray  # [width, start]
    factor: np.ndarray  # [left child's width, start] from its and its sibling's scale to the span's
    narrowest: np.ndarray  # [state]
    widest: np.ndarray  # [state]


@kernel
def expectations(rules: Rules, weights: PhraseWeights) -> tuple[float, PhraseWeights]:
    """Return log Z and the expected counts. Where nothing is derived, log Z is minus infinity."""
    length, states = len(weights.tags), len(rules.state_anchor)
    shape = (states, length + 2, whole_vectors(length))
    chart = _SumChart(
        np.zeros(shape, np.float32),
        np.zeros(shape, np.float32),
        np.zeros(shape[1:], np.float64),
        np.zeros(shape[1:], np.float32),
        np.full(states, length + 1, np.int32),
        np.zeros(states, np.int32),
    )
    for word in range(length):
        for tag in range(rules.tag_count):
            chart.inside[tag, 1, word] = weights.tags[word, tag]
    for width in range(1, length + 1):
        if width > 1:
            _guess_scale(chart, length, width)
            _set_factors(chart, length, width)
            _binary_inside(rules, weights, chart, width)
        _unary_inside(rules, weights, chart, width)
        _normalise(chart, length, width)

    counts = PhraseWeights(
        np.zeros_like(weights.rules), np.zeros_like(weights.tags), np.zeros_like(weights.anchors)
    )
    total = chart.inside[rules.root, length, 0]
    if not total > 0:
        return -np.inf, counts
    chart.outside[rules.root, length, 0] = 1 / total
    by_lane = np.zeros((len(weights.rules), LANES), np.float32)
    for width in range(length, 0, -1):
        _unary_outside(rules, weights, chart, width, by_lane, counts.anchors)
        if width > 1:
            _set_factors(chart, length, width)
            _binary_outside(rules, weights, chart, width, by_lane, counts.anchors)
    for rule in range(len(by_lane)):
        counts.rules[rule] = by_lane[rule].sum() * weights.rules[rule]
    for word in range(length):
        for tag in range(rules.tag_count):
            counts.tags[word, tag] = chart.inside[tag, 1, word] * chart.outside[tag, 1, word]
    return chart.scale[length, 0] + np.log(total), counts


@lean_inline
def _row(chart: _SumChart, state: int, width: int) -> int:
    return (state * chart.inside.shape[1] + width) * chart.inside.shape[2]


@lean_inline
def _guess_scale(chart: _SumChart, length: int, width: int) -> None:
    scale = chart.scale
    for start in range(length - width + 1):
        largest = _DEAD
        for split in range(1, width):
            largest = max(largest, scale[split, start] + scale[width - split, start + split])
        scale[width, start] = largest


@lean_inline
def _set_factors(chart: _SumChart, length: int, width: int) -> None:
    scale, factor = chart.scale, chart.factor
    factor[:width] = 0
    for split in range(1, width):
        for start in range(length - width + 1):
            gap = scale[split, start] + scale[width - split, start + split] - scale[width, start]
            if -40 < gap < 60:
                factor[split, start] = np.exp(np.float32(gap))


@lean_inline
def _binary_inside(rules: Rules, weights: PhraseWeights, chart: _SumChart, width: int) -> None:
    inside, _, _, factor, narrowest, widest = chart
    length, (_, rows, lanes) = len(weights.tags), inside.shape
    starts = length - width + 1
    for start in range(0, starts, LANES):
        for pair in range(len(rules.pairs)):
            rule, end, left, right, split, high = pair_splits(rules, narrowest, widest, pair, width)
            if split > high:
                continue
            total = splat(np.float32(0))
            while split <= high:
                on_left = load(inside, (left * rows + split) * lanes + start)
                on_right = load(inside, (right * rows + width - split) * lanes + start + split)
                total = multiply_add(on_left * load(factor, split * lanes + start), on_right, total)
                split = following(split)
            while rule < end:
                at = (rules.parent[np.uint32(rule)] * rows + width) * lanes + start
                _add(inside, at, total, splat(weights.rules[np.uint32(rule)]))
                rule = following(rule)
    for state in range(rules.tag_count, rules.first_top):
        if rules.state_anchor[state] != NO_ANCHOR:
            anchor = rules.state_anchor[state] * padded_cells(length) + cell(length, 0, width)
            for start in range(0, starts, LANES):
                at = (state * rows + width) * lanes + start
                store(inside, at, load(inside, at) * load(weights.anchors, anchor + start))


@lean_inline
def _unary_inside(rules: Rules, weights: PhraseWeights, chart: _SumChart, width: int) -> None:
    inside, length = chart.inside, len(weights.tags)
    for rule in range(rules.binary_count, len(rules.parent)):
        if (rules.left[rule] < rules.tag_count) != (width == 1):
            continue
        above, below = _row(chart, rules.parent[rule], width), _row(chart, rules.left[rule], width)
        anchor = rules.anchor[rule] * padded_cells(length) + cell(length, 0, width)
        for start in range(0, length - width + 1, LANES):
            local = splat(weights.rules[rule]) * load(weights.anchors, anchor + start)
            total = multiply_add(load(inside, below + start), local, load(inside, above + start))
            store(inside, above + start, total)


@kernel
def _normalise(chart: _SumChart, length: int, width: int) -> None:
    inside, starts = chart.inside, length - width + 1
    zero, negligible = splat(np.float32(0)), splat(np.float32(_NEGLIGIBLE))
    inverse = np.empty(LANES, np.float32)
    for start in range(0, starts, LANES):
        largest = zero
        for state in range(len(inside)):
            largest = maximum(largest, load(inside, _row(chart, state, width) + start))
        store(inverse, 0, keep_first(largest, starts - start, zero))
        for lane in range(LANES):
            live = inverse[lane] > 1e-30
            chart.scale[width, start + lane] += np.log(inverse[lane]) if live else _DEAD
            inverse[lane] = 1 / inverse[lane] if live else 0
        for state in range(len(inside)):
            at = _row(chart, state, width) + start
            scaled = load(inside, at) * load(inverse, 0)
            store(inside, at, where_above(scaled, negligible, scaled, zero))
            if any_above(scaled, negligible):
                chart.narrowest[state] = min(chart.narrowest[state], width)
                chart.widest[state] = width


@lean_inline
def _add(array: np.ndarray, offset: int, a: object, b: object) -> None:
    store(array, offset, multiply_add(a, b, load(array, offset)))


@lean_inline
def _unary_outside(
    rules: Rules,
    weights: PhraseWeights,
    chart: _SumChart,
    width: int,
    by_lane: np.ndarray,
    anchor_counts: np.ndarray,
) -> None:
    inside, outside, length = chart.inside, chart.outside, len(weights.tags)
    for rule in range(rules.binary_count, len(rules.parent)):
        if (rules.left[rule] < rules.tag_count) != (width == 1):
            continue
        above, below = _row(chart, rules.parent[rule], width), _row(chart, rules.left[rule], width)
        anchor = rules.anchor[rule] * padded_cells(length) + cell(length, 0, width)
        weight = splat(weights.rules[rule])
        for start in range(0, length - width + 1, LANES):
            through = load(outside, above + start) * load(weights.anchors, anchor + start)
            child = load(inside, below + start)
            _add(outside, below + start, through, weight)
            _add(by_lane, rule * LANES, through, child)
            _add(anchor_counts, anchor + start, through * weight, child)


@lean_inline
def _binary_outside(
    rules: Rules,
    weights: PhraseWeights,
    chart: _SumChart,
    width: int,
    by_lane: np.ndarray,
    anchor_counts: np.ndarray,
) -> None:
    inside, outside, _, factor, narrowest, widest = chart
    length, (_, rows, lanes) = len(weights.tags), inside.shape
    starts, zero = length - width + 1, splat(np.float32(0))
    negligible = splat(np.float32(_NEGLIGIBLE_MARGINAL))
    for state in range(rules.tag_count, rules.first_top):
        anchor = rules.state_anchor[state] * padded_cells(length) + cell(length, 0, width)
        for start in range(0, starts, LANES):
            at = (state * rows + width) * lanes + start
            above = load(outside, at)
            marginal = above * load(inside, at)
            if rules.state_anchor[state] != NO_ANCHOR:
                store(anchor_counts, anchor + start, load(anchor_counts, anchor + start) + marginal)
                above = above * load(weights.anchors, anchor + start)
            store(outside, at, where_above(marginal, negligible, above, zero))

    for start in range(0, starts, LANES):
        for pair in range(len(rules.pairs)):
            first, end, left, right, split, high = pair_splits(
                rules, narrowest, widest, pair, width
            )
            if split > high:
                continue
            above, total, rule = zero, zero, first
            while rule < end:
                at = (rules.parent[np.uint32(rule)] * rows + width) * lanes + start
                above = multiply_add(
                    load(outside, at), splat(weights.rules[np.uint32(rule)]), above
                )
                rule = following(rule)
            if not any_above(above, zero):
                continue
            while split <= high:
                at_left = (left * rows + split) * lanes + start
                at_right = (right * rows + width - split) * lanes + start + split
                scaled = load(factor, split * lanes + start)
                on_left, on_right = load(inside, at_left) * scaled, load(inside, at_right)
                total = multiply_add(on_left, on_right, total)
                _add(outside, at_left, above * scaled, on_right)
                _add(outside, at_right, above, on_left)
                split = following(split)
            while first < end:
                at = (rules.parent[np.uint32(first)] * rows + width) * lanes + start
                _add(by_lane, first * LANES, load(outside, at), total)
                first = following(first)
