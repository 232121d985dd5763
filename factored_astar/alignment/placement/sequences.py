"""Many sequences in one array, and the words (k-mers) in them."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from factored_astar._kernels.jit import lean_inline
from factored_astar.alignment.sequences.records import SequenceRecord
from factored_astar.alignment.sequences.words import letter_codes

_MIX = np.uint64(0x9E3779B97F4A7C15)


class Packed(NamedTuple):
    """Sequences end to end, as indices into a model's letters."""

    codes: np.ndarray  # uint8 [residue]
    offsets: np.ndarray  # int64 [sequence + 1]: where each starts

    @property
    def lengths(self) -> np.ndarray:
        return np.diff(self.offsets)

    def residues(self, chosen: np.ndarray) -> np.ndarray:
        """Return the numbers of some sequences' residues."""
        return ranges(self.offsets[chosen], self.offsets[chosen + 1] - self.offsets[chosen])

    def take(self, chosen: np.ndarray) -> "Packed":
        """Return some of the sequences."""
        lengths = self.offsets[chosen + 1] - self.offsets[chosen]
        return Packed(self.codes[self.residues(chosen)], np.append(0, lengths.cumsum()))


def encoded(records: list[SequenceRecord], letters: str) -> Packed:
    """Pack the records' residues. The last of the letters is "unknown"."""
    table = bytes(letter_codes(bytes(range(256)).decode("latin-1"), letters[:-1]).tolist())
    texts = [record.residues.encode().translate(table) for record in records]
    codes = np.frombuffer(bytearray().join(texts), np.uint8)
    return Packed(codes, np.cumsum([0, *map(len, texts)]))


def ranges(starts: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    """Return the ranges with these starts and lengths, end to end."""
    return np.arange(lengths.sum()) + (starts - lengths.cumsum() + lengths).repeat(lengths)


def chunks(count: int) -> Iterator[slice]:
    """Cut up an array of all residues, since numpy widens indices to eight bytes each."""
    return (slice(start, start + (1 << 20)) for start in range(0, count, 1 << 20))


@lean_inline
def first_from(values: np.ndarray, start: int, stop: int, least: int) -> int:
    """Return the first place from `start` to `stop` where rising values are at least `least`."""
    while start < stop:
        middle = (start + stop) // 2
        start, stop = (middle + 1, stop) if values[middle] < least else (start, middle)
    return start


@lean_inline
def extend_word(word: int, known: int, code: int, unknown: int, size: int) -> tuple[int, int]:
    """Return the last `size` codes as a number, and how many in a row have not been `unknown`."""
    bits = 2 if unknown == 4 else 5
    return (word << bits | code) & ((1 << bits * size) - 1), 0 if code == unknown else known + 1


@lean_inline
def hash_word(word: int) -> int:
    """Return 32 bits, of which the higher are the better mixed."""
    return int(np.int64(np.uint64(word) * _MIX >> np.uint64(32)))
