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

from factored_astar._kernels.hash_table import EMPTY, KEY, VALUE, empty_table, find_slot
from factored_astar._kernels.heap import pop, push
from factored_astar._kernels.jit import lean_inline, lean_kernel, wide
from factored_astar.dependency.viterbi import DependencyScores, completion_bound
from factored_astar.parser.search.distinct import Symbols, Yields, fingerprint, same_tree
from factored_astar.parser.search.edges import (
    EDGE_COLUMNS,
    HEAD,
    HYPEREDGE,
    INSIDE,
    LEFT_EDGE,
    NODE,
    RIGHT_EDGE,
    SearchOutcome,
)
from factored_astar.parser.search.scores import (
    SentenceScores,
    Shortfalls,
    attachment,
    rooting,
    shortfall,
)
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
    """Upper bounds on the outside score of an edge, which are A*'s heuristic."""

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


class _Links(NamedTuple):
    """The forest, with linked lists. Use 2h is hyperedge h's left child, and 2h + 1 its right."""

    nodes: np.ndarray
    hyperedges: np.ndarray
    first_use: np.ndarray  # [node]
    next_use: np.ndarray  # [use]
    finished: np.ndarray  # [node] its latest finished edge


def search(
    rules: Rules,
    symbols: Symbols,
    scores: SentenceScores,
    forest: CutForest,
    bounds: Bounds,
    k: int,
    floor: int,
    capacity: int,
) -> SearchOutcome:
    """Find the forest's `k` best distinct trees that score at least `floor`.

    At most `capacity` edges are made.
    """
    nodes, hyperedges = forest.nodes, forest.hyperedges
    edges = np.empty((capacity, EDGE_COLUMNS + 2), np.int32)
    priorities, waiting = np.empty((2, capacity), np.int32)
    counts = np.zeros(3, np.int64)
    agenda = _Agenda(edges, priorities, waiting, empty_table(capacity * (k == 1)), counts, k)
    # The last entry is for a node above the root, where all heads meet.
    first_use, finished = np.full((2, len(nodes) + 1), NONE, np.int32)
    links = _Links(nodes, hyperedges, first_use, np.empty(2 * len(hyperedges), np.int32), finished)
    # What most searches have no need of is None, and is then not even compiled.
    shortfalls = scores.shortfalls if len(scores.shortfalls.context) else None
    yields = None
    if k > 1:
        scratch = np.empty((3, 4 * len(scores.head_of)), np.int64)
        yields = Yields(symbols, rules.anchor, nodes, hyperedges, edges, scratch)
    goals = np.empty(k, np.int32)

    _start(scores.phrases.tags, scores.head_of, links, bounds, floor, agenda)
    model = rules.head_is_left, scores.dependencies, shortfalls
    found, popped = _run(*model, yields, links, bounds, floor, agenda, goals)
    best = edges[goals[:found]]
    return SearchOutcome(edges, best[:, LEFT_EDGE], best[:, INSIDE], popped, bool(counts[_FULL]))


@lean_kernel
def _start(
    tags: np.ndarray,
    head_of: np.ndarray,
    links: _Links,
    bounds: Bounds,
    floor: int,
    agenda: _Agenda,
) -> None:
    """Link the uses of each node, and put the words on the agenda."""
    nodes, hyperedges, first_use, next_use, _ = links
    for use in range(len(next_use)):
        child = hyperedges[use >> 1, LEFT + (use & 1)]
        if child != NONE:
            next_use[use], first_use[child] = first_use[child], use
    for node in range(len(nodes)):
        tag, word = nodes[node, STATE], wide(nodes[node, START])
        if tag < tags.shape[1]:
            head, inside = wide(head_of[word, tag]), wide(tags[word, tag])
            rest = completion_bound(bounds.half_inside, bounds.half_outside, head, word, word + 1)
            priority = inside + bounds.node[node] + rest
            if priority >= floor:
                _offer(agenda, priority, node, head, inside, NONE, NONE, NONE)


@lean_kernel
def _run(
    head_is_left: np.ndarray,
    dependencies: DependencyScores,
    shortfalls: Shortfalls | None,
    yields: Yields | None,
    links: _Links,
    bounds: Bounds,
    floor: int,
    agenda: _Agenda,
    goals: np.ndarray,
) -> tuple[int, int]:
    """Fill `goals`. Return how many were found, and how many edges were finished."""
    nodes, hyperedges, first_use, next_use, finished = links
    node_bound, half_inside, half_outside = bounds
    edges, priorities, waiting, _, counts, k = agenda
    found = popped = wide(0)
    while counts[_WAITING] > 0 and found < k and not counts[_FULL]:
        edge = wide(waiting[0])
        counts[_WAITING] = pop(priorities, waiting, counts[_WAITING])
        node, head, inside = edges[edge, NODE], wide(edges[edge, HEAD]), edges[edge, INSIDE]
        if _is_redundant(edges, yields, edge, wide(finished[node]), k):
            continue
        edges[edge, _NEXT_FINISHED], finished[node] = finished[node], edge
        popped += 1
        if node == len(nodes):
            goals[found] = edge
            found += 1
        if node == 0:
            whole = inside + rooting(dependencies, head)
            if whole >= floor:
                _offer(agenda, whole, len(nodes), 0, whole, NONE, edge, NONE)

        use = first_use[node]
        while use != NONE:
            via, on_right = use >> 1, use & 1
            use = next_use[use]
            parent, rule = wide(hyperedges[via, PARENT]), hyperedges[via, RULE]
            start, end = wide(nodes[parent, START]), wide(nodes[parent, END])
            split, far = nodes[hyperedges[via, LEFT], END], end if head_is_left[rule] else start
            sister = hyperedges[via, RIGHT - on_right]
            other = NONE if sister == NONE else wide(finished[sister])
            # Once for a unary rule, and for a binary one with each finished edge of the sister.
            while other != NONE or sister == NONE:
                total, governor, dependent = inside + hyperedges[via, LOCAL], head, wide(NONE)
                if other != NONE:
                    dependent = wide(edges[other, HEAD])
                    if on_right == head_is_left[rule]:
                        governor, dependent = dependent, governor
                    total += edges[other, INSIDE]
                    total += attachment(dependencies, governor, dependent, split, far)
                if shortfalls is not None:
                    total += shortfall(shortfalls, rule, governor, dependent)
                rest = completion_bound(half_inside, half_outside, governor, start, end)
                priority = total + node_bound[parent] + rest
                if priority >= floor:
                    left, right = (other, edge) if on_right else (edge, other)
                    _offer(agenda, priority, parent, governor, total, via, left, right)
                if other == NONE:
                    break
                other = wide(edges[other, _NEXT_FINISHED])
    return found, popped


@lean_kernel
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
def _is_redundant(
    edges: np.ndarray, yields: Yields | None, edge: int, earlier: int, k: int
) -> bool:
    """Return whether `edge` is dominated by its node's finished edges, linked from `earlier`."""
    if yields is not None:
        edges[edge, _FINGERPRINT] = fingerprint(yields, edge, _FINGERPRINT)
    better = 0
    while earlier != NONE:
        if edges[earlier, HEAD] == edges[edge, HEAD]:
            better += 1
            if better == k:
                return True
            if yields is not None:
                alike = edges[earlier, _FINGERPRINT] == edges[edge, _FINGERPRINT]
                if alike and same_tree(yields, edge, earlier):
                    return True
        earlier = wide(edges[earlier, _NEXT_FINISHED])
    return False
