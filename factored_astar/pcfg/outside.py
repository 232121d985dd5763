"""The Viterbi outside pass of the constituency projection, which yields a packed forest.

    outside[B, i, k] = max over rules A -> B C and ends j of
                       outside[A, i, j] + rule + anchor[i, j] + inside[C, k, j]

The pass runs top-down and keeps exactly the hyperedges that lie on some derivation scoring at
least `floor`. The best derivation through a kept node is made of kept hyperedges, so its outside
score is the one that a pass over the whole chart would give. With no floor, it is that pass.
"""

from typing import NamedTuple

import numpy as np

from factored_astar._kernels.fixed_point import POSSIBLE
from factored_astar._kernels.hash_table import EMPTY, KEY, VALUE, find_slot, new_table
from factored_astar._kernels.jit import kernel, lean_inline
from factored_astar.pcfg.grammar import NO_ANCHOR, PhraseScores, Rules, cell, padded_cells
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


@kernel
def outside_pass(
    rules: Rules, scores: PhraseScores, chart: InsideChart, floor: int, capacity: int
) -> CutForest:
    """Return the forest above `floor`, if it has at most `capacity` hyperedges."""
    length, inside, narrowest, widest, _ = chart
    rule_scores, anchors, by_parent = scores.rules, scores.anchors, rules.by_parent
    lefts, rights, rule_anchor = rules.left, rules.right, rules.anchor
    stride, first_top = padded_cells(length), rules.first_top

    node_capacity = capacity // 2 + 3
    nodes = np.empty((node_capacity, 5), np.int32)
    hyperedges = np.empty((capacity, 5), np.int32)
    table = new_table(min(node_capacity, len(widest) * stride))
    # Layer 2w + 1 lists the unary-built nodes of width w, and 2w the rest. Entry 0 counts nodes.
    layers = np.full(2 * length + 2, NONE, np.int32)
    layers[0] = 0
    _reach(nodes, table, layers, first_top, rules.root, 0, length, 0)

    count, complete = 0, True
    for layer in range(2 * length + 1, 1, -1):
        node = layers[layer]
        while node != NONE:
            state, start, end = nodes[node, STATE], nodes[node, START], nodes[node, END]
            width, here = end - start, cell(length, start, end - start)
            for index in range(rules.parent_start[state], rules.parent_start[state + 1]):
                rule = by_parent[index]
                left, right = lefts[rule], rights[rule]
                if right == NONE:
                    low, high = max(width, narrowest[left]), min(width, widest[left])
                else:
                    low, high = split_range(narrowest, widest, left, right, width)
                if low > high:
                    continue
                local = rule_scores[rule]
                if rule_anchor[rule] != NO_ANCHOR:
                    local += anchors[rule_anchor[rule], here]
                above = nodes[node, OUTSIDE] + local
                for split in range(low, high + 1):
                    in_left, in_right = inside[left * stride + cell(length, start, split)], 0
                    if right != NONE:
                        in_right = inside[
                            right * stride + cell(length, start + split, width - split)
                        ]
                    total = above + in_left + in_right
                    if total < floor:
                        complete &= total < POSSIBLE
                        continue
                    if count == capacity or layers[0] + 2 > node_capacity:
                        return CutForest(nodes[:0], hyperedges[:0], False, True)
                    middle = start + split
                    edge = hyperedges[count]
                    edge[PARENT], edge[RULE], edge[LOCAL], edge[RIGHT] = node, rule, local, NONE
                    edge[LEFT] = _reach(
                        nodes, table, layers, first_top, left, start, middle, total - in_left
                    )
                    if right != NONE:
                        edge[RIGHT] = _reach(
                            nodes, table, layers, first_top, right, middle, end, total - in_right
                        )
                    count += 1
            node = nodes[node, _NEXT_IN_LAYER]
    return CutForest(nodes[: layers[0]], hyperedges[:count], complete, False)


@lean_inline
def _reach(
    nodes: np.ndarray,
    table: np.ndarray,
    layers: np.ndarray,
    first_top: int,
    state: int,
    start: int,
    end: int,
    outside: int,
) -> int:
    """Find or make a node, offer it an outside score, and return its number."""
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
