"""A lexicalised model that does not factor, with bounds that do (section 4.3 of the paper).

A head h is a word with its tag. Rewriting Z[h] as X[h] Y[h'] has the probability

    P(XY | Z, h) * P(tag' | Y, side, h) * P(word' | tag', side, h)

where each factor backs off to less of h, and the second is 1 if Y is a bare word. The search is
given R(XY | Z), the first factor's maximum over the sentence's heads; R(h' | h), the others'
maximum over Y; and how far the true score falls short of each. P(word' | tag') is taken out of
the third factor and paid at the leaf. That changes no tree's score, and lets the constituency
projection see which tags are likely.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np

from factored_astar._archive import Arrays
from factored_astar._checks import integers
from factored_astar._kernels.fixed_point import IMPOSSIBLE, SCALE, to_fixed
from factored_astar.parser.models.base import require_room
from factored_astar.parser.models.counts.backoff import Level, restore_strengths
from factored_astar.parser.models.counts.dependencies import Heads, root_head
from factored_astar.parser.models.counts.projections import CountingProjections
from factored_astar.parser.search.scores import SentenceScores, Shortfalls, no_dependencies
from factored_astar.pcfg.grammar import PhraseGrammar, PhraseScores

LEVELS = 5
BARE_WORD = 0  # the context of a rule whose dependent is no phrase
_WORKING_BYTES = 96  # for each pair of heads, or of head and rule, beside the shortfalls


@dataclass
class JointProjections:
    estimator: ClassVar[str] = "joint"
    base: CountingProjections  # the grammar, the lexicon, and what the factors back off to
    context: np.ndarray  # [rule] a number for the label Y of its dependent; the last is the root's
    levels: list[Level]
    strengths: Sequence[float] = (3.0,) * LEVELS
    dependency_weight: float = 1.0  # always: this is one distribution

    @property
    def grammar(self) -> PhraseGrammar:
        return self.base.grammar

    @cached_property
    def root_context(self) -> int:
        return int(self.context.max()) + 1

    def ruled_out(self, words: Sequence[str], tags: Sequence[str | None]) -> list[str | None]:
        return self.base.ruled_out(words, tags)

    def likeliest_tag(self, word: str) -> str:
        return self.base.likeliest_tag(word)

    def adopt_weights(self, fitted: "JointProjections") -> None:
        self.base.adopt_weights(fitted.base)
        self.strengths = fitted.strengths

    def rule_contexts(self, rule: np.ndarray, head: Heads) -> list[np.ndarray]:
        """From the coarsest to the finest, as are `tag_contexts`."""
        states, tags = len(self.grammar.rules.state_anchor), len(self.base.lexicon.tag_names)
        coarse = head.tag * states + self.grammar.rules.parent[rule]
        return [coarse, head.word * (tags * states) + coarse]

    def tag_contexts(self, label: np.ndarray, side: np.ndarray, head: Heads) -> list[np.ndarray]:
        labels, tags = self.root_context + 1, len(self.base.lexicon.tag_names) + 1
        coarse = (head.tag * 2 + side) * labels + label
        return [label, coarse, head.word * (2 * tags * labels) + coarse]

    def rule_probability(self, rule: np.ndarray, head: Heads) -> np.ndarray:
        probability = np.exp(self.base.rule_scores[rule] / SCALE)
        for level, context in enumerate(self.rule_contexts(rule, head)):
            probability = self.levels[level].smooth(
                context, rule, probability, self.strengths[level]
            )
        return probability

    def tag_probability(
        self, label: np.ndarray, side: np.ndarray, head: Heads, tag: np.ndarray
    ) -> np.ndarray:
        probability = np.full(1, 1 / len(self.base.lexicon.tag_names))
        for level, context in enumerate(self.tag_contexts(label, side, head), 2):
            probability = self.levels[level].smooth(
                context, tag, probability, self.strengths[level]
            )
        return np.where(label == BARE_WORD, 1.0, probability)

    def score(
        self, words: Sequence[str], tags: Sequence[str | None], open_class: bool = False
    ) -> SentenceScores:
        tag_scores, heads, position, head_of = self.base.look_up(words, tags, open_class)
        count, labels = len(position), self.root_context
        require_room(count * (_WORKING_BYTES * (len(self.context) + count) + 4 * labels * count))
        governors, dependencies = heads.at(np.s_[:, None]), self.base.dependencies
        rule = to_fixed(np.log(self.rule_probability(np.arange(len(self.context)), governors))).T

        def log_attach(labels: range, side: np.ndarray, head: Heads) -> np.ndarray:
            """[label, head, dependent], a label at a time to spare memory."""
            lift = dependencies.word_probability(head, side, heads) / heads.emission
            table = np.empty((len(labels), *lift.shape), np.int32)
            for row, label in zip(table, labels, strict=True):
                tag = self.tag_probability(np.full(1, label), side, head, heads.tag)
                row[...] = to_fixed(np.log(tag * lift))
            return table

        side = (position > position[:, None]).astype(np.int64)
        attach = log_attach(range(labels), side, governors)
        above = root_head(dependencies.tag_count)
        (root,) = log_attach(range(labels, labels + 1), np.ones(1, np.int64), above)
        best_rule, best_attach = rule.max(axis=1), attach.max(axis=0)
        attach -= best_attach

        leaves = to_fixed(np.log(heads.emission))[head_of]
        leaves[tag_scores == IMPOSSIBLE] = IMPOSSIBLE
        bound = no_dependencies(len(words))._replace(
            position=position,
            first_head=np.searchsorted(position, np.arange(len(words) + 1)).astype(np.int32),
            attach=best_attach[None],
            stop=np.zeros((len(position), len(words) + 1), np.int32),
            root=root,
        )
        return SentenceScores(
            PhraseScores(best_rule, leaves, self.grammar.blank_anchors(len(words))),
            bound,
            head_of,
            Shortfalls(np.ascontiguousarray(rule - best_rule[:, None]), attach, self.context),
        )

    def export(self) -> tuple[dict[str, Any], Arrays]:
        header, arrays = self.base.export()
        arrays |= {f"joint{number}": level.events for number, level in enumerate(self.levels)}
        return {**header, "joint_strengths": self.strengths}, {**arrays, "context": self.context}

    @classmethod
    def restore(cls, grammar: PhraseGrammar, header: dict[str, Any], arrays: Arrays) -> Self:
        rules = len(grammar.rules.parent)
        context = integers("context", arrays["context"], (rules,), 0, rules + 1)
        levels = [Level.restore(arrays[f"joint{number}"]) for number in range(LEVELS)]
        base = CountingProjections.restore(grammar, header, arrays)
        return cls(base, context, levels, restore_strengths(header["joint_strengths"], LEVELS))
