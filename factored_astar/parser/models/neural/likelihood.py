"""The conditional likelihood of trees under each projection, over its packed chart.

loss = log Z(sentence) - score(tree)        gradient = expected counts - the tree's counts
"""

from collections.abc import Sequence

import numpy as np

from factored_astar.encoder.encoder import States
from factored_astar.encoder.layers import Weights
from factored_astar.encoder.lessons import Lesson, Target, softmax_loss
from factored_astar.parser.models.neural.marginals import (
    PhraseTables,
    dependency_marginals,
    phrase_marginals,
)
from factored_astar.parser.models.neural.phrases import (
    DEPENDENCY,
    PHRASE,
    RULES,
    TAGS,
    PhraseOutputs,
    PhraseScorers,
    dependency_places,
)
from factored_astar.pcfg.grammar import NO_ANCHOR, Numbering, span_cell
from factored_astar.treebank.binarise import BinarisedTree


def tree_targets(
    scorers: PhraseScorers, numbering: Numbering, tree: BinarisedTree
) -> dict[str, Target]:
    """The places of the scores that a tree pays."""
    length = len(tree.words)
    rules = np.array([numbering.rules[step.rule] for step in tree.steps])
    start, _, end, head, dependent = np.array([step[1:] for step in tree.steps]).T
    outputs = scorers.rules_by_output.anchor[rules]
    anchors = span_cell(length, start, end) * scorers.output_width + outputs
    binary, words = dependent >= 0, np.arange(length)

    governor, left, right = words.copy(), words.copy(), words + 1
    governor[dependent[binary]] = head[binary]
    np.minimum.at(left, head, start)
    np.maximum.at(right, head, end)
    attach, stop = dependency_places(length)
    dependencies = attach[governor, words], stop[words, left], stop[words, right]
    return {
        RULES: Target.certain(rules),
        TAGS: Target.of_classes([numbering.states[tag] for tag in tree.tags], scorers.tag_width),
        PHRASE: Target.certain(anchors[outputs != NO_ANCHOR]),
        DEPENDENCY: Target.certain(np.concatenate(dependencies)),
    }


class Likelihood:
    """A lesson without phrases teaches each word its tag. A teacher's leave the rules alone."""

    def __init__(self, scorers: PhraseScorers, valence: bool) -> None:
        self._scorers, self._valence = scorers, valence

    def loss(self, weights: Weights, states: States, lessons: Sequence[Lesson]) -> float:
        taught = [(states.rows(n), own) for n, own in enumerate(lessons) if TAGS in own.targets]
        if not taught:
            return 0.0
        assert states.tape is not None
        loss, outputs = 0.0, PhraseOutputs(weights, states)
        tag_count = len(self._scorers.grammar.tags)
        for rows, lesson in taught:
            if PHRASE in lesson.targets:
                for part in (
                    self._phrase_loss(weights, states.tape.slopes, outputs, rows, lesson),
                    self._dependency_loss(outputs, rows, lesson),
                ):
                    if part is None:
                        states.tape.skipped.append(lesson.words)
                    else:
                        loss += part
            else:
                tags, target = outputs.tags, lesson.targets[TAGS]
                loss += softmax_loss(tags.array[rows], tag_count, target, tags.slope[rows])
        return loss

    def _phrase_loss(
        self, weights: Weights, slopes: Weights, outputs: PhraseOutputs, rows: slice, lesson: Lesson
    ) -> float | None:
        spans, features = outputs.phrases.score(rows)
        scores = PhraseTables(weights[RULES], outputs.tags.array[rows], spans)
        if not (found := phrase_marginals(self._scorers.rules_by_output, scores)):
            return None
        loss, slope = found
        loss -= _pay(lesson.targets[TAGS], scores.tags, slope.tags)
        loss -= _pay(lesson.targets[PHRASE], scores.spans, slope.spans)
        if RULES in lesson.targets:
            loss -= _pay(lesson.targets[RULES], scores.rules, slope.rules)
            slopes[RULES] += slope.rules
        outputs.tags.slope[rows] += slope.tags
        outputs.phrases.learn(rows, features, slope.spans)
        return loss

    def _dependency_loss(self, outputs: PhraseOutputs, rows: slice, lesson: Lesson) -> float | None:
        spans, features = outputs.dependencies.score(rows)
        if not (found := dependency_marginals(spans, len(lesson.words))):
            return None
        loss, slope = found
        loss -= _pay(lesson.targets[DEPENDENCY], spans, slope)
        if not self._valence:  # their weights start at zero, and so stay there
            slope.put(dependency_places(len(lesson.words))[1], 0)
        outputs.dependencies.learn(rows, features, slope)
        return loss


def _pay(target: Target, scores: np.ndarray, marginals: np.ndarray) -> float:
    """Turn `marginals` into slopes, and return the target's score."""
    np.subtract.at(marginals.reshape(-1), target.places, target.shares)
    return float(scores.take(target.places) @ target.shares)
