"""Rebuilds a treebank tree from the steps of a derivation."""

from collections.abc import Sequence

import numpy as np

from factored_astar.pcfg.grammar import PhraseGrammar
from factored_astar.treebank.tree import ROOT, Tree


def build_tree(grammar: PhraseGrammar, steps: np.ndarray, tokens: Sequence[str]) -> Tree:
    """Return the tree for the `steps` that `read_derivation` gives."""
    binary_count = grammar.rules.binary_count
    anchors = grammar.rules.anchor.take(steps, mode="clip").tolist()
    words = iter(tokens)
    stack: list[list[Tree]] = []  # each entry is a run of sisters
    for step, anchor in zip(steps.tolist(), anchors, strict=True):
        if step < 0:
            stack.append([Tree(grammar.tags[-1 - step], word=next(words))])
        elif step < binary_count:
            right = stack.pop()
            stack[-1] += right
        else:
            for label in reversed(grammar.chains[anchor]):
                stack[-1] = [Tree(label, stack[-1])]
    return Tree(ROOT, stack[0])
