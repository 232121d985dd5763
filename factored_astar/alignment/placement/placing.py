"""Places sequences on a backbone: each takes the chain of columns that has the most votes.

A residue's *place* is 2c + 1 in the backbone's column c, or 2c in the slot just before it.
"""

import numpy as np

from factored_astar._kernels.jit import lean_inline, lean_kernel, wide
from factored_astar._kernels.vectors import maximum, where_above
from factored_astar.alignment.placement.backbone import Backbone, sites_of
from factored_astar.alignment.placement.comparing import Queries, residues_between
from factored_astar.alignment.placement.lanes import PARTNERS, load, splat
from factored_astar.alignment.placement.pair_hmm import Matches
from factored_astar.alignment.placement.sequences import Packed, first_from
from factored_astar.alignment.posteriors.doubles import total
from factored_astar.alignment.posteriors.model import LAST_MATCH, PairModel
from factored_astar.alignment.trace.chains import best_chains
from factored_astar.alignment.trace.graph import MatchGraph

_LEAST_SHARED, _TRUST_POWER = 0.02, 1.5
_VOTES_PER_POINT = 64  # of the closest partner


def queries_of(
    models: list[PairModel], sequences: Packed, partners: np.ndarray, shared: np.ndarray
) -> Queries:
    """Prepare sequences for placing. `shared` estimates `distance.shared_part` for each pair."""
    chosen = np.searchsorted([model.least_shared for model in models[1:]], shared, "right")
    sites = np.zeros((len(models), len(sequences.codes), LAST_MATCH + 1), np.float32)
    for number in np.flatnonzero(np.bincount(chosen[partners >= 0])):
        sites[number] = sites_of(models[number], sequences)
    return Queries(sequences, sites, partners, chosen)


def best_places(
    backbone: Backbone, queries: Queries, matches: Matches, shared: np.ndarray, compact: bool
) -> np.ndarray:
    """Return each residue's place. A partner has more votes, the more words it has `shared`.

    If `compact`, an insertion takes any free columns before it makes new ones. That keeps a large
    family narrower, but does not align the insertion with anything.
    """
    trust = (shared.clip(0) + _LEAST_SHARED) ** _TRUST_POWER
    trust *= _VOTES_PER_POINT / trust[:, :1]
    offsets, residues = queries.sequences.offsets, len(queries.sequences.codes)
    residue, votes = np.empty((2, len(matches.column)), np.int32)
    _count_votes(offsets, matches, trust, residue, votes)
    ends = np.append(offsets, residues + backbone.width)
    graph = MatchGraph(ends, residue, matches.column + residues, votes)
    chosen, places = best_chains(graph)[1].chosen, np.zeros(residues, np.int32)
    places[residue[chosen]] = 2 * matches.column[chosen] + 1
    spare = np.arange(backbone.width if compact else 0, dtype=np.int32)
    _place_the_rest(backbone, queries, spare, places)
    return places


@lean_kernel
def _count_votes(
    offsets: np.ndarray, matches: Matches, trust: np.ndarray, residue: np.ndarray, votes: np.ndarray
) -> None:
    for query in range(len(trust)):
        for at in range(offsets[query], offsets[query + 1]):
            for match in range(matches.starts[at], matches.starts[at + 1]):
                weighted = load(matches.points, match) * load(trust, query)
                residue[match], votes[match] = at, total(weighted)


@lean_kernel
def _place_the_rest(
    backbone: Backbone, queries: Queries, spare: np.ndarray, places: np.ndarray
) -> None:
    """Give places to the residues that have none, which is 0 as yet."""
    offsets = queries.sequences.offsets
    for query in range(len(queries.partners)):
        start, end = offsets[query], offsets[query + 1]
        while start < end:
            stop = start
            while stop < end and places[stop] == 0:
                stop += 1
            if start < stop:
                low = places[start - 1] // 2 + 1 if start > offsets[query] else wide(0)
                high = places[stop] // 2 if stop < end else backbone.profile.shape[1]
                # They hang from the match on either side. Between two, a gap could be anywhere,
                # and in the middle it misplaces the fewest.
                halves = 2 if stop == end else wide(start > offsets[query])
                partners, unmatched = queries.partners[query], places[start:stop]
                _place_between(backbone, partners, spare, low, high, halves, unmatched)
            start = stop + 1


@lean_inline
def _place_between(
    backbone: Backbone,
    partners: np.ndarray,
    spare: np.ndarray,
    low: int,
    high: int,
    halves: int,
    places: np.ndarray,
) -> None:
    """Put unmatched residues in columns from `low` to `high`.

    Those are the consensus's, unless a partner's fit exactly, or its or the `spare` ones have more
    of the room that is needed.
    """
    count, consensus = len(places), backbone.consensus
    first = first_from(consensus, wide(0), len(consensus), low)
    columns = consensus[first : first_from(consensus, first, len(consensus), high)]
    for partner in partners:
        first, last = residues_between(backbone, partner, low, high)
        if last - first == count != len(columns) or min(last - first, count) > len(columns):
            columns = backbone.column[first:last]
    if min(len(spare[low:high]), count) > len(columns):
        columns = spare[low:high]
    _fill(columns, low if halves else high, halves, places)


@lean_inline
def _fill(columns: np.ndarray, before: int, halves: int, places: np.ndarray) -> None:
    """Put so many `halves` of some residues in the first columns, and the rest in the last.

    Any that are over go in a slot: with no columns, the one `before` that column.
    """
    count, fitting = len(places), min(len(places), len(columns))
    head = (fitting * halves + 1) // 2
    slot = 2 * (columns[head - 1] + 1 if head else columns[0] if fitting else before)
    for at in range(count):
        if at < head:
            places[at] = 2 * columns[at] + 1
        elif count - at <= fitting - head:
            places[at] = 2 * columns[len(columns) - (count - at)] + 1
        else:
            places[at] = slot


@lean_kernel
def score_columns(
    backbone: Backbone,
    queries: Queries,
    matches: Matches,
    ours: np.ndarray,
    theirs: np.ndarray,
    least: int,
    support: np.ndarray,
) -> int:
    """Score the queries against their partners, with their residues in columns `ours` and `theirs`.

    Only matches of `least` points count. Add to `support[:2]` each residue's points with the
    partners in its column, and their number.
    """
    offsets, starts, score = queries.sequences.offsets, backbone.sequences.offsets, 0
    for query in range(len(queries.partners)):
        for lane in range(PARTNERS):
            partner = queries.partners[query, lane]
            if partner < 0:
                continue
            stop = starts[partner + 1]
            other = first_from(theirs, starts[partner], stop, wide(ours[offsets[query]]))
            for at in range(np.uint64(offsets[query]), np.uint64(offsets[query + 1])):
                while other < stop and theirs[np.uint64(other)] < ours[at]:
                    other += 1
                if other < stop and theirs[np.uint64(other)] == ours[at]:
                    column, points = backbone.column[np.uint64(other)], 0
                    match, last = matches.starts[at], matches.starts[at + np.uint64(1)]
                    while match < last and matches.column[np.uint64(match)] < column:
                        match += 1
                    if match < last and matches.column[np.uint64(match)] == column:
                        points = wide(matches.points[np.uint64(match), lane])
                    support[0, at], support[1, at] = support[0, at] + points, support[1, at] + 1
                    score += points * (points >= least)
    return score


@lean_kernel
def bound_score(queries: Queries, matches: Matches, least: int, matched: np.ndarray) -> int:
    """Return a bound on the score: in no alignment has a residue two matches in one partner.

    Set `matched` to each residue's points with a partner, on average.
    """
    offsets, bound = queries.sequences.offsets, 0
    for query in range(len(queries.partners)):
        partners = 0
        for partner in queries.partners[query]:
            partners += partner >= 0
        for at in range(offsets[query], offsets[query + 1]):
            best = points = splat(0)
            for match in range(matches.starts[at], matches.starts[at + 1]):
                best = maximum(best, load(matches.points, match))
                points = points + load(matches.points, match)
            bound += wide(total(where_above(splat(least), best, splat(0), best)))
            matched[at] = total(points) / partners
    return bound
