"""Chooses the backbone, and each sequence's partners in it, by the words that they share.

The backbone is drawn as k-means++ draws centres, but by evenly spaced points and not at random: a
sequence's probability is the cube of its distance from the nearest drawn so far, and is small if
it has many unknown residues.
"""

import math
from typing import NamedTuple

import numpy as np

from factored_astar._kernels.jit import lean_kernel, wide
from factored_astar._kernels.vectors import LANES, load, splat, store
from factored_astar.alignment.formats.newick import Join
from factored_astar.alignment.placement.lanes import PARTNERS
from factored_astar.alignment.placement.sequences import Packed, extend_word, hash_word

_SLOTS = 1 << 16  # words are hashed to this many
_MOST_WORDS = 4000  # of a longer sequence, about so many are sampled
_RARITY = 40  # a word is long enough to be met by chance in one sequence out of so many
_SHORTEST, _LONGEST = 0.5, 4  # times the typical length, for a sequence of the backbone
_PIECE = 3  # times shorter than the longest sequence
_GOLDEN = 0.6180339887498949


class Nearest(NamedTuple):
    """Each sequence's closest relatives in the backbone, the closest first."""

    partners: np.ndarray  # int32 [sequence, lane]: numbered in the order drawn; or -1
    shared: np.ndarray  # float32 [sequence, lane]: the part of its words, beyond chance


class NeighbourSearch:
    """A growing backbone, and each sequence's closest relatives in it."""

    def __init__(self, sequences: Packed, unknown: int, kept: int = 0) -> None:
        """`unknown` is the last letter's code. Any `kept` first sequences are all drawn first."""
        self._sequences, self._unknown, self._kept = sequences, unknown, kept
        self._members: list[int] = []
        self._parents: list[int] = []  # each member's closest relative among the earlier ones
        self._table = np.zeros(_SLOTS * LANES, np.int16)
        shape, lengths = (len(sequences.lengths), PARTNERS), sequences.lengths
        self.nearest = Nearest(np.full(shape, -1, np.int32), np.full(shape, -1, np.float32))
        rising = np.argsort(lengths[: kept or None], kind="stable")
        middle = rising[np.searchsorted(lengths[rising].cumsum(), lengths[rising].sum() / 2)]
        self.length = self._list_words(int(lengths[rising[-1]]))
        shortest = min(_SHORTEST * self.length, _PIECE * lengths[middle])
        if not self._are_pieces(rising[-1], middle):
            self.length = self._list_words(int(lengths[middle]))
            shortest = _SHORTEST * self.length
        # Those that may yet be drawn: not fragments, nor much longer than the rest.
        self.eligible = (lengths >= shortest) & (lengths <= _LONGEST * self.length)
        self.eligible[:kept] = True

    def draw(self, count: int) -> np.ndarray:
        """Add `count` eligible sequences to the backbone, or all that are left, and return them."""
        members, start = self._members, len(self._members)
        while len(members) < start + count and len(left := np.flatnonzero(self.eligible)):
            left = left[left < self._kept] if left[0] < self._kept else left
            wanted = min(start + count - len(members), len(members) // 2 + 1, LANES)
            distance = 1.001 - self.identity(self.nearest.shared[left, 0])
            steps = np.cumsum(self._quality[left] * distance**3)
            points = (np.arange(wanted) + (len(members) + 1) * _GOLDEN % 1) / wanted
            picks = left[sorted({*np.searchsorted(steps, points * steps[-1]).tolist()})]
            self._parents += self.nearest.partners[picks, 0].tolist()
            self._meet(picks, self.nearest)
            self.eligible[picks] = False
            members += picks.tolist()
        return np.array(members[start:], np.int64)

    def joins(self, roots: int) -> list[Join]:
        """Join each sequence to its closest member, up to the first so many that were drawn."""
        parents = self.nearest.partners[:, 0].copy()
        parents[self._members] = [-1] * roots + self._parents[roots:]
        joins = [[member] for member in self._members]
        for sequence in np.flatnonzero(parents >= 0).tolist():
            joins[parents[sequence]].append(sequence)
        return [join for join in reversed(joins) if len(join) > 1]

    def identity(self, shared: np.ndarray) -> np.ndarray:
        """Estimate the identity of pairs that share this part of their words."""
        return shared.clip(0, 1).astype(float) ** (1 / self.word_size)

    def covered(self, shared: np.ndarray) -> np.ndarray:
        """Estimate `distance.shared_part`: the part in matching runs longer than a word."""
        identity, size = self.identity(shared), self.word_size
        return identity ** (size + 1) * (1 + size * (1 - identity))

    def _are_pieces(self, longest: int, middle: int) -> bool:
        """Return whether most sequences are more like parts of the longest than like each other."""
        lengths = self._sequences.lengths
        if lengths[longest] < _PIECE * lengths[middle]:
            return False
        nearest = Nearest(*(each.copy() for each in self.nearest))
        self._meet(np.array([longest, middle]), nearest)
        ours, theirs = (nearest.shared[nearest.partners == lane].mean() for lane in range(2))
        return bool(ours > 2 * theirs + 0.05)

    def _list_words(self, length: int) -> int:
        """List the words that suit sequences of this length, and return it."""
        sequences, unknown = self._sequences, self._unknown
        self.word_size = size = max(round(math.log(_RARITY * length, unknown)), 2)
        words = Packed(np.empty(len(sequences.codes), np.uint16), np.zeros_like(sequences.offsets))
        kept, seen = min(_SLOTS, _SLOTS * _MOST_WORDS // length), np.full(_SLOTS, -1, np.int32)
        letters, known = np.ones(unknown + 1, np.int64), np.zeros(len(sequences.lengths), np.int64)
        _list_words(sequences, size, kept, seen, words, letters, known)
        self._words, self._quality = words, (known / sequences.lengths + 1e-3) ** 8
        # The part of another's words that a sequence has by chance, or by collisions of the hash.
        alike = ((letters[:-1] / letters[:-1].sum()) ** 2).sum() ** size
        collisions = words.lengths / _SLOTS * (unknown**size > _SLOTS)
        self._chance = (1 - np.exp(-alike * known - collisions)).clip(max=0.5).astype(np.float32)
        return length

    def _meet(self, picks: np.ndarray, nearest: Nearest) -> None:
        counts, first = np.empty(LANES, np.int16), len(self._members)
        _meet(self._words, picks, self._chance[picks], first, self._table, counts, nearest)


@lean_kernel
def _list_words(
    sequences: Packed,
    size: int,
    kept: int,
    seen: np.ndarray,
    words: Packed,
    letters: np.ndarray,
    known: np.ndarray,
) -> None:
    """List each sequence's distinct words, of the `kept` in `_SLOTS` that are sampled.

    Count the residues of each letter, and each sequence's `known` ones.
    """
    count, unknown = 0, len(letters) - 1
    for sequence in range(len(known)):
        word = run = wide(0)
        for code in sequences.codes[sequences.offsets[sequence] : sequences.offsets[sequence + 1]]:
            word, run = extend_word(word, run, code, unknown, size)
            letters[code], known[sequence] = letters[code] + 1, known[sequence] + (run > 0)
            slot, lot = divmod(hash_word(word), _SLOTS)
            if lot < kept and run >= size and seen[slot] != sequence:
                seen[slot], words.codes[count], count = sequence, slot, count + 1
        words.offsets[sequence + 1] = count


@lean_kernel
def _meet(
    words: Packed,
    picks: np.ndarray,
    chance: np.ndarray,
    first: int,
    table: np.ndarray,
    counts: np.ndarray,
    nearest: Nearest,
) -> None:
    """Compare every sequence with the picks, which are numbered from `first`, one in each lane."""
    (codes, offsets), (partners, shared) = words, nearest
    for lane in range(len(picks)):
        for word in codes[offsets[picks[lane]] : offsets[picks[lane] + 1]]:
            table[word * LANES + lane] = 1
    for sequence in range(len(partners)):
        found = splat(np.int16(0))
        for word in codes[offsets[sequence] : offsets[sequence + 1]]:
            found = found + load(table, word * LANES)
        store(counts, 0, found)
        each = np.float32(1 / max(offsets[sequence + 1] - offsets[sequence], 1))
        for lane in range(len(picks)):
            part, rank = counts[lane] * each, PARTNERS
            part -= chance[lane] * (np.float32(1) - part)
            while rank and shared[sequence, rank - 1] < part:
                rank -= 1
            for later in range(PARTNERS - 1, rank, -1):
                shared[sequence, later] = shared[sequence, later - 1]
                partners[sequence, later] = partners[sequence, later - 1]
            if rank < PARTNERS:
                shared[sequence, rank], partners[sequence, rank] = part, first + lane
    for lane in range(len(picks)):
        for word in codes[offsets[picks[lane]] : offsets[picks[lane] + 1]]:
            table[word * LANES + lane] = 0
