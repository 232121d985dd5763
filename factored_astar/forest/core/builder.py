"""Building a forest edge by edge, from names."""

from collections import Counter
from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from factored_astar.errors import InputError
from factored_astar.forest.core.forest import Forest
from factored_astar.forest.core.hypergraph import CycleError

MAX_MAGNITUDE = 1e100  # of a number in a file; sums, squares and products of two stay finite

Features = Mapping[str, float] | Iterable[str]


def feature_values(features: Features) -> Mapping[str, float]:
    """Read a mapping from names to values, or names that count 1 each time, or one name."""
    if isinstance(features, Mapping):
        return features
    return Counter([features] if isinstance(features, str) else features)


class FeatureRows:
    """Collects named features into a sparse matrix, a row at a time."""

    def __init__(self) -> None:
        self.names: dict[str, int] = {}
        self._first = [0]
        self._columns: list[int] = []
        self._values: list[float] = []

    def append(self, features: Features) -> None:
        """Add a row."""
        values = feature_values(features)
        self._columns += [self.names.setdefault(name, len(self.names)) for name in values]
        self._values += values.values()
        self._first.append(len(self._columns))

    def matrix(self) -> Any:
        """The rows so far, with the columns in the order of `names`."""
        parts = (np.array(self._values, float), np.array(self._columns, np.int32), self._first)
        return csr_array(parts, shape=(len(self._first) - 1, len(self.names)))


class ForestBuilder:
    """Makes a `Forest` whose nodes are any hashable values and whose features have names.

    >>> builder = ForestBuilder()
    >>> builder.add("S", ["VP"])
    0
    >>> builder.add("VP", features={"high": 1}), builder.add("VP", features=["low"])
    (1, 2)
    >>> builder.build("S").best({"low": 0.5}).edges
    (0, 2)
    """

    def __init__(self) -> None:
        self._nodes: dict[Hashable, int] = {}
        self._heads: list[int] = []
        self._first_child = [0]
        self._children: list[int] = []
        self._features = FeatureRows()
        self._base_scores: list[float] = []
        self._labels: list[Any] = []

    def add(
        self,
        head: Hashable,
        children: Iterable[Hashable] = (),
        features: Features = (),
        *,
        label: Any = None,
        base_score: float = 0.0,
    ) -> int:
        """Add one way to build `head`, in any order, and return the edge's number.

        `features` maps names to values, or lists names that count 1 each time. A leaf is an edge
        without children.
        """
        self._heads.append(self._number(head))
        self._children += map(self._number, children)
        self._first_child.append(len(self._children))
        self._features.append(features)
        self._base_scores.append(base_score)
        self._labels.append(label)
        return len(self._heads) - 1

    def build(self, root: Hashable) -> Forest:
        """Return the forest of the parses of `root`. A node without an edge has no parse."""
        try:
            return Forest(
                self._heads,
                self._children,
                self._features.matrix(),
                root=self._number(root),
                child_offsets=self._first_child,
                base_scores=self._base_scores if any(self._base_scores) else None,
                feature_names=list(self._features.names),
                labels=tuple(self._labels),
            )
        except CycleError as error:
            node = list(self._nodes)[error.nodes[0]]
            raise InputError(
                f"the forest is cyclic: {node} is its own descendant, so parses never end"
            ) from None

    def _number(self, node: Hashable) -> int:
        return self._nodes.setdefault(node, len(self._nodes))
