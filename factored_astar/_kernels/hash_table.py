"""An open-addressing hash table from non-negative int64 keys to int64 values.

A table is one array of (key, value) rows, so that a look-up touches one cache line. The caller
counts its entries and keeps the table at most half full, with `rehashed`.
"""

import numpy as np

from factored_astar._kernels.jit import inline, kernel

EMPTY = -1
KEY, VALUE = 0, 1


def empty_table(entries: int) -> np.ndarray:
    """Return an empty table with room for `entries` keys."""
    rows = 16
    while rows < 2 * entries:
        rows *= 2
    return np.full((rows, 2), EMPTY, np.int64)


new_table = kernel(empty_table)  # the same, for kernels


@inline
def find_slot(table: np.ndarray, key: int) -> int:
    """Return the row that holds `key`, or else the empty row where it belongs."""
    mask = len(table) - 1
    mixed = np.uint64(key) * np.uint64(0x9E3779B97F4A7C15)
    mixed = (mixed ^ (mixed >> np.uint64(32))) * np.uint64(0x9E3779B97F4A7C15)
    slot = int(np.int64(mixed >> np.uint64(32))) & mask
    while table[slot, KEY] != key and table[slot, KEY] != EMPTY:
        slot = (slot + 1) & mask
    return slot


@kernel
def rehashed(table: np.ndarray) -> np.ndarray:
    """Return a table of twice the size with the same entries."""
    larger = new_table(len(table))
    for row in range(len(table)):
        if table[row, KEY] != EMPTY:
            slot = find_slot(larger, table[row, KEY])
            larger[slot, KEY], larger[slot, VALUE] = table[row, KEY], table[row, VALUE]
    return larger
