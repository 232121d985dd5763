"""All the derivations of one input, as a feature forest (Chiang 2003, section 2.3.3)."""

from collections.abc import Mapping, Sequence

from factored_astar.errors import InputError, LimitError
from factored_astar.forest import Forest, ForestBuilder
from factored_astar.lcfrs.formalism.deduction import Edge
from factored_astar.lcfrs.formalism.derivation import Application, Derivation, concatenate
from factored_astar.lcfrs.limits import MAX_LISTED

LATTICE_COST = "lattice_cost"


def edge_features(edge: Edge) -> dict[str, float]:
    features = dict(edge.rule.features)
    if edge.cost:
        features[LATTICE_COST] = features.get(LATTICE_COST, 0.0) + edge.cost
    return features


class Chart:
    """What `Grammar.parse` returns. `forest` is the feature forest that estimators train on."""

    def __init__(
        self, edges: Sequence[Edge], weights: Mapping[str, float], copied: Sequence[str] | None
    ) -> None:
        """The first edge builds the root. `copied` is the sentence, if rules may copy from it."""
        self._edges, self._weights, self._copied = edges, weights, copied
        builder = ForestBuilder()
        for edge in edges:
            builder.add(edge.item, edge.children, edge_features(edge))
        try:
            self.forest: Forest = builder.build(edges[0].item if edges else None)
        except InputError as error:
            raise InputError(f"there are infinitely many derivations ({error.cause})") from None

    def count(self) -> int:
        """The number of derivations, found without listing them."""
        return self.forest.count()

    def derivations(
        self, k: int | None = None, *, weights: Mapping[str, float] | None = None
    ) -> list[Derivation]:
        """The `k` best derivations in order, or all. `weights` override those of the grammar."""
        wanted = self.count() if k is None else min(k, self.count())
        if wanted > MAX_LISTED:
            raise LimitError(f"at most {MAX_LISTED:,} derivations are listed; give a smaller k")
        return [
            Derivation(parse.score, parse.edges, parse.fold(self._nodes)[0], self._copied is None)
            for parse in self.forest.k_best(wanted, {**self._weights, **(weights or {})})
        ]

    def _nodes(self, number: int, below: list[list[Application]]) -> list[Application]:
        """The node of an edge in terms of the rules as written, or a hidden rule's children."""
        (_, states), rule, _, _ = self._edges[number]
        children = [node for nodes in below for node in nodes]
        if rule.hidden:
            return children
        if rule.order is not None:
            children = [children[place] for place in rule.order]
        rule = rule.origin or rule
        if self._copied is None:
            return [Application(rule, children, concatenate(rule, children))]
        spans = zip(states[::2], states[1::2], strict=True)
        return [Application(rule, children, tuple(tuple(self._copied[i:j]) for i, j in spans))]
