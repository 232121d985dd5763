"""Forward and backward passes over a pair of sequences, a row at a time, in vectors.

With each weight the product of what residues i and j give it (see `model`):

    inflow(i, j) = M(i-1, j-1) + closes(i, j) * gaps(i-1, j-1) + first_match(i, j)
    M(i, j)      = inflow(i, j) * match(i, j)
    X(i, j)      = extend * X(i-1, j) + open * opens(i-1, j) * M(i-1, j)
    Y(i, j)      = extend * Y(i, j-1) + open * opens(i, j-1) * M(i, j-1)

There is an X and a Y for short gaps and for long, the long Y also takes `switch` times the long
X(i, j-1), and `gaps` is the sum of the four. The model reads the same from the other end, so one
routine makes both passes: P(i ~ j) = forward inflow * backward M / the weight of all alignments.

A row has one scale, and a long repeat can put more between two of its cells than a float64 spans.
Both passes leave out the cells that the forward pass finds some 800 bits behind, so that they
still sum over the same alignments.
"""

from typing import Any, NamedTuple

import numpy as np

from factored_astar._kernels.jit import kernel, lean_inline, lean_kernel, wide
from factored_astar._kernels.vectors import any_above, store, where_above
from factored_astar.alignment.posteriors.doubles import WIDTH, load, splat, total
from factored_astar.alignment.posteriors.model import (
    CLOSES,
    FIRST_MATCH,
    LAST_MATCH,
    MATCH,
    OPENS,
    Gaps,
    PairModel,
)

CUTOFF = 0.01  # smaller probabilities are dropped
CELL_BYTES = 8
_FORWARD, _BACKWARD = 1, -1
# Lines of `_Pair.lines`. The second sequence's sites come first, and a line for each letter last.
_M, _GAPS, _X_SHORT, _X_LONG, _TO_SHORT, _TO_LONG, _PROFILE = range(LAST_MATCH + 1, LAST_MATCH + 8)
_LARGE, _DROPPED, _NEGLIGIBLE = 2.0**100, 2.0**-800, 2.0**-1000


class EncodedSequence(NamedTuple):
    """A sequence's letter codes, and the model's weights at each of its residues."""

    codes: np.ndarray  # int32 [n]
    sites: np.ndarray  # float64 [MATCH to LAST_MATCH, n]


class _Pair(NamedTuple):
    first: EncodedSequence
    gaps: Gaps
    band: np.ndarray  # int64 [n, 2]: where each row starts and stops, in multiples of WIDTH
    lines: np.ndarray  # float64 [line, m + padding]: residue j is at WIDTH + j
    inflow: np.ndarray  # float64 [cell of the band]
    exponents: np.ndarray  # int64 [n]: a row of `inflow` is to be multiplied by 2 to this power


def pair_posteriors(
    model: PairModel, first: EncodedSequence, second: EncodedSequence, band: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return `[2, match]`, the positions of the likely matches in order, and their probabilities.

    `band[i]` is the start and stop of what residue i may match. Neither falls as i rises.
    """
    return _posteriors(model.odds, model.gaps, first, second, band)


@kernel
def _posteriors(
    odds: np.ndarray, gaps: Gaps, first: EncodedSequence, second: EncodedSequence, band: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    n, m, cells = len(first.codes), len(second.codes), 0
    blocks = np.empty((n, 2), np.int64)
    for i in range(n):
        blocks[i, 0], blocks[i, 1] = band[i, 0] // WIDTH * WIDTH, -(-band[i, 1] // WIDTH) * WIDTH
        cells += blocks[i, 1] - blocks[i, 0]
    lines = np.zeros((_PROFILE + len(odds), -(-m // WIDTH) * WIDTH + 2 * WIDTH))
    for j in range(m):
        for site in range(_M):
            lines[site, WIDTH + j] = second.sites[site, j]
        for letter, weight in enumerate(odds[second.codes[j]]):
            lines[_PROFILE + letter, WIDTH + j] = weight * second.sites[MATCH, j]
    pair = _Pair(first, gaps, blocks, lines, np.empty(cells), np.empty(n, np.int64))
    room = min(cells, int(min(n, m) / CUTOFF) + 1)
    matches, probabilities = np.empty((2, room), np.int32), np.empty(room, np.float32)
    whole = _forward(pair)
    for line in range(_M, _PROFILE):
        for j in range(lines.shape[1]):
            lines[line, j] = 0
    start = _backward(pair, whole, matches, probabilities)
    return matches[:, start:].copy(), probabilities[start:].copy()


@lean_inline
def _scan(lines: np.ndarray, at: int, step: int, extend: float, behind: Any) -> Any:
    """Return four values of Y from their sources, and from the four values `behind`."""
    square = extend * extend
    near = load(lines, at - step) + splat(extend) * load(lines, at - 2 * step)
    far = load(lines, at - 3 * step) + splat(extend) * load(lines, at - 4 * step)
    return near + splat(square) * far + splat(square * square) * behind


@lean_kernel
def _row(pair: _Pair, i: int, step: int, unit: float, cell: int) -> tuple[float, float]:
    """Turn the lines into row i. Return the weight of paths that end there, and of all its states.

    `unit` is the weight 1 on the present scale. The forward pass stores inflows from `cell` on.
    """
    lines, gaps, sites, stride = pair.lines, pair.gaps, pair.first.sites, pair.lines.shape[1]
    ahead, behind = (OPENS, CLOSES) if step == _FORWARD else (CLOSES, OPENS)
    begin, end = (FIRST_MATCH, LAST_MATCH) if step == _FORWARD else (LAST_MATCH, FIRST_MATCH)
    low, high = pair.band[i, 0] + WIDTH, pair.band[i, 1] + WIDTH
    first, last = (low, high - WIDTH) if step == _FORWARD else (high - WIDTH, low)
    profile = (_PROFILE + pair.first.codes[i]) * stride
    match, begins = splat(sites[MATCH, i]), splat(sites[begin, i] * unit)
    opens, closes = splat(sites[ahead, i]), splat(sites[behind, i])
    ending = weight = short = long = splat(0)

    # Against the pass's direction, so that row i - 1 is read before it is overwritten.
    for block in range((high - low) // WIDTH):
        j = last - step * WIDTH * block
        closing = closes * load(lines, behind * stride + j) * load(lines, _GAPS * stride + j - step)
        inflow = load(lines, _M * stride + j - step) + closing
        inflow = inflow + begins * load(lines, begin * stride + j)
        if step == _FORWARD:
            store(pair.inflow, cell + j - low, inflow)
        inflow = where_above(load(pair.inflow, cell + j - low), splat(_DROPPED), inflow, splat(0))
        matched = inflow * (match * load(lines, profile + j))
        opening = matched * (opens * load(lines, ahead * stride + j))
        to_short, to_long = opening * splat(gaps.open_short), opening * splat(gaps.open_long)
        x_short, x_long = load(lines, _X_SHORT * stride + j), load(lines, _X_LONG * stride + j)
        store(lines, _M * stride + j, matched)
        store(lines, _GAPS * stride + j, x_short + x_long)
        store(lines, _X_SHORT * stride + j, x_short * splat(gaps.extend_short) + to_short)
        store(lines, _X_LONG * stride + j, x_long * splat(gaps.extend_long) + to_long)
        store(lines, _TO_SHORT * stride + j, to_short)
        store(lines, _TO_LONG * stride + j, x_long * splat(gaps.switch) + to_long)
        ending = ending + matched * load(lines, end * stride + j)

    for line in range(_M, _PROFILE):  # what the band has left behind
        store(lines, line * stride + first - step * WIDTH, splat(0))
    for block in range((high - low) // WIDTH):
        j = first + step * WIDTH * block
        short = _scan(lines, _TO_SHORT * stride + j, step, gaps.extend_short, short)
        long = _scan(lines, _TO_LONG * stride + j, step, gaps.extend_long, long)
        gapped = load(lines, _GAPS * stride + j) + short + long
        store(lines, _GAPS * stride + j, gapped)
        weight = weight + gapped
    return total(ending) * sites[end, i], total(weight)


@lean_kernel
def _rescale(pair: _Pair, i: int, weight: float) -> int:
    """Bring row i, whose weight is about `weight`, back into range. Return the exponent taken."""
    if 1 / _LARGE < weight < _LARGE or weight == 0:
        return 0
    exponent = wide(np.log2(weight))
    factor = 2.0**-exponent
    for line in range(_M, _TO_SHORT):
        for j in range(pair.band[i, 0] + WIDTH, pair.band[i, 1] + WIDTH):
            value = pair.lines[line, j] * factor
            pair.lines[line, j] = value if value > _NEGLIGIBLE else 0
    return exponent


@lean_kernel
def _forward(pair: _Pair) -> float:
    """Fill `inflow` and `exponents`. Return the binary logarithm of all alignments' weight."""
    whole, unit, exponent, cell = 0.0, 1.0, wide(0), wide(0)
    for i in range(len(pair.band)):
        ending, weight = _row(pair, i, wide(_FORWARD), unit, cell)
        pair.exponents[i], whole = exponent, whole + ending
        cell += pair.band[i, 1] - pair.band[i, 0]
        shift = _rescale(pair, i, weight + whole)
        if shift:
            exponent += shift
            whole, unit = whole * 2.0**-shift, 2.0**-exponent
    return np.log2(whole) + exponent


@lean_kernel
def _backward(pair: _Pair, whole: float, matches: np.ndarray, probabilities: np.ndarray) -> int:
    """Fill `matches` and `probabilities` from their ends, and return where they start."""
    lines, inflow = pair.lines, pair.inflow
    unit, exponent, cell, count = 1.0, wide(0), len(inflow), len(probabilities)
    for i in range(len(pair.band) - 1, -1, -1):
        low, high = pair.band[i, 0], pair.band[i, 1]
        cell -= high - low
        ending, weight = _row(pair, i, wide(_BACKWARD), unit, cell)
        certain = 2.0 ** min(max(whole - exponent - pair.exponents[i], -900.0), 1000.0)
        for block in range(high - WIDTH, low - 1, -WIDTH):
            backward = load(lines, _M * lines.shape[1] + WIDTH + block)
            if any_above(load(inflow, cell + block - low) * backward, splat(CUTOFF * certain)):
                for j in range(block + WIDTH - 1, block - 1, -1):
                    probability = min(inflow[cell + j - low] * lines[_M, WIDTH + j] / certain, 1.0)
                    if probability > CUTOFF and count:
                        count -= 1
                        matches[0, count], matches[1, count], probabilities[count] = (
                            i,
                            j,
                            probability,
                        )
        shift = _rescale(pair, i, weight + ending + unit)
        exponent += shift
        if shift:
            unit = 2.0**-exponent
    return count
