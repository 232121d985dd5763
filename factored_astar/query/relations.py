"""Relations between nodes, and the few ways to build one that both languages need.

A relation takes an array of source nodes, and lists the nodes that each is related to.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from factored_astar.query.corpus import NONE, FlatCorpus

_LEVEL_STEPS = 200  # what one more link of a chain costs, however few nodes reach it
_SEARCH_STEPS = 50  # what a binary search costs, in cells of a table that would replace it


class Wanted(NamedTuple):
    """What a relation is asked for."""

    corpus: Any  # of the kind that the relation is for
    spend: Callable[[int], None]  # is told of work before it is done, and may raise
    nodes: np.ndarray  # whether each node will do
    arcs: np.ndarray | None = None  # whether each arc will do; by default, all
    via: np.ndarray | None = None  # whether a chain may pass through each node; by default, all
    one: bool = False  # only the first node of each source is needed

    def anything(self) -> "Wanted":
        nodes = np.ones(self.corpus.size, bool) if self.via is None else self.via
        return Wanted(self.corpus, self.spend, nodes)


class Links(NamedTuple):
    """Related pairs, by source. The pairs of one source are in order of preference."""

    rows: np.ndarray  # the source's place among those given
    nodes: np.ndarray
    arcs: np.ndarray | None = None  # the dependency by which the node was reached

    def take(self, index: np.ndarray) -> "Links":
        arcs = None if self.arcs is None else self.arcs[index]
        return Links(self.rows[index], self.nodes[index], arcs)


Relation = Callable[[np.ndarray, Wanted], Links]
Ranges = tuple[np.ndarray, np.ndarray]


def step(find: Callable[[Any, np.ndarray], np.ndarray]) -> Relation:
    """Relate each node to the one that `find(corpus, nodes)` gives, which may be `NONE`."""

    def relation(sources: np.ndarray, wanted: Wanted) -> Links:
        nodes = find(wanted.corpus, sources)
        rows = np.flatnonzero((nodes != NONE) & wanted.nodes[nodes])
        return Links(rows, nodes[rows])

    return relation


def run(
    find: Callable[[Any, np.ndarray], Ranges], order: str | None = None, backwards: bool = False
) -> Relation:
    """Relate each node to a range of nodes: by number, or in the corpus's array named `order`."""

    def relation(sources: np.ndarray, wanted: Wanted) -> Links:
        ordered = None if order is None else getattr(wanted.corpus, order)
        eligible = wanted.nodes if ordered is None else wanted.nodes[ordered]
        rows, places = in_ranges(find(wanted.corpus, sources), eligible, wanted, backwards)
        return Links(rows, places if ordered is None else ordered[places])

    return relation


def in_ranges(
    ranges: Ranges, eligible: np.ndarray, wanted: Wanted, backwards: bool = False
) -> tuple[np.ndarray, np.ndarray]:
    """List the eligible places in each range, after the range's number."""
    places = np.flatnonzero(eligible)
    if len(ranges[0]) * _SEARCH_STEPS < len(eligible):
        low, high = map(places.searchsorted, ranges)
    else:
        lengths = np.diff(places, prepend=-1, append=len(eligible))
        low, high = map(np.repeat(np.arange(len(lengths)), lengths).take, ranges)
    if wanted.one:
        rows = np.flatnonzero(low < high)
        return rows, places[high[rows] - 1 if backwards else low[rows]]
    counts = np.maximum(high - low, 0)
    wanted.spend(int(counts.sum()))
    rows = np.repeat(np.arange(len(counts)), counts)
    within = np.arange(len(rows)) - (np.cumsum(counts) - counts)[rows]
    return rows, places[high[rows] - 1 - within if backwards else low[rows] + within]


def where(relation: Relation, test: Callable[[Any, np.ndarray, np.ndarray], Any]) -> Relation:
    """Keep the pairs for which `test(corpus, sources, nodes)` holds."""

    def kept(sources: np.ndarray, wanted: Wanted) -> Links:
        links = relation(sources, wanted._replace(one=False))
        return links.take(test(wanted.corpus, sources[links.rows], links.nodes))

    return kept


def either(*relations: Relation) -> Relation:
    return lambda sources, wanted: _merged([relation(sources, wanted) for relation in relations])


def composed(first: Relation, second: Relation) -> Relation:
    def relation(sources: np.ndarray, wanted: Wanted) -> Links:
        middle = first(sources, wanted.anything())
        links = second(middle.nodes, wanted)
        return links._replace(rows=middle.rows[links.rows])

    return relation


def chain(
    link: Relation, least: int = 1, most: int | None = None, *, converges: bool = False
) -> Relation:
    """Follow `link` from `least` to `most` times. Only the last arc need be a wanted one.

    If two paths may reach one node, `converges` must be set, and then cycles are safe too.
    """

    def relation(sources: np.ndarray, wanted: Wanted) -> Links:
        size, onwards = wanted.corpus.size, wanted.anything()
        rows, nodes, length = np.arange(len(sources)), sources, 1
        found, seen = [link(sources[:0], wanted)], rows[:0]
        while len(rows) and (most is None or length <= most):
            wanted.spend(_LEVEL_STEPS + len(rows) + len(seen))
            if length >= least:
                links = link(nodes, wanted)
                found.append(links._replace(rows=rows[links.rows]))
                if converges:
                    seen = np.concatenate([seen, rows * size + nodes])
                if wanted.one:
                    is_open = ~np.isin(rows, found[-1].rows)
                    rows, nodes = rows[is_open], nodes[is_open]
            links = link(nodes, onwards)
            rows, nodes, length = rows[links.rows], links.nodes, length + 1
            if converges:
                rows, nodes = np.divmod(np.setdiff1d(rows * size + nodes, seen), size)
        return _merged(found)

    return relation


def _merged(parts: Sequence[Links]) -> Links:
    rows, nodes, arcs = zip(*parts, strict=True)
    links = Links(
        np.concatenate(rows),
        np.concatenate(nodes),
        None if arcs[0] is None else np.concatenate(arcs),
    )
    return links.take(np.argsort(links.rows, kind="stable"))


def _later(corpus: FlatCorpus, nodes: np.ndarray) -> Ranges:
    return corpus.start.searchsorted(corpus.end[nodes]), corpus.sentence_nodes(nodes)[1]


def _next(corpus: FlatCorpus, nodes: np.ndarray) -> Ranges:
    low, high = _later(corpus, nodes)
    return low, np.minimum(high, corpus.start.searchsorted(corpus.end[nodes], "right"))


def _earlier(corpus: FlatCorpus, nodes: np.ndarray) -> Ranges:
    high = corpus.end.searchsorted(corpus.start[nodes], "right", corpus.by_end)
    return corpus.sentence_nodes(nodes)[0], high


def _previous(corpus: FlatCorpus, nodes: np.ndarray) -> Ranges:
    low, high = _earlier(corpus, nodes)
    return np.maximum(
        low, corpus.end.searchsorted(corpus.start[nodes], "left", corpus.by_end)
    ), high


SAME = step(lambda _, nodes: nodes)
ANYWHERE = run(FlatCorpus.sentence_nodes)
LATER, NEXT = run(_later), run(_next)
EARLIER, PREVIOUS = run(_earlier, "by_end", backwards=True), run(_previous, "by_end")
