"""Arcs for the symbols outside a machine's alphabet, as foma and HFST write them.

IDENTITY copies such a symbol. UNKNOWN reads or writes any, and on both sides of an arc, two that
differ. When the machine meets more symbols, each wildcard arc gains a plain copy for each of them.
"""

import numpy as np

from factored_astar.errors import LimitError
from factored_astar.transducer.machine import Machine
from factored_astar.transducer.reader import MAX_ARCS

IDENTITY, UNKNOWN = "@_IDENTITY_SYMBOL_@", "@_UNKNOWN_SYMBOL_@"
WILDCARDS = (IDENTITY, UNKNOWN)


def widened(
    machine: Machine, wildcards: tuple[int, int], readable: np.ndarray, writable: np.ndarray
) -> tuple[Machine, np.ndarray]:
    """Return the machine with arcs for new symbols, and the index of each arc's original.

    `wildcards` are the labels of IDENTITY and UNKNOWN. Their own arcs stay.
    """
    copies = (machine.reads == wildcards[0]) & (machine.writes == wildcards[0])
    reads_any, writes_any = np.isin(machine.reads, wildcards), np.isin(machine.writes, wildcards)
    ways_in = np.where(reads_any, len(readable) + 1, 1)
    ways_out = np.where(writes_any & ~copies, len(writable) + 1, 1)
    counts = ways_in * ways_out
    if counts.sum() > MAX_ARCS:
        raise LimitError(f"its arcs for unknown symbols come to over the limit of {MAX_ARCS:,}")

    original = np.repeat(np.arange(len(counts)), counts)
    rank = np.arange(len(original)) - (np.cumsum(counts) - counts)[original]
    read, written = np.divmod(rank, ways_out[original])  # 0 keeps the arc's own label
    wide = machine.only(original)
    reads = np.where(read > 0, np.append(0, readable)[read], wide.reads)
    writes = np.where(written > 0, np.append(0, writable)[written], wide.writes)
    writes = np.where(copies[original], reads, writes)
    kept = ~((read > 0) & (written > 0) & (reads == writes))
    wide = wide._replace(reads=reads.astype(np.int32), writes=writes.astype(np.int32))
    return wide.only(kept), original[kept]
