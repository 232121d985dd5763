"""The AT&T table of arcs, in the dialects of OpenFst, Kaldi, foma, HFST and lttoolbox."""

import re
from collections.abc import Collection, Iterable, Sequence
from pathlib import Path

import numpy as np

from factored_astar.errors import warn
from factored_astar.transducer import reader
from factored_astar.transducer.flags import FLAG
from factored_astar.transducer.formats.listing import Listing, ReadingOptions, Units
from factored_astar.transducer.machine import EPSILON, Machine
from factored_astar.transducer.reader import EPSILON_NAMES, Draft
from factored_astar.transducer.wildcards import (
    IDENTITY,
    UNKNOWN,
    WILDCARDS,
    check_size,
    copies,
    widened,
)

MORPHOLOGY_DIALECTS = ("foma", "hfst", "lttoolbox")
NUMBERED_UNITS = {"bytes": Units.BYTES, "utf8": Units.CODE_POINTS}

_XEROX_EPSILONS = ("@0@", "@_EPSILON_SYMBOL_@")
_ESCAPES = {"@_SPACE_@": " ", "@_TAB_@": "\t", "@_COLON_@": ":"}
_ESCAPE = re.compile("|".join(_ESCAPES))
_DISAMBIGUATOR = re.compile(r"#[0-9]+")
_GREEK_BUT_EPSILON = re.compile("[α-δζ-ω]")
_DECIMAL = re.compile(r"-?[0-9]+(\.[0-9]+)?(e[-+]?[0-9]+)?")


def read_att(lines: Iterable[str], name: str | None, options: ReadingOptions) -> Listing:
    """Read a table. Several machines, with `--` between them, are alternatives."""
    drafts = reader.parse_several(lines, name, acceptor=options.acceptor, dialect=options.dialect)
    names = [
        [
            reader.label_names(draft, options.labels, table, output=bool(side))
            for side, table in enumerate(options.tables)
        ]
        for draft in drafts
    ]
    symbols = {symbol for sides in names for side in sides for symbol in side}
    dialect: str = options.dialect
    if options.labels in NUMBERED_UNITS:
        dialect = "openfst"
    elif dialect == "auto":
        dialect = _dialect(drafts, symbols, options)

    parts = []
    for draft, (inputs, outputs) in zip(drafts, names, strict=True):
        machine, labels = draft.machine(inputs, outputs)
        if dialect in MORPHOLOGY_DIALECTS:
            machine = machine.starting_at(draft.states.get(0, 0))
            # A table can name the symbols that are on no arc, but that wildcards do not match.
            for table in filter(None, options.tables):
                labels += [symbol for symbol, number in table.numbers.items() if number]
        listing = Listing(machine, labels, np.array(draft.lines), dialect)
        parts.append(respelt(listing, options.epsilon))

    units = Units.LETTERS if dialect in MORPHOLOGY_DIALECTS else Units.TOKENS
    if options == ReadingOptions() and dialect == "openfst" and symbols.isdisjoint(EPSILON_NAMES):
        named_att = ".att" in Path(str(name).lower()).suffixes
        if named_att and not all(map(str.isdecimal, symbols)):
            units = Units.PERHAPS_LETTERS
    if options.dialect == "auto" and dialect == "openfst":
        _warn_of_doubts(drafts[0], symbols, options)
    if options.dialect == "auto":
        _warn_of_gaps(drafts[0], dialect)
    declared = tuple(table.numbers if table else () for table in options.tables)
    whole = parts[0] if len(parts) == 1 else _union(parts, name)
    return whole._replace(units=NUMBERED_UNITS.get(options.labels, units), declared=declared)


def has_xerox_symbols(symbols: Collection[str]) -> bool:
    """Whether any is a symbol that only foma and HFST have."""
    special = (*_XEROX_EPSILONS, *WILDCARDS)
    marked = (symbol for symbol in symbols if "@" in symbol)
    return any(one in special or FLAG.fullmatch(one) or _ESCAPE.search(one) for one in marked)


def respelt(listing: Listing, epsilon: Collection[str]) -> Listing:
    """Undo the dialect's escapes, and empty its epsilons and the symbols in `epsilon`."""
    dialect, numbers = listing.dialect, dict.fromkeys(EPSILON_NAMES, EPSILON)
    symbols, labels = [EPSILON_NAMES[0]], []
    for symbol in listing.symbols:
        if (
            symbol in epsilon
            or (dialect in MORPHOLOGY_DIALECTS and symbol in _XEROX_EPSILONS)
            or (dialect == "lttoolbox" and symbol == "ε")
            or (dialect == "kaldi" and _DISAMBIGUATOR.fullmatch(symbol))
        ):
            symbol = EPSILON_NAMES[0]
        elif dialect in MORPHOLOGY_DIALECTS:
            symbol = _ESCAPE.sub(lambda escape: _ESCAPES[escape[0]], symbol)
        if symbol not in numbers:
            numbers[symbol] = len(symbols)
            symbols.append(symbol)
        labels.append(numbers[symbol])
    return listing._replace(machine=listing.machine.relabelled(labels, labels), symbols=symbols)


def _dialect(drafts: Sequence[Draft], symbols: Collection[str], options: ReadingOptions) -> str:
    """HFST writes every weight, foma none, and lt-print ends each arc with a tab."""
    name, first = drafts[0].name, drafts[0].first_arc
    weighted = any(draft.weighted for draft in drafts)
    if has_xerox_symbols(symbols):
        return "hfst" if weighted else "foma"
    if any(epsilon in symbols for epsilon in EPSILON_NAMES) or options.labels == "numbers":
        return "openfst"
    greek = any(map(_GREEK_BUT_EPSILON.fullmatch, symbols))
    if "ε" in symbols and "\t" in first and (first.endswith("\t") or not greek):
        if greek:
            warn("ε is read as empty, but lt-print writes the letter so too; use lt-print -H", name)
        elif not first.endswith("\t") and "ε" not in options.epsilon:
            warn("ε is read as empty, as in lttoolbox; if it is a letter, give --dialect", name)
        return "lttoolbox"
    if " " in symbols or len(drafts) > 1 or re.search(r"\t[0-9]+\.[0-9]{6}\t$", first):
        return "hfst" if weighted else "foma"
    return "openfst"


def _warn_of_doubts(draft: Draft, symbols: set[str], options: ReadingOptions) -> None:
    """Point out what is valid for OpenFst, but was probably meant otherwise."""
    symbols = symbols - options.epsilon
    if "#0" in symbols:
        warn("#0 is read as an ordinary symbol; --dialect kaldi makes it empty", draft.name)
    greek = any(map(_GREEK_BUT_EPSILON.fullmatch, symbols))
    if "ε" in symbols and symbols.isdisjoint(EPSILON_NAMES) and not greek:
        warn("ε is read as an ordinary symbol; --epsilon ε makes it empty", draft.name)
    if options.labels != "auto" or options.tables != (None, None):
        return
    sides = {"input": draft.inputs, "output": draft.outputs}
    numeric = [side for side, labels in sides.items() if all(map(str.isdecimal, labels))]
    if any("0" in sides[side] for side in numeric) and "0" not in options.epsilon:
        which = "label" if len(numeric) == 2 else f"{numeric[0]} label"
        flag = "--labels numbers (or bytes, or utf8)" if len(numeric) == 2 else "--epsilon 0"
        warn(
            f"every {which} is a number, and 0 is read as an ordinary symbol; "
            f"give {flag} if it is epsilon, or --labels symbols if not",
            draft.name,
        )
    weights = not draft.weighted and all(map(_DECIMAL.fullmatch, draft.outputs))
    if weights and not options.acceptor and any("." in label for label in draft.outputs):
        warn(
            "the output labels look like weights; "
            "give --acceptor if they are, or --labels symbols if not",
            draft.name,
        )


def _warn_of_gaps(draft: Draft, dialect: str) -> None:
    """Point out where two tabs in a row have another reading, which the file does not rule out."""
    if draft.padded_arc and dialect != "foma":
        cause = "this arc's output is read as a tab, as foma writes it; write <eps> if it is empty"
        warn(cause, draft.name, draft.padded_arc)
    if "" in draft.inputs and "" in draft.outputs and dialect == "hfst":
        cause = "three tabs in a row are read as empty labels; if one is a tab, give --dialect foma"
        warn(cause, draft.name, draft.first_line("", output=False))
    if draft.padded_final and draft.has_empty_label():
        cause = "this line is read as a final state; if it is an arc, write <eps> for its labels"
        warn(cause, draft.name, draft.padded_final)
    if draft.has_empty_label() and (
        draft.is_aligned or any(map(_DECIMAL.fullmatch, draft.outputs))
    ):
        cause = "two tabs in a row are read as an empty label; if they only align the columns"
        warn(f"{cause}, give --dialect openfst", draft.name)


def _union(parts: Sequence[Listing], name: str | None) -> Listing:
    """Join machines under a new start. Each one's wildcards match the symbols of the others."""
    symbols = list(dict.fromkeys(symbol for part in parts for symbol in part.symbols))
    numbers = {symbol: number for number, symbol in enumerate(symbols)}
    ordinary = {n for s, n in numbers.items() if s not in WILDCARDS and not FLAG.fullmatch(s)}
    wildcards = numbers.get(IDENTITY, -1), numbers.get(UNKNOWN, -1)

    def shared(part: Listing) -> tuple[Machine, tuple[int, int], np.ndarray, np.ndarray]:
        labels = [numbers[symbol] for symbol in part.symbols]
        others = () if set(wildcards).isdisjoint(labels) else ordinary.difference(labels)
        new = np.array(sorted(others), np.int32)
        return part.machine.relabelled(labels, labels), wildcards, new, new

    check_size((copies(*shared(part)) for part in parts), name)
    columns, finals, states = [], [np.full(1, np.inf)], 1
    for part in parts:
        wide, arcs = widened(*shared(part))
        lines = np.asarray(part.lines)[arcs]
        entry = (*np.array([[0], [states], [EPSILON], [EPSILON]], np.int32), [0.0], [0])
        columns += [entry, (wide.source + states, wide.target + states, *wide[2:5], lines)]
        finals.append(wide.final)
        states += len(wide.final)
    source, target, reads, writes, cost, lines = map(np.concatenate, zip(*columns, strict=True))
    machine = Machine(source, target, reads, writes, cost, np.concatenate(finals))
    return Listing(machine, symbols, lines, parts[0].dialect)
