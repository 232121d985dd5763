"""Rating a model on held-out trees, to stop training and to weigh its two projections."""

from collections import Counter
from collections.abc import Sequence
from operator import eq
from typing import Any

from factored_astar.evaluation import compare, summarise
from factored_astar.parser.engine import Engine
from factored_astar.parser.models.base import Projections
from factored_astar.parser.models.neural.model import NeuralModel
from factored_astar.parser.models.neural.projections import NeuralProjections
from factored_astar.parser.options import Options
from factored_astar.parser.sentence import Sentence
from factored_astar.text.spelling import canonical
from factored_astar.treebank.heads import HeadRules
from factored_astar.treebank.tree import Tree
from factored_astar.ud.treebank import DependencyTree

_LONGEST = 40
_AT_ONCE = 50
_OPTIONS = Options(max_edges=200_000)


class Judge:
    def __init__(self, trees: Sequence[Tree], head_rules: HeadRules, most: int) -> None:
        self._trees = _spread([tree for tree in trees if len(tree.words()) <= _LONGEST], most)
        self._heads = [head_rules.dependencies(tree) for tree in self._trees]

    def measure(self, projections: Projections) -> dict[str, Any]:
        if isinstance(projections, NeuralProjections):
            projections = self._having_read(projections)
        engine = Engine(projections)
        parses = (engine.parse(Sentence(tree.words()), _OPTIONS) for tree in self._trees)
        return summarise(
            compare(tree, parse._tree, heads, parse.heads)
            for tree, heads, parse in zip(self._trees, self._heads, parses, strict=True)
        )

    def _having_read(self, projections: NeuralProjections) -> NeuralProjections:
        sentences = [canonical(tree.words()) for tree in self._trees]
        if not sentences:
            return projections
        return projections.having_read(sentences, projections.model.network.encode(sentences))

    def rate(self, projections: Projections) -> float:
        """The mean of F1 and dependency accuracy, which is steadier than either."""
        return _rating(self.measure(projections))

    def fit_weight(self, projections: Projections, weights: Sequence[float]) -> dict[str, Any]:
        """Set the best of `weights`, or the first of equals, and return what it measured."""
        measured = {}
        for weight in weights:
            projections.dependency_weight = weight
            measured[weight] = self.measure(projections)
        projections.dependency_weight = max(weights, key=lambda weight: _rating(measured[weight]))
        return measured[projections.dependency_weight]


def measure_dependencies(
    model: NeuralModel, trees: Sequence[DependencyTree], most: int
) -> dict[str, Any]:
    """Accuracies in percent, by which relations' subtypes count too."""
    ud, chosen = model.scorers.ud, _spread(trees, most)
    if not (ud and chosen):
        return {}
    right: Counter[str] = Counter()
    for first in range(0, len(chosen), _AT_ONCE):
        batch = chosen[first : first + _AT_ONCE]
        states = model.network.encode([canonical(tree.words) for tree in batch])
        parses = ud.annotate(model.network.weights, states, [tree.words for tree in batch])
        for gold, ours in zip(batch, parses, strict=True):
            arcs = [zip(tree.heads, tree.deprels, strict=True) for tree in (gold, ours)]
            right["las"] += sum(map(eq, *arcs))
            right["uas"] += sum(map(eq, gold.heads, ours.heads))
            right["upos"] += sum(map(eq, gold.upos, ours.upos))
    words = sum(len(tree.words) for tree in chosen)
    return {"sentences": len(chosen)} | {name: 100 * count / words for name, count in right.items()}


def _spread(items: Sequence[Any], most: int) -> list[Any]:
    count = min(most, len(items))
    return [items[index * len(items) // count] for index in range(count)]


def _rating(scores: dict[str, Any]) -> float:
    return (scores["f1"] + scores["dependency_accuracy"]) / 2
