"""Gives columns to the residues that fall between the backbone's, and aligns them with each other.

The pieces in one slot are added to a profile of that slot in turn, from the longest down.
"""

from typing import NamedTuple

import numpy as np

from factored_astar._kernels.jit import lean_kernel
from factored_astar.alignment.placement.sequences import Packed, chunks, ranges

_PER_NAT = 16  # scores are whole numbers
# A new column costs more than a random match, or unrelated pieces would each get their own.
_OPEN, _SKIP, _INSERT = 4 * _PER_NAT, _PER_NAT // 4, _PER_NAT
_BEFORE, _AFTER = 32, 96  # how far a residue's column may lie from its own place in the piece
_BAND = _BEFORE + _AFTER + 1
_NEVER = -(1 << 40)
_MATCHED, _SKIPPED, _INSERTED = range(3)  # a residue in a column; a column alone; a residue alone
_SKIP_GOES_ON, _INSERTION_GOES_ON = 4, 8


class _Profile(NamedTuple):
    """The columns of a slot. They keep the numbers with which they were made."""

    order: np.ndarray  # int64 [column]: their numbers, from left to right
    counts: np.ndarray  # int64 [number]: of residues
    sums: np.ndarray  # int64 [number, letter]: the letter's score against those residues
    lines: np.ndarray  # int64 [2, _BAND + 1]: the best scores, and those that end in an insertion
    moves: np.ndarray  # uint8 [residue + 1, _BAND]
    spare: np.ndarray  # int64 [column]: for the next order


def open_slots(sequences: Packed, place: np.ndarray, width: int, odds: np.ndarray) -> None:
    """Turn the places on a backbone of `width` columns (see `placing`) into columns, in place."""
    parts = chunks(len(place))
    residues = np.concatenate([np.flatnonzero(place[part] & 1 == 0) + part.start for part in parts])
    owner, slot = np.searchsorted(sequences.offsets, residues, "right") - 1, place[residues] // 2
    firsts = np.flatnonzero(np.diff(slot, prepend=-1) | np.diff(owner, prepend=-1))
    lengths = np.diff(firsts, append=len(residues))
    # A sequence's first piece hangs from its end, so it is read backwards, apart from the others.
    is_first, is_last = (
        residues[at] == sequences.offsets[owner[at] + side] - side
        for side, at in enumerate((firsts, firsts + lengths - 1))
    )
    group = 2 * slot[firsts] + (is_first & ~is_last)
    order = np.lexsort((-lengths, group))
    firsts, lengths, group = firsts[order], lengths[order], group[order]
    at = ranges(firsts, lengths)
    backwards = (group % 2 == 1).repeat(lengths)
    at = np.where(backwards, (2 * firsts + lengths - 1).repeat(lengths) - at, at)
    residues, slot = residues[at], slot[at]

    widths, within = np.zeros(2 * width + 2, np.int64), np.empty(len(residues), np.int64)
    pieces = Packed(sequences.codes[residues], np.append(0, lengths.cumsum()))
    room = int(np.bincount(group, lengths).max(initial=0)) + 1
    profile = _Profile(
        np.empty(room, np.int64),
        np.empty(room, np.int64),
        np.empty((room, len(odds)), np.int64),
        np.empty((2, _BAND + 1), np.int64),
        np.empty((lengths.max(initial=0) + 1, _BAND), np.uint8),
        np.empty(room, np.int64),
    )
    scores = np.rint(_PER_NAT * np.log(odds)).astype(np.int64)
    _align_groups(pieces, group, scores, profile, within, widths)
    widths = widths.reshape(-1, 2).max(axis=1)
    moved = (np.arange(width + 1) + widths.cumsum()).astype(np.int32)
    table = moved.repeat(2)
    for part in chunks(len(place)):
        place[part] = table[place[part]]
    place[residues] += np.where(backwards, -1 - within, within - widths[slot])


@lean_kernel
def _align_groups(
    pieces: Packed,
    group: np.ndarray,
    scores: np.ndarray,
    profile: _Profile,
    within: np.ndarray,
    widths: np.ndarray,
) -> None:
    """Find each residue's column `within` its group of pieces, and each group's width."""
    (codes, offsets), first = pieces, 0
    for piece in range(len(group)):
        start, stop, width = offsets[piece], offsets[piece + 1], widths[group[piece]]
        end = _best_path(codes[start:stop], width, profile)
        width = _add(codes[start:stop], width, end, scores, profile, within[start:stop])
        widths[group[piece]] = width
        if piece + 1 == len(group) or group[piece + 1] != group[piece]:
            for column in range(width):
                profile.spare[profile.order[column]] = column
            for residue in range(first, stop):
                within[residue] = profile.spare[within[residue]]
            first = stop


@lean_kernel
def _best_path(codes: np.ndarray, width: int, profile: _Profile) -> int:
    """Fill `moves` by Gotoh's recurrence. Return the columns used: the rest are skipped freely."""
    best, inserting, moves = profile.lines[0], profile.lines[1], profile.moves
    if width == 0:
        return 0
    for k in range(_BAND + 1):
        best[k] = inserting[k] = _NEVER
    for i in range(len(codes) + 1):
        skipping = left = _NEVER
        for j in range(max(i - _BEFORE, 0), min(i + _AFTER, width) + 1):
            k, score, move = j - i + _BEFORE, 0 if i + j == 0 else _NEVER, _MATCHED
            if i and j:
                number = profile.order[j - 1]
                score = best[k] + profile.sums[number, codes[i - 1]] // profile.counts[number]
            flags = _SKIP_GOES_ON * (skipping > left - _OPEN)
            flags += _INSERTION_GOES_ON * (inserting[k + 1] > best[k + 1] - _OPEN)
            skipping = max(skipping, left - _OPEN) - _SKIP
            inserting[k] = max(inserting[k + 1], best[k + 1] - _OPEN) - _INSERT
            if skipping > score:
                score, move = skipping, _SKIPPED
            if inserting[k] > score:
                score, move = inserting[k], _INSERTED
            best[k], left, moves[i, k] = score, score, move + flags
    end = length = len(codes)
    for j in range(max(length - _BEFORE, 0), min(length + _AFTER, width) + 1):
        if best[j - length + _BEFORE] > best[end - length + _BEFORE]:
            end = j
    return end


@lean_kernel
def _add(
    codes: np.ndarray,
    width: int,
    end: int,
    scores: np.ndarray,
    profile: _Profile,
    numbers: np.ndarray,
) -> int:
    """Follow the path back from `end`, and put each residue in a column. Return the new width."""
    order, counts, sums, _, moves, passed = profile
    i, j, made, count, move = len(codes), end, width, 0, -1
    while i or j:
        noted = moves[i, j - i + _BEFORE] if width else _INSERTED
        move = noted % _SKIP_GOES_ON if move < 0 else move
        if move == _INSERTED:
            number, made, counts[made] = made, made + 1, 0
            for letter in range(len(scores)):
                sums[number, letter] = 0
        else:
            number, j = order[j - 1], j - 1
        if move != _SKIPPED:
            i -= 1
            numbers[i], counts[number] = number, counts[number] + 1
            for letter in range(len(scores)):
                sums[number, letter] += scores[codes[i], letter]
        passed[count], count = number, count + 1
        if move == _MATCHED or not noted & _SKIP_GOES_ON * move:
            move = -1
    if made > width:
        for column in range(width - 1, end - 1, -1):
            order[column + made - width] = order[column]
        for column in range(count):
            order[column] = passed[count - 1 - column]
    return made
