"""A treebank grammar with the weights that score its derivations."""

from collections.abc import Iterator, Sequence
from typing import Any, Self

import numpy as np

from factored_astar._archive import Arrays
from factored_astar._kernels.fixed_point import to_fixed
from factored_astar.lcfrs import limits
from factored_astar.lcfrs.parser.bounds import ROLES, SearchScores
from factored_astar.lcfrs.parser.features import Features, anchored_scores, table_rows
from factored_astar.lcfrs.parser.projection import ContextFreeProjection
from factored_astar.lcfrs.parser.result import TaggedSentence
from factored_astar.lcfrs.parser.rules import Groups, RuleSet
from factored_astar.text.tokeniser import Tokeniser

_GLUE_SCORE = -30.0


class WeightedGrammar:
    """Each rule has a weight. Subclasses add scores that depend on the words."""

    estimator = "counts"
    default_length, longest = limits.DEFAULT_LENGTH, limits.MAX_TAGGED_LENGTH
    tokeniser: Tokeniser | None = None  # only a model that can tag has one

    def __init__(
        self, rules: RuleSet, weights: np.ndarray, projection: ContextFreeProjection
    ) -> None:
        self.rules, self.weights, self.projection = rules, weights, projection
        self.steps = projection.steps
        glue = len(rules.rules) - rules.observed
        gapped = ["," in rule.pattern for rule in rules.rules[: rules.observed]]
        unglued = np.append(weights, [-np.inf] * glue)
        self.static = projection.static_scores(unglued)
        self.unbalanced = to_fixed(unglued)
        # The projection of the rules without gaps is those rules, so their search is immediate.
        self.gapless = projection.static_scores(
            np.append(np.where(gapped, -np.inf, weights), [_GLUE_SCORE] * glue)
        )

    def scores(self, sentences: Sequence[TaggedSentence]) -> Iterator[SearchScores]:
        """For sentences that are neither empty nor too long."""
        for sentence in sentences:
            yield SearchScores(
                *self.static, self._anchored(sentence), self.rules.leaves(sentence.tags)
            )

    def describe(self) -> dict[str, Any]:
        return {"estimator": self.estimator}

    def export(self) -> tuple[dict[str, Any], Arrays]:
        return {"cues": None}, {}

    @classmethod
    def restore(
        cls, rules: RuleSet, weights: np.ndarray, header: dict[str, Any], arrays: Arrays
    ) -> Self:
        return cls(rules, weights, ContextFreeProjection(rules))

    def _anchored(self, sentence: TaggedSentence) -> np.ndarray:
        shapes = len(self.projection.family)
        return np.zeros((len(ROLES), shapes, len(sentence.tokens) + 1), np.int32)


class MaxentGrammar(WeightedGrammar):
    estimator = "loglinear"

    def __init__(self, rules: RuleSet, weights: np.ndarray, features: Features) -> None:
        super().__init__(rules, weights, ContextFreeProjection(rules))
        features.check(self.projection.family)
        self.features = features

    def export(self) -> tuple[dict[str, Any], Arrays]:
        first, members = self.features.columns
        arrays = {"first": first, "columns": members, "feature_weights": self.features.weights}
        return {"cues": list(self.features.cues)}, arrays

    @classmethod
    def restore(
        cls, rules: RuleSet, weights: np.ndarray, header: dict[str, Any], arrays: Arrays
    ) -> Self:
        features = Features(
            {cue: number for number, cue in enumerate(header["cues"])},
            Groups(arrays["first"].astype(np.int32), arrays["columns"].astype(np.int32)),
            arrays["feature_weights"].astype(np.float32),
        )
        return cls(rules, weights, features)

    def _anchored(self, sentence: TaggedSentence) -> np.ndarray:
        features = self.features
        rows = table_rows(features.cues, sentence.tokens, [tag or "" for tag in sentence.tags])
        return anchored_scores(features.columns, features.weights, self.projection.family, rows)
