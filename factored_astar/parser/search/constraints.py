"""Imposes required brackets by giving an impossible score to whatever breaks them.

The search then needs no special case, and its proof holds among the trees that remain.
"""

from collections.abc import Collection, Iterable, Sequence

import numpy as np

from factored_astar._kernels.fixed_point import IMPOSSIBLE
from factored_astar.parser.sentence import Bracket
from factored_astar.pcfg.grammar import PhraseGrammar, PhraseScores, span_cell
from factored_astar.treebank.tree import Tree


def require_brackets(
    grammar: PhraseGrammar, scores: PhraseScores, brackets: Iterable[Bracket]
) -> None:
    for start, end, *label in brackets:
        wanted = label[0] if label else None
        allowed = [wanted in chain if wanted else bool(chain) for chain in grammar.chains]
        _require_span(grammar, scores, start, end, allowed)


def require_tree(
    grammar: PhraseGrammar, scores: PhraseScores, tree: Tree, tags: Sequence[Collection[str]]
) -> None:
    """Leave only the derivations of the normalised `tree`, with one of `tags` on each word."""
    length = len(scores.tags)
    chains: dict[tuple[int, int], tuple[str, ...]] = {}
    for node, start, end in tree.spans():
        below = chains.setdefault((start, end), ())
        if node.word is not None:
            scores.tags[start, [tag not in tags[start] for tag in grammar.tags]] = IMPOSSIBLE
        elif node is not tree:
            chains[start, end] = (node.label, *below)
    elsewhere = np.ones(scores.anchors.shape[1], bool)
    for (start, end), required in chains.items():
        elsewhere[span_cell(length, start, end)] = False
        _require_span(grammar, scores, start, end, [chain == required for chain in grammar.chains])
    scores.anchors[: len(grammar.chains), elsewhere] = IMPOSSIBLE


def _require_span(
    grammar: PhraseGrammar, scores: PhraseScores, start: int, end: int, chains: list[bool]
) -> None:
    """Forbid the spans that cross this one, and limit the labels that it can have."""
    length = len(scores.tags)
    i, j = np.triu_indices(length + 1, 1)
    crossing = ((i < start) & (start < j) & (j < end)) | ((start < i) & (i < end) & (end < j))
    scores.anchors[:, span_cell(length, i[crossing], j[crossing])] = IMPOSSIBLE
    allowed = np.array(chains + [False] * len(grammar.parts))
    scores.anchors[~allowed, span_cell(length, start, end)] = IMPOSSIBLE
