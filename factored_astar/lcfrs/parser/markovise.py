"""From a treebank's tree to a derivation with binary, markovised rules."""

from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from factored_astar.lcfrs.tree import (
    NO_FUNCTION,
    TOP,
    DiscontinuousTree,
    children,
    fan_out,
    first_position,
    is_punctuation,
    runs,
)
from factored_astar.treebank.heads import HeadRules
from factored_astar.treebank.tree import Tree

TAG, PHRASE, PARTIAL, GLUE = "tag", "phrase", "partial", "glue"

# Alpino's and NEGRA's names for the function of a head, the likeliest first.
_HEAD_FUNCTIONS = ("hd", "cmp", "crd", "rhd", "whd", "dlink", "nucl", "ac", "cd")


class Symbol(NamedTuple):
    kind: str
    labels: tuple[str, ...]  # a tag, or a chain of unary phrases from the top down
    fan_out: int = 1
    context: tuple[str, ...] = ()  # a phrase's ancestors, or a partial phrase's latest children


GOAL = Symbol(PHRASE, ())


class MarkovRule(NamedTuple):
    """`pattern` says which child gives each piece of the yield, and where its gaps are.

    "01,0" is A(x1 y1, x2) -> B(x1, x2) C(y1). The left child is the one with the first token.
    """

    parent: Symbol
    left: Symbol
    right: Symbol | None = None
    pattern: str = "0"


class RuleUse(NamedTuple):
    """A use of a rule, with the masks of its children."""

    rule: MarkovRule
    left: int
    right: int = 0


class Markovisation(NamedTuple):
    fan_out: int
    horizontal: int
    vertical: int


def derivation(tree: DiscontinuousTree, options: Markovisation) -> list[RuleUse]:
    """The edges that build `tree`, once its punctuation is attached and its fan-out limited."""
    length = len(tree.tokens)
    labels = tree.tags + tree.labels
    parents = _attach_punctuation(tree)
    ordered = _order_children(tree, parents, options.fan_out) or _order_children(tree, parents, 1)
    root = len(labels) - 1
    ancestors: dict[int, tuple[str, ...]] = {root: ()}
    for node in range(root, length - 1, -1):
        for child in ordered[node]:
            ancestors[child] = (labels[node], *ancestors[node])[: options.vertical - 1]

    edges: list[RuleUse] = []
    built = [(Symbol(TAG, (tag,)), 1 << position) for position, tag in enumerate(tree.tags)]
    for node in range(length, root + 1):
        head, *siblings = ordered[node]
        symbol, mask = built[head]
        own = () if node == root else (labels[node],)
        if not siblings and node == root:
            edges.append(RuleUse(MarkovRule(GOAL, symbol), mask))
            return edges
        if not siblings and head < length:
            edges.append(RuleUse(MarkovRule(Symbol(PHRASE, own, 1, ancestors[node]), symbol), mask))
            symbol = edges[-1].rule.parent
        elif not siblings:
            # A chain of unary phrases is one symbol, so that no rule can form a cycle.
            symbol = symbol._replace(labels=own + symbol.labels, context=ancestors[node])
            at = next(i for i in reversed(range(len(edges))) if sum(edges[i][1:]) == mask)
            edges[at] = edges[at]._replace(rule=edges[at].rule._replace(parent=symbol))
        history = [labels[head]]
        for sibling in siblings:
            history.append(labels[sibling])
            pair = sorted([(symbol, mask), built[sibling]], key=lambda x: first_position(x[1]))
            (left, left_mask), (right, right_mask) = pair
            mask = left_mask | right_mask
            if sibling == siblings[-1]:
                symbol = Symbol(PHRASE, (labels[node],), fan_out(mask), ancestors[node])
            else:
                latest = history[max(0, len(history) - options.horizontal) :]
                symbol = Symbol(PARTIAL, (labels[node],), fan_out(mask), tuple(latest))
            rule = MarkovRule(symbol, left, right, pattern(left_mask, right_mask))
            edges.append(RuleUse(rule, left_mask, right_mask))
        built.append((symbol, mask))
    return [*edges, RuleUse(MarkovRule(GOAL, symbol), mask)]


def with_heads(tree: DiscontinuousTree, rules: HeadRules) -> DiscontinuousTree:
    """The tree with the heads that `rules` choose, in the phrases that they cover."""
    labels, functions = tree.tags + tree.labels, list(tree.functions)
    for label, row in zip(labels, children(tree), strict=True):
        if row and rules.covers(label):
            for child in row:
                if functions[child].lower() == _HEAD_FUNCTIONS[0]:
                    functions[child] = NO_FUNCTION
            head = rules.head_child(Tree(label, [Tree(labels[child]) for child in row]))
            functions[row[head]] = _HEAD_FUNCTIONS[0]
    return replace(tree, functions=tuple(functions))


def dependencies(tree: DiscontinuousTree) -> tuple[list[int], list[str]]:
    """Each word's head, the root being its own, and the function of the largest phrase it heads."""
    length = len(tree.tokens)
    parents = _attach_punctuation(tree)
    heads, functions = list(range(length)), list(tree.functions[:length])
    words = list(range(length))  # the head word of each node so far
    for row in children(tree)[length:]:
        words.append(words[_head(tree, row)])
    for node, parent in enumerate(parents[:-1]):
        if words[node] != words[parent]:
            heads[words[node]], functions[words[node]] = words[parent], tree.functions[node]
    return heads, functions


def pattern(left: int, right: int) -> str:
    pieces = sorted([(*run, "0") for run in runs(left)] + [(*run, "1") for run in runs(right)])
    written, reached = "", pieces[0][0]
    for start, end, side in pieces:
        written += side if start == reached else "," + side
        reached = end
    return written


def _attach_punctuation(tree: DiscontinuousTree) -> list[int]:
    """Move punctuation from the root to the lowest phrase over both of its neighbours.

    Treebanks leave it at the root, where every comma would tear a gap in the phrases around it.
    """
    parents, root = list(tree.parents), len(tree.parents) - 1
    fixed = [
        position
        for position, tag in enumerate(tree.tags)
        if parents[position] != root or not is_punctuation(tag)
    ]
    for before, after in pairwise(fixed):
        if after > before + 1:
            one, other = before, after
            while one != other:  # a parent's number is higher than its children's
                one, other = (parents[one], other) if one < other else (one, parents[other])
            parents[before + 1 : after] = [one] * (after - before - 1)
    return parents


def _order_children(tree: DiscontinuousTree, parents: list[int], limit: int) -> list[list[int]]:
    """Each node's children from the head outward: first to the right, then to the left.

    A child that would take the fan-out past `limit` is raised to the grandparent. Return nothing
    if the root cannot take all of its own, which never happens with a limit of 1.
    """
    length = len(tree.tokens)
    masks = [1 << position for position in range(length)]
    below: list[list[int]] = [[] for _ in parents]
    for node, parent in enumerate(parents[:-1]):
        below[parent].append(node)
    for node in range(length, len(parents)):
        row = sorted(below[node], key=lambda child: first_position(masks[child]))
        at = row.index(_head(tree, [child for child in row if parents[child] == node]))
        waiting = row[at + 1 :] + row[:at][::-1]
        below[node], mask = [row[at]], masks[row[at]]
        while waiting:
            fitting = (child for child in waiting if fan_out(mask | masks[child]) <= limit)
            child = next(fitting, None)
            if child is None:
                if parents[node] == TOP:
                    return []
                below[parents[node]] += waiting
                break
            waiting.remove(child)
            below[node].append(child)
            mask |= masks[child]
        masks.append(mask)
    return below


def _head(tree: DiscontinuousTree, row: list[int]) -> int:
    """The child that the treebank marks as the head, or else the first that is not punctuation."""
    functions = [tree.functions[child].lower() for child in row]
    for function in _HEAD_FUNCTIONS:
        if function in functions:
            return row[functions.index(function)]
    length = len(tree.tokens)
    return next((c for c in row if c >= length or not is_punctuation(tree.tags[c])), row[0])
