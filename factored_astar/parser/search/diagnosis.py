"""Explains why a grammar has no derivation of a given tree."""

import numpy as np

from factored_astar._kernels.fixed_point import POSSIBLE
from factored_astar.pcfg.grammar import PhraseGrammar, PhraseScores, span_cell
from factored_astar.pcfg.inside import inside_pass
from factored_astar.treebank.tree import Tree

_SHOWN = 8  # words or children, in a message


def why_underivable(grammar: PhraseGrammar, scores: PhraseScores, tree: Tree) -> str:
    """Name the lowest part of `tree` that cannot be built, given scores that require that tree."""
    tags, labels = set(grammar.tags), {label for chain in grammar.chains for label in chain}
    words, spans = tree.words(), tree.spans()

    def place(start: int, end: int) -> str:
        numbers = f"word {end}" if end == start + 1 else f"words {start + 1} to {end}"
        return f"{numbers}: {_listed(words[start:end])}"

    for node, start, end in spans[:-1]:
        kind, known = ("label", labels) if node.word is None else ("tag", tags)
        if node.label not in known:
            return f"the model has no {kind} {node.label} ({place(start, end)})"

    rules = grammar.rules
    inside = np.empty((len(rules.state_anchor), scores.anchors.shape[1]), np.int32)
    chart = inside_pass(rules, scores, inside.reshape(-1))
    child_states = np.setdiff1d(np.arange(rules.first_top, len(inside)), rules.root)

    def is_built(start: int, end: int) -> bool:
        filled = (chart.narrowest <= end - start) & (end - start <= chart.widest)
        built = filled & (inside[:, span_cell(len(words), start, end)] > POSSIBLE)
        return end - start < len(words) and bool(built[child_states].any())

    highest = {(start, end): node for node, start, end in spans}
    start, end = next(span for span in highest if not is_built(*span))
    return f"the grammar cannot build {_rewrites(highest[start, end])} ({place(start, end)})"


def _rewrites(node: Tree) -> str:
    """Spell the labels on one span and the children below it, such as `S -> VP -> TO VP`."""
    if not node.children:
        return f"a larger phrase from a bare {node.label}"
    steps = [node.label]
    while len(node.children) == 1:
        node = node.children[0]
        steps.append(node.label)
    if node.children:
        steps.append(_listed([child.label for child in node.children]))
    return _listed(steps, " -> ")


def _listed(names: list[str], separator: str = " ") -> str:
    return separator.join(
        names if len(names) <= _SHOWN else [*names[: _SHOWN - 2], "...", names[-1]]
    )
