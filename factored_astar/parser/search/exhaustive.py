"""The exhaustive lexicalised chart, O(n⁵): every head of every node, bottom-up, with no bound."""

import numpy as np

from factored_astar._kernels.fixed_point import IMPOSSIBLE
from factored_astar._kernels.jit import kernel, lean_inline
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


@kernel
def fill_chart(
    rules: Rules, scores: SentenceScores, forest: CutForest, capacity: int
) -> SearchOutcome:
    """Find the forest's best tree, if its chart has at most `capacity` entries."""
    nodes, hyperedges = forest.nodes, forest.hyperedges
    dependencies, shortfalls = scores.dependencies, scores.shortfalls
    first_head = dependencies.first_head
    # Each node has a run of edges, one for every head in its span: `base[node] + head`.
    base, size = np.empty(len(nodes), np.int64), 0
    for node in range(len(nodes)):
        base[node] = size - first_head[nodes[node, START]]
        size = base[node] + first_head[nodes[node, END]]
    goals, goal_scores = np.zeros(1, np.int32), np.full(1, IMPOSSIBLE, np.int32)
    if size > capacity:
        return SearchOutcome(
            np.empty((0, EDGE_COLUMNS), np.int32), goals[:0], goal_scores[:0], 0, True
        )
    edges = np.full((size, EDGE_COLUMNS), IMPOSSIBLE, np.int32)

    for node in range(len(nodes)):
        tag, word = nodes[node, STATE], nodes[node, START]
        if tag < rules.tag_count:
            head, inside = scores.head_of[word, tag], scores.phrases.tags[word, tag]
            _improve(edges, base[node] + head, node, head, inside, NONE, NONE, NONE)

    for via in range(len(hyperedges) - 1, -1, -1):
        parent, rule, local = hyperedges[via, PARENT], hyperedges[via, RULE], hyperedges[via, LOCAL]
        left_node, right_node = hyperedges[via, LEFT], hyperedges[via, RIGHT]
        start, split, end = nodes[parent, START], nodes[left_node, END], nodes[parent, END]
        for left_head in range(first_head[start], first_head[split]):
            left = base[left_node] + left_head
            if edges[left, INSIDE] == IMPOSSIBLE:
                continue
            if right_node == NONE:
                total = edges[left, INSIDE] + local + shortfall(shortfalls, rule, left_head, NONE)
                _improve(edges, base[parent] + left_head, parent, left_head, total, via, left, NONE)
            for right_head in range(first_head[split], first_head[end]):
                right = base[right_node] + right_head
                if edges[right, INSIDE] == IMPOSSIBLE:
                    continue
                head, dependent, far = left_head, right_head, end
                if not rules.head_is_left[rule]:
                    head, dependent, far = right_head, left_head, start
                total = edges[left, INSIDE] + edges[right, INSIDE] + local
                total += attachment(dependencies, head, dependent, split, far)
                total += shortfall(shortfalls, rule, head, dependent)
                _improve(edges, base[parent] + head, parent, head, total, via, left, right)

    for head in range(len(dependencies.position)):
        total = edges[head, INSIDE] + rooting(dependencies, head)
        if edges[head, INSIDE] != IMPOSSIBLE and total > goal_scores[0]:
            goals[0], goal_scores[0] = head, total
    return SearchOutcome(edges, goals, goal_scores, (edges[:, INSIDE] != IMPOSSIBLE).sum(), False)


@lean_inline
def _improve(
    edges: np.ndarray, edge: int, node: int, head: int, inside: int, via: int, left: int, right: int
) -> None:
    if inside > edges[edge, INSIDE]:
        edges[edge, NODE], edges[edge, HEAD], edges[edge, INSIDE] = node, head, inside
        edges[edge, HYPEREDGE], edges[edge, LEFT_EDGE], edges[edge, RIGHT_EDGE] = via, left, right
