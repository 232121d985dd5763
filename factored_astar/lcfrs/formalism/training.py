"""Training a written grammar's weights on the trees that it should choose."""

from collections import Counter
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from factored_astar.errors import InputError, LimitError
from factored_astar.forest import Forest, ForestBuilder
from factored_astar.lcfrs.formalism.chart import Chart, edge_features
from factored_astar.lcfrs.formalism.deduction import Edge
from factored_astar.lcfrs.formalism.derivation import Derivation
from factored_astar.lcfrs.formalism.grammar import Grammar
from factored_astar.lcfrs.formalism.rules import FOOT, NODE, Rule
from factored_astar.lcfrs.limits import MAX_GOLD_CANDIDATES, NO_TAG
from factored_astar.lcfrs.tree import DiscontinuousTree, yields
from factored_astar.loglinear import Example, Model

RULE_FEATURE = "rule:"


def with_rule_features(grammar: Grammar) -> Grammar:
    """The grammar with one more feature for each rule, so that it has something to learn."""
    rules = tuple(
        replace(rule, features=(*rule.features, (_feature_name(rule), 1.0)))
        for rule in grammar._definition.rules
    )
    return Grammar(grammar._definition._replace(rules=rules))


def with_weights(grammar: Grammar, model: Model) -> Grammar:
    """The grammar under trained weights. Features that the model lacks keep their written ones."""
    definition = with_rule_features(grammar)._definition
    weights = dict(zip(model.feature_names or (), model.weights.tolist(), strict=False))
    if weights.keys().isdisjoint(name for rule in definition.rules for name, _ in rule.features):
        raise InputError("the model has none of this grammar's features")
    return Grammar(definition._replace(weights=definition.weights | weights))


def example(grammar: Grammar, tree: DiscontinuousTree, max_edges: int) -> Example:
    """All the derivations of a tree's words. Every one that derives the tree is gold."""
    chart = grammar.parse(tree.tokens, max_edges=max_edges)
    if not chart.forest:
        unknown = [word for word in tree.tokens if word not in grammar.words]
        lack = f"word {unknown[0][:40]!r}" if unknown else "derivation of these words"
        raise InputError(f"the grammar has no {lack}")
    return Example(chart.forest, _gold_forest(chart, tree))


def _feature_name(rule: Rule) -> str:
    if rule.pieces is None and not rule.hidden:
        return RULE_FEATURE + str(replace(rule, features=()))
    # A TAG's tree goes by its name, and its use at a site by both names.
    labels = [rule.head.label, *(child.label for child in rule.body if rule.hidden)]
    return RULE_FEATURE + " -> ".join(labels)


def _gold_forest(chart: Chart, tree: DiscontinuousTree) -> Forest:
    """Edges that cannot fit the tree go first, which leaves few derivations to compare with it."""
    kept = np.flatnonzero(list(map(_fitting(tree), chart._edges)))
    candidates = chart.forest.restrict(kept)
    if candidates.count() > MAX_GOLD_CANDIDATES:
        raise LimitError(f"more than the limit of {MAX_GOLD_CANDIDATES:,} derivations may fit it")
    builder, wanted, found = ForestBuilder(), _outline(tree), False
    for parse in candidates.k_best(MAX_GOLD_CANDIDATES):
        (root,) = parse.fold(lambda edge, below: chart._nodes(kept[edge], below))
        if _outline(Derivation(0.0, (), root, True).tree()) == wanted:
            features: Counter[str] = Counter()
            for edge in parse.edges:
                features.update(edge_features(chart._edges[kept[edge]]))
            builder.add("gold", features=features)
            found = True
    if not found:
        raise InputError("the grammar derives these words, but not this tree")
    return builder.build("gold")


def _outline(tree: DiscontinuousTree) -> object:
    return ["" if tag == NO_TAG else tag for tag in tree.tags], tree.phrases()


def _fitting(tree: DiscontinuousTree) -> Callable[[Edge], bool]:
    """A test that every edge passes if a derivation of `tree` uses it.

    A rule's words are those of a node with its label. An auxiliary tree's are those of such a node
    less those of another within it, which may have none.
    """
    nodes: dict[str, set[int]] = {}
    for label, mask in zip(tree.tags + tree.labels, yields(tree), strict=True):
        nodes.setdefault(label, set()).add(mask)
    everything = (1 << len(tree.tokens)) - 1

    def fits(edge: Edge) -> bool:
        rule, (_, states) = edge.rule.origin or edge.rule, edge.item
        spans = zip(states[::2], states[1::2], strict=True)
        mask = sum((1 << end) - (1 << start) for start, end in spans)
        if rule.hidden or mask in (0, everything):
            return True
        if rule.pieces is None:
            return mask in nodes.get(rule.head.label, ())
        masks = nodes.get(next(piece.label for piece in rule.pieces if piece.kind == NODE), set())
        if mask in masks:
            return True
        has_foot = any(piece.kind == FOOT for piece in rule.pieces)
        return has_foot and any(mask | foot in masks for foot in masks if not foot & mask)

    return fits
