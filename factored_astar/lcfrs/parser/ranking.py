"""The next best trees, from forests that reach ever further below the best score.

A search with a margin collects every edge of every derivation within that margin of the best. So
the forest's derivations, in order and down to the margin, are truly the next best.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from factored_astar._kernels.fixed_point import SCALE
from factored_astar.forest import Forest
from factored_astar.forest.core.ranking import ranked_parses
from factored_astar.lcfrs.parser.rules import NONE
from factored_astar.lcfrs.parser.search import DerivedItem, Outcome, Reach, derivation_nodes
from factored_astar.lcfrs.tree import DiscontinuousTree

_FIRST_MARGIN = 2 * SCALE
# A tree has a derivation for each way to choose its heads, which can be too many to pass over.
_DERIVATIONS_PER_TREE = 2_000


class Ranking(NamedTuple):
    scores: dict[DiscontinuousTree, int]  # the best first
    proved: bool
    pops: int


def rank_trees(
    best: Outcome,
    k: int,
    search_within: Callable[[int, int], Outcome],
    tree_of: Callable[[list[DerivedItem]], DiscontinuousTree],
) -> Ranking:
    """The `k` best distinct trees, or all. `search_within` takes a margin and a floor."""
    scores, margin = {tree_of(best.nodes): best.score}, _FIRST_MARGIN
    while True:
        found = search_within(margin, best.score - margin)
        if not found.finished:
            return Ranking(scores, False, max(found.pops, best.pops))
        for tried, (score, nodes) in enumerate(_derivations(found.reach)):
            if score < best.score - margin:
                found = found._replace(whole=False)
                break
            scores.setdefault(tree_of(nodes), score)
            if len(scores) == k or tried == k * _DERIVATIONS_PER_TREE:
                return Ranking(scores, len(scores) == k, found.pops)
        if found.whole:
            return Ranking(scores, True, found.pops)
        margin += max(margin // 2, _FIRST_MARGIN)


def _derivations(reach: Reach) -> Iterator[tuple[int, list[DerivedItem]]]:
    built = np.zeros(len(reach.symbols) + 1, bool)
    built[reach.parents] = True
    children = np.where(built[reach.children], reach.children, NONE)
    forest = Forest(reach.parents, children, root=reach.goal, base_scores=reach.scores / SCALE)
    for parse in ranked_parses(forest._graph, forest._scores(None)):
        edges = list(parse.edges)
        below = dict(
            zip(reach.parents[edges].tolist(), reach.children[edges].tolist(), strict=True)
        )
        nodes = derivation_nodes(reach.goal, reach.symbols, reach.extents, below.get)
        yield int(reach.scores[edges].sum()), nodes
