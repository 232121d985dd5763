"""One weighted transducer, as users build or read it."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any, Self, get_args

import numpy as np

from factored_astar._files import StrPath
from factored_astar.errors import InputError
from factored_astar.text.decoding import source_name
from factored_astar.transducer.distances import NegativeCycle, distances
from factored_astar.transducer.flags import FLAG, compile_flags
from factored_astar.transducer.formats.att import MORPHOLOGY_DIALECTS
from factored_astar.transducer.formats.files import read_file, read_text_lines
from factored_astar.transducer.formats.listing import Listing, ReadingOptions
from factored_astar.transducer.machine import EPSILON, Machine
from factored_astar.transducer.reader import (
    EPSILON_NAMES,
    Dialect,
    Draft,
    Labels,
    read_table,
    tropical,
)
from factored_astar.transducer.wildcards import WILDCARDS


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
        machine, symbols = draft.machine(list(draft.inputs), list(draft.outputs))
        self._finish(Listing(machine, symbols, np.array(draft.lines)), name, inverse=False)

    @classmethod
    def read(
        cls,
        path: StrPath,
        *,
        acceptor: bool = False,
        labels: Labels = "auto",
        isymbols: StrPath | None = None,
        osymbols: StrPath | None = None,
        dialect: Dialect = "auto",
        epsilon: str | Iterable[str] = (),
        inverse: bool = False,
    ) -> Self:
        """Read a table of arcs in the AT&T format, an OpenFst binary or an ARPA language model.

        Args:
            acceptor: the table has one label on each arc.
            labels: whether the file holds "symbols", or "numbers" with 0 for epsilon, which in
                pynini's machines stand for "bytes" or "utf8" code points. "auto" means symbols,
                unless they are all numbers that a table has to explain.
            isymbols, osymbols: the symbol tables of the file's two sides.
            dialect: the tool whose special symbols the file has; "auto" goes by those symbols.
            epsilon: more symbols to take as empty.
            inverse: exchange the sides, to look strings up from the output side.
        """
        tables = (isymbols, isymbols or osymbols) if acceptor else (isymbols, osymbols)
        listing = read_file(path, _options(acceptor, labels, tables, dialect, epsilon))
        return cls.__new__(cls)._finish(listing, source_name(path), inverse=inverse)

    @classmethod
    def from_text(
        cls,
        text: str,
        *,
        acceptor: bool = False,
        labels: Labels = "auto",
        dialect: Dialect = "auto",
        epsilon: str | Iterable[str] = (),
        inverse: bool = False,
    ) -> Self:
        """Read a string, with the options of `read`."""
        options = _options(acceptor, labels, (None, None), dialect, epsilon)
        listing = read_text_lines(text.replace("\r\n", "\n").split("\n"), None, options)
        return cls.__new__(cls)._finish(listing, None, inverse=inverse)

    @property
    def output_symbols(self) -> frozenset[str]:
        """The symbols on its arcs' output side."""
        return self._written

    def describe(self) -> dict[str, Any]:
        """How it was read, and its size without the arcs that are on no path."""
        return {
            "kind": "language model" if self._dialect == "arpa" else "transducer",
            "dialect": self._dialect,
            "states": len(self._machine.final),
            "arcs": len(self._machine.cost),
            "input_symbols": len(self._read),
            "output_symbols": len(self._written),
            "flags": len(self._machine.flags),
            "reads_other_symbols": self._reads_any,
        }

    def __repr__(self) -> str:
        size = f"{len(self._machine.final):,} states, {len(self._machine.cost):,} arcs"
        return f"<Transducer {self.name}: {size}>" if self.name else f"<Transducer: {size}>"

    def _can_read(self, symbol: str) -> bool:
        return symbol in self._read or (self._reads_any and symbol not in self._alphabet)

    def _reads_in_a_row(self, symbols: Sequence[str]) -> bool:
        """Whether some part of some path reads just these symbols."""
        machine = self._machine
        silent = machine.only(machine.reads <= EPSILON)
        free, reached = np.zeros(len(silent.cost)), np.zeros(len(machine.final))
        for symbol in symbols:
            if symbol not in self._read:
                return False
            reached = distances(silent.target, silent.source, free, reached)
            taken = (machine.reads == self._symbols.index(symbol)) & (reached[machine.source] == 0)
            reached = np.full(len(reached), np.inf)
            reached[machine.target[taken]] = 0
        return bool((reached == 0).any())

    def _finish(self, listing: Listing, name: str | None, *, inverse: bool) -> Self:
        self.name, self._dialect, self._units = name, listing.dialect, listing.units
        machine, self._symbols = listing.machine, listing.symbols
        if inverse and listing.dialect != "arpa":  # which is its own inverse
            machine = machine._replace(reads=machine.writes, writes=machine.reads)
        if listing.dialect in MORPHOLOGY_DIALECTS:
            machine = self._with_flags(machine)
        self._alphabet = frozenset(self._symbols[1:])
        has_wildcards = listing.dialect in (*MORPHOLOGY_DIALECTS, "arpa")
        self._wildcards = self._alphabet.intersection(WILDCARDS if has_wildcards else ())
        self._written = self._named(machine.writes) - self._wildcards
        # What it could tell apart in an input, whether or not any path reads it.
        self._input_side = self._named(machine.reads).union(listing.declared[bool(inverse)])

        useful = machine.useful_arcs()
        self._lift(machine.only(useful), None if listing.lines is None else listing.lines[useful])
        read = self._named(self._machine.reads)
        self._read, self._reads_any = read - self._wildcards, bool(read & self._wildcards)
        return self

    def _named(self, labels: np.ndarray) -> frozenset[str]:
        return frozenset(self._symbols[n] for n in np.unique(labels).tolist() if n > EPSILON)

    def _with_flags(self, machine: Machine) -> Machine:
        """Take the flags out of the symbols. As in foma and HFST, only the side read counts."""
        flags = [symbol for symbol in self._symbols if FLAG.fullmatch(symbol)]
        labels = {flag: -1 - number for number, flag in enumerate(flags)}
        ordinary = [symbol for symbol in self._symbols if symbol not in labels]
        labels |= {symbol: number for number, symbol in enumerate(ordinary)}
        reads, self._symbols = [labels[symbol] for symbol in self._symbols], ordinary
        table = compile_flags(flags, strict=self._dialect == "foma")
        return machine.relabelled(reads, np.maximum(reads, EPSILON))._replace(flags=table)

    def _lift(self, machine: Machine, lines: np.ndarray | None) -> None:
        """Keep the machine with as few negative weights as its cycles allow."""
        self._has_negative_cycle = False  # one that reads input
        self._cycle_line: int | None = None
        try:
            self._machine = machine.lifted(np.arange(len(machine.cost)))
        except NegativeCycle as cycle:
            self._has_negative_cycle = True
            self._cycle_line = None if lines is None else int(lines[cycle.arc])
            silent = machine.reads <= EPSILON
            try:
                self._machine = machine.lifted(silent)
            except NegativeCycle as endless:
                line = None if lines is None else int(lines[silent][endless.arc])
                cause = "is on a negative cycle that reads no input, so no path is best"
                raise InputError(
                    f"{'this' if line else 'an'} arc {cause}", self.name, line
                ) from None


def _options(
    acceptor: bool,
    labels: Labels,
    tables: tuple[StrPath | None, StrPath | None],
    dialect: Dialect,
    epsilon: str | Iterable[str],
) -> ReadingOptions:
    for name, value, choices in (("labels", labels, Labels), ("dialect", dialect, Dialect)):
        if value not in get_args(choices):
            raise InputError(f"unknown {name} {value!r}; use one of {get_args(choices)}")
    empty = frozenset([epsilon] if isinstance(epsilon, str) else epsilon)
    read = {path: read_table(path) for path in dict.fromkeys(tables) if path is not None}
    inputs, outputs = (None if path is None else read[path] for path in tables)
    return ReadingOptions(acceptor, labels, (inputs, outputs), dialect, empty)
