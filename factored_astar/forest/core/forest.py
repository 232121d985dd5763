"""Feature forests (Miyao and Tsujii 2002, as Chiang 2003 defines them)."""

from collections.abc import Mapping, Sequence
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array

from factored_astar.errors import InputError
from factored_astar.forest.core import passes
from factored_astar.forest.core.counting import count_parses
from factored_astar.forest.core.derivation import Derivation
from factored_astar.forest.core.hypergraph import EdgeFeatures, arrange, gather_rows, offsets
from factored_astar.forest.core.ranking import ranked_parses

Weights = Mapping[str, float] | ArrayLike | None


class Forest:
    """A set of parses, packed as an acyclic hypergraph whose edges carry features.

    A parse picks one edge for the root, one for each child of that edge, and so on. Its features
    are the sum of its edges' features, its score is `base scores + features · weights`, and its
    probability is `exp(score) / Z`.

    Nodes and edges may come in any order, and some may be in no parse. Edges keep the numbers
    that they are given here. `ForestBuilder` makes a forest from names instead of arrays.

    Args:
        heads: [edges] the node, numbered from 0, that each edge builds.
        children: [edges, largest arity] each edge's child nodes, padded with -1; or, with
            `child_offsets`, all the children end to end.
        features: [edges, features] a scipy sparse matrix or a dense one. Features that many
            edges share take less room on a childless node that those edges have as a child.
        root: by default the highest node in `heads`.
        child_offsets: [edges + 1] where the children of each edge start.
        base_scores: [edges] a fixed part of each edge's score, such as a reference model's log
            probability. An edge with -inf is in no parse.
        feature_names: the name of each column. Forests without names that are used together
            must agree on their columns.
        labels: [edges] anything; kept as `labels`.

    `weights` is everywhere a vector over the columns, or a mapping from feature names in which
    a missing name weighs 0, or None for all zeros.
    """

    def __init__(
        self,
        heads: ArrayLike,
        children: ArrayLike,
        features: Any = None,
        *,
        root: int | None = None,
        child_offsets: ArrayLike | None = None,
        base_scores: ArrayLike | None = None,
        feature_names: Sequence[str] | None = None,
        labels: Sequence[Any] | None = None,
    ) -> None:
        heads = _node_numbers(heads, "heads")
        self.edge_count = len(heads)
        self.feature_names = None if feature_names is None else tuple(feature_names)
        self.labels = labels
        if labels is not None and len(labels) != self.edge_count:
            raise InputError(f"{len(labels)} labels for {self.edge_count} edges")
        if root is not None and root < 0:
            raise InputError("the root must be a node, numbered from 0")
        self.feature_count, self._features = _edge_features(
            features, base_scores, self.edge_count, self.feature_names
        )
        base = self._features.base_scores
        self._graph = arrange(
            heads,
            *_child_lists(children, child_offsets, self.edge_count),
            base > -np.inf if len(base) else np.ones(self.edge_count, bool),
            int(heads.max(initial=0) if root is None else root),
        )

    def __bool__(self) -> bool:
        """Whether there is a parse."""
        return len(self._graph.edge_ids) > 0

    def __repr__(self) -> str:
        return f"<Forest of {self.edge_count} edges and {self.feature_count} features>"

    @property
    def features(self) -> Any:
        """The edge-by-feature matrix, as a `scipy.sparse.csr_array`."""
        first, columns, values, _ = self._features
        return csr_array((values, columns, first), shape=(self.edge_count, self.feature_count))

    def count(self) -> int:
        """The exact number of parses."""
        return count_parses(self._graph) if self else 0

    def best(self, weights: Weights = None) -> Derivation:
        """The parse with the highest score. It is an error if there is no parse."""
        if not self:
            raise InputError("the forest has no parse")
        return self.k_best(1, weights)[0]

    def k_best(self, k: int, weights: Weights = None) -> list[Derivation]:
        """The `k` best parses in order, or all of them if there are fewer."""
        if k < 0:
            raise InputError("k must not be negative")
        return list(islice(ranked_parses(self._graph, self._scores(weights)), k)) if self else []

    def log_z(self, weights: Weights = None) -> float:
        """The log of the sum of exp(score) over all parses; -inf if there is none."""
        return passes.log_inside(self._graph, self._scores(weights))[0] if self else -np.inf

    def marginals(self, weights: Weights = None) -> np.ndarray:
        """[edges] The expected number of times that a parse uses each edge."""
        uses = np.zeros(self.edge_count)
        if self:
            _, shares = passes.log_inside(self._graph, self._scores(weights))
            uses[self._graph.edge_ids] = passes.outside(self._graph, shares)
        return uses

    def expected_features(self, weights: Weights = None) -> np.ndarray:
        """[features] The expected value of each feature, which is the gradient of `log_z`."""
        total = np.zeros(self.feature_count)
        if self:
            passes.add_expectations(self._graph, self._features, self._vector(weights), 1.0, total)
        return total

    def _bare(self) -> "Forest":
        """The same parses without their labels, to be sent to another process."""
        bare = Forest.__new__(Forest)
        bare.edge_count, bare.feature_count = self.edge_count, self.feature_count
        bare._graph, bare._features = self._graph, self._features
        bare.feature_names, bare.labels = self.feature_names, None
        return bare

    def restrict(self, edges: ArrayLike) -> "Forest":
        """The forest of the parses that use only `edges`: edge numbers, or a mask over the edges.

        It has the same columns, and just those edges, numbered afresh in ascending order.
        """
        kept = self._edge_numbers(edges)
        graph, base = self._graph, self._features.base_scores
        place = np.full(self.edge_count, -1)
        place[graph.edge_ids] = np.arange(len(graph.edge_ids))
        # An edge that is in no parse has no place. It becomes a leaf of a node above the root.
        spare = len(graph.first_edge) - 1
        rows = np.where(place[kept] < 0, len(graph.edge_ids), place[kept])
        first_child, children = gather_rows(
            np.append(graph.first_child, graph.first_child[-1]), graph.children, rows
        )
        return Forest(
            np.append(graph.heads(), spare)[rows],
            children,
            self.features[kept],
            root=spare - 1 if self else 1,
            child_offsets=first_child,
            base_scores=base[kept] if len(base) else None,
            feature_names=self.feature_names,
            labels=None if self.labels is None else [self.labels[edge] for edge in kept],
        )

    def _edge_numbers(self, edges: ArrayLike) -> np.ndarray:
        given = np.asarray(edges)
        if given.dtype == bool and given.shape == (self.edge_count,):
            return np.flatnonzero(given)
        if given.size and (
            given.dtype.kind not in "iu" or given.min() < 0 or given.max() >= self.edge_count
        ):
            raise InputError(f"expected edge numbers below {self.edge_count}, or a mask that long")
        return np.unique(given).astype(np.int64)

    def _scores(self, weights: Weights) -> np.ndarray:
        return passes.edge_scores(self._graph, self._features, self._vector(weights))

    def _vector(self, weights: Weights) -> np.ndarray:
        if weights is None:
            return np.zeros(self.feature_count)
        if isinstance(weights, Mapping):
            if self.feature_names is None:
                raise InputError("the forest's features have no names; give a vector of weights")
            weights = [weights.get(name, 0.0) for name in self.feature_names]
        vector = _plain(weights, np.float64)
        if vector.shape != (self.feature_count,):
            raise InputError(f"{vector.size} weights for {self.feature_count} features")
        if not np.isfinite(vector).all():
            raise InputError("weights must be finite numbers")
        return vector


def _plain(values: Any, dtype: type) -> np.ndarray:
    """A contiguous, writable array: any other kind would make the kernels compile again."""
    return np.require(values, dtype, ["C", "W"])


def _node_numbers(values: ArrayLike, what: str) -> np.ndarray:
    array = np.asarray(values)
    if array.ndim != 1 or (
        array.size and (array.dtype.kind not in "iu" or array.min() < 0 or array.max() >= 2**31 - 1)
    ):
        raise InputError(f"{what} must be a vector of integers from 0 to 2**31 - 2")
    return _plain(array, np.int32)


def _child_lists(
    children: ArrayLike, child_offsets: ArrayLike | None, edge_count: int
) -> tuple[np.ndarray, np.ndarray]:
    """Check the children, since kernels do not check bounds, and return them in CSR form."""
    if child_offsets is None:
        padded = np.asarray(children) if edge_count else np.zeros((0, 0), np.int32)
        if padded.ndim != 2 or len(padded) != edge_count:
            raise InputError(f"children must have one row for each of the {edge_count} edges")
        present = padded != -1
        return offsets(present.sum(axis=1)), _node_numbers(padded[present], "children")
    first = _node_numbers(child_offsets, "child_offsets")
    flat = _node_numbers(children, "children")
    rising = len(first) == edge_count + 1 and (np.diff(first) >= 0).all()
    if not rising or first[0] != 0 or first[-1] != len(flat):
        raise InputError(f"child_offsets must be {edge_count + 1} numbers from 0 up to {len(flat)}")
    return first, flat


def _edge_features(
    features: Any, base_scores: ArrayLike | None, edge_count: int, names: tuple[str, ...] | None
) -> tuple[int, EdgeFeatures]:
    """Check the features, and return the number of columns and the kernels' arrays."""
    matrix = csr_array((edge_count, len(names or ())) if features is None else features)
    if matrix.ndim != 2 or matrix.shape[0] != edge_count:
        raise InputError(f"features must have one row for each of the {edge_count} edges")
    width = matrix.shape[1]
    if matrix.nnz and not 0 <= matrix.indices.min() <= matrix.indices.max() < width:
        raise InputError(f"a feature lies outside the matrix's {width} columns")
    if names is not None and not len(set(names)) == len(names) == width:
        raise InputError(f"feature_names must be {width} different names")
    if not np.isfinite(matrix.data).all():
        raise InputError("feature values must be finite numbers")
    base = _plain([] if base_scores is None else base_scores, np.float64)
    if base_scores is not None and (base.shape != (edge_count,) or not (base < np.inf).all()):
        raise InputError(f"base_scores must be {edge_count} numbers, each finite or -inf")
    return width, EdgeFeatures(
        _plain(matrix.indptr, np.int32),
        _plain(matrix.indices, np.int32),
        _plain(matrix.data, np.float64),
        base,
    )
