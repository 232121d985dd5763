"""Drives one sweep of the lattice from Python, and owns its arrays and its limits."""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from factored_astar.alignment.budget import SLICE
from factored_astar.alignment.search import sweep as sw
from factored_astar.alignment.search.moves import subsets, to_pattern
from factored_astar.alignment.search.sweep import FORBIDDEN

# Settling a layer is not interrupted, and at this width takes a few tenths of a second.
_MAX_WIDTH = 4_000_000
_ROOM = 3  # in widths: a layer gathers duplicates before it is settled


class Heuristic(NamedTuple):
    """A bound that is ready for a sweep. Its priorities are `scale` times the lattice's scores."""

    advance: Callable[[sw.Sweep, int, int], None]  # sweeps on to a layer, or to a quota of work
    lengths: np.ndarray  # int64 [k]
    size: int  # the number of sequences in a projection
    root: int  # the priority of the first node
    scale: int
    complete: bool  # whether it admits every alignment that is better than the best known
    nbytes: int = 0  # of any tables that were made for this heuristic alone


@cache
def _move_tables(count: int, size: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return a `Sweep`'s steps, ends and project, for projections on `size` sequences."""
    members = subsets(count, size)
    bits = to_pattern(np.arange(1 << count), count).astype(np.uint8)
    project = np.zeros((1 << count, len(members)), np.uint8)
    for place, sequences in enumerate(members.T):
        project |= bits[sequences].T << place
    ends = np.searchsorted(members[:, -1], np.arange(count + 1))
    steps = np.zeros((1 << count, 4), np.int64)
    for sequence, moved in enumerate(bits.astype(np.int64)):
        steps[:, sequence // 4] += moved << 16 * (sequence % 4)
        steps[:, 3] += moved
    return steps, ends, project


def widest(count: int, memory: int) -> int:
    """Return the greatest width at which the layers of `count` sequences take half of `memory`."""
    room = memory // 2 // ((count + 1) * sw.NODE_WORDS * 8 + 16) - (1 << count)
    return max(1, min(room // _ROOM, _MAX_WIDTH))


class Pass:
    """A sweep for alignments that score more than `beat`, at most `width` nodes to a layer."""

    def __init__(
        self, heuristic: Heuristic, beat: int, width: int, memory: int, window: int | None = None
    ) -> None:
        self.heuristic = heuristic
        count = len(heuristic.lengths)
        width = min(width, widest(count, memory))
        self._goal = int(heuristic.lengths.sum())
        layers = _first_layers(count, width, heuristic.root)
        spare = memory - layers.nodes.nbytes - layers.slots.nbytes
        target = (beat + 1) * heuristic.scale
        state = np.zeros(sw.STATE_WORDS, np.int64)
        state[sw.CURSOR], state[sw.LOST] = sw.UNSETTLED, target - 1
        steps, ends, project = _move_tables(count, heuristic.size)
        self._sweep = sw.Sweep(
            layers,
            np.empty(min(width * self._goal, max(spare // 8, self._goal)) + 1, np.int64),
            state,
            steps,
            target,
            FORBIDDEN if window is None else window * heuristic.scale,
            np.empty(count, np.int64),
            ends,
            project,
            np.empty((ends[-1], 8), np.int64),
            np.empty((2, (1 << count) + 1, 2), np.int64),
        )

    @property
    def nodes(self) -> int:
        """The number of nodes expanded."""
        return int(self._sweep.state[sw.EXPANDED])

    @property
    def work(self) -> int:
        """The work done."""
        return int(self._sweep.state[sw.WORK])

    @property
    def progress(self) -> float:
        """The part of the layers that is done."""
        return int(self._sweep.state[sw.LAYER]) / self._goal

    @property
    def finished(self) -> bool:
        """Whether the last layer has been reached."""
        state = self._sweep.state
        return bool(state[sw.LAYER] == self._goal and state[sw.CURSOR] != sw.UNSETTLED)

    @property
    def full(self) -> bool:
        """Whether the memory has run out."""
        return self.nodes == len(self._sweep.trail)

    @property
    def lossless(self) -> bool:
        """Whether every node that might lead to a better alignment has been kept."""
        return bool(self._sweep.state[sw.LOST] < self._sweep.target)

    @property
    def ceiling(self) -> int:
        """A bound on the score of every alignment in the heuristic's regions, at any moment."""
        waiting = self._sweep.layers.peaks.max()
        return int(max(self._sweep.state[sw.LOST], waiting)) // self.heuristic.scale

    def advance(self, work: float) -> tuple[int, int]:
        """Do about `work` more, or one slice. Return the nodes expanded and the work done."""
        nodes, before = self.nodes, self.work
        self.heuristic.advance(self._sweep, self._goal, before + int(min(work, SLICE)) + 1)
        return self.nodes - nodes, self.work - before

    def path(self) -> np.ndarray | None:
        """Return the moves of the best alignment, if the sweep has finished and found one."""
        layers = self._sweep.layers
        ring = self._goal % len(layers.sizes)
        if not (self.finished and layers.sizes[ring]):
            return None
        arrivals = layers.nodes[ring, : layers.sizes[ring]]
        link, moves = int(arrivals[arrivals[:, sw.PRIORITY].argmax(), sw.LINK]), []
        while link >= 0:
            moves.append(link & sw.MOVE_MASK)
            link = int(self._sweep.trail[link >> sw.MOVE_BITS])
        return np.array(moves[::-1])


def _first_layers(count: int, width: int, root: int) -> sw.Layers:
    room = _ROOM * width + (1 << count)
    layers = sw.Layers(
        np.empty((count + 1, room, sw.NODE_WORDS), np.int64),
        np.zeros(count + 1, np.int64),
        np.full(count + 1, -FORBIDDEN),
        np.full(count + 1, -FORBIDDEN),
        np.empty(1 << (2 * room).bit_length(), np.int32),
        np.empty(sw.BUCKETS, np.int64),
        width,
    )
    # The first node has no parent, and follows a column with no gaps.
    layers.nodes[0, 0] = 0, 0, 0, root, -1 << sw.MOVE_BITS | (1 << count) - 1
    layers.sizes[0], layers.peaks[0] = 1, root
    return layers
