"""Restricts the comparison of two long sequences to a band round a chain of shared k-mers."""

import numpy as np

from factored_astar.alignment.sequences.words import words
from factored_astar.alignment.trace.chains import best_chains
from factored_astar.alignment.trace.graph import MatchGraph

# By the size of the alphabet, "unknown" included: the length of a word, and the most cells that
# are compared in full.
_WORDS = {5: (12, 1_000_000), 21: (6, 16_000_000)}
_MARGIN = 60
_DRIFT = 20  # an anchor is trusted if a separate one lies within this many diagonals


def is_banded(n: int, m: int, letters: int) -> bool:
    """Return whether sequences of these lengths are too long to compare in full."""
    return n * m > _WORDS[letters][1]


def band(first: np.ndarray, second: np.ndarray, letters: int) -> np.ndarray:
    """Return the start and stop in `second` of what each residue of `first` may match.

    A residue may match anything between the anchors on either side of it, and a margin more.
    In a run of unknown residues nothing could show a detour, so it keeps near their diagonals.
    """
    n, m = len(first), len(second)
    if not is_banded(n, m, letters):
        return np.full((n, 2), (0, m))
    rows, columns = _anchors(first, second, letters)
    starts = np.append(0, columns - _MARGIN)[np.searchsorted(rows, np.arange(n) - _MARGIN)]
    stops = np.append(columns + _MARGIN, m)[np.searchsorted(rows, np.arange(n) + _MARGIN)]
    if len(rows):
        lowest, highest = _diagonals(first < letters - 1, second < letters - 1, rows, columns)
        starts = np.maximum(starts, np.minimum.accumulate((np.arange(n) + lowest)[::-1])[::-1])
        stops = np.minimum(stops, np.maximum.accumulate(np.arange(n) + highest))
    return np.column_stack([starts, stops]).clip(0, m)


def _diagonals(
    first_known: np.ndarray, second_known: np.ndarray, rows: np.ndarray, columns: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the lowest and highest diagonal of each row.

    They are those of the anchors before and after it, widened by the number of known residues
    between those anchors, in the sequence that has fewer.
    """
    ours, theirs = (
        np.diff(np.append(0, known.cumsum())[np.r_[0, places, len(known)]])
        for known, places in ((first_known, rows), (second_known, columns))
    )
    detour, diagonals = np.minimum(ours, theirs) + 2 * _MARGIN, np.pad(columns - rows, 1, "edge")
    stretch = np.searchsorted(rows, np.arange(len(first_known)))
    return (
        (np.minimum(diagonals[:-1], diagonals[1:]) - detour)[stretch],
        (np.maximum(diagonals[:-1], diagonals[1:]) + detour)[stretch],
    )


def _anchors(first: np.ndarray, second: np.ndarray, letters: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the positions of the longest chain of words that each sequence has just once."""
    length = _WORDS[letters][0]
    (ours, rows), (theirs, columns) = (_lone_words(codes, letters) for codes in (first, second))
    _, i, j = np.intersect1d(ours, theirs, assume_unique=True, return_indices=True)
    order = np.argsort(rows[i])
    rows, columns = rows[i[order]].astype(np.int32), columns[j[order]].astype(np.int32)
    offsets = np.cumsum([0, len(first), len(second)])
    chosen = best_chains(MatchGraph(offsets, rows, columns + len(first), np.ones_like(rows)))[
        1
    ].chosen
    rows, columns = rows[chosen], columns[chosen]
    diagonals, after = columns - rows, np.searchsorted(rows, rows + length)
    trusted = np.abs(np.append(diagonals, 1 << 30)[after] - diagonals) <= _DRIFT
    return rows[trusted], columns[trusted]


def _lone_words(codes: np.ndarray, letters: int) -> tuple[np.ndarray, np.ndarray]:
    found = words(codes, letters, _WORDS[letters][0])
    distinct, places, times = np.unique(found, return_index=True, return_counts=True)
    lone = (times == 1) & (distinct >= 0)
    return distinct[lone], places[lone]
