"""Agenda-based A* over lexicalised edges (Klein and Manning 2003, section 4).

An edge's priority is its inside score under the whole model plus each projection's bound on its
outside score. Both bounds are consistent, so edges leave the agenda best first and the first
parse of the sentence to do so is optimal.

For the k best trees, an edge may be finished k times, each with a different stretch of plain
tree below it. That loses nothing: a derivation of an edge that k others beat in this way could
be swapped for each of them, in any parse, to give k better and distinct trees.
"""

from typing import NamedTuple

import numpy as np

from factored_astar._kernels.hash_table import EMPTY, KEY, VALUE, find_slot, new_table
from factored_astar._kernels.heap import pop, push
from factored_astar._kernels.jit import kernel, lean_inline
from factored_astar.dependency.viterbi import completion_bound
from factored_astar.parser.search.distinct import Symbols, Yields, fingerprint, same_tree
from factored_astar.parser.search.edges import (
    EDGE_COLUMNS,
    HEAD,
    HYPEREDGE,
    INSIDE,
    LEFT_EDGE,
    NODE,
    RIGHT_EDGE,
    Found,
)
from factored_astar.parser.search.scores import SentenceScores, attachment, rooting, shortfall
from factored_astar.pcfg.grammar import Rules
from factored_astar.pcfg.outside import (
    END,
    LEFT,
    LOCAL,
    NONE,
    PARENT,
    RIGHT,
    RULE,
    START,
    STATE,
    CutForest,
)

# An edge's columns beyond those in `edges`.
_NEXT_FINISHED, _FINGERPRINT = EDGE_COLUMNS, EDGE_COLUMNS + 1
_EDGES, _WAITING, _FULL = range(3)
_MAX_HEADS = 1 << 24


class Bounds(NamedTuple):
    """What A* may assume of the rest of a parse."""

    node: np.ndarray  # [forest node] on the constituency score outside it
    half_inside: np.ndarray  # [head, boundary] for `completion_bound`
    half_outside: np.ndarray  # [head, boundary]


class _Agenda(NamedTuple):
    edges: np.ndarray  # [edge, column]
    priorities: np.ndarray  # the heap, negated
    waiting: np.ndarray  # the heap's edges
    best_inside: np.ndarray  # hash table from (node, head); unused when k > 1
    counts: np.ndarray  # [_EDGES, _WAITING, _FULL]
    k: int


@kernel
def search(
    rules: Rules,
    symbols: Symbols,
    scores: SentenceScores,
    forest: CutForest,
    bounds: Bounds,
    k: int,
    floor: int,
    capacity: int,
) -> Found:
    """Find the forest's `k` best distinct trees that score at least `floor`.

    At most `capacity` edges are made.
    """
    nodes, hyperedges = forest.nodes, forest.hyperedges
    node_bound, half_inside, half_outside = bounds
    dependencies, shortfalls, head_is_left = (
        scores.dependencies,
        scores.shortfalls,
        rules.head_is_left,
    )
    edges = np.empty((capacity, EDGE_COLUMNS + 2), np.int32)
    priorities, waiting = np.empty(capacity, np.int32), np.empty(capacity, np.int32)
    counts = np.zeros(3, np.int64)
    agenda = _Agenda(edges, priorities, waiting, new_table(capacity * (k == 1)), counts, k)
    scratch = np.empty((3, 4 * nodes[0, END]), np.int64)
    yields = Yields(symbols, rules.anchor, nodes, hyperedges, edges, scratch)
    first_use, next_use = _index_uses(forest)
    goal = len(nodes)  # a node above the root, where all heads meet
    finished = np.full(goal + 1, NONE, np.int32)
    goals, goal_scores = np.empty(k, np.int32), np.empty(k, np.int32)
    found = popped = 0

    for node in range(len(nodes)):
        tag, word = nodes[node, STATE], nodes[node, START]
        if tag < rules.tag_count:
            head, inside = scores.head_of[word, tag], scores.phrases.tags[word, tag]
            rest = completion_bound(half_inside, half_outside, head, word, word + 1)
            if inside + node_bound[node] + rest >= floor:
                _offer(
                    agenda, inside + node_bound[node] + rest, node, head, inside, NONE, NONE, NONE
                )

    while counts[_WAITING] > 0 and found < k and not counts[_FULL]:
        edge = waiting[0]
        counts[_WAITING] = pop(priorities, waiting, counts[_WAITING])
        node, head, inside = edges[edge, NODE], edges[edge, HEAD], edges[edge, INSIDE]
        if k > 1:
            edges[edge, _FINGERPRINT] = fingerprint(yields, edge, _FINGERPRINT)
        if _is_redundant(yields, edge, finished[node], k):
            continue
        edges[edge, _NEXT_FINISHED], finished[node] = finished[node], edge
        popped += 1
        if node == goal:
            goals[found], goal_scores[found] = edges[edge, LEFT_EDGE], inside
            found += 1
            continue
        if node == 0 and inside + rooting(dependencies, head) >= floor:
            total = inside + rooting(dependencies, head)
            _offer(agenda, total, goal, 0, total, NONE, edge, NONE)

        use = first_use[node]
        while use != NONE:
            via, on_right = use >> 1, use & 1
            use = next_use[use]
            parent, rule = hyperedges[via, PARENT], hyperedges[via, RULE]
            start, end = nodes[parent, START], nodes[parent, END]
            so_far = inside + hyperedges[via, LOCAL]
            if hyperedges[via, RIGHT] == NONE:
                total = so_far + shortfall(shortfalls, rule, head, NONE)
                rest = completion_bound(half_inside, half_outside, head, start, end)
                priority = total + node_bound[parent] + rest
                if priority >= floor:
                    _offer(agenda, priority, parent, head, total, via, edge, NONE)
                continue
            split = nodes[hyperedges[via, LEFT], END]
            far = end if head_is_left[rule] else start
            other = finished[hyperedges[via, LEFT if on_right else RIGHT]]
            while other != NONE:
                left, right = (other, edge) if on_right else (edge, other)
                governor, dependent = edges[left, HEAD], edges[right, HEAD]
                if not head_is_left[rule]:
                    governor, dependent = dependent, governor
                total = so_far + edges[other, INSIDE]
                total += attachment(dependencies, governor, dependent, split, far)
                total += shortfall(shortfalls, rule, governor, dependent)
                rest = completion_bound(half_inside, half_outside, governor, start, end)
                priority = total + node_bound[parent] + rest
                if priority >= floor:
                    _offer(agenda, priority, parent, governor, total, via, left, right)
                other = edges[other, _NEXT_FINISHED]

    return Found(edges, goals[:found], goal_scores[:found], popped, counts[_FULL] > 0)


@kernel
def _index_uses(forest: CutForest) -> tuple[np.ndarray, np.ndarray]:
    """Link the uses of each node. Use 2h is hyperedge h's left child, and 2h + 1 its right."""
    first_use = np.full(len(forest.nodes), NONE, np.int32)
    next_use = np.empty(2 * len(forest.hyperedges), np.int32)
    for use in range(len(next_use)):
        child = forest.hyperedges[use >> 1, RIGHT if use & 1 else LEFT]
        if child != NONE:
            next_use[use], first_use[child] = first_use[child], use
    return first_use, next_use


@lean_inline
def _offer(
    agenda: _Agenda,
    priority: int,
    node: int,
    head: int,
    inside: int,
    via: int,
    left: int,
    right: int,
) -> None:
    """Put an edge on the agenda, unless a derivation as good is already known to suffice."""
    edges, priorities, waiting, best_inside, counts, k = agenda
    edge = counts[_EDGES]
    if edge == len(edges):
        counts[_FULL] = 1
        return
    if k == 1:
        key = node * _MAX_HEADS + head
        slot = find_slot(best_inside, key)
        if best_inside[slot, KEY] != EMPTY and best_inside[slot, VALUE] >= inside:
            return
        best_inside[slot, KEY], best_inside[slot, VALUE] = key, inside
    edges[edge, NODE], edges[edge, HEAD], edges[edge, INSIDE] = node, head, inside
    edges[edge, HYPEREDGE], edges[edge, LEFT_EDGE], edges[edge, RIGHT_EDGE] = via, left, right
    counts[_EDGES] = edge + 1
    counts[_WAITING] = push(priorities, waiting, counts[_WAITING], -priority, edge)


@lean_inline
def _is_redundant(yields: Yields, edge: int, earlier: int, k: int) -> bool:
    """Whether the finished edges of its node, linked from `earlier`, make `edge` needless."""
    edges, better = yields.edges, 0
    while earlier != NONE:
        if edges[earlier, HEAD] == edges[edge, HEAD]:
            better += 1
            if better == k:
                return True
            alike = edges[earlier, _FINGERPRINT] == edges[edge, _FINGERPRINT]
            if alike and same_tree(yields, edge, earlier):
                return True
        earlier = edges[earlier, _NEXT_FINISHED]
    return False
