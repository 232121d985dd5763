"""OpenFst's binary files of the types `vector` and `const`, with standard (tropical) arcs.

All numbers are little-endian. A header and up to two symbol tables come first. In `vector`, each
state's final weight and count of arcs are followed by those arcs. In `const`, all the states come
before all the arcs, and each part may be padded to start at a multiple of 16 bytes.
"""

import struct
from array import array
from shlex import quote
from typing import Any

import numpy as np

from factored_astar._files import StrPath
from factored_astar.errors import InputError, LimitError
from factored_astar.text.composing import compose
from factored_astar.transducer import reader
from factored_astar.transducer.formats import att
from factored_astar.transducer.formats.listing import Listing, ReadingOptions, Units
from factored_astar.transducer.machine import SCALE, Machine

MAGIC = struct.pack("<i", 2125659606)
MAX_BYTES = 1 << 30

_TABLE_MAGIC = 2125658996
_HAS_TABLE, _ALIGNED = (1, 2), 4  # header flags
_ALIGNED_VERSION, _ALIGNMENT = 1, 16
_ARC = np.dtype([("reads", "<i4"), ("writes", "<i4"), ("cost", "<f4"), ("target", "<i4")])
_CONST_STATE = np.dtype([("final", "<f4"), ("first", "<u4"), ("arcs", "<u4"), ("epsilons", "<u8")])


class _Bytes:
    """A place in a file. Reading past its end raises `ValueError` or `struct.error`."""

    def __init__(self, content: bytes) -> None:
        self.content, self.at = content, 0

    def numbers(self, layout: str) -> tuple[Any, ...]:
        values = struct.unpack_from(layout, self.content, self.at)
        self.at += struct.calcsize(layout)
        return values

    def take(self, size: int) -> bytes:
        if not 0 <= size <= len(self.content) - self.at:
            raise ValueError
        self.at += size
        return self.content[self.at - size : self.at]

    def string(self) -> str:
        raw = self.take(self.numbers("<i")[0])
        try:
            return compose(raw.decode())
        except UnicodeError:
            return raw.decode("latin-1")

    def records(self, kind: np.dtype, count: int, *, aligned: bool) -> np.ndarray:
        self.at += -self.at % _ALIGNMENT if aligned else 0
        return np.frombuffer(self.take(count * kind.itemsize), kind)


def read_binary(content: bytes, name: str, options: ReadingOptions) -> Listing:
    """Read a whole file. Labels are named by the given tables, or else by those in the file."""
    if len(content) > MAX_BYTES:
        raise LimitError(f"larger than the limit of {MAX_BYTES >> 30} GB", name)
    try:
        machine, tables = _unpack(_Bytes(content), name)
    except InputError:
        raise
    except (ValueError, struct.error):
        cause = "this OpenFst file is cut short or damaged; see whether fstprint can read it"
        raise InputError(cause, name) from None

    symbols, sides = [reader.EPSILON_NAMES[0]], []
    for labels, table, path in zip(machine[2:4], tables, options.tables, strict=True):
        used, places = np.unique(labels, return_inverse=True)
        sides.append((places + len(symbols)).astype(np.int32))
        symbols += _names(used.tolist(), table, path, options, name)
    dialect: str = options.dialect
    if dialect == "auto":
        dialect = "hfst" if att.has_xerox_symbols(symbols) else "openfst"
    units = Units.LETTERS if dialect in att.MORPHOLOGY_DIALECTS else Units.TOKENS
    units = att.NUMBERED_UNITS.get(options.labels, units)
    machine = machine._replace(reads=sides[0], writes=sides[1])
    return att.respelt(Listing(machine, symbols, None, dialect, units), options.epsilon)


def _unpack(file: _Bytes, name: str) -> tuple[Machine, list[dict[int, str] | None]]:
    file.take(len(MAGIC))
    layout, arc_type = file.string(), file.string()
    version, flags, _, start, states, arc_count = file.numbers("<iiQqqq")
    if layout not in ("vector", "const"):
        command = f"fstconvert --fst_type=vector {quote(name)}"
        cause = f"an OpenFst file of the type {layout[:40]!r}; convert it with: {command}"
        raise InputError(cause, name)
    if arc_type != "standard":
        command = f"fstmap --map_type=to_std {quote(name)}"
        if "lattice" in arc_type:
            command = "lattice-to-fst (Kaldi)"
        cause = f"its arcs are {arc_type[:40]!r}, not tropical; convert them with: {command}"
        raise InputError(cause, name)
    tables = [_table(file) if flags & has else None for has in _HAS_TABLE]

    if layout == "vector":
        final, counts, arcs = _vector(file, states)
    else:
        aligned = version == _ALIGNED_VERSION or bool(flags & _ALIGNED)
        rows = file.records(_CONST_STATE, states, aligned=aligned)
        final, counts = rows["final"], rows["arcs"].astype(np.int64)
        arcs = file.records(_ARC, arc_count, aligned=aligned)
        if (rows["first"] != np.cumsum(counts) - counts).any() or counts.sum() != len(arcs):
            raise ValueError
    if len(arcs) > reader.MAX_ARCS:
        raise LimitError(f"more than the limit of {reader.MAX_ARCS:,} arcs", name)
    if start < 0 or not len(final):
        raise InputError("has no start state", name)
    reads, writes, target = (arcs[field].copy() for field in ("reads", "writes", "target"))
    if max(start, target.max(initial=0)) >= len(final) or ((reads | writes | target) < 0).any():
        raise ValueError
    source = np.repeat(np.arange(len(final), dtype=np.int32), counts)
    costs = _costs(arcs["cost"], name), _costs(final, name)
    return Machine(source, target, reads, writes, *costs).starting_at(start), tables


def _table(file: _Bytes) -> dict[int, str]:
    if file.numbers("<i")[0] != _TABLE_MAGIC:
        raise ValueError
    file.string()  # its name
    table: dict[int, str] = {}
    for _ in range(file.numbers("<qq")[1]):
        symbol = file.string()
        table.setdefault(file.numbers("<q")[0], symbol)
    return table


def _vector(file: _Bytes, states: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A file that was written to a pipe may not know its number of states, and says -1."""
    final, counts, arcs = array("f"), array("q"), bytearray()
    while len(final) < states if states >= 0 else file.at < len(file.content):
        weight, count = file.numbers("<fq")
        final.append(weight)
        counts.append(count)
        arcs += file.take(count * _ARC.itemsize)
    return np.array(final), np.array(counts), np.frombuffer(arcs, _ARC)


def _costs(weights: np.ndarray, name: str) -> np.ndarray:
    """Take each float32 as the shortest decimal that gives it, so that 0.1 stays 0.1."""
    if not (weights > -np.inf).all():
        raise InputError("has a weight that is NaN or minus infinity", name)
    distinct, places = np.unique(weights, return_inverse=True)
    return np.rint(np.array([float(str(weight)) for weight in distinct]) * SCALE)[places]


def _names(
    labels: list[int],
    table: dict[int, str] | None,
    path: StrPath | None,
    options: ReadingOptions,
    name: str,
) -> list[str]:
    if path is not None:
        table = {number: symbol for symbol, number in reversed(reader.read_table(path).items())}
    elif options.labels in ("numbers", *att.NUMBERED_UNITS):
        table = None
    if table is None:
        return [reader.numbered_symbol(label, options.labels) for label in labels]
    table[0] = reader.EPSILON_NAMES[0]
    if missing := [label for label in labels if label not in table]:
        raise InputError(f"the label {missing[0]} is not in {path or 'its symbol table'}", name)
    return [table[label] for label in labels]
