"""The neural model: the shared encoder scores tags, and the steps of the projection.

In a projected derivation, at most one step builds a given span, and at most one entry makes it a
part of a discontinuous phrase. The network has a softmax for each of these two questions, over what
is built and "nothing". A step scores its log odds against nothing, and a tag its log probability.
The bound is made of the same steps, so it sees every one of these scores.
"""

from collections.abc import Hashable, Iterator, Sequence
from typing import Any, Self

import numpy as np

from factored_astar._archive import Arrays
from factored_astar._kernels.fixed_point import to_fixed
from factored_astar.encoder.encoder import Encoder, States
from factored_astar.encoder.layers import Shapes, Weights, linear, linear_shapes
from factored_astar.encoder.matrices import padded
from factored_astar.encoder.network import Network
from factored_astar.encoder.spans import SpanScorer, span_shapes
from factored_astar.errors import InputError
from factored_astar.lcfrs import limits
from factored_astar.lcfrs.parser.bounds import ROLES, SCORE, SearchScores, span_planes
from factored_astar.lcfrs.parser.markovise import GLUE
from factored_astar.lcfrs.parser.projection import PREFIX, ContextFreeProjection
from factored_astar.lcfrs.parser.result import TaggedSentence
from factored_astar.lcfrs.parser.rules import NONE, RuleSet
from factored_astar.lcfrs.parser.weighted import WeightedGrammar
from factored_astar.text.spelling import canonical
from factored_astar.text.tokeniser import Tokeniser

TAGS, SPANS = "tags", "spans"
NOTHING = 0


class Outputs:
    """The span scorer's columns: NOTHING and what steps build, then `no_entry` and the entries."""

    def __init__(self, rules: RuleSet, projection: ContextFreeProjection) -> None:
        built: dict[Hashable, int] = {None: NOTHING}
        entered: dict[Hashable, int] = {None: 0}
        found = []
        for parent, _, right in projection.shapes:
            is_entry = right is None and parent.fan_out > 1
            # A pass may hand an entry on to the whole phrase, so its kind says little.
            name: Hashable = (parent.labels[-1], parent.part) if is_entry else parent
            if parent.kind == GLUE or not (parent.labels or parent == PREFIX):
                name = None
            group = entered if is_entry else built
            found.append((is_entry, group.setdefault(name, len(group))))
        self.no_entry = len(built)
        self.count = len(built) + len(entered)
        self.of_shape = np.array([column + self.no_entry * e for e, column in found], np.int32)
        self.tags = {symbol: number for number, symbol in enumerate(rules.tag_ids.values())}

    def shapes(self, width: int, span_features: int) -> Shapes:
        spans = span_shapes(SPANS, width, span_features, padded(self.count))
        return spans | linear_shapes(TAGS, width, padded(len(self.tags)))


def span_scorer(weights: Weights, states: States) -> SpanScorer:
    return SpanScorer(weights, SPANS, states.before, states.after, states.tape)


def cell(length: int, start: Any, width: Any) -> Any:
    """A span's row among the scorer's, which are in order of width and then start."""
    return (width - 1) * (2 * length - width + 2) // 2 + start


class NeuralGrammar(WeightedGrammar):
    estimator = "neural"
    default_length = longest = limits.MAX_LENGTH
    tokeniser: Tokeniser

    def __init__(
        self,
        rules: RuleSet,
        weights: np.ndarray,
        projection: ContextFreeProjection,
        network: Network,
        tokeniser: Tokeniser,
    ) -> None:
        super().__init__(rules, weights, projection)
        self.network, self.tokeniser = network, tokeniser
        self.outputs = Outputs(rules, projection)
        # To the search, a step's shape is now just the column that scores it.
        columns = np.append(self.outputs.of_shape, np.int32(NONE))
        self.steps = self.steps._replace(
            shape=columns[self.steps.shape], piece_shapes=columns[self.steps.piece_shapes]
        )
        self._tag_columns = np.zeros(len(rules.symbols), np.int64)
        self._tag_columns[list(self.outputs.tags)] = list(self.outputs.tags.values())

    def scores(self, sentences: Sequence[TaggedSentence]) -> Iterator[SearchScores]:
        if not sentences:
            return
        weights = self.network.weights
        states = self.network.encode([canonical(sentence.tokens) for sentence in sentences])
        tags = linear(weights, TAGS, states.words, None).array[:, : len(self.outputs.tags)]
        tags = _fixed(tags - np.logaddexp.reduce(tags.astype(np.float64), axis=1)[:, None])
        scorer = span_scorer(weights, states)
        for number, sentence in enumerate(sentences):
            rows, length = states.rows(number), len(sentence.tokens)
            leaves = self.rules.leaves(sentence.tags)
            leaves[:, SCORE] = tags[rows][leaves[:, 0], self._tag_columns[leaves[:, 1]]]
            anchored = np.zeros((len(ROLES), self.outputs.count, length + 1), np.int32)
            yield SearchScores(
                *self.static, anchored, leaves, self._spans(scorer.score(rows)[0], length)
            )

    def describe(self) -> dict[str, Any]:
        pretrained = self.network.encoder.pretrained
        return super().describe() | {"encoder": pretrained.kind if pretrained else "built-in"}

    def export(self) -> tuple[dict[str, Any], Arrays]:
        header, arrays = self.network.export()
        kept = {
            "network": header,
            "tokeniser": self.tokeniser.to_json(),
            "balance": self.projection.balance,
        }
        return kept, arrays

    @classmethod
    def restore(
        cls, rules: RuleSet, weights: np.ndarray, header: dict[str, Any], arrays: Arrays
    ) -> Self:
        if not 0 <= header["balance"] <= 1:
            raise ValueError("the balance is out of range")
        projection = ContextFreeProjection(rules, header["balance"])
        encoder = Encoder.restore(header["network"], arrays)
        shapes = Outputs(rules, projection).shapes(encoder.width, len(arrays[SPANS]))
        network = Network.restore(encoder, shapes, arrays)
        return cls(rules, weights, projection, network, Tokeniser.from_json(header["tokeniser"]))

    def __reduce__(self) -> tuple[Any, ...]:
        """The network's views and caches do not pickle, so it travels as it is saved."""
        return NeuralGrammar.restore, (self.rules, self.weights, *self.export())

    def _spans(self, logits: np.ndarray, length: int) -> np.ndarray:
        outputs = self.outputs
        odds = logits[:, : outputs.count].copy()
        odds[:, : outputs.no_entry] -= logits[:, NOTHING, None]
        odds[:, outputs.no_entry :] -= logits[:, outputs.no_entry, None]
        fixed, spans = _fixed(odds).T, span_planes(outputs.count, length)
        for width in range(1, length + 1):
            count, first = length - width + 1, cell(length, 0, width)
            spans[:-1, width, :count] = fixed[:, first : first + count]
        return spans


def _fixed(scores: np.ndarray) -> np.ndarray:
    if not np.isfinite(scores).all():
        raise InputError("the network's scores overflow; the model is damaged")
    return to_fixed(scores)
