"""Chooses the pairs to compare, and the witnesses: the third sequences of the consistency step."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from factored_astar.alignment.sequences.words import words

_WITNESSES = 24  # at most. In a family no larger, every pair is compared.
_WITNESS_PART = 0.6  # of a sequence's partners
_FEWEST, _MOST = 6, 64  # partners, unless the user chooses
# What comparisons are planned to cost: about two thirds of the time limit, on an ordinary core.
_CELLS_PER_SECOND, _MOST_SECONDS = 35_000_000, 60
_WIDEST_ROW = 2000  # longer sequences are compared in a band
_BYTES_PER_RESIDUE = 250  # for each partner


class Comparisons(NamedTuple):
    """The pairs to compare. Witnesses are compared with every sequence."""

    compared: np.ndarray  # bool [k, k], symmetric, and false on the diagonal
    witnesses: np.ndarray  # int64, rising


def affordable_partners(lengths: Sequence[int], seconds: float, memory: int) -> int:
    """Return how many others each sequence can be compared with, within these limits."""
    if len(lengths) <= _WITNESSES:
        return _WITNESSES
    cells = sum(length * min(length, _WIDEST_ROW) for length in lengths)
    in_time = int(min(seconds, _MOST_SECONDS) * _CELLS_PER_SECOND / cells)
    return max(_FEWEST, min(_MOST, in_time, memory // (_BYTES_PER_RESIDUE * sum(lengths))))


def choose_comparisons(sequences: Sequence[np.ndarray], letters: int, partners: int) -> Comparisons:
    """Give each sequence the witnesses and its closest relatives as partners, or else all others.

    A pair has two members, so all pairs cost no more than half of the others for each.
    """
    count = len(sequences)
    compared, everyone = ~np.eye(count, dtype=bool), count <= 2 * partners + 1
    if everyone and count <= _WITNESSES:
        return Comparisons(compared, np.arange(count))
    similarity = _word_similarity(sequences, letters)
    if everyone:
        return Comparisons(compared, _representatives(similarity, _WITNESSES))
    witnesses = _representatives(similarity, min(_WITNESSES, round(_WITNESS_PART * partners)))
    wanted = np.zeros_like(compared)
    nearest = np.argsort(-similarity, kind="stable")[:, : partners - len(witnesses) + 1]
    wanted[np.arange(count)[:, None], nearest] = wanted[witnesses] = True
    return Comparisons(compared & (wanted | wanted.T), witnesses)


def _word_similarity(sequences: Sequence[np.ndarray], letters: int) -> np.ndarray:
    """Return the cosine between each two sequences' sets of short words."""
    length = 3 if letters > 5 else 7
    present = np.zeros((len(sequences), (letters - 1) ** length + 1), np.float32)
    for row, codes in zip(present, sequences, strict=True):
        row[words(codes, letters, length)] = 1
    shared = (present @ present.T).astype(float)  # whole numbers, so the same on every machine
    sizes = np.sqrt(shared.diagonal().clip(min=1))
    return shared / sizes / sizes[:, None]


def _representatives(similarity: np.ndarray, count: int) -> np.ndarray:
    """Pick in turn the sequence that most raises the others' similarity to their nearest pick."""
    nearest = np.zeros(len(similarity))
    picks: list[int] = []
    for _ in range(count):
        totals = np.maximum(similarity, nearest).sum(axis=1)
        totals[picks] = -1
        picks.append(int(totals.argmax()))
        nearest = np.maximum(nearest, similarity[picks[-1]])
    return np.sort(picks)
