"""Tests whether two derivations give the same plain tree.

Derivations may differ only in heads, annotation or the order of attachment. The plain tree is the
tags and the labelled brackets, which read the same from left to right however it was binarised.
"""

from typing import NamedTuple

import numpy as np

from factored_astar._kernels.jit import lean_inline
from factored_astar.parser.search.edges import HYPEREDGE, LEFT_EDGE, NODE, RIGHT_EDGE
from factored_astar.pcfg.grammar import PhraseGrammar
from factored_astar.pcfg.outside import END, NONE, RULE, START, STATE


class Symbols(NamedTuple):
    """An id for each tag and label chain that a derivation prints. 0 means that it prints none."""

    tag: np.ndarray  # [tag state]
    chain: np.ndarray  # [anchor]
    retagged: np.ndarray  # [word] its tag will be replaced, and so tells no trees apart


class Yields(NamedTuple):
    symbols: Symbols
    anchor: np.ndarray  # [rule]
    nodes: np.ndarray
    hyperedges: np.ndarray
    edges: np.ndarray
    scratch: np.ndarray  # [3, 4 * words] int64


def printed_symbols(grammar: PhraseGrammar) -> tuple[np.ndarray, np.ndarray]:
    """Return the arrays for `Symbols.tag` and `Symbols.chain`."""
    numbers: dict[object, int] = {(): 0}
    printed = [*grammar.tags, *grammar.chains]
    symbols = np.array([numbers.setdefault(key, len(numbers)) for key in printed], np.int32)
    return symbols[: len(grammar.tags)], symbols[len(grammar.tags) :]


@lean_inline
def _bracket(yields: Yields, edge: int) -> int:
    """Return a code for the tag or the brackets that this edge adds to the tree, or 0."""
    via, node = yields.edges[edge, HYPEREDGE], yields.edges[edge, NODE]
    if yields.edges[edge, RIGHT_EDGE] != NONE or node == len(yields.nodes):
        return 0
    if via != NONE:
        symbol = yields.symbols.chain[yields.anchor[yields.hyperedges[via, RULE]]]
    elif yields.symbols.retagged[yields.nodes[node, START]]:
        return 0
    else:
        symbol = yields.symbols.tag[yields.nodes[node, STATE]]
    span = np.int64(yields.nodes[node, START]) << 16 | yields.nodes[node, END]
    return np.int64(symbol) << 32 | span if symbol else 0


@lean_inline
def fingerprint(yields: Yields, edge: int, column: int) -> int:
    """Return a hash of the edge's plain tree, given those of its children in `column`."""
    mixed = np.uint64(_bracket(yields, edge)) * np.uint64(0x9E3779B97F4A7C15)
    mixed = (mixed ^ (mixed >> np.uint64(29))) * np.uint64(0xBF58476D1CE4E5B9)
    total = np.int64(mixed >> np.uint64(33))
    for side in (LEFT_EDGE, RIGHT_EDGE):
        if yields.edges[edge, side] != NONE:
            total += yields.edges[yields.edges[edge, side], column]
    return int(total & 0x7FFFFFFF)


@lean_inline
def same_tree(yields: Yields, edge: int, other: int) -> bool:
    """Compare two trees in full, since equal fingerprints may be a collision."""
    ours, theirs, stack = yields.scratch[0], yields.scratch[1], yields.scratch[2]
    count = _list_brackets(yields, edge, ours, stack)
    same = count == _list_brackets(yields, other, theirs, stack)
    for index in range(count):
        same = same and ours[index] == theirs[index]
    return same


@lean_inline
def _list_brackets(yields: Yields, edge: int, codes: np.ndarray, stack: np.ndarray) -> int:
    stack[0], depth, count = edge, 1, 0
    while depth > 0:
        depth -= 1
        top = stack[depth]
        codes[count] = _bracket(yields, top)
        count += codes[count] != 0
        for side in (RIGHT_EDGE, LEFT_EDGE):
            if yields.edges[top, side] != NONE:
                stack[depth] = yields.edges[top, side]
                depth += 1
    return count
