"""One weighted transducer, as users build or read it."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any, Self

import numpy as np

from factored_astar._files import StrPath
from factored_astar.errors import InputError
from factored_astar.text.decoding import read_lines, source_name
from factored_astar.transducer.distances import NegativeCycle
from factored_astar.transducer.machine import EPSILON
from factored_astar.transducer.reader import (
    EPSILON_NAMES,
    Draft,
    Labels,
    label_names,
    parse,
    tropical,
)


class Transducer:
    """A transducer whose path costs the sum of its weights; the least cost is the best.

    Each arc is `(source, target, input, output[, weight])`. States are any hashable values, and
    symbols are strings, with `"<eps>"` or None for the empty one. `finals` lists the final
    states, or maps them to their weights. A cycle of negative cost that reads no input raises
    `InputError`, since no path would be the best.
    """

    def __init__(
        self,
        arcs: Iterable[Sequence[Any]],
        finals: Mapping[Any, float] | Iterable[Hashable],
        *,
        start: Hashable = 0,
        name: str | None = None,
    ) -> None:
        draft = Draft(name)
        draft.state(start)
        for number, arc in enumerate(arcs, 1):
            if len(arc) not in (4, 5):
                cause = "expected (source, target, input, output[, weight])"
                raise InputError(f"{cause}, not {arc!r}", name, number)
            read, write = (EPSILON_NAMES[0] if label is None else str(label) for label in arc[2:4])
            weight = tropical(arc[4]) if len(arc) == 5 else 0.0
            draft.add_arc(number, (arc[0], arc[1]), read, write, weight)
        weights = finals if isinstance(finals, Mapping) else dict.fromkeys(finals, 0.0)
        if draft.lines and start not in weights and not draft.leaves_start():
            raise InputError(f"no arc leaves the start state, {start!r}; give `start`", name)
        draft.finals = {draft.state(state): tropical(weight) for state, weight in weights.items()}
        self._finish(draft, list(draft.inputs), list(draft.outputs))

    @classmethod
    def read(
        cls,
        path: StrPath,
        *,
        acceptor: bool = False,
        labels: Labels = "auto",
        isymbols: StrPath | None = None,
        osymbols: StrPath | None = None,
    ) -> Self:
        """Read a file in OpenFst's text format.

        An `acceptor` has one label on each arc. `isymbols` and `osymbols` are symbol tables.
        `labels` says whether the file holds `"symbols"`, or `"numbers"` with 0 for epsilon;
        `"auto"` means symbols, unless they are all numbers that a table has to explain.
        """
        try:
            draft = parse(read_lines(path), source_name(path), acceptor=acceptor)
        except InputError as error:
            if not error.cause.startswith("binary data"):
                raise
            cause = f"{error.cause}; turn a compiled FST into text with fstprint"
            raise InputError(cause, error.source, error.line) from None
        tables = (isymbols, isymbols or osymbols) if acceptor else (isymbols, osymbols)
        return cls.__new__(cls)._finish(draft, *label_names(draft, labels, tables))

    @classmethod
    def from_text(cls, text: str, *, acceptor: bool = False, labels: Labels = "auto") -> Self:
        """Read a string in OpenFst's text format, with the options of `read`."""
        draft = parse(text.split("\n"), None, acceptor=acceptor)
        return cls.__new__(cls)._finish(draft, *label_names(draft, labels, (None, None)))

    @property
    def output_symbols(self) -> frozenset[str]:
        """The symbols on its arcs' output side."""
        return self._written

    def __repr__(self) -> str:
        size = f"{len(self._machine.final):,} states, {len(self._machine.cost):,} arcs"
        return f"<Transducer {self.name}: {size}>" if self.name else f"<Transducer: {size}>"

    def _finish(self, draft: Draft, inputs: list[str], outputs: list[str]) -> Self:
        """Keep the machine with as few negative weights as its cycles allow."""
        self.name = draft.name
        self._written = frozenset(outputs).difference(EPSILON_NAMES)
        machine, self._symbols = draft.machine(inputs, outputs)
        useful = machine.useful_arcs()
        machine, lines = machine.only(useful), np.array(draft.lines)[useful]
        self._cycle_line: int | None = None  # of an arc on a negative cycle that reads input
        try:
            self._machine = machine.lifted(np.arange(len(useful)))
        except NegativeCycle as cycle:
            self._cycle_line = int(lines[cycle.arc])
            silent = machine.reads == EPSILON
            try:
                self._machine = machine.lifted(silent)
            except NegativeCycle as endless:
                cause = "this arc is on a negative cycle that reads no input, so no path is best"
                raise InputError(cause, self.name, int(lines[silent][endless.arc])) from None
        return self
