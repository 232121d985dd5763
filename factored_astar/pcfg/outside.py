"""The Viterbi outside pass of the constituency projection, which yields a packed forest.

    outside[B, i, k] = max over rules A -> B C and ends j of
                       outside[A, i, j] + rule + anchor[i, j] + inside[C, k, j]

The pass runs top-down and keeps exactly the hyperedges that lie on some derivation scoring at
least `floor`. The best derivation through a kept node is made of kept hyperedges, so its outside
score is the one that a pass over the whole chart would give. With no floor, it is that pass.
"""

from typing import NamedTuple

import numpy as np

from factored_astar._kernels.fixed_point import IMPOSSIBLE, POSSIBLE
from factored_astar._kernels.hash_table import EMPTY, KEY, VALUE, empty_table, find_slot
from factored_astar._kernels.jit import lean_inline, lean_kernel, wide
from factored_astar._kernels.vectors import following
from factored_astar.pcfg.grammar import NO_ANCHOR, Joins, PhraseScores, Rules, cell, padded_cells
from factored_astar.pcfg.inside import InsideChart, split_range

NONE = -1
# The columns of `CutForest.nodes`.
STATE, START, END, OUTSIDE, _NEXT_IN_LAYER = range(5)
# The columns of `CutForest.hyperedges`. LOCAL is the rule's score and its anchor's.
PARENT, LEFT, RIGHT, RULE, LOCAL = range(5)


class CutForest(NamedTuple):
    nodes: np.ndarray  # [node, column]; node 0 is the root
    hyperedges: np.ndarray  # [hyperedge, column], parents before children; RIGHT may be NONE
    complete: bool  # the floor cut nothing off
    overflowed: bool  # there was no room for it all, so the rest means nothing


def outside_pass(
    rules: Rules,
    scores: PhraseScores,
    chart: InsideChart,
    floor: int,
    capacity: int,
    joins: Joins | None = None,
) -> CutForest:
    """Return the forest above `floor`, if it has at most `capacity` hyperedges.

    `joins` count towards outside scores and the floor, but are not in LOCAL.
    """
    nodes = np.empty((capacity // 2 + 3, 5), np.int32)
    hyperedges = np.empty((capacity, 5), np.int32)
    table = empty_table(min(len(nodes), len(chart.widest) * scores.anchors.shape[1]))
    # Layer 2w + 1 lists the unary-built nodes of width w, and 2w the rest. Entry 0 counts nodes.
    layers = np.full(2 * chart.length + 2, NONE, np.int32)
    index = _NodeIndex(nodes, table, layers, rules.first_top)
    count, complete = _cut(
        rules, scores.rules, scores.anchors, joins, chart, floor, index, hyperedges
    )
    if count == NONE:
        return CutForest(nodes[:0], hyperedges[:0], False, True)
    return CutForest(nodes[: layers[0]], hyperedges[:count], complete, False)


class _NodeIndex(NamedTuple):
    nodes: np.ndarray
    table: np.ndarray  # hash table from (state, start, end)
    layers: np.ndarray
    first_top: int


@lean_kernel
def _cut(
    rules: Rules,
    rule_scores: np.ndarray,
    anchors: np.ndarray,
    joins: Joins | None,
    chart: InsideChart,
    floor: int,
    index: _NodeIndex,
    hyperedges: np.ndarray,
) -> tuple[int, bool]:
    """Return the number of hyperedges (NONE if they do not fit), and whether none was pruned."""
    length, inside, narrowest, widest, _ = chart
    nodes, _, layers, _ = index
    stride, count, best_cut = padded_cells(length), wide(0), wide(IMPOSSIBLE)
    layers[0] = 0
    _reach(index, rules.root, 0, length, 0)
    for layer in range(2 * length + 1, 1, -1):
        node, width = layers[layer], layer >> 1
        while node != NONE:
            state, start = nodes[node, STATE], wide(nodes[node, START])
            end, here = start + width, cell(length, start, width)
            for place in range(rules.parent_start[state], rules.parent_start[state + 1]):
                rule = np.uint32(rules.by_parent[np.uint32(place)])
                left, right = wide(rules.left[rule]), wide(rules.right[rule])
                if right == NONE:
                    split, high = width, width if narrowest[left] <= width <= widest[left] else 0
                else:
                    split, high = split_range(
                        narrowest, widest, np.uint32(left), np.uint32(right), width
                    )
                if split > high:
                    continue
                local = wide(rule_scores[rule])
                if rules.anchor[rule] != NO_ANCHOR:
                    local += anchors[np.uint32(rules.anchor[rule]), np.uint64(here)]
                above = nodes[node, OUTSIDE] + local
                at_left = left * stride + cell(length, start, split)
                at_right = right * stride + cell(length, start + split, width - split)
                if joins is None and right != NONE:  # most rules fail at every split
                    most = above + _best_split(
                        inside, length, width, split, high, at_left, at_right
                    )
                    if most < floor:
                        best_cut = max(best_cut, most)
                        continue
                while split <= high:
                    in_left, middle = inside[np.uint64(at_left)], start + split
                    in_right = 0 if right == NONE else inside[np.uint64(at_right)]
                    total = above + in_left + in_right
                    if joins is not None and right != NONE:
                        total += join_score(joins, rules.head_is_left[rule], start, middle, end)
                    at_left += length - split + 1
                    at_right -= length - width + split + 1
                    split += 1
                    if total < floor:
                        best_cut = max(best_cut, total)
                        continue
                    if count == len(hyperedges) or layers[0] + 2 > len(nodes):
                        return NONE, False
                    made = _reach(index, left, start, middle, total - in_left)
                    other = NONE
                    if right != NONE:
                        other = _reach(index, right, middle, end, total - in_right)
                    hyperedges[count, PARENT], hyperedges[count, RULE] = node, rule
                    hyperedges[count, LEFT], hyperedges[count, RIGHT] = made, other
                    hyperedges[count, LOCAL] = local
                    count += 1
            node = nodes[node, _NEXT_IN_LAYER]
    return count, best_cut < POSSIBLE


@lean_inline
def _best_split(
    inside: np.ndarray, length: int, width: int, split: int, high: int, left: int, right: int
) -> int:
    """Return the best sum of two children's scores, given their cells at the first split."""
    best = wide(2 * IMPOSSIBLE)
    while split <= high:
        best = max(best, inside[np.uint64(left)] + inside[np.uint64(right)])
        left, right = left + length - split + 1, right - (length - width + split + 1)
        split = following(split)
    return best


@lean_inline
def join_score(joins: Joins, head_is_left: int, start: int, split: int, end: int) -> int:
    if head_is_left:
        return joins.right_start[split] + joins.right_end[end]
    return joins.left_start[start]


@lean_kernel
def _reach(index: _NodeIndex, state: int, start: int, end: int, outside: int) -> int:
    """Find or make a node, offer it an outside score, and return its number."""
    nodes, table, layers, first_top = index
    key = (state * len(layers) + start) * len(layers) + end
    slot = find_slot(table, key)
    if table[slot, KEY] != EMPTY:
        node = table[slot, VALUE]
        nodes[node, OUTSIDE] = max(nodes[node, OUTSIDE], outside)
        return node
    node, layer = layers[0], 2 * (end - start) + (state >= first_top)
    table[slot, KEY], table[slot, VALUE] = key, node
    nodes[node, STATE], nodes[node, START], nodes[node, END] = state, start, end
    nodes[node, OUTSIDE], nodes[node, _NEXT_IN_LAYER] = outside, layers[layer]
    layers[0], layers[layer] = node + 1, node
    return node
