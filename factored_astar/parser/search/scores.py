"""The interface between models and search. A search sees a sentence only as these score arrays."""

from typing import NamedTuple

import numpy as np

from factored_astar._kernels.jit import lean_inline
from factored_astar.dependency.viterbi import DependencyScores
from factored_astar.pcfg.grammar import PhraseScores


class Shortfalls(NamedTuple):
    """How far a model that does not factor falls below its two projections, which bound it.

    All are zero or negative. A factored model has none: its arrays are empty.
    """

    rule: np.ndarray  # [rule, head]
    attach: np.ndarray  # [context, head, dependent]
    context: np.ndarray  # [rule] what of a binary rule the dependent is conditioned on


NO_SHORTFALLS = Shortfalls(
    np.zeros((0, 0), np.int32), np.zeros((0, 0, 0), np.int32), np.zeros(0, np.int32)
)


class SentenceScores(NamedTuple):
    phrases: PhraseScores
    dependencies: DependencyScores
    head_of: np.ndarray  # [word, tag state] the head that it makes; read only for possible tags
    shortfalls: Shortfalls = NO_SHORTFALLS


def no_dependencies(length: int) -> DependencyScores:
    """Return dependency scores with one head for each word and no preference among arcs."""
    words = np.arange(length + 1, dtype=np.int32)
    flat = np.zeros((length, length + 1), np.int32)
    attach = np.zeros((1, length, length), np.int32)
    return DependencyScores(words[:-1], words, flat, attach, flat, np.zeros(length, np.int32))


def one_head_each(length: int, tag_count: int) -> np.ndarray:
    """Return `head_of` for a dependency projection that does not look at tags."""
    return np.arange(length, dtype=np.int32).repeat(tag_count).reshape(length, tag_count)


@lean_inline
def attachment(scores: DependencyScores, head: int, dependent: int, near: int, far: int) -> int:
    """Return the score for `head` to take a finished phrase that reaches from `near` to `far`."""
    local = scores.attach[scores.distance[scores.position[head], near], head, dependent]
    return local + scores.stop[dependent, near] + scores.stop[dependent, far]


@lean_inline
def rooting(scores: DependencyScores, head: int) -> int:
    """Return the score for `head` to head the whole sentence."""
    return scores.root[head] + scores.stop[head, 0] + scores.stop[head, len(scores.distance)]


@lean_inline
def shortfall(shortfalls: Shortfalls, rule: int, head: int, dependent: int) -> int:
    """Return the shortfall of one use of a rule. `dependent` is negative if the rule is unary."""
    if len(shortfalls.context) == 0:
        return 0
    below = shortfalls.rule[rule, head]
    if dependent >= 0:
        below += shortfalls.attach[shortfalls.context[rule], head, dependent]
    return below
