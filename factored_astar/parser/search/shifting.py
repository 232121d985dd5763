"""Dual decomposition: shifts score between the projections, so that their bound falls.

Both projections see each word's tag, and the side and boundaries of each dependent. What is added
to one for such an event and taken from the other changes no tree's score, so any shift gives a
true bound. But the projections' separate optima come closer to the joint one where a shift makes
them choose alike. This is dual decomposition, used only to sharpen the bound: A* still finds the
tree, and the proof.

A shift is found by subgradient descent, with a cut forest standing in for the whole chart.
"""

from typing import NamedTuple

import numpy as np

from factored_astar._kernels.fixed_point import IMPOSSIBLE, SCALE
from factored_astar._kernels.jit import lean_kernel
from factored_astar._kernels.vectors import LANES
from factored_astar.dependency.viterbi import Extras, best_tree
from factored_astar.parser.search.scores import SentenceScores
from factored_astar.pcfg.grammar import Joins, PhraseScores, Rules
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

_STEPS = 30
_MOMENTUM = 0.5
_PATIENCE = 4  # steps without a better bound, before the stride is halved
_CLOSE_ENOUGH = SCALE
_LARGEST = 20 * SCALE  # far from any overflow


class Shift(NamedTuple):
    """The score that each event adds to the constituency projection and takes from the other."""

    amounts: np.ndarray  # [event] heads, then each of `Joins` in turn
    heads: int

    @classmethod
    def nothing(cls, scores: SentenceScores) -> "Shift":
        heads, boundaries = scores.dependencies.stop.shape
        return cls(np.zeros(heads + len(Joins._fields) * (boundaries + LANES), np.int32), heads)

    def joins(self) -> Joins:
        return Joins(*self.amounts[self.heads :].reshape(len(Joins._fields), -1))

    def phrases(self, scores: SentenceScores) -> PhraseScores:
        return scores.phrases._replace(tags=scores.phrases.tags + self.amounts[scores.head_of])

    def extras(self) -> Extras:
        return _by_kind(-self.amounts, self.heads)


def _by_kind(amounts: np.ndarray, heads: int) -> Extras:
    return Extras(amounts[:heads], *Shift(amounts, heads).joins())


def improved(
    shift: Shift, rules: Rules, scores: SentenceScores, forest: CutForest, reached: int
) -> Shift:
    """Lower the bound on `forest` towards `reached`, the score of a known tree."""
    leaves, events = _list_events(shift, rules, scores, forest)
    inside, choice = np.empty((2, len(leaves)), np.int32)
    lowest, best, stride, stalled = None, shift, 1.0, 0
    place, direction = shift.amounts.astype(np.float64), np.zeros(len(shift.amounts))
    for _ in range(_STEPS):
        ours, theirs = np.zeros((2, len(place)), np.int32)
        bound = _best_phrases(
            forest.hyperedges, leaves, events, shift.amounts, inside, choice, ours
        )
        bound += best_tree(scores.dependencies, shift.extras(), _by_kind(theirs, shift.heads))
        if lowest is None or bound < lowest:
            lowest, best, stalled = bound, shift, 0
        elif (stalled := stalled + 1) % _PATIENCE == 0:
            stride /= 2
        gradient = theirs - ours
        if bound - reached < _CLOSE_ENOUGH or not gradient.any():
            break
        direction = _MOMENTUM * direction + gradient
        # Polyak's step. The sum is of integers, so that every machine takes the same path.
        place += stride * (bound - reached) / int((gradient * gradient).sum()) * direction
        shift = Shift(np.rint(place.clip(-_LARGEST, _LARGEST)).astype(np.int32), shift.heads)
    return best


def _list_events(
    shift: Shift, rules: Rules, scores: SentenceScores, forest: CutForest
) -> tuple[np.ndarray, np.ndarray]:
    """List each tag node's event and score, and each hyperedge's two events, or NONE."""
    nodes, hyperedges = forest.nodes, forest.hyperedges
    leaves = np.full((len(nodes), 2), (NONE, IMPOSSIBLE), np.int32)
    is_tag = nodes[:, STATE] < rules.tag_count
    tagged = nodes[is_tag, START], nodes[is_tag, STATE]
    leaves[is_tag, 0], leaves[is_tag, 1] = scores.head_of[tagged], scores.phrases.tags[tagged]

    numbers = Shift(np.arange(len(shift.amounts), dtype=np.int32), shift.heads).joins()
    parent, rightward = hyperedges[:, PARENT], rules.head_is_left[hyperedges[:, RULE]] > 0
    events = np.empty((len(hyperedges), 2), np.int32)
    events[:, 0] = np.where(
        rightward, numbers.right_end[nodes[parent, END]], numbers.left_start[nodes[parent, START]]
    )
    events[:, 1] = np.where(rightward, numbers.right_start[nodes[hyperedges[:, LEFT], END]], NONE)
    events[hyperedges[:, RIGHT] == NONE] = NONE
    return leaves, events


@lean_kernel
def _best_phrases(
    hyperedges: np.ndarray,
    leaves: np.ndarray,
    events: np.ndarray,
    amounts: np.ndarray,
    inside: np.ndarray,
    choice: np.ndarray,
    counts: np.ndarray,
) -> int:
    """Return the forest's best shifted score, and add that derivation's events to `counts`.

    Event NONE is the last of `amounts`, which is spare and stays 0.
    """
    for node in range(len(leaves)):
        inside[node], choice[node] = leaves[node, 1] + amounts[leaves[node, 0]], NONE
    for via in range(len(hyperedges) - 1, -1, -1):
        parent, right = hyperedges[via, PARENT], hyperedges[via, RIGHT]
        score = hyperedges[via, LOCAL] + inside[hyperedges[via, LEFT]]
        if right != NONE:
            score += inside[right] + amounts[events[via, 0]] + amounts[events[via, 1]]
        if score > inside[parent]:
            inside[parent], choice[parent] = score, via
    best, stack, depth = inside[0], inside, 1
    stack[0] = 0
    while depth > 0:
        depth -= 1
        node = stack[depth]
        via = choice[node]
        if via == NONE:
            counts[leaves[node, 0]] += 1
            continue
        for side in range(2):
            counts[events[via, side]] += 1
            if hyperedges[via, LEFT + side] != NONE:
                stack[depth] = hyperedges[via, LEFT + side]
                depth += 1
    counts[NONE] = 0
    return best
