"""Compares sequences with their partners in the backbone: lays those out, and runs the pair HMM."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from factored_astar._kernels.jit import lean_inline, lean_kernel, wide
from factored_astar._kernels.vectors import aligned
from factored_astar.alignment.placement.backbone import Backbone
from factored_astar.alignment.placement.bands import fill_band, find_anchors
from factored_astar.alignment.placement.lanes import PARTNERS, splat, store
from factored_astar.alignment.placement.pair_hmm import VECTORS, LaneTables, Matches, add_matches
from factored_astar.alignment.placement.sequences import Packed, first_from
from factored_astar.alignment.posteriors.model import LAST_MATCH, MATCH, OPENS

_VECTOR_BYTES = 4 * PARTNERS
_MATCHES_PER_RESIDUE, _CELLS_PER_RESIDUE = 6, 16  # there is room for so many at first
_SLACK = 64  # an unanchored end may reach twice its length into a partner, and so many more


class Queries(NamedTuple):
    """Sequences to be placed."""

    sequences: Packed
    sites: np.ndarray  # float32 [model, residue, MATCH to LAST_MATCH]
    partners: np.ndarray  # int32 [sequence, lane]: in the backbone, the closest first; or -1
    models: np.ndarray  # int64 [sequence, lane]: the model for each pair


def likely_matches(backbone: Backbone, queries: Queries, check: Callable[[int], None]) -> Matches:
    """Compare each sequence with its partners. `check` may refuse the size of a table, in bytes."""
    residues, longest = len(queries.sequences.codes), int(queries.sequences.lengths.max())
    width = min(backbone.width, PARTNERS * int(backbone.sequences.lengths.max()))
    letters = backbone.odds.shape[1]
    tables = LaneTables(
        _vectors(backbone.gaps.shape[1]),
        _vectors(1),
        _vectors(width * VECTORS),
        _vectors(width * letters),
        np.empty(width + 1, np.int32),
        np.empty((longest + 2, 2), np.int64),
        _vectors(longest),
        _vectors(_CELLS_PER_RESIDUE * longest),
    )
    anchors, number = np.empty((4, longest), np.int64), np.empty(backbone.width + 1, np.int32)
    matches = Matches(np.empty(0, np.int32), _vectors(0), np.zeros(residues + 1, np.int64))
    done = cells = 0
    while done < len(queries.partners):
        if cells * PARTNERS > len(tables.onward):
            check(_VECTOR_BYTES * (cells + width * (VECTORS + letters)))
            tables = tables._replace(onward=_vectors(2 * cells))  # untouched pages cost nothing
        else:
            matches = _enlarged(matches, 2 * len(matches.column) + _MATCHES_PER_RESIDUE * residues)
        done, cells = _compare(backbone, queries, tables, anchors, number, matches, done)
    count = matches.starts[-1]
    return Matches(
        matches.column[:count], matches.points.reshape(-1, PARTNERS)[:count], matches.starts
    )


def _vectors(count: int) -> np.ndarray:
    return aligned(count * PARTNERS).view(np.float32)


def _enlarged(matches: Matches, room: int) -> Matches:
    larger = Matches(np.empty(room, np.int32), _vectors(room), matches.starts)
    larger.column[: len(matches.column)] = matches.column
    larger.points[: len(matches.points)] = matches.points
    return larger


@lean_inline
def residues_between(backbone: Backbone, partner: int, start: int, stop: int) -> tuple[int, int]:
    """Return the start and stop of a partner's residues in some columns. Partner -1 has none."""
    if partner < 0:
        return 0, 0
    first, last = backbone.sequences.offsets[partner], backbone.sequences.offsets[partner + 1]
    first = first_from(backbone.column, first, last, start)
    return first, first_from(backbone.column, first, last, stop)


@lean_kernel
def _window(
    backbone: Backbone, partners: np.ndarray, anchors: np.ndarray, count: int, length: int
) -> tuple[int, int]:
    """Return the columns that a sequence may reach, so that a short read costs little."""
    if count == 0:
        return 0, backbone.profile.shape[1]
    offsets, start, stop = backbone.sequences.offsets, anchors[1, 0], anchors[1, count - 1] + 1
    before, after = 2 * anchors[0, 0] + _SLACK, 2 * (length - anchors[0, count - 1]) + _SLACK
    low, high = start, stop
    for partner in partners:
        first, last = residues_between(backbone, partner, start, stop)
        if first < last:
            low = min(low, backbone.column[max(first - before, offsets[partner])])
            high = max(high, backbone.column[min(last + after, offsets[partner + 1]) - 1] + 1)
    return low, high


@lean_kernel
def _number_columns(
    backbone: Backbone,
    partners: np.ndarray,
    window: tuple[int, int],
    number: np.ndarray,
    used: np.ndarray,
) -> int:
    """Number the columns of the window that some partner has, and count them."""
    start, stop = window
    for column in range(start, stop):
        number[column] = 0
    for partner in partners:
        first, last = residues_between(backbone, partner, start, stop)
        for residue in range(first, last):
            number[np.uint32(backbone.column[np.uint64(residue)])] = 1
    width = 0
    for column in range(start, stop):
        used[width] = column
        number[column], width = width, width + number[column]
    return width


@lean_kernel
def _lay_out(
    backbone: Backbone,
    partners: np.ndarray,
    models: np.ndarray,
    window: tuple[int, int],
    number: np.ndarray,
    width: int,
    tables: LaneTables,
) -> None:
    """Put each partner's weights in its lane."""
    letters = backbone.odds.shape[1]
    for at in range(VECTORS * width):
        store(tables.columns, at, splat(0))
    for at in range(letters * width):
        store(tables.profile, at, splat(0))
    for lane in range(PARTNERS):
        tables.models[lane] = model = models[lane]
        sites, odds, profile = backbone.sites[model], backbone.odds[model], backbone.profile[model]
        for field in range(backbone.gaps.shape[1]):
            tables.gaps[field * PARTNERS + lane] = backbone.gaps[model, field]
        first, last = residues_between(backbone, partners[lane], window[0], window[1])
        for residue in range(np.uint64(first), np.uint64(last)):
            column, code = np.uint32(backbone.column[residue]), backbone.sequences.codes[residue]
            j, match = number[column], sites[residue, MATCH]
            for site in range(OPENS, LAST_MATCH + 1):
                cell = np.uint64((j * VECTORS + site) * PARTNERS + lane)
                tables.columns[cell] = sites[residue, site]
            for letter in range(letters):
                cell = np.uint64((letter * width + j) * PARTNERS + lane)
                tables.profile[cell] = match * odds[code, letter] * profile[column, letter]


@lean_kernel
def _compare(
    backbone: Backbone,
    queries: Queries,
    tables: LaneTables,
    anchors: np.ndarray,
    number: np.ndarray,
    matches: Matches,
    start: int,
) -> tuple[int, int]:
    """Go on from a sequence until room runs out. Return the one reached, and its cells."""
    offsets = queries.sequences.offsets
    for query in range(start, len(queries.partners)):
        codes = queries.sequences.codes[offsets[query] : offsets[query + 1]]
        partners, count = queries.partners[query], wide(0)
        if len(codes) > backbone.longest_unbanded:
            count = find_anchors(codes, backbone.words, anchors)
        window = _window(backbone, partners, anchors, count, len(codes))
        width = _number_columns(backbone, partners, window, number, tables.used)
        for anchor in range(count):
            anchors[1, anchor] = number[anchors[1, anchor]]
        cells = fill_band(codes, backbone.words.unknown, anchors, count, width, tables.band)
        if cells * PARTNERS > len(tables.onward):
            return query, cells
        _lay_out(backbone, partners, queries.models[query], window, number, width, tables)
        add_matches(tables, codes, queries.sites, offsets[query], width, cells, matches)
        if matches.starts[offsets[query + 1]] > len(matches.column):
            return query, cells
    return len(queries.partners), 0
