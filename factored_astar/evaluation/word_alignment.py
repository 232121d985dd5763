"""Pairing the words of two tokenisations of one text, as in the CoNLL 2018 shared task.

Ordinary words pair if they cover the same characters. The words of a multiword token have no
characters of their own, so round such a token they pair by a longest common subsequence of forms.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple


class Word(NamedTuple):
    form: str
    start: int  # of its token, in the text without its spaces
    end: int
    in_multiword: bool


def paired_words(gold: Sequence[Word], parsed: Sequence[Word]) -> Iterator[tuple[int, int]]:
    """The indices of each pair, in order."""
    g = p = 0
    while g < len(gold) and p < len(parsed):
        ours, theirs = gold[g], parsed[p]
        if ours.in_multiword or theirs.in_multiword:
            end = ours.end if ours.in_multiword else theirs.end
            # An ordinary word that starts before the multiword token is not part of its stretch.
            g += not ours.in_multiword and ours.start < theirs.start
            p += not theirs.in_multiword and theirs.start < ours.start
            g_end, p_end = _end_of_stretch(gold, parsed, g, p, end)
            for i, j in _common_subsequence(gold[g:g_end], parsed[p:p_end]):
                yield g + i, p + j
            g, p = g_end, p_end
        elif (ours.start, ours.end) == (theirs.start, theirs.end):
            yield g, p
            g, p = g + 1, p + 1
        elif ours.start <= theirs.start:
            g += 1
        else:
            p += 1


def _end_of_stretch(
    gold: Sequence[Word], parsed: Sequence[Word], g: int, p: int, end: int
) -> tuple[int, int]:
    """Pass the words up to `end`, which each multiword token that straddles it moves on."""

    def is_inside(words: Sequence[Word], index: int) -> bool:
        if index == len(words):
            return False
        return words[index].start < end if words[index].in_multiword else words[index].end <= end

    while is_inside(gold, g) or is_inside(parsed, p):
        if p == len(parsed) or (g < len(gold) and gold[g].start <= parsed[p].start):
            word, g = gold[g], g + 1
        else:
            word, p = parsed[p], p + 1
        if word.in_multiword:
            end = max(end, word.end)
    return g, p


def _common_subsequence(gold: Sequence[Word], parsed: Sequence[Word]) -> Iterator[tuple[int, int]]:
    """Ties are broken as the official scorer breaks them: pair early, and skip gold words first."""
    first, second = ([word.form.lower() for word in side] for side in (gold, parsed))
    longest = [[0] * (len(second) + 1) for _ in range(len(first) + 1)]  # of the two suffixes
    for i in reversed(range(len(first))):
        for j in reversed(range(len(second))):
            skipping = max(longest[i + 1][j], longest[i][j + 1])
            longest[i][j] = longest[i + 1][j + 1] + 1 if first[i] == second[j] else skipping
    i = j = 0
    while i < len(first) and j < len(second):
        if first[i] == second[j]:
            yield i, j
            i, j = i + 1, j + 1
        elif longest[i][j] == longest[i + 1][j]:
            i += 1
        else:
            j += 1
