"""All the dependency scores of one sentence, by the formulas in `dependencies`.

What a head pays to stop, or to go on to a tag, is the same in every sentence, and so is kept.
"""

import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from factored_astar._kernels.fixed_point import MAX_LOCAL, SCALE
from factored_astar._kernels.hash_table import EMPTY
from factored_astar._kernels.jit import lean_inline, lean_kernel, wide
from factored_astar.parser.models.counts.backoff import smoothed, summary_of

LEFT, RIGHT = 0, 1
# Each distribution has a run of levels, from the coarsest to the finest.
FIRST_STOP_LEVEL, FIRST_TAG_LEVEL, FIRST_WORD_LEVEL = 0, 2, 5
_ANY_WORD = -1  # it has no contexts of its own
_CACHED_BYTES = 16 << 20


class Tallies(NamedTuple):
    tables: tuple[np.ndarray, ...]  # [level]
    strengths: tuple[float, ...]  # [level]
    tag_count: int
    classes: int  # of distance
    weight: float


class Candidates(NamedTuple):
    """The possible heads of a sentence."""

    word: np.ndarray
    tag: np.ndarray
    emission: np.ndarray
    position: np.ndarray
    by_tag: np.ndarray  # their numbers, sorted by tag


@lean_inline
def head_contexts(
    word: Any, tag: Any, side: Any, distance: Any, tag_count: int, classes: int
) -> tuple[Any, ...]:
    """For a dependent's tag. A stop has the last two."""
    coarse = tag * 2 + side
    near = coarse * classes + distance
    return coarse, near, word * (2 * classes * (tag_count + 1)) + near


@lean_inline
def word_contexts(
    word: Any, tag: Any, side: Any, other_tag: Any, tag_count: int
) -> tuple[Any, ...]:
    coarse = (tag * 2 + side) * tag_count + other_tag
    return coarse, word * (2 * (tag_count + 1) * tag_count) + coarse


class HeadScorer:
    """Scores sentences under fixed `counts`."""

    def __init__(self, counts: Tallies) -> None:
        self._counts = counts
        self._shape = (2, counts.classes, counts.tag_count + 1)
        most = _CACHED_BYTES // (4 * math.prod(self._shape))
        self._steps_of = lru_cache(most)(self._find_steps)

    def score(self, heads: Candidates) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """`attach` and `root` as in `DependencyScores`, and stops as [head, side, distance]."""
        count, found = len(heads.word), map(self._steps_of, heads.word.tolist(), heads.tag.tolist())
        steps = np.frombuffer(bytearray().join(found), np.int32).reshape(count, *self._shape)
        attach = np.empty((self._counts.classes, count, count), np.int32)
        root = np.empty(count, np.int32)
        _fill_arcs(self._counts, heads, steps, attach, root)
        return attach, root, steps[..., -1]

    def _find_steps(self, word: int, tag: int) -> bytes:
        room = 4 * math.prod(self._shape) if word == _ANY_WORD else self._steps_of(_ANY_WORD, tag)
        steps = np.ndarray(self._shape, np.int32, bytearray(room))
        _fill_steps(self._counts, word, tag, steps)
        return steps.tobytes()


@lean_kernel
def _fill_steps(counts: Tallies, word: int, tag: int, steps: np.ndarray) -> None:
    """[side, distance, tag]: the score of going on to a dependent's tag; and last, of stopping.

    A word starts with the `steps` of `_ANY_WORD`, and most have been seen in few contexts.
    """
    tag_count, classes, weight = counts.tag_count, counts.classes, counts.weight
    any_table, near_table, own_table = counts.tables[FIRST_TAG_LEVEL:FIRST_WORD_LEVEL]
    any_strength, near_strength, own_strength = counts.strengths[FIRST_TAG_LEVEL:FIRST_WORD_LEVEL]
    for side in range(2):
        for distance in range(classes):
            coarse, near, own = head_contexts(word, tag, side, distance, tag_count, classes)
            own_summary = summary_of(own_table, own)
            has_stop = summary_of(counts.tables[FIRST_STOP_LEVEL + 1], own) != EMPTY
            if own_summary == EMPTY and not has_stop and word != _ANY_WORD:
                continue
            stop = _step(counts, FIRST_STOP_LEVEL, near, 1, 0.5)
            stop = _step(counts, FIRST_STOP_LEVEL + 1, own, 1, stop)
            steps[side, distance, tag_count] = _fixed(weight, stop)
            any_summary, near_summary = summary_of(any_table, coarse), summary_of(near_table, near)
            for other in range(tag_count):
                probability = smoothed(
                    any_table, coarse, any_summary, other, 1 / tag_count, any_strength
                )
                probability = smoothed(
                    near_table, near, near_summary, other, probability, near_strength
                )
                probability = smoothed(
                    own_table, own, own_summary, other, probability, own_strength
                )
                steps[side, distance, other] = _fixed(weight, (1 - stop) * probability)


@lean_kernel
def _fill_arcs(
    counts: Tallies, heads: Candidates, steps: np.ndarray, attach: np.ndarray, root: np.ndarray
) -> None:
    """Words are taken in order of their tags, as those with one tag share contexts."""
    any_table, own_table = counts.tables[FIRST_WORD_LEVEL:]
    any_strength, own_strength = counts.strengths[FIRST_WORD_LEVEL:]
    for head in heads.by_tag:
        word, tag = heads.word[head], heads.tag[head]
        root[head] = _fixed(counts.weight, _rooting(counts, word, tag, heads.emission[head]))
        latest = any_summary = own_summary = wide(-1)
        for other in heads.by_tag:
            side, its_tag = wide(heads.position[other] > heads.position[head]), heads.tag[other]
            coarse, own = word_contexts(word, tag, side, its_tag, counts.tag_count)
            if coarse != latest:
                any_summary, own_summary = summary_of(any_table, coarse), summary_of(own_table, own)
                latest = coarse
            taken, probability = heads.word[other], heads.emission[other]
            probability = smoothed(any_table, coarse, any_summary, taken, probability, any_strength)
            probability = smoothed(own_table, own, own_summary, taken, probability, own_strength)
            score = _fixed(counts.weight, probability)
            for distance in range(counts.classes):
                attach[distance, head, other] = steps[head, side, distance, its_tag] + score


@lean_inline
def _rooting(counts: Tallies, word: int, tag: int, emission: float) -> float:
    """The root is word 0, with a tag of its own."""
    tag_count = counts.tag_count
    of_tag, of_word = 1 / tag_count, emission
    for step, context in enumerate(
        head_contexts(0, tag_count, RIGHT, 0, tag_count, counts.classes)
    ):
        of_tag = _step(counts, FIRST_TAG_LEVEL + step, context, tag, of_tag)
    for step, context in enumerate(word_contexts(0, tag_count, RIGHT, tag, tag_count)):
        of_word = _step(counts, FIRST_WORD_LEVEL + step, context, word, of_word)
    return of_tag * of_word


@lean_kernel
def _step(counts: Tallies, level: int, context: int, outcome: int, lower: float) -> float:
    table, strength = counts.tables[level], counts.strengths[level]
    return smoothed(table, context, summary_of(table, context), outcome, lower, strength)


@lean_inline
def _fixed(weight: float, probability: float) -> int:
    return wide(np.rint(min(max(-MAX_LOCAL, weight * np.log(probability) * SCALE), MAX_LOCAL)))
