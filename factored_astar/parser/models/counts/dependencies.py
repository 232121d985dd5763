"""The paper's dependency models, DEP-BASIC and DEP-VAL.

A head, a word with its tag, generates dependents outward on each side until it stops:

    P(stop | head, side, distance)         backs off to the head's tag
    P(tag | head, side, distance)          backs off to the head's tag, then to no distance
    P(word | tag, head, side)              backs off to the head's tag, then to the lexicon

Distance is a class of the number of words that the head's half already covers, so class 0 is
valence: no dependent yet. DEP-BASIC has a single class. The root is a head with a tag of its own.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from factored_astar._kernels.jit import plain
from factored_astar.dependency.viterbi import DependencyScores
from factored_astar.parser.models.counts.backoff import Level, fit_strengths
from factored_astar.parser.models.counts.scoring import (
    FIRST_STOP_LEVEL,
    FIRST_TAG_LEVEL,
    FIRST_WORD_LEVEL,
    LEFT,
    RIGHT,
    Candidates,
    HeadScorer,
    Tallies,
    head_contexts,
    word_contexts,
)
from factored_astar.treebank.binarise import BinarisedTree

# The least distance in each class after the first.
DISTANCE_CLASSES = {"basic": (), "val": (1, 2, 4, 8)}
LEVELS = 7

Contexts = tuple[np.ndarray, ...]  # from the coarsest to the finest


class Heads(NamedTuple):
    """Tagged words, as parallel arrays."""

    word: np.ndarray  # a number in the vocabulary; one past its end if unknown
    tag: np.ndarray
    emission: np.ndarray  # the lexicon's P(word | tag)

    def at(self, index: object) -> "Heads":
        return Heads(*(column[index] for column in self))  # type: ignore[call-overload]


class Events(NamedTuple):
    """Every decision that generated some trees."""

    head: Heads
    side: np.ndarray
    covered: np.ndarray  # words in the head's half so far
    stopped: np.ndarray
    dependent: Heads  # means nothing where `stopped`


def list_events(derivations: Iterable[BinarisedTree], tokens: Heads, tag_count: int) -> Events:
    """`tokens` holds the words of all the derivations, in order."""
    root = len(tokens.word)
    rows: list[tuple[int, int, int, int]] = []  # head, side, covered, dependent or -1
    offset = 0
    for derivation in derivations:
        left, right = [0] * len(derivation.words), [0] * len(derivation.words)
        for _, start, _, end, head, dependent in derivation.steps:
            if dependent > head:
                rows.append((offset + head, RIGHT, right[head], offset + dependent))
                right[head] = end - head - 1
            elif dependent >= 0:
                rows.append((offset + head, LEFT, left[head], offset + dependent))
                left[head] = head - start
        rows.append((root, RIGHT, 0, offset + derivation.steps[-1].head))
        for side, extents in ((LEFT, left), (RIGHT, right)):
            rows.extend((offset + word, side, covered, -1) for word, covered in enumerate(extents))
        offset += len(derivation.words)
    heads, sides, covered, dependents = np.array(rows, np.int64).T
    tokens = Heads(*map(np.append, tokens, root_head(tag_count)))
    return Events(tokens.at(heads), sides, covered, dependents < 0, tokens.at(dependents))


def root_head(tag_count: int) -> Heads:
    return Heads(np.zeros(1, np.int64), np.full(1, tag_count), np.ones(1))


@dataclass
class DependencyModel:
    tag_count: int
    distance_classes: tuple[int, ...]
    levels: list[Level]
    strengths: Sequence[float] = (3.0,) * LEVELS

    @classmethod
    def count(cls, events: Events, tag_count: int, classes: tuple[int, ...]) -> "DependencyModel":
        model = cls(tag_count, classes, [])
        head, side, covered, stopped, dependent = events
        distance, went_on = model._classify(covered), ~stopped
        for context in model._head_contexts(head, side, distance)[1:]:
            model.levels.append(Level.count(context, stopped))
        for context in model._head_contexts(head, side, distance):
            model.levels.append(Level.count(context[went_on], dependent.tag[went_on]))
        for context in model._word_contexts(head, side, dependent.tag):
            model.levels.append(Level.count(context[went_on], dependent.word[went_on]))
        return model

    def fit(self, held_out: Events) -> None:
        """Choose the interpolation weights."""
        head, side, covered, stopped, dependent = held_out
        distance = self._classify(covered)

        def likelihood(strengths: Sequence[float]) -> np.ndarray:
            self.strengths = strengths
            stop = self._stop(head, side, distance)
            go = self._tag(head, side, distance, dependent.tag) * self.word_probability(
                head, side, dependent
            )
            return np.where(stopped, stop, (1 - stop) * go)

        self.strengths = fit_strengths(likelihood, LEVELS)

    def score(self, heads: Heads, position: np.ndarray, weight: float) -> DependencyScores:
        """Score a sentence whose words, at `position`, may be any of `heads`."""
        length, count = int(position[-1]) + 1, len(position)
        sentence = Candidates(*heads, position, np.argsort(heads.tag, kind="stable"))
        attach, root, stop = self._scorer(tuple(map(float, self.strengths)), weight).score(sentence)
        distance, side = _geometry(length, self.distance_classes)
        stops = stop[np.arange(count)[:, None], side[position], distance[position]]
        first_head = np.searchsorted(position, np.arange(length + 1)).astype(np.int32)
        return DependencyScores(position, first_head, distance, attach, stops, root)

    @cached_property
    def _scorer(self) -> Callable[[tuple[float, ...], float], HeadScorer]:
        """For some strengths and a weight, both of which training changes."""
        tables, tags = tuple(level.table for level in self.levels), self.tag_count
        classes = len(self.distance_classes) + 1

        @lru_cache(1)
        def scorer(strengths: tuple[float, ...], weight: float) -> HeadScorer:
            return HeadScorer(Tallies(tables, strengths, tags, classes, float(weight)))

        return scorer

    def _classify(self, covered: np.ndarray) -> np.ndarray:
        return np.searchsorted(self.distance_classes, covered, side="right")

    def _head_contexts(self, head: Heads, side: np.ndarray, distance: np.ndarray) -> Contexts:
        classes = len(self.distance_classes) + 1
        return plain(head_contexts)(head.word, head.tag, side, distance, self.tag_count, classes)

    def _word_contexts(self, head: Heads, side: np.ndarray, tag: np.ndarray) -> Contexts:
        return plain(word_contexts)(head.word, head.tag, side, tag, self.tag_count)

    def _stop(self, head: Heads, side: np.ndarray, distance: np.ndarray) -> np.ndarray:
        contexts = self._head_contexts(head, side, distance)[1:]
        return self._interpolate(FIRST_STOP_LEVEL, contexts, np.ones(1, np.int64), 0.5)

    def _tag(
        self, head: Heads, side: np.ndarray, distance: np.ndarray, tag: np.ndarray
    ) -> np.ndarray:
        contexts = self._head_contexts(head, side, distance)
        return self._interpolate(FIRST_TAG_LEVEL, contexts, tag, 1 / self.tag_count)

    def word_probability(self, head: Heads, side: np.ndarray, dependent: Heads) -> np.ndarray:
        contexts = self._word_contexts(head, side, dependent.tag)
        return self._interpolate(FIRST_WORD_LEVEL, contexts, dependent.word, dependent.emission)

    def _interpolate(
        self, first: int, contexts: Contexts, outcomes: np.ndarray, base: np.ndarray | float
    ) -> np.ndarray:
        for level, context in enumerate(contexts, first):
            base = self.levels[level].smooth(context, outcomes, base, self.strengths[level])
        return np.asarray(base)


@lru_cache(256)
def _geometry(length: int, classes: tuple[int, ...]) -> tuple[np.ndarray, np.ndarray]:
    """The distance class and the side of each boundary from each word."""
    offset = np.arange(length + 1) - np.arange(length)[:, None]
    covered = np.where(offset > 0, offset - 1, -offset)
    distance = np.searchsorted(classes, covered, side="right").astype(np.int32)
    return distance, (offset > 0).astype(np.int8)
