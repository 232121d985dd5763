"""The lines of a machine in the AT&T text format, and OpenFst's symbol tables."""

import math
import re
from array import array
from collections.abc import Hashable, Iterable
from typing import Literal, NamedTuple

import numpy as np

from factored_astar._files import StrPath
from factored_astar.errors import InputError, warn
from factored_astar.text.decoding import source_name
from factored_astar.transducer.limits import check_arcs, symbol_lines
from factored_astar.transducer.machine import SCALE, Machine
from factored_astar.transducer.spellings import Spellings

Labels = Literal["auto", "symbols", "numbers", "bytes", "utf8"]
Dialect = Literal["auto", "openfst", "kaldi", "foma", "hfst", "lttoolbox"]
EPSILON_NAMES = ("<eps>", "<epsilon>")
_EMPTY = ("", *EPSILON_NAMES)
_MAX_WEIGHT = 3.5e38  # just over OpenFst's, whose weights are float32
FIELD = re.compile(r"[^ \t\r\n]+")
_NUMBER = re.compile(r"[0-9]{1,19}")
_BETWEEN_TABS = re.compile(r"([0-9]+)\t([0-9]+)\t(\t|[^\t]+)\t(\t|[^\t]+)(?:\t([-+.0-9e]+))?\t?")
_LIKE_A_WEIGHT = re.compile(r"[-+]?([.,]?\d[\d.,e+-]*|inf|infinity|nan)", re.IGNORECASE)
_SEPARATOR = re.compile(r"--+")


def split_fields(line: str) -> list[str]:
    """Split at spaces and tabs only: a no-break space can be a symbol."""
    return FIELD.findall(line)


class SymbolTable(NamedTuple):
    name: str  # of its file
    numbers: dict[str, int]

    def by_number(self) -> dict[int, str]:
        """Return the first symbol of each number. 0 is epsilon, whatever its name."""
        return {n: symbol for symbol, n in reversed(self.numbers.items())} | {0: EPSILON_NAMES[0]}


class Draft:
    """A machine as it is written down. The first state that is named is the start."""

    def __init__(self, name: str | None) -> None:
        self.name = name
        self.states: dict[Hashable, int] = {}
        self.inputs: dict[str, int] = {}
        self.outputs: dict[str, int] = {}
        self.finals: dict[int, float] = {}
        self.lines = array("i")
        self.first_arc = ""  # its line, whose layout can tell which tool wrote it
        self.weighted = False  # whether any arc's weight is written out
        # Lines that end in two tabs, and so could be arcs with empty labels and no weight.
        self.padded_arc: int | None = None
        self.padded_final: int | None = None
        self.is_aligned = False  # whether two tabs in a row were one separator in any arc
        self._arcs, self._weights = array("i"), array("d")

    def state(self, state: Hashable) -> int:
        """Return a state's number."""
        return self.states.setdefault(state, len(self.states))

    def add_arc(
        self, line: int, ends: tuple[Hashable, Hashable], read: str, write: str, weight: float
    ) -> None:
        """Add an arc between two states."""
        check_arcs(len(self.lines) + 1, self.name, line)
        read_number = self.inputs.setdefault(read, len(self.inputs))
        write_number = self.outputs.setdefault(write, len(self.outputs))
        self._arcs.extend((self.state(ends[0]), self.state(ends[1]), read_number, write_number))
        self._weights.append(weight)
        self.lines.append(line)

    def machine(self, inputs: list[str], outputs: list[str]) -> tuple[Machine, list[str]]:
        """Return the machine and its symbols, given the names of the labels on each side."""
        named = [name for name in dict.fromkeys(inputs + outputs) if name not in _EMPTY]
        numbers = {name: number for number, name in enumerate(named, 1)}
        source, target, reads, writes = np.array(self._arcs, np.int32).reshape(-1, 4).T.copy()
        reads = np.array([numbers.get(name, 0) for name in inputs], np.int32)[reads]
        writes = np.array([numbers.get(name, 0) for name in outputs], np.int32)[writes]
        final = np.full(len(self.states), np.inf)
        final[list(self.finals)] = list(self.finals.values())
        cost, final = np.rint(np.array(self._weights) * SCALE), np.rint(final * SCALE)
        return Machine(source, target, reads, writes, cost, final), [EPSILON_NAMES[0], *named]

    def has_empty_label(self) -> bool:
        """Whether any label is written as nothing between two tabs."""
        return "" in self.inputs or "" in self.outputs

    def leaves_start(self) -> bool:
        """Whether any arc leaves the start state."""
        return 0 in self._arcs[::4]

    def first_line(self, label: str, *, output: bool) -> int:
        """Return the line where a label first occurs on one side."""
        number = (self.outputs if output else self.inputs)[label]
        return self.lines[self._arcs[2 + output :: 4].index(number)]


def tropical(value: str | float) -> float:
    """Return a weight, or raise `InputError`."""
    try:
        weight = float(value)
    except (TypeError, ValueError):
        weight = math.nan
    if weight != math.inf and not abs(weight) <= _MAX_WEIGHT:
        raise InputError(f"{_quoted(value)} is not a weight: expected a number such as 1.5")
    return weight


def parse(lines: Iterable[str], name: str | None, *, acceptor: bool) -> Draft:
    """Read one machine: lines of `source target input output [weight]` and of `state [weight]`."""
    draft, *others = parse_several(lines, name, acceptor=acceptor)
    if others:
        raise InputError(f"holds {len(others) + 1} machines, with -- between them", name)
    return draft


def parse_several(
    lines: Iterable[str], name: str | None, *, acceptor: bool, dialect: Dialect = "auto"
) -> list[Draft]:
    """Read the machines between lines of `--`."""
    drafts, width, arcs = [Draft(name)], 3 if acceptor else 4, 0
    for number, line in enumerate(lines, 1):
        draft = drafts[-1]
        fields = _fields(line, width, dialect)
        try:
            if len(fields) in (width, width + 1):
                check_arcs(arcs := arcs + 1, name)
                ends = _state(fields[0]), _state(fields[1])
                weight = tropical(fields[width]) if len(fields) > width else 0.0
                draft.add_arc(number, ends, fields[2], fields[width - 1], weight)
                draft.first_arc = draft.first_arc or line
                draft.weighted |= len(fields) > width
                if "\t\t" in line:
                    draft.is_aligned |= "" not in fields and "\t\t" in line.rstrip()
                    if fields[-1] == "\t" and fields[2] != "\t":
                        draft.padded_arc = number
            elif len(fields) == 1 and _SEPARATOR.fullmatch(fields[0]):
                drafts.append(Draft(name))
            elif len(fields) in (1, 2):
                state = draft.state(_state(fields[0]))
                draft.finals[state] = tropical(fields[1]) if len(fields) == 2 else 0.0
                if line.endswith("\t\t") and fields[-1].isdecimal() and len(fields) == 2:
                    draft.padded_final = number
            elif fields:
                hint = " (for an acceptor, give --acceptor)" if len(fields) == 3 else ""
                labels = "symbol" if acceptor else "input output"
                raise InputError(
                    f"expected 'source target {labels} [weight]' or 'state [weight]', "
                    f"found {len(fields)} fields{hint}"
                )
        except InputError as error:
            raise type(error)(error.cause, name, number) from None
    drafts = [draft for draft in drafts if draft.states]
    if not drafts:
        raise InputError("holds no states", name)
    if not drafts[-1].finals:
        which = "has" if len(drafts) == 1 else "its last machine has"
        warn(f"{which} no final state, so it accepts nothing; is it cut short?", name)
    return drafts


def label_names(
    draft: Draft, labels: Labels, table: SymbolTable | None, *, output: bool
) -> list[str]:
    """Return the symbols that the labels on one side stand for."""
    written = list(draft.outputs if output else draft.inputs)
    if table is None and labels in ("auto", "symbols"):
        return written
    numbers, by_number = (table.numbers, table.by_number()) if table else ({}, {})
    if labels == "auto":
        # Like fstcompile, take labels for symbols where the table allows it.
        given = set(written) - {""}
        numeric = all(map(_NUMBER.fullmatch, given)) and not numbers.keys() >= given
        labels = "numbers" if numeric else "symbols"
    names = []
    for label in written:
        if labels == "symbols":
            number = numbers.get(label, 0 if label in _EMPTY else None)
        else:
            number = int(label) if _NUMBER.fullmatch(label) else None if label else 0
        if number is None or (table and number not in by_number):
            fault = f"in {table.name}" if table else "a number"
            cause = f"the label {_quoted(label)} is not {fault}"
            line = draft.first_line(label, output=output)
            raise InputError(cause + Spellings(numbers.keys()).hint(label), draft.name, line)
        names.append(by_number.get(number) or numbered_symbol(number, labels))
    return names


def numbered_symbol(number: int, labels: Labels) -> str:
    """Name a label that no table explains. Those that pynini generates go in brackets."""
    if number == 0:
        return EPSILON_NAMES[0]
    if labels == "bytes":
        return chr(number) if number < 128 else f"<0x{number:X}>" if number < 256 else f"[{number}]"
    if labels == "utf8":
        is_character = number < 0xD800 or 0xE000 <= number < 0xF0000
        return chr(number) if is_character else f"[{number}]"
    return str(number)


def read_table(path: StrPath) -> SymbolTable:
    """Read lines of `symbol number`."""
    table: dict[str, int] = {}
    for line_number, line in enumerate(symbol_lines(path), 1):
        fields = split_fields(line)
        if len(fields) == 1 and line.startswith(" \t"):
            fields.insert(0, " ")
        if not fields:
            continue
        if len(fields) != 2 or not _NUMBER.fullmatch(fields[1]):
            raise InputError("expected 'symbol number'", source_name(path), line_number)
        if table.setdefault(fields[0], int(fields[1])) != int(fields[1]):
            cause = f"{_quoted(fields[0])} already has the number {table[fields[0]]}"
            raise InputError(cause, source_name(path), line_number)
    return SymbolTable(source_name(path), table)


def _fields(line: str, width: int, dialect: Dialect) -> list[str]:
    """Split a line of a table whose arcs have `width` fields before their weight."""
    if "\t\t" in line and dialect not in ("openfst", "kaldi"):  # whose tools skip empty fields
        columns = line.rstrip(" \t").split("\t")
        weighted = len(columns) == width + 1 and _LIKE_A_WEIGHT.fullmatch(columns[-1])
        # foma writes no weights, so there it is a tab as the input, and a number as the output.
        is_tab = dialect == "foma" and columns[2:4] == ["", ""]
        if (len(columns) == width or weighted) and not is_tab and _have_empty_label(columns):
            return columns
    if width == 3 and "\t " not in line:
        return split_fields(line)
    return _fields_with_spaces(line, by_tabs=dialect in ("foma", "lttoolbox"))


def _have_empty_label(columns: list[str]) -> bool:
    are_states = all(map(_NUMBER.fullmatch, columns[:2]))
    is_one_field = (column == " " or " " not in column for column in columns)
    return are_states and "" in columns and all(is_one_field)


def _fields_with_spaces(line: str, *, by_tabs: bool) -> list[str]:
    """foma and lttoolbox write the spaces and tabs in a label as they are.

    Such a label is recognised `by_tabs`, where it is nothing else, or where the line has no other
    reading.
    """
    fields = split_fields(line)
    if "\t" not in line or (" " not in line and "\t\t" not in line):
        return fields
    if "\t " in line:
        columns = line.rstrip("\t\r\n").split("\t")
        if " " in columns[2:4] and all(one == " " or FIELD.fullmatch(one) for one in columns):
            return columns
    if not (arc := _BETWEEN_TABS.fullmatch(line)):
        return fields
    blank = arc[3].isspace() or arc[4].isspace()
    readable = len(fields) == 4 or (len(fields) == 5 and _is_float(fields[4]))
    mistyped_weight = re.search(r" -?[0-9]", arc[4]) and arc[3] != arc[4]
    if by_tabs or blank or not (readable or mistyped_weight):
        return [column for column in arc.groups() if column is not None]
    return fields


def _is_float(field: str) -> bool:
    try:
        float(field)
    except ValueError:
        return False
    return True


def _state(field: str) -> int:
    if not _NUMBER.fullmatch(field):
        raise InputError(f"{_quoted(field)} is not a state: expected a whole number from 0 up")
    return int(field)


def _quoted(value: object) -> str:
    text = repr(value)
    return text if len(text) <= 40 else text[:37] + "..."
