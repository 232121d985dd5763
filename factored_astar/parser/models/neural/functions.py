"""Function tags, such as the SBJ of `NP-SBJ`, predicted for a finished tree's phrases.

They are no part of the grammar or the search, so they cost neither any time nor the proof.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np

from factored_astar._archive import Arrays
from factored_astar._checks import texts
from factored_astar.encoder.encoder import States
from factored_astar.encoder.layers import Shapes, Values, Weights
from factored_astar.encoder.matrices import padded
from factored_astar.encoder.pairs import Pairs, pair_shapes, score_pairs
from factored_astar.encoder.targets import Target, TrainingExample, joined, softmax_loss
from factored_astar.parser.models.neural.scorer import GoldSentence, Scorer, ScorerOptions, register
from factored_astar.treebank.normalise import category
from factored_astar.treebank.tree import Tree

# An example lists its phrases, as three numbers each, beside their target.
FUNCTIONS, PHRASES = "functions", "functions.phrases"

_FEATURES = 128
_MOST_SUFFIXES = 256


@register
class FunctionScorer(Scorer):
    """With `on_request`, a parse has function tags only if it asks for them."""

    name = "functions"

    def __init__(
        self,
        suffixes: list[str],
        kinds: list[str],
        seen: dict[str, list[int]],
        on_request: bool = False,
    ) -> None:
        self.on_request = on_request
        self.suffixes = texts("the function tags", suffixes)  # such as "", "-SBJ" and "-LOC-CLR"
        self.kinds = texts("the kinds", kinds)  # a phrase's label after its parent's, or else alone
        self.seen = seen  # the suffixes that each label has had
        numbers = [number for own in seen.values() for number in own]
        if not all(seen.values()) or not all(
            type(n) is int and 0 <= n < len(suffixes) for n in numbers
        ):
            raise ValueError("a function tag does not exist")
        if not set(seen) <= set(kinds):
            raise ValueError("a label with function tags is of no kind")

    @classmethod
    def learn(cls, sentences: Sequence[GoldSentence], options: ScorerOptions) -> Self | None:
        if not (trees := [own.with_functions for own in sentences if own.with_functions]):
            return None
        phrases = [(node.label, parent) for tree in trees for node, parent, *_ in _phrases(tree)]
        counts = Counter(_suffix(label) for label, _ in phrases)
        suffixes = [suffix for suffix, _ in counts.most_common(_MOST_SUFFIXES)]
        seen: dict[str, set[int]] = defaultdict(set)
        for label in {label for label, _ in phrases if _suffix(label) in suffixes}:
            seen[category(label)].add(suffixes.index(_suffix(label)))
        places = Counter(f"{parent} {category(label)}" for label, parent in phrases)
        kinds = sorted({*seen, *(place for place, count in places.items() if count > 2)})
        return cls(suffixes, kinds, {label: sorted(seen[label]) for label in sorted(seen)})

    @property
    def format_version(self) -> int:
        return 3 if self.on_request else 2

    def export(self) -> tuple[dict[str, Any], Arrays]:
        header = {"suffixes": self.suffixes, "kinds": self.kinds, "seen": self.seen}
        return {**header, "on_request": True} if self.on_request else header, {}

    @classmethod
    def restore(cls, header: dict[str, Any], arrays: Arrays) -> Self:
        return cls(**header)

    def describe(self) -> dict[str, Any]:
        return {"functions": sorted({f for s in self.suffixes for f in s.split("-") if f})}

    def shapes(self, inputs: int) -> Shapes:
        return pair_shapes(
            FUNCTIONS, inputs, _FEATURES, len(self.kinds), padded(len(self.suffixes))
        )

    def targets(self, sentence: GoldSentence) -> dict[str, Target]:
        if sentence.with_functions is None:
            return {}
        nodes, phrases = self._listed(sentence.with_functions)
        number = {suffix: index for index, suffix in enumerate(self.suffixes)}
        classes = [number.get(_suffix(node.label), -1) for node in nodes]
        target = Target.of_classes(classes, padded(len(self.suffixes)))
        return {FUNCTIONS: target, PHRASES: Target.certain(phrases.reshape(-1))} if nodes else {}

    def loss(self, weights: Weights, states: States, examples: Sequence[TrainingExample]) -> float:
        taught = {
            n: example.targets for n, example in enumerate(examples) if PHRASES in example.targets
        }
        if not taught:
            return 0.0
        phrases = {n: targets[PHRASES].places.reshape(-1, 3) for n, targets in taught.items()}
        scores = self._score(weights, states, list(phrases.items()))
        firsts = np.cumsum([0, *map(len, phrases.values())]) * scores.array.shape[1]
        target = joined(list(zip(firsts, [t[FUNCTIONS] for t in taught.values()], strict=False)))
        return softmax_loss(scores.array, len(self.suffixes), target, scores.gradient)

    def mark(self, weights: Weights, states: States, trees: Sequence[tuple[int, Tree]]) -> None:
        """Add function tags to the labels of `trees`, each given with its sentence's number."""
        listed = [(sentence, *self._listed(tree)) for sentence, tree in trees]
        if nodes := [node for _, own, _ in listed for node in own]:
            scores = self._score(weights, states, [(n, phrases) for n, _, phrases in listed])
            for node, row in zip(nodes, scores.array, strict=True):
                seen = self.seen[node.label]
                node.label += self.suffixes[seen[row[seen].argmax()]]

    @cached_property
    def _kind_numbers(self) -> dict[str, int]:
        return {kind: number for number, kind in enumerate(self.kinds)}

    def _listed(self, tree: Tree) -> tuple[list[Tree], np.ndarray]:
        """The phrases whose labels are known, and for each its first word, last word and kind."""
        nodes, phrases, number = [], [], self._kind_numbers
        for node, parent, start, end in _phrases(tree):
            if (label := category(node.label)) in self.seen:
                nodes.append(node)
                phrases.append((start, end - 1, number.get(f"{parent} {label}", number[label])))
        return nodes, np.array(phrases, np.int64).reshape(-1, 3)

    def _score(
        self, weights: Weights, states: States, phrases: list[tuple[int, np.ndarray]]
    ) -> Values:
        rows = np.concatenate([own + states.starts[n] * np.array([1, 1, 0]) for n, own in phrases])
        pairs = Pairs(*np.ascontiguousarray(rows.T))
        return score_pairs(weights, FUNCTIONS, states.before, states.after, pairs, states.tape)


def _suffix(label: str) -> str:
    return label[len(category(label)) :]


def _phrases(tree: Tree) -> Iterator[tuple[Tree, str, int, int]]:
    """Each phrase but the root, with its parent's category, its start and its end."""
    parents = {id(child): category(node.label) for node in tree.nodes() for child in node.children}
    for node, start, end in tree.spans():
        if node.word is None and node is not tree:
            yield node, parents[id(node)], start, end
