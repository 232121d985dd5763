"""Rating projections on held-out trees, to stop training and to weigh one against the other."""

from collections.abc import Sequence
from typing import Any

from factored_astar.evaluation import compare, summarise
from factored_astar.parser.engine import Engine
from factored_astar.parser.models.base import Projections
from factored_astar.parser.options import Options
from factored_astar.parser.sentence import Sentence
from factored_astar.treebank.heads import HeadRules
from factored_astar.treebank.tree import Tree

_LONGEST = 40
_OPTIONS = Options(max_edges=200_000)


class Judge:
    def __init__(self, trees: Sequence[Tree], head_rules: HeadRules, most: int) -> None:
        short = [tree for tree in trees if len(tree.words()) <= _LONGEST]
        count = min(most, len(short))
        self._trees = [short[index * len(short) // count] for index in range(count)]
        self._heads = [head_rules.dependencies(tree) for tree in self._trees]

    def measure(self, projections: Projections) -> dict[str, Any]:
        engine = Engine(projections)
        parses = (engine.parse(Sentence(tree.words()), _OPTIONS) for tree in self._trees)
        return summarise(
            compare(tree, parse._tree, heads, parse.heads)
            for tree, heads, parse in zip(self._trees, self._heads, parses, strict=True)
        )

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


def _rating(scores: dict[str, Any]) -> float:
    return (scores["f1"] + scores["dependency_accuracy"]) / 2
