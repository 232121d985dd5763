"""The projections on three sequences a < b < c, solved inside a region.

Each pair lies in k - 2 triples, and each of those holds a share of the pair's terms. The shares
add up to the whole, so the triples' best scores add up to a bound.

Moves are written as the sequences that advance: A, AB and so on. The gap "ab" is a residue of a
against a gap in b. A node's eight lanes are the eight moves. The six gapped ones form a ring in
which neighbours, and no others, have a gap in common:

    A -ac- AB -bc- B -ba- BC -ca- C -cb- AC -ab- A
"""

from typing import NamedTuple

import numpy as np

from factored_astar._kernels.fixed_point import IMPOSSIBLE, POSSIBLE
from factored_astar._kernels.jit import lean_inline, lean_kernel
from factored_astar.alignment.search.sweep import FORBIDDEN
from factored_astar.alignment.sum_of_pairs.lanes import (
    Lanes,
    add,
    highest,
    lane,
    load,
    load_halves,
    maximum,
    multiply,
    picker,
    splat,
    store,
)
from factored_astar.alignment.sum_of_pairs.regions import (
    BASE,
    HIGH,
    LOW,
    OUTSIDE,
    Run,
    Sides,
    find_cell,
    find_row,
)

NONE, A, B, AB, C, AC, BC, ABC = range(8)
_BEFORE, _AFTER = -1, 1

_NEXT = (NONE, AB, BC, B, AC, A, C, ABC)
_PREVIOUS = tuple(_NEXT.index(move) for move in range(8))
_from_next, _from_previous = picker(*_NEXT), picker(*_PREVIOUS)

# Lanes from the second operand where the move has that sequence, else from the first.
_if_a, _if_b, _if_c = (picker(*(move + 8 * bool(move & s) for move in range(8))) for s in (A, B, C))

# From the terms of ac and bc side by side, and those of ab beside four zeros. The lanes are
# NEITHER, FIRST, SECOND and BOTH of ac (0-3), of bc (4-7) and of ab (8-11).
_ZERO = 12
_with_zeros = picker(0, 1, 2, 3, 8, 8, 8, 8)
_column_ab = picker(8, _ZERO, _ZERO, 11, 8, _ZERO, _ZERO, 11)
_column_ac = picker(0, _ZERO, 0, _ZERO, _ZERO, 3, _ZERO, 3)
_column_bc = picker(4, 4, _ZERO, _ZERO, _ZERO, _ZERO, 7, 7)
_gap_with_next = picker(_ZERO, 1, 10, 5, 6, 9, 2, _ZERO)
_gap_with_previous = picker(_ZERO, 9, 5, 1, 2, 6, 10, _ZERO)

# [sequence, move]: how many residues face that sequence's gap.
_FACING = np.array([[(not m & s) * m.bit_count() for m in range(8)] for s in (A, B, C)], np.int32)
# [last move, move]: 1 if the move opens the gap that it shares with its next, or its previous.
_OPENS_NEXT, _OPENS_PREVIOUS = (
    np.array([[last not in (m, ring[m]) for m in range(8)] for last in range(8)], np.int32)
    for ring in (_NEXT, _PREVIOUS)
)


class Shares(NamedTuple):
    """Each triple's own objective."""

    members: np.ndarray  # int64 [triple, 3]
    lengths: np.ndarray  # int64 [k]
    extend: np.ndarray  # int32 [k, n + 1]: every triple's equal share of `Lattice.extend`
    # int32 [k - 2 copies of every pair's cells, pair move]: shares of `Lattice.terms`
    terms: np.ndarray
    starts: np.ndarray  # int64 [triple, 3]: where its copies of pairs ab, ac and bc start


class TripleTables(NamedTuple):
    """The regions of all the triples end to end, and the best score from each of their nodes."""

    planes: np.ndarray  # int32 [triple, n + 1, 3]
    rows: np.ndarray  # int32 [row, 3]
    suffix: np.ndarray  # int32 [cell, last move]


class Exploration(NamedTuple):
    """A region as it grows from the first node."""

    planes: np.ndarray
    rows: np.ndarray
    prefix: np.ndarray  # int32 [cell, next move]: the best score up to the end of that move
    counts: np.ndarray  # int64 [3]: planes, rows and cells so far
    ahead: Sides  # bounds on what each pair can score from each of its nodes
    floor: int


@lean_inline
def pair_cells(shares: Shares, triple: int, i: int, j: int, h: int) -> tuple[int, int, int]:
    """Return the rows of `shares.terms` that a node of a triple uses for ab, ac and bc."""
    stride_b = shares.lengths[shares.members[triple, 1]] + 1
    stride_c = shares.lengths[shares.members[triple, 2]] + 1
    return (
        shares.starts[triple, 0] + i * stride_b + j,
        shares.starts[triple, 1] + i * stride_c + h,
        shares.starts[triple, 2] + j * stride_c + h,
    )


@lean_inline
def _row_terms(shares: Shares, triple: int, i: int, j: int, cell_ab: int) -> tuple[Lanes, Lanes]:
    """Return the terms of ab, and the part of each move's column that does not depend on c."""
    ab = _with_zeros(load_halves(shares.terms, cell_ab, cell_ab), splat(0))
    gap_a = multiply(splat(shares.extend[shares.members[triple, 0], i]), load(_FACING, 0))
    gap_b = multiply(splat(shares.extend[shares.members[triple, 1], j]), load(_FACING, 1))
    return ab, add(_column_ab(ab, ab), gap_a, gap_b)


@lean_inline
def _node_terms(
    row: tuple[Lanes, Lanes], ac_bc: Lanes, extend_c: int
) -> tuple[Lanes, Lanes, Lanes]:
    """Return each move's column, and its openings of the gaps shared with next and previous."""
    ab, columns = row
    gap_c = multiply(splat(extend_c), load(_FACING, 2))
    columns = add(columns, gap_c, _column_ac(ac_bc, ab), _column_bc(ac_bc, ab))
    return columns, _gap_with_next(ac_bc, ab), _gap_with_previous(ac_bc, ab)


@lean_inline
def _rows_around(
    planes: np.ndarray, rows: np.ndarray, i: int, j: int, step: int
) -> tuple[Run, Run, Run, Run]:
    """Return row (i, j) and the rows that moves A, B and AB reach from it."""
    return (
        find_row(planes, rows, i, j),
        find_row(planes, rows, i + step, j),
        find_row(planes, rows, i, j + step),
        find_row(planes, rows, i + step, j + step),
    )


@lean_inline
def _gather(table: np.ndarray, runs: tuple[Run, Run, Run, Run], h: int, own: Lanes) -> Lanes:
    """Take each move's lane from node h of the row that it reaches, `own` being this row's."""
    a, b, ab = find_cell(runs[A], h), find_cell(runs[B], h), find_cell(runs[AB], h)
    return _if_b(_if_a(own, load(table, a)), _if_a(load(table, b), load(table, ab)))


@lean_inline
def _best_next(scores: Lanes, with_next: Lanes, with_previous: Lanes) -> Lanes:
    """For each last move, return the best of the next moves' scores, after their openings.

    Only the same move and its neighbours on the ring can be spared an opening.
    """
    ahead, behind = add(scores, with_next), add(scores, with_previous)
    fresh = highest(add(ahead, with_previous))
    return maximum(fresh, scores, _from_next(ahead, ahead), _from_previous(behind, behind))


@lean_inline
def _best_last(scores: Lanes, with_next: Lanes, with_previous: Lanes) -> Lanes:
    """For each next move, return the best of the last moves' scores, after its openings."""
    return maximum(
        add(highest(scores), with_next, with_previous),
        scores,
        add(_from_next(scores, scores), with_previous),
        add(_from_previous(scores, scores), with_next),
    )


@lean_inline
def _end_of_path() -> Lanes:
    """Return what lies before the first node and after the last: a column with no gaps."""
    return _if_b(splat(IMPOSSIBLE), _if_a(splat(IMPOSSIBLE), splat(0)))


@lean_inline
def _explore_row(
    shares: Shares, triple: int, search: Exploration, i: int, j: int, free: int
) -> Run:
    """Fill the prefixes of row (i, j) from cell `free` on, and return its run of live nodes."""
    prefix, dead = search.prefix, splat(IMPOSSIBLE)
    runs = _rows_around(search.planes, search.rows, i, j, _BEFORE)
    c = shares.members[triple, 2]
    end = shares.lengths[c] + 1
    h, reach = (end, 0) if i or j else (0, 1)
    for low, high, _ in (runs[A], runs[B], runs[AB]):
        if low < high:
            h, reach = min(h, low), max(reach, high + 1)
    ab, ac, bc = pair_cells(shares, triple, i, j, 0)
    row_terms = _row_terms(shares, triple, i, j, ab)
    floor = search.floor - search.ahead[0][i, j]
    ahead_ac, ahead_bc, extend_c = search.ahead[1][i], search.ahead[2][j], shares.extend[c]
    behind = dead if i or j else _end_of_path()
    low = high = h
    while h < end and (h < reach or h == high):
        level = _gather(prefix, runs, h, dead)
        reached = _if_c(level, behind)
        columns, with_next, with_previous = _node_terms(
            row_terms, load_halves(shares.terms, ac + h, bc + h), extend_c[np.uint64(h)]
        )
        best = add(_best_last(reached, with_next, with_previous), columns)
        store(prefix, free + h - low, maximum(best, dead))
        behind = _if_b(_if_a(best, level), level)
        priority = lane(highest(reached), 0) + ahead_ac[np.uint64(h)] + ahead_bc[np.uint64(h)]
        h += 1
        if priority >= floor:
            high = h
        elif low == high:
            low = high = h
            if h >= reach:
                break
    return low, high, free - low


@lean_kernel
def explore(shares: Shares, triple: int, search: Exploration, quota: int) -> None:
    """Add planes to the region until it is whole, has `quota` cells, or has no room for a row.

    prefix[node, move] = max over lasts of prefix[node - last, last] + score(last, move)

    The region takes the nodes whose prefix, with the pairs' bounds on the rest, reaches the floor.
    """
    planes, rows, counts = search.planes, search.rows, search.counts
    n_b, n_c = shares.lengths[shares.members[triple, 1]], shares.lengths[shares.members[triple, 2]]
    store(search.prefix, OUTSIDE, splat(IMPOSSIBLE))
    i, row, free = counts[0], counts[1], counts[2]
    while i < len(planes) and free < quota:
        j, reach = (planes[i - 1, LOW], planes[i - 1, HIGH] + 1) if i else (0, 1)
        planes[i, LOW], planes[i, HIGH], planes[i, BASE] = j, j, row - j
        while j <= n_b and (j < reach or j == planes[i, HIGH] > planes[i, LOW]):
            if free + n_c >= len(search.prefix):
                counts[2] = len(search.prefix)
                return
            low, high, base = _explore_row(shares, triple, search, i, j, free)
            place = planes[i, BASE] + j
            rows[place, LOW], rows[place, HIGH], rows[place, BASE] = low, high, base
            free, j = free + high - low, j + 1
            if low < high:
                planes[i, HIGH] = j
            elif planes[i, LOW] == planes[i, HIGH]:
                planes[i, LOW], planes[i, HIGH], planes[i, BASE] = j, j, row - j
        i, row = i + 1, row + planes[i, HIGH] - planes[i, LOW]
        counts[0], counts[1], counts[2] = i, row, free


@lean_kernel
def fill_suffixes(
    shares: Shares,
    triple: int,
    planes: np.ndarray,
    rows: np.ndarray,
    table: np.ndarray,
    through: np.ndarray,
    start: int,
    stop: int,
) -> None:
    """Fill a region's planes from the `start`th to the `stop`th, counting from the last.

    suffix[node, last] = max over moves of score(last, move) + suffix[node + move, move]

    If `through` is not empty, `table` holds prefixes until they are overwritten, and
    `through[cell]` becomes the score of the best whole path through the cell.
    """
    a, b, c = shares.members[triple, 0], shares.members[triple, 1], shares.members[triple, 2]
    n_a, n_b = shares.lengths[a], shares.lengths[b]
    terms, extend_c, dead = shares.terms, shares.extend[c], splat(IMPOSSIBLE)
    store(table, OUTSIDE, dead)
    for i in range(n_a - start, n_a - stop, -1):
        for j in range(planes[i, HIGH] - 1, planes[i, LOW] - 1, -1):
            runs = _rows_around(planes, rows, i, j, _AFTER)
            low, high, base = runs[NONE]
            ab, ac, bc = pair_cells(shares, triple, i, j, 0)
            row_terms = _row_terms(shares, triple, i, j, ab)
            beyond = _end_of_path() if i == n_a and j == n_b else _gather(table, runs, high, dead)
            for h in range(high - 1, low - 1, -1):
                level = _gather(table, runs, h, dead)
                reached = _if_c(level, beyond)
                columns, with_next, with_previous = _node_terms(
                    row_terms, load_halves(terms, ac + h, bc + h), extend_c[np.uint64(h)]
                )
                if len(through):
                    whole = highest(add(load(table, base + h), reached))
                    through[np.uint64(base + h)] = lane(whole, 0)
                best = _best_next(add(reached, columns), with_next, with_previous)
                store(table, base + h, maximum(best, dead))
                beyond = _if_b(_if_a(best, level), level)


@lean_inline
def triple_losses(
    shares: Shares,
    tables: TripleTables,
    triple: int,
    node: tuple[int, int, int],
    last: int,
    losses: np.ndarray,
) -> None:
    """Set `losses[triple, move]` to what that move takes off the triple's bound."""
    i, j, h = node
    ab, ac, bc = pair_cells(shares, triple, i, j, h)
    columns, with_next, with_previous = _node_terms(
        _row_terms(shares, triple, i, j, ab),
        load_halves(shares.terms, ac, bc),
        shares.extend[shares.members[triple, 2], h],
    )
    suffix = tables.suffix
    runs = _rows_around(tables.planes[triple], tables.rows, i, j, _AFTER)
    cell = find_cell(runs[NONE], h)
    scores = add(
        _if_c(
            _gather(suffix, runs, h, load(suffix, cell)),
            _gather(suffix, runs, h + 1, load(suffix, find_cell(runs[NONE], h + 1))),
        ),
        columns,
        multiply(with_next, load(_OPENS_NEXT, last)),
        multiply(with_previous, load(_OPENS_PREVIOUS, last)),
    )
    here = suffix[cell, last]
    for move in range(ABC + 1):
        score = lane(scores, move)
        losses[triple, move] = here - score if score > POSSIBLE else FORBIDDEN
