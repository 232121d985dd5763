"""Finite automata over words: the input of a parse, of which a sentence is the simplest."""

import math
import re
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from scipy.sparse import csgraph, csr_array

from factored_astar._files import StrPath, all_lines
from factored_astar.errors import InputError, LimitError
from factored_astar.lcfrs.limits import MAX_LATTICE_CHARACTERS, MAX_LATTICE_LINES, MAX_STATES
from factored_astar.text.composing import compose
from factored_astar.text.decoding import read_lines, source_name
from factored_astar.transducer.machine import SCALE
from factored_astar.transducer.reader import EPSILON_NAMES, parse, split_fields, tropical

_TOO_MANY_STATES = f"the input has more than the limit of {MAX_STATES:,} positions"
_NUMERIC = re.compile(r"[-+]?([.,]?[0-9][0-9.,e+-]*|inf|infinity|nan)", re.IGNORECASE)


class Automaton:
    """A word lattice, or any finite automaton. It need not be deterministic.

    Each arc is `(source, target, word[, cost])`. States are any hashable values, and the word None
    is the empty one. `finals` lists the final states, or maps them to their costs. Of the ways to
    read one word between two states, only the cheapest counts.
    """

    def __init__(
        self,
        arcs: Iterable[Sequence[Any]],
        finals: Mapping[Any, float] | Iterable[Hashable],
        *,
        start: Hashable = 0,
    ) -> None:
        states = {start: 0}
        costs: dict[tuple[int, int, str | None], float] = {}
        for arc in arcs:
            if len(arc) not in (3, 4):
                raise InputError(f"expected (source, target, word[, cost]), not {arc!r}")
            source, target = (states.setdefault(state, len(states)) for state in arc[:2])
            if len(states) > MAX_STATES:
                raise LimitError(_TOO_MANY_STATES)
            word = compose(arc[2]) if isinstance(arc[2], str) else arc[2]  # as in the grammar
            _keep_cheapest(costs, (source, target, word), tropical(arc[3]) if arc[3:] else 0.0)
        stops = finals if isinstance(finals, Mapping) else dict.fromkeys(finals, 0.0)
        stops = {states[state]: tropical(cost) for state, cost in stops.items() if state in states}

        self._states = len(states)
        self._arcs: dict[tuple[int, int, str], float] = {}
        self._finals: dict[int, float] = {}
        silent = self._distances({a[:2]: cost for a, cost in costs.items() if a[2] is None})
        for (middle, target, word), cost in costs.items():
            for source in np.flatnonzero(silent[:, middle] < np.inf).tolist() if word else ():
                cost_from = float(silent[source, middle]) + cost
                _keep_cheapest(self._arcs, (source, target, word), cost_from)
        for final, cost in stops.items():
            for source in np.flatnonzero(silent[:, final] < np.inf).tolist():
                _keep_cheapest(self._finals, source, float(silent[source, final]) + cost)
        self._reaches = (self._distances({arc[:2]: 1.0 for arc in self._arcs}) < np.inf).tolist()

    @classmethod
    def read(cls, path: StrPath) -> "Automaton":
        """Read OpenFst text: `source target [input] word [cost]` and `final [cost]`.

        Of a transducer, which is how `fstprint` writes any machine, the words are the outputs.
        """
        name, lines = source_name(path), _lines_within_limits(path)
        draft = parse(lines, name, acceptor=not _has_outputs(lines))
        machine, words = draft.machine(list(draft.inputs), list(draft.outputs))
        labels = [None if word in EPSILON_NAMES else word for word in words]
        read = [labels[number] for number in machine.writes]
        arcs = zip(machine.source, machine.target, read, machine.cost / SCALE, strict=True)
        try:
            return cls(arcs, draft.finals)
        except InputError as error:
            raise type(error)(error.cause, name) from None

    def _distances(self, costs: dict[Any, float]) -> np.ndarray:
        """[source, target] The least cost of a path over arcs with these ends."""
        ends = np.array(list(costs), np.int32).reshape(-1, 2).T
        graph = csr_array((np.array([*costs.values()], float), tuple(ends)), (self._states,) * 2)
        try:
            return csgraph.johnson(graph)
        except csgraph.NegativeCycleError:
            raise InputError("a cycle of empty arcs has a negative cost") from None


def sentence_automaton(tokens: Sequence[str]) -> Automaton:
    if not all(isinstance(token, str) and token for token in tokens):
        raise InputError("tokens must be strings, and not empty")
    return Automaton(((i, i + 1, token) for i, token in enumerate(tokens)), [len(tokens)])


def _lines_within_limits(path: StrPath) -> list[str]:
    source, states = source_name(path), set()

    def checked() -> Iterator[str]:
        for number, line in enumerate(read_lines(path), 1):
            if len(fields := line.split(maxsplit=2)) > 2:
                states.update(fields[:2])
            if len(states) > MAX_STATES:
                raise LimitError(_TOO_MANY_STATES, source, number)
            if number > MAX_LATTICE_LINES:
                raise LimitError(f"longer than the limit of {MAX_LATTICE_LINES:,} lines", source)
            yield line

    return all_lines(checked(), MAX_LATTICE_CHARACTERS, source)


def _has_outputs(lines: Sequence[str]) -> bool:
    """Whether the fourth column is a label. Numbers are costs, unless they repeat the third."""
    arcs = [fields for fields in map(split_fields, lines) if len(fields) > 2]
    widths = set(map(len, arcs))
    if 3 in widths or 5 in widths:
        return 3 not in widths
    return all(arc[2] == arc[3] or not _NUMERIC.fullmatch(arc[3]) for arc in arcs)


def _keep_cheapest(costs: dict[Any, float], key: Hashable, cost: float) -> None:
    if cost < costs.get(key, math.inf):
        costs[key] = cost
