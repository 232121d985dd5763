"""The limits on time and memory.

Work is counted, in units of about a nanosecond, and the search plans by that count alone. The
clock only stops it, so a proved alignment is the same on every run.
"""

import time
from collections.abc import Callable, Iterator
from typing import Protocol

from numba.core.event import TimingListener

# Kernels return to Python after about this much work, to look at the clock and for Ctrl-C.
SLICE = 10_000_000
# This much is done however late it is: enough for a first alignment of an ordinary family.
_GRACE = 3 * SLICE


class OutOfTime(Exception):
    """The time limit has passed."""


class DoesNotFit(Exception):
    """The work needs about `args[0]` bytes, which is more than the memory limit."""


class Search(Protocol):
    """A search that can stop at any moment. Scores are in its objective's integer units."""

    nodes: int
    last_sweep_nodes: int

    @property
    def score(self) -> int: ...

    @property
    def bound(self) -> int: ...


class Budget:
    """A deadline on the monotonic clock, which compiling extends, and a memory limit for arrays."""

    def __init__(self, deadline: float, memory: int) -> None:
        self.memory = memory
        self.work = 0
        self.compiling = TimingListener()
        self.search: Search | None = None  # the one under way
        self.on_tick: Callable[[Search], None] = lambda _: None
        self._deadline = deadline

    def spend(self, work: int) -> None:
        """Count `work` as done, and raise `OutOfTime` if the limit has passed."""
        self.work += work
        if self.search is not None:
            self.on_tick(self.search)
        compiled = self.compiling.duration if self.compiling.done else 0
        if self.work > _GRACE and time.monotonic() - compiled > self._deadline:
            raise OutOfTime

    def slices(self, steps: int, work: int) -> Iterator[tuple[int, int]]:
        """Cut `range(steps)`, which takes `work` in all, into slices, and spend as each ends."""
        count = min(steps, work // SLICE + 1)
        for part in range(count):
            yield steps * part // count, steps * (part + 1) // count
            self.spend(work // count)
