"""Arcs for the symbols outside a machine's alphabet, as foma and HFST write them.

IDENTITY copies such a symbol. UNKNOWN reads or writes any, and on both sides of an arc, two that
differ. When the machine meets more symbols, each wildcard arc gains a plain copy for each of them.
"""

from collections.abc import Iterable
from itertools import accumulate

import numpy as np

from factored_astar.errors import LimitError
from factored_astar.transducer.limits import MAX_ARCS
from factored_astar.transducer.machine import Machine

IDENTITY, UNKNOWN = "@_IDENTITY_SYMBOL_@", "@_UNKNOWN_SYMBOL_@"
WILDCARDS = (IDENTITY, UNKNOWN)


def copies(
    machine: Machine, wildcards: tuple[int, int], readable: np.ndarray, writable: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return how many labels each arc of `widened` stands for, on each of its sides."""
    is_identity = (machine.reads == wildcards[0]) & (machine.writes == wildcards[0])
    reads_any, writes_any = np.isin(machine.reads, wildcards), np.isin(machine.writes, wildcards)
    ways_in = np.where(reads_any, len(readable) + 1, 1)
    return ways_in, np.where(writes_any & ~is_identity, len(writable) + 1, 1)


def check_size(machines: Iterable[tuple[np.ndarray, np.ndarray]], name: str | None) -> None:
    """Refuse machines, given by their `copies`, that would together pass the limit."""
    totals = accumulate(int(ways_in @ ways_out) for ways_in, ways_out in machines)
    if any(total > MAX_ARCS for total in totals):
        cause = f"its arcs for unknown symbols come to over the limit of {MAX_ARCS:,}"
        raise LimitError(cause, name)


def widened(
    machine: Machine, wildcards: tuple[int, int], readable: np.ndarray, writable: np.ndarray
) -> tuple[Machine, np.ndarray]:
    """Return the machine with arcs for new symbols, and the index of each arc's original.

    `wildcards` are the labels of IDENTITY and UNKNOWN. Their own arcs stay.
    """
    ways_in, ways_out = copies(machine, wildcards, readable, writable)
    check_size([(ways_in, ways_out)], None)
    counts = ways_in * ways_out
    original = np.repeat(np.arange(len(counts)), counts)
    rank = np.arange(len(original)) - (np.cumsum(counts) - counts)[original]
    read, written = np.divmod(rank, ways_out[original])  # 0 keeps the arc's own label
    wide = machine.only(original)
    reads = np.where(read > 0, np.append(0, readable)[read], wide.reads)
    writes = np.where(written > 0, np.append(0, writable)[written], wide.writes)
    writes = np.where((wide.reads == wildcards[0]) & (wide.writes == wildcards[0]), reads, writes)
    kept = ~((read > 0) & (written > 0) & (reads == writes))
    wide = wide._replace(reads=reads.astype(np.int32), writes=writes.astype(np.int32))
    return wide.only(kept), original[kept]
