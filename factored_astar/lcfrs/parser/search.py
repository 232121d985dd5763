"""A* over items (symbol, mask of tokens), bounded by the context-free projection.

An item's components are parts c1 ... ck of the projection. Take the best way to complete the
item, project it, and fill every hole but the j-th with that part's best inside derivation. That is
a context-free completion of cj, so no completion of the item scores more than

    h = min over j of (inside[cj] + outside[cj]) - sum over i of inside[ci]

The bound is also consistent: score + h never rises from a child to its parent. So an item's score
is final when it is popped, and the first goal popped is the best.
"""

from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from factored_astar._kernels import heap as agenda
from factored_astar._kernels.fixed_point import IMPOSSIBLE, POSSIBLE
from factored_astar._kernels.hash_table import EMPTY, KEY, VALUE, find_slot, new_table
from factored_astar._kernels.jit import lean_inline, lean_kernel
from factored_astar.lcfrs.limits import MAX_FAN_OUT
from factored_astar.lcfrs.parser.bounds import END, SPLIT, START, WIDTH, Bounds, Scores, project
from factored_astar.lcfrs.parser.projection import Steps
from factored_astar.lcfrs.parser.rules import GOAL_ID, NONE, RuleTable

# An edge is a row of a rule, the masks of its children, and its own score.
RULE, LEFT, RIGHT, LOCAL = range(4)

_SYMBOL, _MASK, _SCORE, _POPPED, _RULE, _LEFT, _RIGHT, _NEXT = range(8)
_SLOTS = 1 + MAX_FAN_OUT  # an item is listed under its start and the end of each component
_ITEMS, _MASKS, _QUEUED, _EDGES, _POPS, _FLOOR, _GOAL, _FULL = range(8)
_FIRST_CAPACITY = 1 << 13
_ROOM_PER_POP = 8  # items held for each pop of the budget, which so bounds memory too


class Outcome(NamedTuple):
    """What a search found. Without a derivation, `edges` is empty."""

    edges: np.ndarray  # the best derivation, parents first
    score: int
    proved: bool  # nothing scores higher
    pops: int
    forest: np.ndarray  # with a margin, the edges whose bound is within it of the best


class _Model(NamedTuple):
    rules: RuleTable
    first_part: np.ndarray  # as in `Steps`
    shapes: np.ndarray  # `Steps.piece_shapes`
    rule_scores: np.ndarray
    anchored: np.ndarray
    bounds: Bounds


class _Chart(NamedTuple):
    items: np.ndarray  # [capacity, _NEXT + _SLOTS] the columns named above
    mask_numbers: np.ndarray  # a hash table
    item_numbers: np.ndarray  # a hash table, keyed by mask number and symbol
    priorities: np.ndarray  # [capacity] the agenda
    queued: np.ndarray  # [capacity]
    edges: np.ndarray  # [room, LOCAL + 2] edges and their bounds; no room without a margin
    latest: np.ndarray  # [symbol, slot, position] a list of popped items, linked by _NEXT + slot
    listed: np.ndarray  # [symbol, slot] the mask of the positions that have a list
    state: np.ndarray  # [8] the counters named above


def search(
    rules: RuleTable,
    steps: Steps,
    scores: Scores,
    max_pops: int,
    *,
    uniform: bool = False,
    margin: int = 0,
    floor: int = POSSIBLE,
) -> Outcome:
    """Find the best derivation that scores at least `floor`.

    `uniform` takes h = 0, which is a bound only if no score is positive. With a `margin` the
    search goes on past the goal, and collects a forest.
    """
    positions = scores.anchored.shape[2]
    bounds = _no_bounds(steps.parts, positions) if uniform else project(steps, scores)
    model = _Model(
        rules, steps.first_part, steps.piece_shapes, scores.rules, scores.anchored, bounds
    )

    # Fixed arrays keep the kernels simple. The rare search that outgrows them starts again.
    capacity = _FIRST_CAPACITY
    largest = max(_ROOM_PER_POP * max_pops, capacity)
    while True:
        chart = _new_chart(capacity, len(steps.first_part) - 1, positions, margin > 0)
        chart.state[_FLOOR] = floor
        _run(model, chart, scores.leaves, max_pops, margin)
        if not chart.state[_FULL] or capacity == largest:
            return _outcome(chart)
        capacity = min(8 * capacity, largest)


def _no_bounds(parts: int, positions: int) -> Bounds:
    inside, outside = np.zeros((2, parts, positions, positions), np.int32)
    outside[GOAL_ID, :-1] = IMPOSSIBLE  # the goal must still span the sentence
    return Bounds(inside, outside)


def _new_chart(capacity: int, symbols: int, positions: int, with_edges: bool) -> _Chart:
    state = np.zeros(8, np.int64)
    state[_GOAL] = NONE
    return _Chart(
        items=np.empty((capacity, _NEXT + _SLOTS), np.int64),
        mask_numbers=new_table(capacity),
        item_numbers=new_table(capacity),
        priorities=np.empty(capacity, np.int64),
        queued=np.empty(capacity, np.int64),
        edges=np.empty((8 * capacity if with_edges else 0, LOCAL + 2), np.int64),
        latest=np.empty((symbols, _SLOTS, positions), np.int32),
        listed=np.zeros((symbols, _SLOTS), np.int64),
        state=state,
    )


def _outcome(chart: _Chart) -> Outcome:
    items, goal = chart.items, chart.state[_GOAL]
    forest = chart.edges[: chart.state[_EDGES]]
    forest = forest[forest[:, -1] >= chart.state[_FLOOR], :-1]
    edges, stack = [], [] if goal == NONE else [goal]
    while stack:
        _, _, score, _, rule, *below = items[stack.pop(), :_NEXT].tolist()
        if rule != NONE:
            below = [child for child in below if child != NONE]
            masks = [*items[below, _MASK], 0]
            edges.append((rule, masks[0], masks[1], score - items[below, _SCORE].sum()))
            stack += below
    return Outcome(
        edges=np.array(edges, np.int64).reshape(-1, LOCAL + 1),
        score=IMPOSSIBLE if goal == NONE else int(items[goal, _SCORE]),
        proved=bool(goal != NONE and items[goal, _POPPED]),
        pops=int(chart.state[_POPS]),
        forest=forest,
    )


@lean_kernel
def _run(model: _Model, chart: _Chart, leaves: np.ndarray, max_pops: int, margin: int) -> None:
    items, state = chart.items, chart.state
    for leaf in range(len(leaves)):
        symbol, mask = leaves[leaf, 1], 1 << leaves[leaf, 0]
        bound = _bound(model.bounds, model.first_part[symbol], mask)
        if bound > POSSIBLE:
            item = _item(chart, symbol, mask)
            if item != NONE:
                _improve(chart, item, 0, bound)
    while state[_QUEUED] and state[_POPS] < max_pops and not state[_FULL]:
        bound, item = -chart.priorities[0], chart.queued[0]
        if bound < state[_FLOOR]:
            return
        state[_QUEUED] = agenda.pop(chart.priorities, chart.queued, state[_QUEUED])
        if items[item, _POPPED]:
            continue
        items[item, _POPPED] = True
        state[_POPS] += 1
        if item == state[_GOAL]:
            if not margin:
                return
            state[_FLOOR] = max(state[_FLOOR], items[item, _SCORE] - margin)
        _list(chart, item)
        _expand(model, chart, item)


@lean_inline
def run_end(mask: int, start: int) -> int:
    return start + trailing_zeros(~(mask >> start))


@lean_inline
def _bound(bounds: Bounds, part: int, mask: int) -> int:
    """h for the item over `mask` whose symbol's first part is `part`."""
    weakest, inside = -IMPOSSIBLE, 0
    while mask:
        start = trailing_zeros(mask)
        end = run_end(mask, start)
        mask &= -1 << end
        around = bounds.outside[part, end - start, start]
        if around <= POSSIBLE:
            return IMPOSSIBLE
        weakest = min(weakest, around + bounds.inside[part, end - start, start])
        inside += bounds.inside[part, end - start, start]
        part += 1
    return weakest - inside


@lean_inline
def _list(chart: _Chart, item: int) -> None:
    symbol, mask = chart.items[item, _SYMBOL], chart.items[item, _MASK]
    slot, corners = 0, (mask & -mask) | ((mask << 1) & ~mask)
    while corners:
        position = trailing_zeros(corners)
        corners &= corners - 1
        begun = chart.listed[symbol, slot] >> position & 1
        chart.items[item, _NEXT + slot] = chart.latest[symbol, slot, position] if begun else NONE
        chart.latest[symbol, slot, position] = item
        chart.listed[symbol, slot] |= 1 << position
        slot += 1


@lean_kernel
def _expand(model: _Model, chart: _Chart, item: int) -> None:
    """Try `item` in each of its rules, with every popped sibling that lies in the right place."""
    rules, items = model.rules, chart.items
    symbol, mask = items[item, _SYMBOL], items[item, _MASK]
    for is_left in (True, False):
        uses = rules.by_left if is_left else rules.by_right
        for index in range(uses.first[symbol], uses.first[symbol + 1]):
            rule = uses.members[index]
            if model.rule_scores[rule] == IMPOSSIBLE:
                continue
            if rules.right[rule] == NONE:
                _apply(model, chart, rule, item, NONE)
                continue
            other = rules.right[rule] if is_left else rules.left[rule]
            slot = 0 if is_left else rules.lead[rule]
            places = chart.listed[other, slot]
            if places:
                lead = rules.lead[rule]
                places &= _places(mask, is_left, lead, rules.joined[rule, lead])
            while places:
                sibling = chart.latest[other, slot, trailing_zeros(places)]
                places &= places - 1
                while sibling != NONE:
                    if not items[sibling, _MASK] & mask:
                        left, right = (item, sibling) if is_left else (sibling, item)
                        _apply(model, chart, rule, left, right)
                    sibling = items[sibling, _NEXT + slot]


@lean_inline
def _places(mask: int, is_left: bool, lead: int, joined: bool) -> int:
    """Where the right child may start, given the left one; or where the left's lead may end."""
    if not is_left:
        start = mask & -mask
        return start if joined else start - 1
    ends = (mask << 1) & ~mask
    for _ in range(lead - 1):
        ends &= ends - 1
    end = ends & -ends
    return end if joined else ~(end | (end - 1))


@lean_inline
def _anchored_score(
    rules: RuleTable, shapes: np.ndarray, anchored: np.ndarray, rule: int, left: int, right: int
) -> int:
    """The anchored score of a rule over two masks, or IMPOSSIBLE if they do not fit its pattern."""
    rest, score, start, end = left | right, 0, 0, NONE
    for piece in range(rules.pieces[rule]):
        split = trailing_zeros(rest)
        own = right if rules.from_right[rule, piece] else left
        if not own >> split & 1 or rules.joined[rule, piece] != (split == end):
            return IMPOSSIBLE
        if split != end:
            start = split
        end = run_end(own, split)
        rest &= -1 << end
        shape = shapes[rule, piece]
        if shape != NONE:
            score += anchored[START, shape, start] + anchored[SPLIT, shape, split]
            score += anchored[END, shape, end] + anchored[WIDTH, shape, end - start]
    return score


@lean_inline
def _apply(model: _Model, chart: _Chart, rule: int, left: int, right: int) -> None:
    items, state = chart.items, chart.state
    left_mask, right_mask = items[left, _MASK], 0 if right == NONE else items[right, _MASK]
    local = _anchored_score(model.rules, model.shapes, model.anchored, rule, left_mask, right_mask)
    if local == IMPOSSIBLE:
        return
    local += model.rule_scores[rule]
    symbol, mask = model.rules.parent[rule], left_mask | right_mask
    score = local + items[left, _SCORE] + (0 if right == NONE else items[right, _SCORE])
    bound = score + _bound(model.bounds, model.first_part[symbol], mask)
    if bound < state[_FLOOR]:
        return
    item = _item(chart, symbol, mask)
    if item == NONE:
        return
    if len(chart.edges):
        row = state[_EDGES]
        chart.edges[row, RULE], chart.edges[row, LOCAL], chart.edges[row, -1] = rule, local, bound
        chart.edges[row, LEFT], chart.edges[row, RIGHT] = left_mask, right_mask
        state[_EDGES] += 1
    if score > items[item, _SCORE]:
        items[item, _RULE], items[item, _LEFT], items[item, _RIGHT] = rule, left, right
        _improve(chart, item, score, bound)


@lean_inline
def _item(chart: _Chart, symbol: int, mask: int) -> int:
    """Find or make an item. Return NONE if the chart has no room for one more edge."""
    items, state = chart.items, chart.state
    if max(state[_ITEMS], state[_QUEUED]) == len(items) or 0 < len(chart.edges) == state[_EDGES]:
        state[_FULL] = True
        return NONE
    slot = find_slot(chart.mask_numbers, mask)
    if chart.mask_numbers[slot, KEY] == EMPTY:
        chart.mask_numbers[slot, KEY], chart.mask_numbers[slot, VALUE] = mask, state[_MASKS]
        state[_MASKS] += 1
    key = chart.mask_numbers[slot, VALUE] * len(chart.listed) + symbol
    slot = find_slot(chart.item_numbers, key)
    if chart.item_numbers[slot, KEY] == EMPTY:
        item = state[_ITEMS]
        state[_ITEMS] += 1
        chart.item_numbers[slot, KEY], chart.item_numbers[slot, VALUE] = key, item
        items[item, _SYMBOL], items[item, _MASK] = symbol, mask
        items[item, _SCORE], items[item, _POPPED], items[item, _RULE] = IMPOSSIBLE, False, NONE
        if symbol == GOAL_ID:
            state[_GOAL] = item
    return chart.item_numbers[slot, VALUE]


@lean_inline
def _improve(chart: _Chart, item: int, score: int, bound: int) -> None:
    chart.items[item, _SCORE] = score
    size = chart.state[_QUEUED]
    chart.state[_QUEUED] = agenda.push(chart.priorities, chart.queued, size, -bound, item)
