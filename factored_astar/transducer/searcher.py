"""What composition and intersection share: the alphabet, the limits and the answer."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from typing import Literal

import numpy as np

from factored_astar._kernels.signals import safe_interrupts
from factored_astar.errors import InputError, LimitError
from factored_astar.transducer.astar import Bound, Outcome, search
from factored_astar.transducer.cascade import Cascade
from factored_astar.transducer.machine import EPSILON, SCALE, Machine
from factored_astar.transducer.reader import EPSILON_NAMES, split_fields
from factored_astar.transducer.result import Alternative, Transduction
from factored_astar.transducer.transducer import Transducer

Method = Literal["astar", "uniform"]
MAX_NODES = 5_000_000
MAX_INPUT_SYMBOLS = 1_000_000
_ADDRESSABLE = 1 << 30  # items are numbered in int32
# When the exact search runs out of nodes, these multiples of the bound look for any good path.
_GREEDS = (2.0, 16.0)


class Searcher(ABC):
    """Several machines, prepared once for any number of inputs."""

    def __init__(self, transducers: Iterable[Transducer]) -> None:
        self._transducers = list(transducers)
        if not self._transducers:
            raise InputError("give at least one transducer")
        for transducer in self._transducers:
            if not isinstance(transducer, Transducer):
                kind = type(transducer).__name__
                raise TypeError(f"expected a Transducer, not {kind}; see Transducer.read")
        self._numbers = dict.fromkeys(EPSILON_NAMES, EPSILON)
        self._names = [EPSILON_NAMES[0]]
        self._machines = [self._relabelled(transducer) for transducer in self._transducers]
        self._readable: set[int] = set()

    @safe_interrupts()
    def search(
        self,
        symbols: str | Iterable[str],
        *,
        k: int = 1,
        method: Method = "astar",
        max_nodes: int = MAX_NODES,
    ) -> Transduction:
        """Return the best output for an input, and up to `k - 1` alternatives.

        A string is split at spaces. `method="uniform"` searches without the bound, to compare.
        Past `max_nodes` nodes in memory the result is not `exact`. An input that has no output
        is no error: the result's `problem` says why.
        """
        if k < 1 or max_nodes < 1:
            raise InputError("k and max_nodes must be at least 1")
        if method not in ("astar", "uniform"):
            raise InputError(f"unknown method {method!r}; use 'astar' or 'uniform'")
        words = self._split(symbols) if isinstance(symbols, str) else list(map(str, symbols))
        words = [word for word in words if word not in EPSILON_NAMES]
        for position, word in enumerate(words, 1):
            if self._numbers.get(word) not in self._readable:
                problem = f"unknown symbol {word!r} at position {position}"
                return Transduction(
                    output=None, cost=math.inf, exact=True, bound=math.inf, problem=problem
                )
        try:
            if len(words) > MAX_INPUT_SYMBOLS:
                raise LimitError(f"longer than the limit of {MAX_INPUT_SYMBOLS:,} symbols")
            numbers = np.array([self._numbers[word] for word in words], np.int32)
            cascade, bound, tape = self._prepare(numbers, method)
        except LimitError as error:
            return Transduction(
                output=None, cost=math.inf, exact=False, bound=-math.inf, problem=str(error)
            )
        k, max_nodes = min(int(k), _ADDRESSABLE), min(int(max_nodes), _ADDRESSABLE)
        attempts = [search(cascade, bound, tape, k, max_nodes, 1.0)]
        for greed in _GREEDS if method == "astar" else ():
            if not (attempts[-1].paths or attempts[-1].finished):
                attempts.append(search(cascade, bound, tape, 1, max_nodes, greed))
        return self._answer(attempts, max_nodes)

    @abstractmethod
    def _prepare(self, symbols: np.ndarray, method: Method) -> tuple[Cascade, Bound, np.ndarray]:
        """Return the cascade to search for this input, its bound, and what it has to read."""

    def _split(self, text: str) -> list[str]:
        """Split at white space, but keep a no-break space where it is part of a known symbol."""
        fields = ([one] if one in self._numbers else one.split() for one in split_fields(text))
        return [word for field in fields for word in field]

    def _number(self, name: str) -> int:
        if name not in self._numbers:
            self._numbers[name] = len(self._names)
            self._names.append(name)
        return self._numbers[name]

    def _relabelled(self, transducer: Transducer) -> Machine:
        shared = np.array([self._number(name) for name in transducer._symbols], np.int32)
        machine = transducer._machine
        return machine._replace(reads=shared[machine.reads], writes=shared[machine.writes])

    def _answer(self, attempts: Sequence[Outcome], max_nodes: int) -> Transduction:
        first, last = attempts[0], attempts[-1]
        ranked = [
            Alternative(tuple(self._names[symbol] for symbol in output), cost / SCALE)
            for output, cost in last.paths
        ]
        # Even a greedy search proves that there is no path, if it runs out of nodes to try.
        impossible = last.finished and not ranked
        exact = first.finished or impossible
        problem = "no path" if impossible else None
        if not exact:
            problem = f"stopped at the limit of {max_nodes:,} nodes; " + (
                "the outputs are the best, but there may be more"
                if first.paths
                else "the output may not be the best"
                if ranked
                else "there may still be a path"
            )
        return Transduction(
            output=ranked[0].output if ranked else None,
            cost=ranked[0].cost if ranked else math.inf,
            exact=exact,
            bound=math.inf if impossible else first.bound / SCALE,
            alternatives=tuple(ranked[1:]),
            nodes=sum(attempt.expanded for attempt in attempts),
            generated=sum(attempt.generated for attempt in attempts),
            problem=problem,
        )
