"""Estimates how close two sequences are without aligning them, in time linear in their length."""

import math

import numpy as np

from factored_astar._kernels.hash_table import KEY, find_slot, new_table
from factored_astar._kernels.jit import kernel

_CHANCE = 100  # a word is so long that at most one in this many is shared by chance
# By the size of the alphabet: how many letters it would have if all were equally common.
_VARIETY = {5: 4, 21: 16}


def shared_part(first: np.ndarray, second: np.ndarray, letters: int) -> float:
    """Return the part of the shorter sequence that is covered by words that the other has too.

    A common prefix or suffix counts however short it is, and unknown residues not at all. The
    result is about the identity if that is high, but falls much faster: it is 0.2 for proteins
    of 50% identity, and for nucleotides of 70%.
    """
    length = math.ceil(math.log(_CHANCE * max(len(first), len(second)), _VARIETY[letters]))
    return _shared_part(first, second, letters - 1, length)


@kernel
def _shared_part(first: np.ndarray, second: np.ndarray, unknown: int, length: int) -> float:
    first_known = second_known = 0
    for code in first:
        first_known += code != unknown
    for code in second:
        second_known += code != unknown
    if first_known > second_known:
        first, second = second, first
    bits = 2 if unknown == 4 else 5
    table, mask, word, run = new_table(2 * len(second)), (1 << bits * length) - 1, 0, 0
    for code in second:
        word, run = (word << bits | code) & mask, 0 if code == unknown else run + 1
        if run >= length:
            table[find_slot(table, word), KEY] = word

    shorter, prefix, suffix = min(len(first), len(second)), 0, 0
    while prefix < shorter and first[prefix] == second[prefix] != unknown:
        prefix += 1
    while suffix < shorter and first[-1 - suffix] == second[-1 - suffix] != unknown:
        suffix += 1
    covered, reach, run = prefix, prefix, 0
    for i in range(len(first)):
        word, run = (word << bits | first[i]) & mask, 0 if first[i] == unknown else run + 1
        if run >= length and i >= reach and table[find_slot(table, word), KEY] == word:
            covered, reach = covered + min(length, i + 1 - reach), i + 1
    covered += min(suffix, len(first) - reach)
    return covered / max(min(first_known, second_known), 1)
