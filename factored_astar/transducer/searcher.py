"""What composition and intersection share: the alphabet, the limits and the answer."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Literal

import numpy as np

from factored_astar.errors import InputError, LimitError
from factored_astar.transducer.astar import PathsFound, SearchSpace, search
from factored_astar.transducer.formats.listing import Units
from factored_astar.transducer.machine import EPSILON, SCALE, Machine
from factored_astar.transducer.reader import EPSILON_NAMES
from factored_astar.transducer.result import Alternative, Transduction
from factored_astar.transducer.splitting import Reading, SymbolSplitter, decoded
from factored_astar.transducer.transducer import Transducer
from factored_astar.transducer.wildcards import IDENTITY, UNKNOWN, widened

Method = Literal["astar", "uniform"]
MAX_NODES = 5_000_000
MAX_INPUT_SYMBOLS = 1_000_000
_ADDRESSABLE = 1 << 30  # items are numbered in int32
# When the exact search runs out of nodes, these multiples of the bound look for any good path.
_GREEDS = (2.0, 16.0)


class Searcher(ABC):
    """Several machines, prepared once for any number of inputs."""

    _readers: list[Transducer]  # those that read the input
    _writer: Transducer  # one that writes the output
    _splitter: SymbolSplitter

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
        if any(transducer._wildcards for transducer in self._transducers):
            self._number(UNKNOWN)
            self._number(IDENTITY)
        self._machines = [self._relabelled(transducer) for transducer in self._transducers]

    def search(
        self,
        symbols: str | Iterable[str],
        *,
        k: int = 1,
        method: Method = "astar",
        max_nodes: int = MAX_NODES,
        characters: bool = False,
    ) -> Transduction:
        """Return the best output for an input, and up to `k - 1` alternatives.

        A string is split at spaces. With `characters`, or for a morphology's machine, it is plain
        text. A string finds the machine's only Unicode form of a symbol; a list is taken as it is.
        `method="uniform"` searches without the bound, to compare. Past `max_nodes` nodes in memory
        the result is not `exact`. An input that has no output is no error: the result's `problem`
        says why.
        """
        if k < 1 or max_nodes < 1:
            raise InputError("k and max_nodes must be at least 1")
        if method not in ("astar", "uniform"):
            raise InputError(f"unknown method {method!r}; use 'astar' or 'uniform'")
        k, max_nodes = min(int(k), _ADDRESSABLE), min(int(max_nodes), _ADDRESSABLE)
        readings: Iterable[Reading]
        if isinstance(symbols, str):
            readings = self._splitter.readings(symbols, MAX_INPUT_SYMBOLS, characters=characters)
        else:
            readings = [Reading([s for s in map(str, symbols) if s not in EPSILON_NAMES], False)]

        failures: dict[tuple[str, ...], Transduction] = {}
        for words, plain in readings:
            if tuple(words) not in failures:
                result = self._search(words, k, method, max_nodes)
                if result.output is not None or not result.exact:
                    return replace(result, separator="") if self._writes_text(plain) else result
                failures[tuple(words)] = result
        return next(iter(failures.values()))

    @abstractmethod
    def _prepare(self, symbols: np.ndarray, method: Method) -> SearchSpace:
        """Return the search for this input. Its symbols that no machine has are numbered last."""

    def _search(self, words: Sequence[str], k: int, method: Method, max_nodes: int) -> Transduction:
        strangers: dict[str, int] = {}
        for word in dict.fromkeys(words):
            if not self._can_read(word):
                problem = f"unknown symbol {word!r} at position {words.index(word) + 1}"
                if word and all(map(self._can_read, word)):
                    problem += "; for plain text, give --characters or --dialect"
                problem += self._splitter.spellings.hint(word)
                return Transduction(
                    output=None, cost=math.inf, exact=True, bound=math.inf, problem=problem
                )
            if word not in self._numbers:
                strangers[word] = len(self._names) + len(strangers)
        try:
            if len(words) > MAX_INPUT_SYMBOLS:
                raise LimitError(f"longer than the limit of {MAX_INPUT_SYMBOLS:,} symbols")
            numbers = [strangers.get(word) or self._numbers[word] for word in words]
            task = self._prepare(np.array(numbers, np.int32), method)
        except LimitError as error:
            return Transduction(
                output=None, cost=math.inf, exact=False, bound=-math.inf, problem=str(error)
            )
        attempts = [search(task, k, max_nodes, 1.0)]
        for greed in _GREEDS if method == "astar" else ():
            if not (attempts[-1].paths or attempts[-1].finished):
                attempts.append(search(task, 1, max_nodes, greed))
        names = [*self._names, *strangers] if strangers else self._names
        return self._answer(attempts, names, max_nodes)

    def _splitter_for(self, machines: Sequence[Transducer]) -> SymbolSplitter:
        return SymbolSplitter(machines, reads_spaces=self._can_read(" "))

    def _can_read(self, symbol: str) -> bool:
        return all(reader._can_read(symbol) for reader in self._readers)

    def _writes_text(self, plain_input: bool) -> bool:
        units = self._writer._units
        return units in (Units.BYTES, Units.CODE_POINTS) or (plain_input and units is Units.LETTERS)

    def _number(self, name: str) -> int:
        if name not in self._numbers:
            self._numbers[name] = len(self._names)
            self._names.append(name)
        return self._numbers[name]

    def _relabelled(self, transducer: Transducer) -> Machine:
        shared = [self._number(name) for name in transducer._symbols]
        return transducer._machine.relabelled(shared, shared)

    def _widened(self, index: int, readable: np.ndarray, writable: np.ndarray) -> Machine:
        """Return a machine with its wildcards spelt out for these labels.

        UNKNOWN is then an ordinary label, for the symbols that no machine has and no input gave.
        """
        transducer, machine = self._transducers[index], self._machines[index]
        if not transducer._wildcards:
            return machine
        identity, unknown = self._numbers[IDENTITY], self._numbers[UNKNOWN]
        own = [identity, unknown, *(self._numbers[name] for name in transducer._symbols)]
        new = np.setdiff1d(readable, own), np.setdiff1d(writable, own)
        try:
            machine, _ = widened(machine, (identity, unknown), *new)
        except LimitError as error:
            raise LimitError(error.cause, transducer.name) from None
        reads, writes = (np.where(side == identity, unknown, side) for side in machine[2:4])
        return machine._replace(reads=reads, writes=writes)

    def _answer(
        self, attempts: Sequence[PathsFound], names: Sequence[str], max_nodes: int
    ) -> Transduction:
        first, last = attempts[0], attempts[-1]
        spell = decoded if self._writer._units is Units.BYTES else tuple
        ranked = [
            Alternative(spell([names[symbol] for symbol in output]), cost / SCALE)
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
