"""The lexicalised edges that the searches record, and the derivations that are read from them."""

from typing import NamedTuple

import numpy as np

from factored_astar._kernels.jit import lean_kernel
from factored_astar.parser.search.scores import SentenceScores
from factored_astar.pcfg.grammar import Rules
from factored_astar.pcfg.outside import LOCAL, NONE, RULE, START, STATE, CutForest

# The columns of an array of edges. An edge is a forest NODE with a HEAD, built by a HYPEREDGE from
# a LEFT_EDGE and a RIGHT_EDGE; a word's edge has none of the three.
NODE, HEAD, INSIDE, HYPEREDGE, LEFT_EDGE, RIGHT_EDGE = range(6)
EDGE_COLUMNS = 6


class SearchOutcome(NamedTuple):
    """The result of one search of one forest."""

    edges: np.ndarray  # [edge, column]
    goals: np.ndarray  # [rank] the root's edge of each tree, best first
    scores: np.ndarray  # [rank]
    popped: int
    overflowed: bool  # it ran out of room, so there may be better trees than it lists


def read_derivation(
    rules: Rules, scores: SentenceScores, forest: CutForest, edges: np.ndarray, goal: int
) -> tuple[np.ndarray, np.ndarray, int]:
    """Return a derivation's steps, each word's 1-based head, and the constituency score.

    Steps come children first. A step is a rule's number, or -1 - state for a word's tag.
    """
    position, tags = scores.dependencies.position, scores.phrases.tags
    steps, stack = np.empty((2, 4 * len(tags)), np.int32)
    heads, stack[0] = np.zeros(len(tags), np.int32), goal
    first, phrase_score = _walk(
        rules.head_is_left,
        position,
        tags,
        forest.nodes,
        forest.hyperedges,
        edges,
        stack,
        steps,
        heads,
    )
    return steps[first:], heads, phrase_score


@lean_kernel
def _walk(
    head_is_left: np.ndarray,
    position: np.ndarray,
    tags: np.ndarray,
    nodes: np.ndarray,
    hyperedges: np.ndarray,
    edges: np.ndarray,
    stack: np.ndarray,
    steps: np.ndarray,
    heads: np.ndarray,
) -> tuple[int, int]:
    """Follow back-pointers from the edge on `stack`. Fill `heads`, and `steps` from its end."""
    depth, first, phrase_score = 1, len(steps), 0
    while depth > 0:
        depth, first = depth - 1, first - 1
        edge = stack[depth]
        via, left, right = edges[edge, HYPEREDGE], edges[edge, LEFT_EDGE], edges[edge, RIGHT_EDGE]
        if via == NONE:
            node = edges[edge, NODE]
            steps[first] = -1 - nodes[node, STATE]
            phrase_score += tags[nodes[node, START], nodes[node, STATE]]
            continue
        steps[first] = hyperedges[via, RULE]
        phrase_score += hyperedges[via, LOCAL]
        stack[depth] = left
        depth += 1
        if right != NONE:
            stack[depth] = right
            depth += 1
            dependent = right if head_is_left[steps[first]] else left
            heads[position[edges[dependent, HEAD]]] = position[edges[edge, HEAD]] + 1
    return first, phrase_score
