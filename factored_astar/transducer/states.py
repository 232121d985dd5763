"""Numbers for tuples of states, of any length: a packed key would overflow with many machines."""

from typing import NamedTuple

import numpy as np

from factored_astar._kernels.hash_table import EMPTY, KEY, VALUE, find_slot, new_table, rehashed
from factored_astar._kernels.jit import lean_inline, lean_kernel

_MULTIPLIER = 0x5851F42D4C957F2D
_NON_NEGATIVE = (1 << 63) - 1


class StateTuples(NamedTuple):
    """The tuples met so far."""

    rows: np.ndarray  # int32 [capacity, width]: each number's tuple
    table: np.ndarray  # from a tuple's hash to its number
    size: np.ndarray  # int64 [1]

    def with_room(self, more: int) -> "StateTuples":
        """Return the same states, able to take `more` new ones."""
        wanted = int(self.size[0]) + more
        return StateTuples(grown(self.rows, wanted), grown_table(self.table, wanted), self.size)


def new_states(rows: np.ndarray) -> StateTuples:
    """Return `rows`, which differ, numbered from 0."""
    empty = StateTuples(
        np.empty((256, rows.shape[1]), np.int32), new_table(256), np.zeros(1, np.int64)
    )
    for row in range(len(rows)):
        number(empty, rows.astype(np.int32), row)
    return empty


def grown(array: np.ndarray, rows: int) -> np.ndarray:
    """Return `array` if it has that many rows, else a copy at least twice as long."""
    if len(array) >= rows:
        return array
    larger = np.empty((max(rows, 2 * len(array)), *array.shape[1:]), array.dtype)
    larger[: len(array)] = array
    return larger


def grown_table(table: np.ndarray, entries: int) -> np.ndarray:
    """Return `table`, or a larger copy, with room for that many entries."""
    while len(table) < 2 * entries:
        table = rehashed(table)
    return table


@lean_inline
def has_room(states: StateTuples, more: int) -> bool:
    """Whether `more` new tuples can be numbered."""
    wanted = states.size[0] + more
    return wanted <= len(states.rows) and 2 * wanted <= len(states.table)


@lean_inline
def locate(states: StateTuples, rows: np.ndarray, row: int) -> tuple[int, int]:
    """Return the slot and key of rows[row]. Of two tuples with one hash, one takes the next key."""
    width = states.rows.shape[1]
    key = 0
    for column in range(width):
        key = ((key + rows[row, column]) * _MULTIPLIER) & _NON_NEGATIVE
    while True:
        slot = find_slot(states.table, key)
        if states.table[slot, KEY] == EMPTY:
            return slot, key
        known, differences = states.table[slot, VALUE], 0
        for column in range(width):
            differences |= states.rows[known, column] ^ rows[row, column]
        if differences == 0:
            return slot, key
        key = (key + 1) & _NON_NEGATIVE


@lean_kernel
def number(states: StateTuples, rows: np.ndarray, row: int) -> int:
    """Return the number of rows[row], giving it the next one if it is new."""
    slot, key = locate(states, rows, row)
    if states.table[slot, KEY] == EMPTY:
        new = states.size[0]
        states.size[0] += 1
        states.table[slot, KEY], states.table[slot, VALUE] = key, new
        for column in range(states.rows.shape[1]):
            states.rows[new, column] = rows[row, column]
    return states.table[slot, VALUE]
