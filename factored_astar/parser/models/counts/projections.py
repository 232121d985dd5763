"""The paper's projections: a PCFG and a generative dependency model, estimated by counting."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np

from factored_astar._archive import Arrays
from factored_astar._checks import integers
from factored_astar._kernels.fixed_point import MAX_LOCAL
from factored_astar.parser.models.base import require_room
from factored_astar.parser.models.counts.backoff import Level, restore_strengths
from factored_astar.parser.models.counts.dependencies import (
    DISTANCE_CLASSES,
    LEVELS,
    DependencyModel,
    Heads,
)
from factored_astar.parser.models.counts.lexicon import Lexicon
from factored_astar.parser.search.scores import SentenceScores
from factored_astar.pcfg.grammar import PhraseGrammar, PhraseScores

_BYTES_PER_PAIR = 128  # of heads, at the peak of scoring and of the dependency passes


@dataclass
class CountingProjections:
    estimator: ClassVar[str] = "counts"
    grammar: PhraseGrammar
    rule_scores: np.ndarray
    lexicon: Lexicon
    dependencies: DependencyModel
    dependency_weight: float = 1.0

    def score(
        self, words: Sequence[str], tags: Sequence[str | None], open_class: bool = False
    ) -> SentenceScores:
        tag_scores, heads, position, head_of = self.look_up(words, tags, open_class)
        require_room(_BYTES_PER_PAIR * len(position) ** 2)
        phrases = PhraseScores(self.rule_scores, tag_scores, self.grammar.blank_anchors(len(words)))
        dependencies = self.dependencies.score(heads, position, self.dependency_weight)
        return SentenceScores(phrases, dependencies, head_of)

    def look_up(
        self, words: Sequence[str], tags: Sequence[str | None], open_class: bool
    ) -> tuple[np.ndarray, Heads, np.ndarray, np.ndarray]:
        """The tag scores, the possible heads, their positions, and `SentenceScores.head_of`."""
        by_state, by_tag = self.lexicon.emissions(words, tags, open_class)
        position, tag = np.divmod(np.flatnonzero(by_tag), by_tag.shape[1])
        heads = Heads(self.lexicon.numbers(words)[position], tag, by_tag[position, tag])
        head_of = np.zeros(by_tag.shape, np.int32)
        head_of[position, tag] = np.arange(len(position))
        return (
            by_state,
            heads,
            position.astype(np.int32),
            head_of.take(self.lexicon.tag_of_state, axis=1),
        )

    def ruled_out(self, words: Sequence[str], tags: Sequence[str | None]) -> list[str | None]:
        return self.lexicon.ruled_out(words, tags)

    def likeliest_tag(self, word: str) -> str:
        return self.lexicon.likeliest_tag(word)

    def adopt_weights(self, fitted: "CountingProjections") -> None:
        self.dependency_weight = fitted.dependency_weight
        self.dependencies.strengths = fitted.dependencies.strengths

    def export(self) -> tuple[dict[str, Any], Arrays]:
        header, arrays = self.lexicon.export()
        header["distance_classes"] = self.dependencies.distance_classes
        header["strengths"] = self.dependencies.strengths
        arrays["rule_scores"] = self.rule_scores
        for number, level in enumerate(self.dependencies.levels):
            arrays[f"level{number}"] = level.events
        return header, arrays

    @classmethod
    def restore(cls, grammar: PhraseGrammar, header: dict[str, Any], arrays: Arrays) -> Self:
        lexicon = Lexicon.restore(grammar.tags, header, arrays)
        levels = [Level.restore(arrays[f"level{number}"]) for number in range(LEVELS)]
        known = list(DISTANCE_CLASSES.values())
        classes = known[known.index(tuple(header["distance_classes"]))]
        strengths = restore_strengths(header["strengths"], LEVELS)
        dependencies = DependencyModel(len(lexicon.tag_names), classes, levels, strengths)
        shape = grammar.rules.parent.shape
        rule_scores = integers("rule_scores", arrays["rule_scores"], shape, -MAX_LOCAL, 1)
        return cls(grammar, rule_scores, lexicon, dependencies)
