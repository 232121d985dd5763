"""Restricts a long sequence to a band round a chain of the words that it shares with the backbone.

A word is an anchor if every sequence of the backbone that has it has it in the same column. The
band's area is linear in the length, across runs of unknown residues and unmatched ends too.
"""

import math
from typing import NamedTuple

import numpy as np

from factored_astar._kernels.jit import lean_inline, lean_kernel, wide
from factored_astar.alignment.placement.sequences import Packed, extend_word, hash_word

_RARITY = 256  # a word is long enough for about one in so many to be met by chance
_NOVELTY = 8  # the backbone is taken to have so many times the words of its longest sequence
_DRIFT = 20  # an anchor is trusted if a separate one lies within this many diagonals
_CLOSE_MARGIN, _MARGIN = 4, 16  # columns round the anchors: if most words are shared, and if not
_MOST_CELLS, _LEAST_REACH = 2_000_000, 64  # on each side of the diagonals between two anchors
_MASKED = 12  # so many unknown residues are a run, and so many known ones in a row end it
_EDGE = 3
_AMBIGUOUS = 0xFFFFFFFF


class WordIndex(NamedTuple):
    """The columns of the backbone's words."""

    slots: np.ndarray  # int64: 0, or a word's hash above one more than the column of its middle
    size: int  # of a word
    unknown: int  # the code of an unknown residue


def index_words(sequences: Packed, column: np.ndarray, unknown: int) -> WordIndex:
    """Index the words of aligned sequences."""
    words = min(len(sequences.codes), _NOVELTY * int(sequences.lengths.max()))
    size = round(math.log(_RARITY * words, unknown))
    index = WordIndex(np.zeros(4 * words + 1024, np.int64), size, unknown)
    _fill_index(sequences, column, index)
    return index


@lean_inline
def _slot(index: WordIndex, mixed: int) -> int:
    return np.uint64(mixed * len(index.slots) >> 32)  # type: ignore[return-value]


@lean_kernel
def _fill_index(sequences: Packed, column: np.ndarray, index: WordIndex) -> None:
    """A word whose slot another has taken is left out."""
    (codes, offsets), (slots, size, unknown) = sequences, index
    for sequence in range(len(offsets) - 1):
        word = known = wide(0)
        for at in range(offsets[sequence], offsets[sequence + 1]):
            word, known = extend_word(word, known, codes[at], unknown, size)
            if known >= size:
                mixed = hash_word(word)
                slot, entry = _slot(index, mixed), mixed << 32 | column[at - size // 2] + 1
                if slots[slot] == 0:
                    slots[slot] = entry
                elif 0 < slots[slot] ^ entry <= _AMBIGUOUS:
                    slots[slot] |= _AMBIGUOUS


@lean_kernel
def find_anchors(codes: np.ndarray, index: WordIndex, anchors: np.ndarray) -> int:
    """Put the rows and columns of the longest chain of anchors in `anchors[:2]`, and count them.

    `anchors` is int64 `[4, residue]`.
    """
    rows, columns, ends, before = anchors[0], anchors[1], anchors[2], anchors[3]
    slots, size, unknown = index
    word = known = count = wide(0)
    for i in range(len(codes)):  # ends[n] is the row that best ends a chain of n + 1
        word, known = extend_word(word, known, codes[i], unknown, size)
        mixed = hash_word(word)
        j = (slots[_slot(index, mixed)] ^ mixed << 32) - 1
        if known < size or not 0 <= j < _AMBIGUOUS - 1:
            continue
        low, high = count if count and columns[ends[count - 1]] < j else 0, count
        while low < high:
            middle = (low + high) // 2
            low, high = (middle + 1, high) if columns[ends[middle]] < j else (low, middle)
        columns[i], before[i], ends[low], count = j, ends[max(low - 1, 0)], i, max(count, low + 1)
    for n in range(count - 1, 0, -1):
        ends[n - 1] = before[ends[n]]
    diagonals, trusted = before, 0
    for n in range(count):
        diagonals[n] = columns[ends[n]] - ends[n]
    for n in range(count):
        earlier, later = n - size, n + size  # the nearest that surely do not overlap it
        if (earlier >= 0 and abs(diagonals[earlier] - diagonals[n]) <= _DRIFT) or (
            later < count and abs(diagonals[later] - diagonals[n]) <= _DRIFT
        ):
            rows[trusted], columns[trusted] = ends[n] - size // 2, ends[n] + diagonals[n]
            trusted += 1
    return trusted


@lean_kernel
def fill_band(
    codes: np.ndarray, unknown: int, anchors: np.ndarray, count: int, width: int, band: np.ndarray
) -> int:
    """Let a residue match what lies between the anchors round it. Return the number of cells.

    Where that is too much, it keeps near their diagonals. `band[i + 1]` gets row i's start and
    stop, and the rows before the first and after the last are empty.
    """
    rows, columns, length = anchors[0], anchors[1], len(codes)
    margin = _CLOSE_MARGIN if 2 * count > length else _MARGIN
    for after in range(count + 1):
        left, right = max(after - 1, 0), min(after, count - 1)
        start, stop = rows[left] if after else 0, rows[right] if after < count else length
        least = max(columns[left] - margin, 0) if after else 0
        most = min(columns[right] + margin + 1, width) if after < count else width
        reach = width
        if (stop - start) * (most - least) > 2 * _MOST_CELLS:
            reach = max(_MOST_CELLS // (stop - start), _LEAST_REACH)
        for i in range(start, stop):
            ahead = i + (columns[left] - rows[left] if count else 0)
            behind = i + (columns[right] - rows[right] if count else 0)
            if abs(ahead - behind) > 2 * reach:
                ahead = behind = ahead if i - start < stop - i else behind
            low = min(max(min(ahead, behind) - reach, least), most)
            band[i + 1, 0], band[i + 1, 1] = low, max(min(max(ahead, behind) + reach, most), low)
    _mask_runs(codes, unknown, band)
    band[0, 0] = band[0, 1] = band[1, 0]
    band[length + 1, 0] = band[length + 1, 1] = band[length, 1]
    cells = 0
    for i in range(length):
        cells += band[i + 1, 1] - band[i + 1, 0]
    return cells


@lean_inline
def _mask_runs(codes: np.ndarray, unknown: int, band: np.ndarray) -> None:
    """Empty the rows of runs of unknown residues, and of a few known ones in and round them.

    Those at the edges cannot tell on which side of a gap in the partners they belong.
    """
    masked, last, count = 0, -_MASKED - 1, 0
    for i in range(len(codes)):
        if codes[i] == unknown:
            if i - last > _MASKED:
                masked, count = max(i - _EDGE, 0), 0
            last, count = i, count + 1
            while count >= _MASKED and masked <= min(i + _EDGE, len(codes) - 1):
                band[masked + 1, 1], masked = band[masked + 1, 0], masked + 1
