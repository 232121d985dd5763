"""Machines in a row, each reading what the one before writes, and the moves they make together.

A move starts at any machine with an arc that reads nothing, or at the first with an arc that
reads input. It runs down the row until an arc writes nothing, or the last machine writes. Such
moves can interleave in several ways, but a minimum does not mind meeting a path twice, so no
epsilon filter is needed.

A row of a search holds each machine's state, and then the features that their flags have set.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from factored_astar._kernels.jit import lean_inline, lean_kernel, wide
from factored_astar.transducer.distances import group_starts
from factored_astar.transducer.flags import columns_for, obey, side_by_side
from factored_astar.transducer.machine import BACKOFF, EPSILON, Machine
from factored_astar.transducer.states import StateTuples, grown, has_room, new_states, number

ANY = BACKOFF - 1  # as the next input symbol: whichever an arc asks for; machines must be relaxed
END = BACKOFF - 2  # as the next input symbol: there is none
_STAY = -1  # as an arc: the machine does not see this symbol
_PAST_ALL = (1 << 31) - 1  # as a symbol
_CURSOR, _STOP = 0, 1


class Cascade(NamedTuple):
    """The machines' states are numbered in one series; arcs are sorted by source and symbols."""

    starts: np.ndarray  # int32 [machines]
    first: np.ndarray  # int64 [states + 1]: the arcs out of s are first[s]:first[s + 1]
    target: np.ndarray  # int32 [arcs]
    reads: np.ndarray  # int32 [arcs]
    writes: np.ndarray  # int32 [arcs]
    cost: np.ndarray  # float64 [arcs]
    final: np.ndarray  # float64 [states]
    initial: float
    # int32 [machines, symbols], or [0, 0] in a composition. In an intersection every machine reads
    # the first one's output, as views[machine, symbol]; EPSILON hides the symbol from it.
    views: np.ndarray
    flags: np.ndarray

    def first_row(self) -> np.ndarray:
        """Return the start states, with no feature set."""
        return np.concatenate((self.starts, np.zeros(columns_for(self.flags), np.int32)))


class Moves(NamedTuple):
    """Room for the moves out of one tuple of states."""

    rows: np.ndarray  # int32 [capacity, width]: the tuple reached
    reads: np.ndarray  # int32 [capacity]
    writes: np.ndarray  # int32 [capacity]
    cost: np.ndarray  # float64 [capacity]
    stack: np.ndarray  # int64 [machines, 2]: the arcs that each machine has yet to try

    def with_room(self, moves: int) -> "Moves":
        """Return room for at least that many."""
        rows, reads, writes, cost = (grown(column, moves) for column in self[:4])
        return Moves(rows, reads, writes, cost, self.stack)


def new_moves(width: int) -> Moves:
    """Return a little room for moves between tuples of this width."""
    rows, reads = np.empty((64, width), np.int32), np.empty(64, np.int32)
    return Moves(rows, reads, reads.copy(), np.empty(64), np.empty((width, 2), np.int64))


def in_a_row(machines: Sequence[Machine], views: np.ndarray | None = None) -> Cascade:
    """Index the machines for `successors`."""
    starts = np.cumsum([0] + [len(machine.final) for machine in machines]).astype(np.int32)
    renumbered, flags = [], 0
    for machine, start in zip(machines, starts, strict=False):
        reads = machine.reads
        if len(machine.flags):
            reads = np.where((reads > BACKOFF) & (reads < EPSILON), reads - flags, reads)
            flags += len(machine.flags)
        renumbered.append((machine.source + start, machine.target + start, reads, *machine[3:6]))
    source, target, reads, writes, cost, final = map(np.concatenate, zip(*renumbered, strict=True))
    arcs = np.lexsort((writes, reads, source))
    return Cascade(
        starts[:-1],
        group_starts(source, len(final)),
        target[arcs],
        reads[arcs],
        writes[arcs],
        cost[arcs],
        final,
        float(sum(machine.initial for machine in machines)),
        np.empty((0, 0), np.int32) if views is None else views,
        side_by_side([machine.flags for machine in machines]),
    )


def fed(cascade: Cascade, symbols: np.ndarray) -> Cascade:
    """Put a machine in front that writes just `symbols`. Its states go last, to save a sort."""
    start, arcs = len(cascade.final), len(cascade.cost)
    steps = np.arange(1, len(symbols) + 1, dtype=np.int32)
    return cascade._replace(
        starts=np.insert(cascade.starts, 0, start),
        first=np.concatenate((cascade.first, arcs + steps, [arcs + len(symbols)])),
        target=np.append(cascade.target, start + steps),
        reads=np.append(cascade.reads, np.zeros_like(steps)),
        writes=np.append(cascade.writes, symbols),
        cost=np.append(cascade.cost, np.zeros(len(symbols))),
        final=np.concatenate((cascade.final, np.full(len(symbols), np.inf), [0.0])),
    )


@lean_inline
def first_reading(reads: np.ndarray, low: int, high: int, symbol: int) -> int:
    """Return the first of the sorted arcs low:high that reads `symbol` or a later one."""
    while low < high:
        middle = (low + high) >> 1
        if reads[middle] < symbol:
            low = middle + 1
        else:
            high = middle
    return low


@lean_inline
def _backs_off(cascade: Cascade, state: int) -> bool:
    """Whether the state has a back-off arc, which is then its first."""
    arc = cascade.first[state]
    return arc < cascade.first[state + 1] and cascade.reads[arc] == BACKOFF


@lean_inline
def _silent_arcs(cascade: Cascade, state: int) -> tuple[int, int]:
    low = stop = cascade.first[state] + _backs_off(cascade, state)
    while stop < cascade.first[state + 1] and cascade.reads[stop] <= EPSILON:
        stop += 1
    return low, stop


@lean_inline
def _arcs_reading(cascade: Cascade, state: int, symbol: int) -> tuple[int, int]:
    """Return the arcs for `symbol` of the state, or of the first that it backs off to with any."""
    while True:
        low, high = cascade.first[state], cascade.first[state + 1]
        if symbol == ANY:
            return first_reading(cascade.reads, low, high, EPSILON + 1), high
        low = stop = first_reading(cascade.reads, low, high, symbol)
        while stop < high and cascade.reads[stop] == symbol:
            stop += 1
        if low < stop or not _backs_off(cascade, state):
            return low, stop
        state = cascade.target[cascade.first[state]]


@lean_inline
def _skip_unread(cascade: Cascade, stack: np.ndarray, level: int, reader: int) -> None:
    """After a miss in the state `reader`, jump the machine before it to a symbol that it reads."""
    low, high = stack[level - 1, _CURSOR], stack[level - 1, _STOP]
    read, after = cascade.reads[low - 1], stack[level, _STOP]
    wanted = cascade.reads[after] if after < cascade.first[reader + 1] else _PAST_ALL
    while low < high:
        middle = (low + high) >> 1
        if cascade.reads[middle] == read and cascade.writes[middle] < wanted:
            low = middle + 1
        else:
            high = middle
    stack[level - 1, _CURSOR] = low


@lean_inline
def _pass_down(cascade: Cascade, stack: np.ndarray, level: int, state: int, symbol: int) -> None:
    """Give the machine at `level` its choice of arcs for a symbol that has been written."""
    seen = cascade.views[level, symbol] if len(cascade.views) else symbol
    if seen == EPSILON:
        stack[level, _CURSOR], stack[level, _STOP] = _STAY, _STAY + 1
        return
    stack[level, _CURSOR], stack[level, _STOP] = _arcs_reading(cascade, state, seen)
    missed = stack[level, _CURSOR] == stack[level, _STOP]
    if missed and not len(cascade.views) and not _backs_off(cascade, state):
        _skip_unread(cascade, stack, level, state)


@lean_inline
def _take_arcs(cascade: Cascade, moves: Moves, move: int, top: int, bottom: int) -> bool:
    """Make a move of the arcs that the machines from `top` to `bottom` have just chosen.

    Return False if a flag forbids it. A flag reads nothing, so only the top arc can be one.
    """
    read = cascade.reads[moves.stack[top, _CURSOR] - 1]
    moves.reads[move], moves.cost[move] = max(read, EPSILON), 0.0
    for machine in range(top, bottom + 1):
        arc = moves.stack[machine, _CURSOR] - 1
        if arc != _STAY:
            state = moves.rows[move, machine]
            while not cascade.first[state] <= arc < cascade.first[state + 1]:
                moves.cost[move] += cascade.cost[cascade.first[state]]
                state = cascade.target[cascade.first[state]]
            moves.rows[move, machine] = cascade.target[arc]
            moves.cost[move] += cascade.cost[arc]
    return read >= EPSILON or obey(cascade.flags, -1 - read, moves.rows, move, len(cascade.starts))


@lean_kernel
def successors(cascade: Cascade, rows: np.ndarray, row: int, symbol: int, moves: Moves) -> int:
    """Write the moves out of rows[row] when `symbol` is next, and return how many there are.

    A count above the capacity of `moves` means that they did not fit.
    """
    machines, stack, count = len(cascade.starts), moves.stack, 0
    for entry in range(-1, machines):  # the input first, then each machine's epsilons
        top = level = max(entry, 0)
        state = rows[row, top]
        stack[top, _CURSOR], stack[top, _STOP] = (
            _arcs_reading(cascade, state, symbol) if entry < 0 else _silent_arcs(cascade, state)
        )
        while level >= top:
            if stack[level, _CURSOR] == stack[level, _STOP]:
                level -= 1
                continue
            stack[level, _CURSOR] += 1
            written = cascade.writes[stack[top if len(cascade.views) else level, _CURSOR] - 1]
            if written != EPSILON and level + 1 < machines:
                level += 1
                _pass_down(cascade, stack, level, rows[row, level], written)
            elif count == len(moves.cost):
                return count + 1
            else:
                for column in range(rows.shape[1]):
                    moves.rows[count, column] = rows[row, column]
                moves.writes[count] = written
                count += _take_arcs(cascade, moves, count, top, level)
    return count


def product(cascade: Cascade, max_arcs: int) -> tuple[Machine, StateTuples] | None:
    """Return a small cascade as one machine, with its states' tuples; None if it is too large."""
    start = cascade.first_row()
    states, moves = new_states(start[None]), new_moves(len(start))
    arcs, cost, done = np.empty((256, 4), np.int32), np.empty(256), np.zeros(2, np.int64)
    while more := _explore(cascade, states, moves, arcs, cost, done):
        wanted = int(done[1]) + more
        if wanted > max_arcs:
            return None
        states, moves = states.with_room(more), moves.with_room(more)
        arcs, cost = grown(arcs, wanted), grown(cost, wanted)
    if done[1] > max_arcs:
        return None
    source, target, reads, writes = np.ascontiguousarray(arcs[: done[1]].T)
    final = cascade.final[states.rows[: done[0], : len(cascade.starts)]].sum(axis=1)
    return Machine(source, target, reads, writes, cost[: done[1]], final, cascade.initial), states


@lean_kernel
def _explore(
    cascade: Cascade,
    states: StateTuples,
    moves: Moves,
    arcs: np.ndarray,
    cost: np.ndarray,
    done: np.ndarray,
) -> int:
    """Go on breadth first from `done` (states, arcs). Return the room wanted, or 0 at the end."""
    while done[0] < states.size[0]:
        count = successors(cascade, states.rows, done[0], wide(ANY), moves)
        if count > len(moves.cost) or done[1] + count > len(cost) or not has_room(states, count):
            return count
        for move in range(count):
            arc = done[1] + move
            arcs[arc, 0], arcs[arc, 1] = done[0], number(states, moves.rows, move)
            arcs[arc, 2], arcs[arc, 3] = moves.reads[move], moves.writes[move]
            cost[arc] = moves.cost[move]
        done[0] += 1
        done[1] += count
    return 0
