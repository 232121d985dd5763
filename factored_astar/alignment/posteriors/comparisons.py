"""Which pairs of a family are compared, and which sequences vouch for the others' matches."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from factored_astar.alignment.posteriors.bands import words

ALL_PAIRS = 100  # up to this many sequences, each is compared with all the others
WITNESSES = 24
NEIGHBOURS = 16


class Comparisons(NamedTuple):
    """Witnesses are compared with every sequence."""

    compared: np.ndarray  # bool [k, k], symmetric, and false on the diagonal
    witnesses: np.ndarray  # int64, rising


def choose_comparisons(sequences: Sequence[np.ndarray], letters: int) -> Comparisons:
    """Compare all pairs, or in a large family each sequence with those most like it."""
    count = len(sequences)
    compared = ~np.eye(count, dtype=bool)
    if count <= WITNESSES:
        return Comparisons(compared, np.arange(count))
    likeness = _word_likeness(sequences, letters)
    witnesses = _representatives(likeness)
    if count > ALL_PAIRS:
        wanted = np.zeros_like(compared)
        nearest = np.argsort(-likeness, kind="stable")[:, : NEIGHBOURS + 1]
        wanted[np.arange(count)[:, None], nearest] = wanted[witnesses] = True
        compared &= wanted | wanted.T
    return Comparisons(compared, witnesses)


def _word_likeness(sequences: Sequence[np.ndarray], letters: int) -> np.ndarray:
    """Return the cosine between each two sequences' sets of short words."""
    length = 3 if letters > 5 else 7
    present = np.zeros((len(sequences), (letters - 1) ** length + 1), np.float32)
    for row, codes in zip(present, sequences, strict=True):
        row[words(codes, letters, length)] = 1
    shared = (present @ present.T).astype(float)  # whole numbers, so the same on every machine
    sizes = np.sqrt(shared.diagonal().clip(min=1))
    return shared / sizes / sizes[:, None]


def _representatives(likeness: np.ndarray) -> np.ndarray:
    """Pick, one by one, the sequence that most raises the others' likeness to their nearest pick."""
    nearest, picks = np.zeros(len(likeness)), []
    for _ in range(WITNESSES):
        totals = np.maximum(likeness, nearest).sum(axis=1)
        totals[picks] = -1
        picks.append(int(totals.argmax()))
        nearest = np.maximum(nearest, likeness[picks[-1]])
    return np.sort(picks)
