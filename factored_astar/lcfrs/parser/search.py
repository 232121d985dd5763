"""A* over items (symbol, extent), bounded by the context-free projection.

An item's components are parts c1 ... ck of the projection. Take the best way to complete the
item, project it, and fill every hole but the j-th with that part's best inside derivation. That is
a context-free completion of cj, so no completion of the item scores more than

    h = min over j of (inside[cj] + outside[cj]) - sum over i of inside[ci]

The bound is also consistent: score + h never rises from a child to its parent. So an item's score
is final when it is popped, and the first goal popped is the best.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from factored_astar._kernels import heap as agenda
from factored_astar._kernels.fixed_point import IMPOSSIBLE, POSSIBLE
from factored_astar._kernels.hash_table import EMPTY, KEY, VALUE, find_slot, new_table
from factored_astar._kernels.jit import lean_inline, lean_kernel
from factored_astar.lcfrs.limits import MAX_FAN_OUT
from factored_astar.lcfrs.parser.bounds import (
    END,
    POSITION,
    SCORE,
    SPLIT,
    START,
    SYMBOL,
    WIDTH,
    ProjectedBounds,
    SearchScores,
    project,
)
from factored_astar.lcfrs.parser.extents import (
    COMPONENT_BITS,
    EXTENT_BITS,
    LAST_POSITION,
    component,
    first_end,
    first_start,
)
from factored_astar.lcfrs.parser.projection import Steps
from factored_astar.lcfrs.parser.rules import GOAL_ID, NONE, RuleTable

_SYMBOL, _EXTENT, _SCORE, _POPPED, _LEFT, _RIGHT, _NEXT = range(7)
_SLOTS = 1 + MAX_FAN_OUT  # an item is listed under its start and the end of each component
_EDGE_COLUMNS = 6  # a rule, the items that it builds and uses, its own score, and its bound
_ITEMS, _QUEUED, _EDGES, _POPS, _FLOOR, _GOAL, _FULL, _CUT = range(8)
_FIRST_CAPACITY = 1 << 13
_ROOM_PER_POP = 8  # items held for each pop of the budget, which so bounds memory too
_MOST_EDGES = 1 << 22


class DerivedItem(NamedTuple):
    """An item of a derivation, in a list that has parents first."""

    symbol: int
    start: int
    above: int  # the parent's place in the list, or NONE


class Reach(NamedTuple):
    """After a search with a margin: the edges whose bound is within it of the best score."""

    rules: np.ndarray  # [edges]
    parents: np.ndarray  # [edges] items
    children: np.ndarray  # [edges, 2] the second is NONE under a unary rule
    scores: np.ndarray  # [edges] with those of the children that are tags
    symbols: np.ndarray  # [items]
    extents: np.ndarray  # [items]
    goal: int


class Outcome(NamedTuple):
    nodes: list[DerivedItem]  # of the best derivation found, if any
    score: int
    proved: bool  # nothing scores higher
    finished: bool  # the search ended of itself, and not at its budget
    whole: bool  # and the floor cut nothing off
    pops: int
    reach: Reach


class _Model(NamedTuple):
    rules: RuleTable
    first_part: np.ndarray  # as in `Steps`
    shapes: np.ndarray  # `Steps.piece_shapes`
    rule_scores: np.ndarray
    anchored: np.ndarray
    spans: np.ndarray
    bounds: ProjectedBounds


class _Chart(NamedTuple):
    items: np.ndarray  # [capacity, _NEXT + _SLOTS] the columns named above
    item_numbers: np.ndarray  # a hash table, keyed by symbol and extent
    priorities: np.ndarray  # [capacity] the agenda
    queued: np.ndarray  # [capacity]
    edges: np.ndarray  # [room, _EDGE_COLUMNS] no room without a margin
    latest: np.ndarray  # [symbol, slot, position] a list of popped items, linked by _NEXT + slot
    listed: np.ndarray  # [symbol, slot] whether any position has a list; if not, `latest` is junk
    state: np.ndarray  # [8] the counters named above


class SentenceSearcher:
    """Searches one sentence. `uniform` takes h = 0, a bound only if no score is positive."""

    def __init__(
        self, rules: RuleTable, steps: Steps, scores: SearchScores, uniform: bool = False
    ) -> None:
        self._leaves, self._positions = scores.leaves, scores.anchored.shape[2]
        bounds = _no_bounds(steps.parts, self._positions) if uniform else project(steps, scores)
        local = scores.rules, scores.anchored, scores.spans
        self._model = _Model(rules, steps.first_part, steps.piece_shapes, *local, bounds)

    def run(self, max_pops: int, margin: int = 0, floor: int = POSSIBLE) -> Outcome:
        """Find the best derivation that scores at least `floor`.

        With a `margin` the search goes on past the goal, and collects a forest.
        """
        # Fixed arrays keep the kernels simple. The rare search that outgrows them starts again.
        capacity = _FIRST_CAPACITY
        largest = max(_ROOM_PER_POP * max_pops, capacity)
        symbols = len(self._model.first_part) - 1
        while True:
            chart = _new_chart(capacity, symbols, self._positions, margin > 0)
            chart.state[_FLOOR] = floor
            finished = _run(self._model, chart, self._leaves, max_pops, margin)
            if not chart.state[_FULL] or capacity == largest:
                return _outcome(chart, finished)
            capacity = min(8 * capacity, largest)


def derivation_nodes(
    goal: int,
    symbols: np.ndarray,
    extents: np.ndarray,
    children: Callable[[int], Sequence[int] | None],
) -> list[DerivedItem]:
    nodes: list[DerivedItem] = []
    stack = [(goal, NONE)]
    while stack:
        item, above = stack.pop()
        if item != NONE:
            stack += [(child, len(nodes)) for child in children(item) or ()]
            nodes.append(DerivedItem(int(symbols[item]), int(extents[item]) & LAST_POSITION, above))
    return nodes


def _no_bounds(parts: int, positions: int) -> ProjectedBounds:
    inside, outside = np.zeros((2, parts, positions, positions), np.int32)
    outside[GOAL_ID, :-1] = IMPOSSIBLE  # the goal must still span the sentence
    return ProjectedBounds(inside, outside)


def _new_chart(capacity: int, symbols: int, positions: int, with_edges: bool) -> _Chart:
    state = np.zeros(8, np.int64)
    state[_GOAL] = NONE
    return _Chart(
        items=np.empty((capacity, _NEXT + _SLOTS), np.int64),
        item_numbers=new_table(capacity),
        priorities=np.empty(capacity, np.int64),
        queued=np.empty(capacity, np.int64),
        edges=np.empty((min(8 * capacity, _MOST_EDGES) * with_edges, _EDGE_COLUMNS), np.int64),
        latest=np.empty((symbols, _SLOTS, positions), np.int32),
        listed=np.zeros((symbols, _SLOTS), bool),
        state=state,
    )


def _outcome(chart: _Chart, finished: bool) -> Outcome:
    items, goal = chart.items[: chart.state[_ITEMS]], int(chart.state[_GOAL])
    symbols, extents = items[:, _SYMBOL], items[:, _EXTENT]
    made = chart.edges[: chart.state[_EDGES]]
    edges = made[made[:, -1] >= chart.state[_FLOOR]]
    return Outcome(
        nodes=derivation_nodes(goal, symbols, extents, lambda i: items[i, _LEFT:_NEXT].tolist()),
        score=IMPOSSIBLE if goal == NONE else int(items[goal, _SCORE]),
        proved=bool(goal != NONE and items[goal, _POPPED]),
        finished=finished,
        whole=finished and not chart.state[_CUT] and len(edges) == len(made),
        pops=int(chart.state[_POPS]),
        reach=Reach(edges[:, 0], edges[:, 1], edges[:, 2:4], edges[:, 4], symbols, extents, goal),
    )


@lean_kernel
def _run(model: _Model, chart: _Chart, leaves: np.ndarray, max_pops: int, margin: int) -> bool:
    """Return whether the search ended before its budget or its room did."""
    items, state = chart.items, chart.state
    for leaf in range(len(leaves)):
        symbol, score = leaves[leaf, SYMBOL], leaves[leaf, SCORE]
        extent = component(leaves[leaf, POSITION], leaves[leaf, POSITION] + 1)
        bound = score + _bound(model.bounds, model.first_part[symbol], extent)
        if bound > POSSIBLE:
            item = _item(chart, symbol, extent)
            if item != NONE:
                _improve(chart, item, score, bound)
    while state[_QUEUED] and state[_POPS] < max_pops and not state[_FULL]:
        bound, item = -chart.priorities[0], chart.queued[0]
        if bound < state[_FLOOR]:
            state[_CUT] = True
            return True
        state[_QUEUED] = agenda.pop(chart.priorities, chart.queued, state[_QUEUED])
        if items[item, _POPPED]:
            continue
        items[item, _POPPED] = True
        state[_POPS] += 1
        if item == state[_GOAL]:
            if not margin:
                return True
            state[_FLOOR] = max(state[_FLOOR], items[item, _SCORE] - margin)
        _list(chart, item)
        _expand(model, chart, item)
    return state[_QUEUED] == 0 and state[_FULL] == 0


@lean_inline
def _bound(bounds: ProjectedBounds, part: int, extent: int) -> int:
    """h for the item over `extent` whose symbol's first part is `part`."""
    weakest, inside = -IMPOSSIBLE, 0
    while extent:
        start = first_start(extent)
        width = first_end(extent) - start
        extent >>= COMPONENT_BITS
        around = bounds.outside[part, width, start]
        if around <= POSSIBLE:
            return IMPOSSIBLE
        weakest = min(weakest, around + bounds.inside[part, width, start])
        inside += bounds.inside[part, width, start]
        part += 1
    return weakest - inside


@lean_inline
def _list(chart: _Chart, item: int) -> None:
    symbol, extent = chart.items[item, _SYMBOL], chart.items[item, _EXTENT]
    position = first_start(extent)
    for slot in range(_SLOTS):
        if not chart.listed[symbol, slot]:
            chart.listed[symbol, slot] = True
            for each in range(chart.latest.shape[2]):
                chart.latest[symbol, slot, each] = NONE
        chart.items[item, _NEXT + slot] = chart.latest[symbol, slot, position]
        chart.latest[symbol, slot, position] = item
        if not extent:
            return
        position = first_end(extent)
        extent >>= COMPONENT_BITS


@lean_kernel
def _expand(model: _Model, chart: _Chart, item: int) -> None:
    """Try `item` in each of its rules, with every popped sibling that lies in the right place."""
    rules, items = model.rules, chart.items
    symbol, extent = items[item, _SYMBOL], items[item, _EXTENT]
    for is_left in (True, False):
        uses = rules.by_left if is_left else rules.by_right
        for index in range(uses.first[symbol], uses.first[symbol + 1]):
            rule = uses.members[index]
            if model.rule_scores[rule] == IMPOSSIBLE:
                continue
            if rules.right[rule] == NONE:
                _apply(model, chart, rule, item, NONE)
                continue
            other, lead = rules.right[rule] if is_left else rules.left[rule], rules.lead[rule]
            slot = 0 if is_left else lead
            if not chart.listed[other, slot]:
                continue
            first, end = _places(extent, is_left, lead, rules.joined[rule, lead])
            for place in range(first, min(end, chart.latest.shape[2])):
                sibling = chart.latest[other, slot, place]
                while sibling != NONE:
                    left, right = (item, sibling) if is_left else (sibling, item)
                    _apply(model, chart, rule, left, right)
                    sibling = items[sibling, _NEXT + slot]


@lean_inline
def _places(extent: int, is_left: bool, lead: int, joined: bool) -> tuple[int, int]:
    """Where the right child may start, given the left one; or where the left's lead may end."""
    at = first_end(extent >> COMPONENT_BITS * (lead - 1)) if is_left else first_start(extent)
    if joined:
        return at, at + 1
    return (at + 1, LAST_POSITION) if is_left else (0, at)


@lean_inline
def _join(model: _Model, rule: int, left: int, right: int) -> tuple[int, int]:
    """The extent that a rule makes of two, or 0 if they do not fit it; and its steps' scores."""
    rules, anchored = model.rules, model.anchored
    extent, shift, score, start, end = 0, -COMPONENT_BITS, 0, 0, NONE
    for piece in range(rules.pieces[rule]):
        if rules.from_right[rule, piece]:
            own, right = right, right >> COMPONENT_BITS
        else:
            own, left = left, left >> COMPONENT_BITS
        split = first_start(own)
        if split < end or rules.joined[rule, piece] != (split == end):
            return 0, 0
        if split != end:
            start, shift = split, shift + COMPONENT_BITS
        end = first_end(own)
        extent = extent & ((1 << shift) - 1) | component(start, end) << shift
        shape = model.shapes[rule, piece]
        if shape != NONE:
            score += anchored[START, shape, start] + anchored[SPLIT, shape, split]
            score += anchored[END, shape, end] + anchored[WIDTH, shape, end - start]
            if len(model.spans):
                score += model.spans[shape, end - start, start]
    return extent, score


@lean_inline
def _apply(model: _Model, chart: _Chart, rule: int, left: int, right: int) -> None:
    items, state = chart.items, chart.state
    right_extent = 0 if right == NONE else items[right, _EXTENT]
    extent, local = _join(model, rule, items[left, _EXTENT], right_extent)
    if not extent:
        return
    local += model.rule_scores[rule]
    symbol = model.rules.parent[rule]
    score = local + items[left, _SCORE] + (0 if right == NONE else items[right, _SCORE])
    bound = score + _bound(model.bounds, model.first_part[symbol], extent)
    if bound < state[_FLOOR]:
        state[_CUT] |= bound > POSSIBLE
        return
    item = _item(chart, symbol, extent)
    if item == NONE:
        return
    if len(chart.edges):
        local += _tag_score(items, left) + _tag_score(items, right)
        edges, row = chart.edges, state[_EDGES]
        edges[row, 0], edges[row, 1], edges[row, 2], edges[row, 3] = rule, item, left, right
        edges[row, 4], edges[row, 5] = local, bound
        state[_EDGES] += 1
    if score > items[item, _SCORE]:
        items[item, _LEFT], items[item, _RIGHT] = left, right
        _improve(chart, item, score, bound)


@lean_inline
def _tag_score(items: np.ndarray, item: int) -> int:
    return items[item, _SCORE] if item != NONE and items[item, _LEFT] == NONE else 0


@lean_inline
def _item(chart: _Chart, symbol: int, extent: int) -> int:
    """Find or make an item. Return NONE if the chart has no room for one more edge."""
    items, state = chart.items, chart.state
    if max(state[_ITEMS], state[_QUEUED]) == len(items) or 0 < len(chart.edges) == state[_EDGES]:
        state[_FULL] = True
        return NONE
    key = symbol << EXTENT_BITS | extent
    slot = find_slot(chart.item_numbers, key)
    if chart.item_numbers[slot, KEY] == EMPTY:
        item = state[_ITEMS]
        state[_ITEMS] += 1
        chart.item_numbers[slot, KEY], chart.item_numbers[slot, VALUE] = key, item
        items[item, _SYMBOL], items[item, _EXTENT] = symbol, extent
        items[item, _SCORE], items[item, _POPPED] = IMPOSSIBLE, False
        items[item, _LEFT] = items[item, _RIGHT] = NONE
        if symbol == GOAL_ID:
            state[_GOAL] = item
    return chart.item_numbers[slot, VALUE]


@lean_inline
def _improve(chart: _Chart, item: int, score: int, bound: int) -> None:
    chart.items[item, _SCORE] = score
    size = chart.state[_QUEUED]
    chart.state[_QUEUED] = agenda.push(chart.priorities, chart.queued, size, -bound, item)
