"""Training sentences, and their forests brought into one feature space."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from factored_astar.errors import InputError
from factored_astar.forest.core.derivation import Derivation
from factored_astar.forest.core.forest import Forest
from factored_astar.forest.core.hypergraph import EdgeFeatures, Hypergraph


class Example:
    """A sentence's parses, and which of them are correct.

    Args:
        forest: all the parses.
        gold: the correct parses, of which there may be several: edge numbers or a mask, for the
            parses that use only those edges; a `Derivation`, for its edges; or a `Forest` that
            holds some of the same parses with the same features and base scores.
        name: how messages refer to the sentence.
    """

    def __init__(
        self,
        forest: Forest,
        gold: Forest | Derivation | ArrayLike | None,
        *,
        name: str | None = None,
    ) -> None:
        if gold is None:  # as in a `Sentence` that has none
            raise InputError("the sentence has no gold parse in its forest", name)
        if isinstance(gold, Derivation):
            gold = gold.edges
        self.forest = forest
        self.gold = gold if isinstance(gold, Forest) else forest.restrict(gold)
        self.name = name
        if not (self.forest and self.gold):
            raise InputError("the gold parse is not in the forest", name)


def bare(example: Example) -> Example:
    """All that the estimators need of an example, which is small and can be pickled."""
    return Example(example.forest._bare(), example.gold._bare(), name=example.name)


class Parses(NamedTuple):
    """A forest as the kernels see it, with the corpus's columns."""

    graph: Hypergraph
    features: EdgeFeatures


class ForestCorpus:
    """Examples over common columns: the union of their named features, or their own columns."""

    def __init__(self, examples: Iterable[Example]) -> None:
        examples = list(examples)
        if not examples:
            raise InputError("there are no sentences with a gold parse")
        forests = [forest for example in examples for forest in (example.forest, example.gold)]
        if len({forest.feature_names is None for forest in forests}) > 1:
            raise InputError("some forests have feature names and some do not")
        names = sorted({name for forest in forests for name in forest.feature_names or ()})
        named = forests[0].feature_names is not None
        self.feature_names = tuple(names) if named else None
        self.feature_count = len(names) if named else max(f.feature_count for f in forests)
        self._columns = {name: column for column, name in enumerate(names)}
        self.sentences = [(self._align(e.forest), self._align(e.gold)) for e in examples]

    def _align(self, forest: Forest) -> Parses:
        features = forest._features
        if forest.feature_names is not None:
            columns = np.array([self._columns[name] for name in forest.feature_names], np.int32)
            features = features._replace(columns=columns[features.columns])
        return Parses(forest._graph, features)
