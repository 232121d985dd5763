"""The pair HMM of `posteriors.pair_hmm`, for one sequence against a partner in each vector lane.

The partners are laid out in the backbone's columns, and a lane passes its states unchanged over a
column where it has a gap. So the lanes' posteriors add up to votes for a residue's column.

The model has one more transition: from any match to any match in a later row, at a tiny flat
weight. That bridges gaps of any length. And since no state can then fall far below the weight of
all matches so far, float32 has range enough if that weight is scaled to `_TOP` in each row. After
a row that can match nothing, as in a run of unknown residues, the jump is cheap.
"""

from typing import Any, NamedTuple

import numpy as np

from factored_astar._kernels.jit import lean_inline, lean_kernel, wide
from factored_astar._kernels.vectors import any_above, maximum, multiply_add, where_above
from factored_astar.alignment.placement.lanes import load, splat, store
from factored_astar.alignment.posteriors.model import CLOSES, FIRST_MATCH, LAST_MATCH, MATCH, OPENS

JUMP, JUMP_AFTER_EMPTY_ROW = 2.0**-80, 2.0**-10
SURE = 100  # the points for a probability of 1
FAINT = 3.0  # points: a match is listed if it has more than this with some partner
_TOP, _NEGLIGIBLE = 2.0**40, 2.0**-60
_ROUNDER = 2.0**23  # a float32 this large has no fraction
# A column's vectors: the partners' sites, of which MATCH is in `profile` instead, and the states.
_M, _GAPS, _X_SHORT, _X_LONG = MATCH, LAST_MATCH + 1, LAST_MATCH + 2, LAST_MATCH + 3
VECTORS = _X_LONG + 1
_OPEN_SHORT, _EXTEND_SHORT, _OPEN_LONG, _EXTEND_LONG, _SWITCH = range(5)  # as in `Gaps`


class LaneTables(NamedTuple):
    """One sequence and its partners. Arrays of vectors are flat, and may be longer than is used."""

    gaps: np.ndarray  # float32 [field of `Gaps`, lane]
    models: np.ndarray  # float32 [lane]: the number of each pair's model
    columns: np.ndarray  # float32 [column, VECTORS, lane]: zero for a gap, and for the states
    profile: np.ndarray  # float32 [letter, column, lane]: the weight of a match
    used: np.ndarray  # int32 [column]: the backbone's number for it
    band: np.ndarray  # int64 [residue + 2, 2]: as `bands.fill_band` leaves it
    scales: np.ndarray  # float32 [residue, lane]: by which the backward pass multiplied each row
    onward: np.ndarray  # float32 [cell of the band, lane]: the weight of all that can follow it


class Matches(NamedTuple):
    """The likely matches of residues to the backbone's columns, in order of both."""

    column: np.ndarray  # int32 [match]
    points: np.ndarray  # float32 [match, lane]: the posteriors, in whole points
    starts: np.ndarray  # int64 [residue + 1]: its first match


@lean_inline
def _site(models: Any, sites: np.ndarray, residue: int, site: int) -> Any:
    """Return a residue's weight in each lane's model."""
    weights = splat(sites[0, residue, site])
    for model in range(1, len(sites)):
        weights = where_above(splat(model), models, weights, splat(sites[model, residue, site]))
    return weights


@lean_inline
def _diagonal(columns: np.ndarray, j: int, match: Any, gaps: Any) -> tuple[Any, Any]:
    """Return the last row's states in column j, or those given in a lane that has a gap there."""
    opens, zero = load(columns, j * VECTORS + OPENS), splat(0)
    return (
        where_above(opens, zero, load(columns, j * VECTORS + _M), match),
        where_above(opens, zero, load(columns, j * VECTORS + _GAPS), gaps),
    )


@lean_inline
def _clear(columns: np.ndarray, start: int, stop: int) -> None:
    for j in range(start, stop):
        for state in (_M, _GAPS, _X_SHORT, _X_LONG):
            store(columns, j * VECTORS + state, splat(0))


@lean_inline
def _enter_row(tables: LaneTables, i: int, step: int) -> tuple[Any, Any]:
    """Clear the states that row i's band leaves behind. Return those diagonal to its first cell."""
    columns, band = tables.columns, tables.band
    low, high = band[i + 1, 0], band[i + 1, 1]
    old_low, old_high = band[i + 1 - step, 0], band[i + 1 - step, 1]
    first, behind = (low, low - old_low) if step > 0 else (high - 1, old_high - high)
    match = gaps = splat(0)
    for back in range(behind, 0, -1):
        match, gaps = _diagonal(columns, first - step * back, match, gaps)
    _clear(columns, old_low, min(low, old_high))
    _clear(columns, max(high, old_low), old_high)
    return match, gaps


@lean_inline
def _jump(band: np.ndarray, i: int) -> Any:
    return splat(JUMP if band[i, 0] < band[i, 1] else JUMP_AFTER_EMPTY_ROW)


@lean_inline
def _rescale(unit: Any, whole: Any) -> tuple[Any, Any, Any]:
    """Return the next row's scale, and on it the weight 1 and the weight of all matches so far."""
    scale = splat(_TOP) / (unit + whole)
    return scale, where_above(unit, splat(_NEGLIGIBLE), unit * scale, splat(0)), whole * scale


@lean_kernel
def _backward(
    tables: LaneTables, codes: np.ndarray, sites: np.ndarray, origin: int, width: int, cell: int
) -> Any:
    """Fill `onward` and `scales`. Return the weight of all alignments, on the first row's scale.

    With j' a lane's next column, and T(i, j) = match(i, j) * onward(i, j):

        closed(i, j) = closes(i+1, j') * T(i+1, j')
        Y(i, j)      = closed(i, j) + extend * Y(i, j')
        X(i, j)      = closed(i, j) + extend * X(i+1, j), and if long + switch * Y(i, j')
        onward(i, j) = T(i+1, j') + opens(i, j) * sum of open * (X(i+1, j) + Y(i, j'))
                       + last_match(i, j) + jumps

    This is the exact transpose of `_forward`, so both sum the same paths whatever the band.
    """
    columns, band, gaps, zero = tables.columns, tables.band, tables.gaps, splat(0)
    extend_short, extend_long = load(gaps, _EXTEND_SHORT), load(gaps, _EXTEND_LONG)
    switch, models = load(gaps, _SWITCH), load(tables.models, 0)
    unit, whole, jumps, alignments = splat(1), zero, zero, zero
    for i in range(len(codes) - 1, -1, -1):
        scale, unit, whole = _rescale(unit, whole)
        store(tables.scales, i, scale)
        low, high, profile, residue = band[i + 1, 0], band[i + 1, 1], codes[i] * width, origin + i
        weight, opens = _site(models, sites, residue, MATCH), _site(models, sites, residue, OPENS)
        closes, jumps = _site(models, sites, residue, CLOSES), jumps * scale
        ends = unit * _site(models, sites, residue, LAST_MATCH)
        open_short, open_long = opens * load(gaps, _OPEN_SHORT), opens * load(gaps, _OPEN_LONG)
        next_match, next_closed = _enter_row(tables, i, wide(-1))
        short = long = row = begun = zero
        for j in range(high - 1, low - 1, -1):
            at, closed, cell = j * VECTORS, next_closed * scale, cell - 1
            x_short = load(columns, at + _X_SHORT) * scale
            x_long = load(columns, at + _X_LONG) * scale
            gapped = multiply_add(x_short + short, open_short, (x_long + long) * open_long)
            onward = multiply_add(load(columns, at + LAST_MATCH), ends, jumps)
            present = load(columns, at + OPENS)
            onward = multiply_add(gapped, present, multiply_add(next_match, scale, onward))
            store(tables.onward, cell, onward)
            next_match, next_closed = _diagonal(columns, j, next_match, next_closed)
            matched = onward * (weight * load(tables.profile, profile + j))
            begun = multiply_add(matched, load(columns, at + FIRST_MATCH), begun)
            row = row + matched
            store(columns, at + _M, matched)
            store(columns, at + _GAPS, matched * (closes * load(columns, at + CLOSES)))
            store(columns, at + _X_SHORT, multiply_add(x_short, extend_short, closed))
            x_long = multiply_add(x_long, extend_long, multiply_add(long, switch, closed))
            store(columns, at + _X_LONG, x_long)
            short = where_above(present, zero, multiply_add(short, extend_short, closed), short)
            long = where_above(present, zero, multiply_add(long, extend_long, closed), long)
        whole, jumps = whole + row, multiply_add(row, _jump(band, i), jumps)
        alignments = alignments * scale + begun * _site(models, sites, residue, FIRST_MATCH)
    _clear(columns, band[1, 0], band[1, 1])
    return alignments


@lean_inline
def _list_row(
    tables: LaneTables, i: int, cell: int, points: Any, matches: Matches, count: int
) -> int:
    """List as many of row i's matches as fit, at so many `points` for a weight of 1. Count all."""
    faint, low = splat(FAINT) / points, tables.band[i + 1, 0]
    for j in range(low, tables.band[i + 1, 1]):
        weight = load(tables.onward, cell + j - low) * load(tables.columns, j * VECTORS + _M)
        if any_above(weight, faint):
            if count < len(matches.column):
                whole = weight * points + splat(_ROUNDER) - splat(_ROUNDER)
                store(matches.points, count, where_above(splat(SURE), whole, whole, splat(SURE)))
                matches.column[count] = tables.used[j]
            count += 1
    return count


@lean_kernel
def _forward(
    tables: LaneTables,
    codes: np.ndarray,
    sites: np.ndarray,
    origin: int,
    width: int,
    alignments: Any,
    matches: Matches,
) -> None:
    """List the matches: P(i ~ j) = M(i, j) * onward(i, j) / the weight of all alignments."""
    columns, band, gaps, zero = tables.columns, tables.band, tables.gaps, splat(0)
    extend_short, extend_long = load(gaps, _EXTEND_SHORT), load(gaps, _EXTEND_LONG)
    switch, models = load(gaps, _SWITCH), load(tables.models, 0)
    unit, whole, cell, count = splat(1), zero, wide(0), matches.starts[origin]
    points = splat(SURE) / maximum(alignments, splat(_NEGLIGIBLE))
    for i in range(len(codes)):
        scale, unit, whole = _rescale(unit, whole)
        low, high, profile, residue = band[i + 1, 0], band[i + 1, 1], codes[i] * width, origin + i
        weight, opens = _site(models, sites, residue, MATCH), _site(models, sites, residue, OPENS)
        closes, jumps = _site(models, sites, residue, CLOSES), whole * _jump(band, i)
        begins = unit * _site(models, sites, residue, FIRST_MATCH)
        open_short, open_long = opens * load(gaps, _OPEN_SHORT), opens * load(gaps, _OPEN_LONG)
        last_match, last_gaps = _enter_row(tables, i, wide(1))
        short = long = zero
        for j in range(low, high):
            at = j * VECTORS
            inflow = multiply_add(closes * load(columns, at + CLOSES), last_gaps, last_match)
            fresh = multiply_add(load(columns, at + FIRST_MATCH), begins, jumps)
            last_match, last_gaps = _diagonal(columns, j, last_match, last_gaps)
            odds = weight * load(tables.profile, profile + j)
            matched = multiply_add(inflow, scale, fresh) * odds
            present = load(columns, at + OPENS)
            to_short, to_long = matched * present * open_short, matched * present * open_long
            x_short = load(columns, at + _X_SHORT) * scale
            x_long = load(columns, at + _X_LONG) * scale
            store(columns, at + _M, matched)
            store(columns, at + _GAPS, (x_short + x_long) + (short + long))
            store(columns, at + _X_SHORT, multiply_add(x_short, extend_short, to_short))
            store(columns, at + _X_LONG, multiply_add(x_long, extend_long, to_long))
            to_long, whole = multiply_add(x_long, switch, to_long), whole + matched
            short = where_above(present, zero, multiply_add(short, extend_short, to_short), short)
            long = where_above(present, zero, multiply_add(long, extend_long, to_long), long)
        points = points / scale
        count = matches.starts[origin + i + 1] = _list_row(tables, i, cell, points, matches, count)
        points, cell = points * load(tables.scales, i), cell + high - low


@lean_inline
def add_matches(
    tables: LaneTables,
    codes: np.ndarray,
    sites: np.ndarray,
    origin: int,
    width: int,
    cells: int,
    matches: Matches,
) -> None:
    """List the matches of a sequence whose first residue is number `origin` in `sites`.

    `sites` is float32 `[model, residue, MATCH to LAST_MATCH]`. `matches.starts` counts even those
    that do not fit.
    """
    alignments = _backward(tables, codes, sites, origin, width, cells)
    _forward(tables, codes, sites, origin, width, alignments, matches)
