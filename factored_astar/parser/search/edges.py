"""Lexicalised edges, as the searches record them, and the derivations that they spell."""

from typing import NamedTuple

import numpy as np

from factored_astar._kernels.jit import kernel
from factored_astar.parser.search.scores import SentenceScores
from factored_astar.pcfg.grammar import Rules
from factored_astar.pcfg.outside import END, LOCAL, NONE, RULE, START, STATE, CutForest

# The columns of an array of edges. An edge is a forest NODE with a HEAD, built by a HYPEREDGE from
# a LEFT_EDGE and a RIGHT_EDGE; a word's edge has none of the three.
NODE, HEAD, INSIDE, HYPEREDGE, LEFT_EDGE, RIGHT_EDGE = range(6)
EDGE_COLUMNS = 6


class Found(NamedTuple):
    """What one search of one forest found."""

    edges: np.ndarray  # [edge, column]
    goals: np.ndarray  # [rank] the root's edge of each tree, best first
    scores: np.ndarray  # [rank]
    popped: int
    overflowed: bool  # it ran out of room, so there may be better trees than it lists


@kernel
def read_derivation(
    rules: Rules, scores: SentenceScores, forest: CutForest, edges: np.ndarray, goal: int
) -> tuple[np.ndarray, np.ndarray, int]:
    """Return a derivation's steps, each word's 1-based head, and the constituency score.

    Steps come children first. A step is a rule's number, or -1 - state for a word's tag.
    """
    position = scores.dependencies.position
    length = forest.nodes[0, END]
    steps, heads = np.empty(4 * length, np.int32), np.zeros(length, np.int32)
    stack = np.empty(4 * length, np.int32)
    stack[0], depth, first, phrase_score = goal, 1, len(steps), 0
    while depth > 0:
        depth, first = depth - 1, first - 1
        edge = edges[stack[depth]]
        if edge[HYPEREDGE] == NONE:
            node = forest.nodes[edge[NODE]]
            steps[first] = -1 - node[STATE]
            phrase_score += scores.phrases.tags[node[START], node[STATE]]
            continue
        hyperedge = forest.hyperedges[edge[HYPEREDGE]]
        steps[first] = hyperedge[RULE]
        phrase_score += hyperedge[LOCAL]
        stack[depth] = edge[LEFT_EDGE]
        depth += 1
        if edge[RIGHT_EDGE] != NONE:
            stack[depth] = edge[RIGHT_EDGE]
            depth += 1
            dependent = edge[RIGHT_EDGE] if rules.head_is_left[hyperedge[RULE]] else edge[LEFT_EDGE]
            heads[position[edges[dependent, HEAD]]] = position[edge[HEAD]] + 1
    return steps[first:], heads, phrase_score
