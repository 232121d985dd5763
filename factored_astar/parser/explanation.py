"""A tree's score as a list of local scores, and the parts in which two trees differ.

Scores are whole multiples of 1/1024 nat, so their sums are exact in floating point.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from math import fsum
from typing import Any, Literal, NamedTuple, get_args

import numpy as np

from factored_astar._kernels.fixed_point import SCALE
from factored_astar.parser.models.base import RULED_OUT_NATS
from factored_astar.parser.options import Projection
from factored_astar.parser.search.scores import SentenceScores
from factored_astar.pcfg.grammar import NO_ANCHOR, PhraseGrammar, span_cell
from factored_astar.treebank.tree import ROOT, unescape

_Kind = Literal["rule", "span", "tag", "penalty", "arc", "stop", "head"]

_OF_DEPENDENCIES = ("arc", "stop", "head")
_OPTIONAL = ("span", "stop", "head")  # a model without these scores has zeros for them
_QUOTED_WORDS = 5


@dataclass(frozen=True)
class Part:
    """One local score of a tree, in nats. It covers `tokens[start:end]`."""

    projection: Literal["constituency", "dependency"]
    kind: _Kind
    text: str
    score: float
    start: int
    end: int
    # What it decides, such as one word's head. No two parts of a tree have the same.
    _choice: tuple[Any, ...] = field(repr=False)

    def to_json(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_choice"}


@dataclass(frozen=True)
class Differences:
    """How a tree differs from the best one. Each list has its largest scores first."""

    lost: list[Part]  # those of the best tree that this one lacks
    gained: list[Part]
    tree: str  # the best tree, in brackets
    exact: bool  # whether it was proved the best

    @property
    def margin(self) -> float:
        """How much more the best tree scores."""
        return fsum(p.score for p in self.lost) - fsum(p.score for p in self.gained)

    def to_json(self) -> dict[str, Any]:
        return {
            "lost": [part.to_json() for part in self.lost],
            "gained": [part.to_json() for part in self.gained],
            "margin": self.margin,
            "tree": self.tree,
            "exact": self.exact,
        }


def lacking(parts: Sequence[Part], others: Sequence[Part]) -> list[Part]:
    """Those of `parts` that are not among `others`, the largest first."""
    shared = set(others)
    return sorted((part for part in parts if part not in shared), key=lambda p: -abs(p.score))


def quoted(words: Sequence[str]) -> str:
    """The words of a phrase, or the ends of a long one."""
    return " ".join(words if len(words) <= _QUOTED_WORDS else [*words[:2], "…", *words[-2:]])


def list_parts(
    grammar: PhraseGrammar,
    scores: SentenceScores,
    steps: np.ndarray,
    tokens: Sequence[str],
    ruled_out: Sequence[str | None],
    projection: Projection,
) -> list[Part]:
    """The parts of the derivation whose `steps` `read_derivation` gives, by projection and kind."""
    reader = _PartReader(grammar, scores, list(map(unescape, tokens)), projection)
    reader.read(steps.tolist())
    for word, tag in enumerate(ruled_out):
        if tag:
            text = f"{reader.words[word]}/{tag} is ruled out"
            reader.add("penalty", text, -RULED_OUT_NATS * SCALE, word, word + 1)
    order = get_args(_Kind)
    reader.parts.reverse()  # so that a unary chain comes before the rule below it
    return sorted(reader.parts, key=lambda p: (order.index(p.kind), p.start, -p.end))


class _Sisters(NamedTuple):
    """A phrase's head child with its dependents so far. Binary rules join two of these."""

    labels: list[str]
    start: int
    end: int
    head: int  # as in `DependencyScores`
    rule_score: int = 0  # of the binarised rules that will make up their parent's rule
    shortfall: int = 0  # of the same rules, in a joint model


class _PartReader:
    """Pays for a derivation's steps as the search does, and puts binarised rules together again."""

    def __init__(
        self,
        grammar: PhraseGrammar,
        scores: SentenceScores,
        words: list[str],
        projection: Projection,
    ) -> None:
        self.words = words
        self.parts: list[Part] = []
        self._grammar, self._scores, self._projection = grammar, scores, projection
        self._is_joint = len(scores.shortfalls.context) > 0

    def read(self, steps: list[int]) -> None:
        stack: list[_Sisters] = []
        for step in steps:
            if step < 0:
                stack.append(self._tag(-1 - step, stack[-1].end if stack else 0))
            elif step < self._grammar.rules.binary_count:
                right = stack.pop()
                stack[-1] = self._binary(step, stack[-1], right)
            else:
                stack[-1] = self._unary(step, stack[-1])
        (root,) = stack
        word, score = self._word(root), self._scores.dependencies.root[root.head]
        self.add("arc", f"{ROOT} → {self.words[word]}", score, word, word + 1, (word,))
        self._stops(root)

    def add(
        self, kind: _Kind, text: str, score: int, start: int, end: int, choice: tuple[Any, ...] = ()
    ) -> None:
        """`choice` tells it from a tree's other parts of its kind, if its words do not."""
        alone = self._projection
        is_dependency = kind in _OF_DEPENDENCIES or (kind == "penalty" and alone == "dep")
        if alone == ("pcfg" if is_dependency else "dep") or (kind in _OPTIONAL and not score):
            return
        self.parts.append(
            Part(
                "dependency" if is_dependency else "constituency",
                kind,
                text,
                int(score) / SCALE,
                start,
                end,
                (kind, *(choice or (start, end))),
            )
        )

    def _tag(self, state: int, word: int) -> _Sisters:
        tag, score = self._grammar.tags[state], self._scores.phrases.tags[word, state]
        self.add("tag", f"{self.words[word]}/{tag}", score, word, word + 1)
        return _Sisters([tag], word, word + 1, int(self._scores.head_of[word, state]))

    def _binary(self, rule: int, left: _Sisters, right: _Sisters) -> _Sisters:
        grammar, (_, dependencies, _, shortfalls) = self._grammar, self._scores
        head, dependent = (left, right) if grammar.rules.head_is_left[rule] else (right, left)
        ends = self._word(head), self._word(dependent)
        score = dependencies.attach[
            dependencies.distance[ends[0], left.end], head.head, dependent.head
        ]
        if self._is_joint:
            score += shortfalls.attach[shortfalls.context[rule], head.head, dependent.head]
        text = " → ".join(self.words[word] for word in ends)
        self.add("arc", text, score, min(ends), max(ends) + 1, ends[1:])
        self._stops(dependent)

        joined = _Sisters(
            left.labels + right.labels,
            left.start,
            right.end,
            head.head,
            left.rule_score + right.rule_score,
            left.shortfall + right.shortfall,
        )
        if (anchor := grammar.rules.anchor[rule]) != NO_ANCHOR:
            label = grammar.parts[anchor - len(grammar.chains)]
            self._span(anchor, joined, f"[{label} {self._quoted(joined)}] unfinished")
        return self._paying(rule, joined)

    def _unary(self, rule: int, below: _Sisters) -> _Sisters:
        rules = self._grammar.rules
        chain, words = self._grammar.chains[rules.anchor[rule]], self._quoted(below)
        brackets = "".join(f"[{label} " for label in chain) + words + "]" * len(chain)
        self._span(rules.anchor[rule], below, brackets if chain else f"no phrase over {words}")

        is_root = rules.parent[rule] == rules.root and below.end - below.start == len(self.words)
        labels = [*[ROOT] * bool(is_root), *chain]
        if len(labels) > 1 and len(below.labels) > 1:  # the unary rule pays for the chain alone
            below = self._rule([labels.pop()], below)
        below = self._paying(rule, below)
        return self._rule(labels, below) if labels else below

    def _paying(self, rule: int, sisters: _Sisters) -> _Sisters:
        phrases, _, _, shortfalls = self._scores
        shortfall = shortfalls.rule[rule, sisters.head] if self._is_joint else 0
        return sisters._replace(
            rule_score=sisters.rule_score + int(phrases.rules[rule]),
            shortfall=sisters.shortfall + int(shortfall),
        )

    def _rule(self, labels: list[str], below: _Sisters) -> _Sisters:
        """Add the rule by which a chain of `labels` rewrites as the sisters `below`."""
        text, span = " → ".join([*labels, " ".join(below.labels)]), (below.start, below.end)
        choice = *span, len(below.labels) > 1
        self.add("rule", text, below.rule_score, *span, choice)
        headed = f"{text} headed by {self.words[self._word(below)]}"
        self.add("head", headed, below.shortfall, *span, choice)
        return _Sisters(labels[:1], *span, below.head)

    def _span(self, anchor: int, sisters: _Sisters, text: str) -> None:
        span = sisters.start, sisters.end
        score = self._scores.phrases.anchors[anchor, span_cell(len(self.words), *span)]
        self.add("span", text, score, *span)

    def _stops(self, phrase: _Sisters) -> None:
        word, stop = self._word(phrase), self._scores.dependencies.stop[phrase.head]
        for side, last, score, span in (
            ("after", phrase.end - 1, stop[phrase.end], (word, phrase.end)),
            ("before", phrase.start, stop[phrase.start], (phrase.start, word + 1)),
        ):
            place = "itself" if last == word else self.words[last]
            self.add(
                "stop", f"{self.words[word]} → STOP {side} {place}", score, *span, (word, side)
            )

    def _word(self, sisters: _Sisters) -> int:
        return int(self._scores.dependencies.position[sisters.head])

    def _quoted(self, sisters: _Sisters) -> str:
        return quoted(self.words[sisters.start : sisters.end])
