"""All the dependency scores of one sentence, by the formulas in `dependencies`.

Dependents are taken in order of their tags, since all but the last factor depends only on the tag.
"""

from typing import Any, NamedTuple

import numpy as np

from factored_astar._kernels.fixed_point import MAX_LOCAL, SCALE
from factored_astar._kernels.jit import lean_inline, lean_kernel, wide
from factored_astar.parser.models.counts.backoff import smoothed, summary_of

LEFT, RIGHT = 0, 1
# Each distribution has a run of levels, from the coarsest to the finest.
FIRST_STOP_LEVEL, FIRST_TAG_LEVEL, FIRST_WORD_LEVEL = 0, 2, 5


class Counts(NamedTuple):
    tables: tuple[np.ndarray, ...]  # [level]
    strengths: np.ndarray  # [level]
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


def fill_scores(
    counts: Counts, heads: Candidates, attach: np.ndarray, stop: np.ndarray, root: np.ndarray
) -> None:
    """`attach` and `root` are as in `DependencyScores`; `stop` is [head, side, distance]."""
    known = np.empty((counts.classes, 5), np.int64)
    _fill(counts, heads, attach, stop, root, known, np.empty(counts.classes))


@lean_kernel
def _fill(
    counts: Counts,
    heads: Candidates,
    attach: np.ndarray,
    stop: np.ndarray,
    root: np.ndarray,
    known: np.ndarray,
    going_on: np.ndarray,
) -> None:
    """For the head and side in hand, `going_on` has 1 - P(stop) at each distance. `known` has two
    contexts for a tag, their summaries, and the score of going on to the latest tag.
    """
    tables, strengths, tag_count, classes, weight = counts
    any_tags, near_tags, own_tags = tables[2], tables[3], tables[4]
    any_words, own_words = tables[5], tables[6]
    for head in range(len(root)):
        word, tag = heads.word[head], heads.tag[head]
        root[head] = _fixed(weight, _rooting(counts, word, tag, heads.emission[head]))
        for side in range(2):
            for distance in range(classes):
                coarse, near, own = head_contexts(word, tag, side, distance, tag_count, classes)
                chance = _step(counts, FIRST_STOP_LEVEL, near, 1, 0.5)
                chance = _step(counts, FIRST_STOP_LEVEL + 1, own, 1, chance)
                stop[head, side, distance], going_on[distance] = _fixed(weight, chance), 1 - chance
                known[distance, 0], known[distance, 1] = near, summary_of(near_tags, near)
                known[distance, 2], known[distance, 3] = own, summary_of(own_tags, own)
            summary, latest = summary_of(any_tags, coarse), -1
            wider = closer = wider_summary = closer_summary = wide(0)
            for other in heads.by_tag:
                if (heads.position[other] > heads.position[head]) != side:
                    continue
                if heads.tag[other] != latest:
                    latest = heads.tag[other]
                    base = smoothed(any_tags, coarse, summary, latest, 1 / tag_count, strengths[2])
                    for distance in range(classes):
                        row = known[distance]
                        chance = smoothed(near_tags, row[0], row[1], latest, base, strengths[3])
                        chance = smoothed(own_tags, row[2], row[3], latest, chance, strengths[4])
                        row[4] = _fixed(weight, going_on[distance] * chance)
                    wider, closer = word_contexts(word, tag, side, latest, tag_count)
                    wider_summary = summary_of(any_words, wider)
                    closer_summary = summary_of(own_words, closer)
                taken, chance = heads.word[other], heads.emission[other]
                chance = smoothed(any_words, wider, wider_summary, taken, chance, strengths[5])
                chance = smoothed(own_words, closer, closer_summary, taken, chance, strengths[6])
                score = _fixed(weight, chance)
                for distance in range(classes):
                    attach[distance, head, other] = known[distance, 4] + score


@lean_inline
def _rooting(counts: Counts, word: int, tag: int, emission: float) -> float:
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
def _step(counts: Counts, level: int, context: int, outcome: int, lower: float) -> float:
    table, strength = counts.tables[level], counts.strengths[level]
    return smoothed(table, context, summary_of(table, context), outcome, lower, strength)


@lean_inline
def _fixed(weight: float, chance: float) -> int:
    return wide(np.rint(min(max(-MAX_LOCAL, weight * np.log(chance) * SCALE), MAX_LOCAL)))
