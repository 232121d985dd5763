"""The scorer of phrase trees: a grammar, and the weights of the two projections over it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from factored_astar._archive import Arrays
from factored_astar._checks import integers
from factored_astar.encoder.encoder import States
from factored_astar.encoder.layers import Shapes, Weights, linear_shapes
from factored_astar.encoder.matrices import BLOCK, padded
from factored_astar.encoder.spans import span_shapes
from factored_astar.encoder.targets import Target, TrainingExample
from factored_astar.parser.models.neural.derivable import AnchorKey, Recogniser, anchor_key
from factored_astar.parser.models.neural.likelihood import phrase_loss
from factored_astar.parser.models.neural.outputs import (
    DEPENDENCY,
    PHRASE,
    RULES,
    TAGS,
    dependency_places,
)
from factored_astar.parser.models.neural.scorer import GoldSentence, Scorer, ScorerOptions, register
from factored_astar.pcfg.counting import count_rules, relative_frequencies
from factored_astar.pcfg.grammar import NO_ANCHOR, Numbering, PhraseGrammar, Rules, span_cell
from factored_astar.treebank.binarise import BinarisedTree

MAX_TRAINING_LENGTH = 100

_MIN_ANCHOR_COUNT = 10


@register
@dataclass
class PhraseScorer(Scorer):
    name = "phrases"

    grammar: PhraseGrammar
    outputs: np.ndarray  # [anchor] the output that scores it; rare anchors share one
    phrase_features: int = 192
    dependency_features: int = 192
    valence: bool = True
    # Only a new scorer has these two. A loaded one finds its labels by name.
    _numbering: Numbering | None = None
    _rule_counts: np.ndarray | None = None

    @classmethod
    def learn(cls, sentences: Sequence[GoldSentence], options: ScorerOptions) -> Self | None:
        if not (trees := [sentence.derivation for sentence in sentences if sentence.derivation]):
            return None
        grammar, numbering, counts = count_rules(trees)
        outputs, features = (
            _share_outputs(grammar, counts, options.span_outputs),
            options.span_features,
        )
        return cls(grammar, outputs, features, features, options.valence, numbering, counts)

    @cached_property
    def tag_width(self) -> int:
        return padded(len(self.grammar.tags))

    @cached_property
    def output_width(self) -> int:
        return padded(int(self.outputs.max()) + 1)

    @cached_property
    def output_numbers(self) -> dict[AnchorKey, int]:
        keys: list[AnchorKey] = [*self.grammar.chains, *self.grammar.parts]
        return dict(zip(keys, self.outputs.tolist(), strict=True))

    @cached_property
    def rules_by_output(self) -> Rules:
        """The grammar with outputs for anchors, so that those that share one pool their counts."""
        rules, outputs = self.grammar.rules, np.append(self.outputs, NO_ANCHOR).astype(np.int32)
        return rules._replace(
            anchor=outputs[rules.anchor], state_anchor=outputs[rules.state_anchor]
        )

    def shapes(self, inputs: int) -> Shapes:
        return {
            RULES: self.grammar.rules.parent.shape,
            **linear_shapes(TAGS, inputs, self.tag_width),
            **span_shapes(PHRASE, inputs, self.phrase_features, self.output_width),
            **span_shapes(DEPENDENCY, inputs, self.dependency_features, BLOCK),
        }

    def initialise(self, weights: Weights) -> None:
        assert self._rule_counts is not None
        weights[RULES][:] = 0.5 * relative_frequencies(self.grammar, self._rule_counts)

    def targets(self, sentence: GoldSentence) -> dict[str, Target]:
        if (tree := sentence.derivation) and len(tree.words) <= MAX_TRAINING_LENGTH:
            # The loss of a tree that is not in the chart would fall without limit.
            # Its tags alone would steer the model away from the nearest tree that is.
            rules = self._rules_of(tree)
            return self._tree_targets(tree, rules) if rules else {}
        return self._tag_targets(sentence.ud.xpos) if sentence.ud else {}

    def loss(self, weights: Weights, states: States, examples: Sequence[TrainingExample]) -> float:
        return phrase_loss(self.rules_by_output, self.valence, weights, states, examples)

    @property
    def format_version(self) -> int:
        return 2

    def export(self) -> tuple[dict[str, Any], Arrays]:
        labels, arrays = self.grammar.export()
        sizes = {name: getattr(self, name) for name in ("phrase_features", "dependency_features")}
        return sizes | {"grammar": labels}, arrays | {"outputs": self.outputs}

    @classmethod
    def restore(cls, header: dict[str, Any], arrays: Arrays) -> Self:
        grammar = PhraseGrammar.restore(header["grammar"], arrays)
        anchors = grammar.anchor_count
        outputs = integers("outputs", arrays["outputs"], (anchors,), 0, anchors + 1)
        return cls(grammar, outputs, header["phrase_features"], header["dependency_features"])

    def _tree_targets(self, tree: BinarisedTree, rules: list[int]) -> dict[str, Target]:
        """The places of the scores that a tree pays."""
        length, children = len(tree.words), self.grammar.rules.left[rules]
        start, _, end, head, dependent = np.array([step[1:] for step in tree.steps]).T
        keys = (anchor_key(step.rule) for step in tree.steps)
        outputs = np.array([NO_ANCHOR if key is None else self.output_numbers[key] for key in keys])
        tags = children[children < len(self.grammar.tags)]  # each is under one unary rule
        anchors = span_cell(length, start, end) * self.output_width + outputs

        binary, words = dependent >= 0, np.arange(length)
        governor, left, right = words.copy(), words.copy(), words + 1
        governor[dependent[binary]] = head[binary]
        np.minimum.at(left, head, start)
        np.maximum.at(right, head, end)
        attach, stop = dependency_places(length)
        dependencies = attach[governor, words], stop[words, left], stop[words, right]
        return {
            RULES: Target.certain(rules),
            TAGS: Target.of_classes(tags, self.tag_width),
            PHRASE: Target.certain(anchors[outputs != NO_ANCHOR]),
            DEPENDENCY: Target.certain(np.concatenate(dependencies)),
        }

    def _rules_of(self, tree: BinarisedTree) -> list[int] | None:
        if self._numbering:
            return [self._numbering.rules[step.rule] for step in tree.steps]
        return self._recogniser.rules_of(tree) or self._recogniser.rules_of(tree, retagging=True)

    @cached_property
    def _recogniser(self) -> Recogniser:
        return Recogniser(self.grammar)

    @cached_property
    def _tags(self) -> dict[str, int]:
        return {tag: number for number, tag in enumerate(self.grammar.tags)}

    def _tag_targets(self, tags: Sequence[str]) -> dict[str, Target]:
        """Tags without a tree, such as XPOS, teach the grammar's if they are of the same set."""
        classes = [self._tags.get(tag, -1) for tag in tags]
        is_split = len(self._tags) < len(self.grammar.tags)  # such tags depend on the phrases
        if is_split or classes.count(-1) >= len(classes) / 2:
            return {}
        return {TAGS: Target.of_classes(classes, self.tag_width)}


def _share_outputs(grammar: PhraseGrammar, uses: np.ndarray, most: int | None) -> np.ndarray:
    """Give each common anchor an output. A rare one shares its outer label's, or the last."""
    anchors = grammar.rules.anchor
    counts = np.bincount(anchors[anchors >= 0], uses[anchors >= 0], grammar.anchor_count)
    keys = [*grammar.chains, *grammar.parts]
    fewest = _MIN_ANCHOR_COUNT
    if most and len(counts) >= most:
        fewest = max(fewest, np.sort(counts)[-most] + 1)
    common = [key for key, count in zip(keys, counts, strict=True) if count >= fewest]
    number = {key: output for output, key in enumerate(common)}
    shared = [number.get(chain[:1], len(common)) for chain in grammar.chains]
    shared += [len(common)] * len(grammar.parts)
    return np.array([number.get(*pair) for pair in zip(keys, shared, strict=True)], np.int32)
