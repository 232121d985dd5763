"""OpenFst's binary files of the types `vector` and `const`, with standard (tropical) arcs.

All numbers are little-endian. A header and up to two symbol tables come first. In `vector`, each
state's final weight and count of arcs are followed by those arcs. In `const`, all the states come
before all the arcs, and each part may be padded to start at a multiple of 16 bytes.
"""

import struct
from array import array
from io import BufferedReader
from shlex import quote
from typing import Any

import numpy as np

from factored_astar.errors import InputError
from factored_astar.transducer import limits, reader
from factored_astar.transducer.formats import att
from factored_astar.transducer.formats.listing import Listing, ReadingOptions, Units
from factored_astar.transducer.machine import SCALE, Machine

MAGIC = struct.pack("<i", 2125659606)

_TABLE_MAGIC = 2125658996
_HAS_TABLE, _ALIGNED = (1, 2), 4  # header flags
_ALIGNED_VERSION, _ALIGNMENT = 1, 16
_ARC = np.dtype([("reads", "<i4"), ("writes", "<i4"), ("cost", "<f4"), ("target", "<i4")])
_VECTOR_STATE = struct.Struct("<fq")  # its final weight and its number of arcs
_CONST_STATE = np.dtype([("final", "<f4"), ("first", "<u4"), ("arcs", "<u4"), ("epsilons", "<u8")])


class _Bytes:
    """A place in a file. Reading past its end raises `ValueError` or `struct.error`."""

    def __init__(self, stream: BufferedReader, size: int) -> None:
        self.stream, self._size = stream, size
        stream.seek(0)

    def left(self) -> int:
        return self._size - self.stream.tell()

    def numbers(self, layout: str) -> tuple[Any, ...]:
        return struct.unpack(layout, self.stream.read(struct.calcsize(layout)))

    def take(self, size: int) -> bytes:
        if size < 0 or size > self._size or len(taken := self.stream.read(size)) < size:
            raise ValueError
        return taken

    def string(self) -> bytes:
        return self.take(self.numbers("<i")[0])

    def records(self, kind: np.dtype, count: int, *, aligned: bool) -> np.ndarray:
        self.take(-self.stream.tell() % _ALIGNMENT if aligned else 0)
        return np.frombuffer(self.take(count * kind.itemsize), kind)


def read_binary(stream: BufferedReader, name: str, options: ReadingOptions) -> Listing:
    """Read a whole file. Labels are named by the given tables, or else by those in the file."""
    try:
        machine, own = _unpack(_Bytes(stream, limits.binary_size(stream, name)), name)
    except InputError:
        raise
    except (ValueError, struct.error):
        cause = "this OpenFst file is cut short or damaged; see whether fstprint can read it"
        raise InputError(cause, name) from None

    if options.labels in ("numbers", *att.NUMBERED_UNITS):
        own = [None, None]
    tables = [given or table for given, table in zip(options.tables, own, strict=True)]
    symbols, sides = [reader.EPSILON_NAMES[0]], []
    for labels, table in zip(machine[2:4], tables, strict=True):
        used, places = np.unique(labels, return_inverse=True)
        sides.append((places + len(symbols)).astype(np.int32))
        symbols += _names(used.tolist(), table, options, name)
    dialect: str = options.dialect
    if dialect == "auto":
        dialect = "hfst" if att.has_xerox_symbols(symbols) else "openfst"
    units = Units.LETTERS if dialect in att.MORPHOLOGY_DIALECTS else Units.TOKENS
    units = att.NUMBERED_UNITS.get(options.labels, units)
    machine = machine._replace(reads=sides[0], writes=sides[1])
    declared = tuple(table.numbers if table else () for table in tables)
    return att.respelt(Listing(machine, symbols, None, dialect, units, declared), options.epsilon)


def _unpack(file: _Bytes, name: str) -> tuple[Machine, list[reader.SymbolTable | None]]:
    file.take(len(MAGIC))
    layout, arc_type = _decoded(file.string()), _decoded(file.string())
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
    tables = [_table(file, name) if flags & has else None for has in _HAS_TABLE]

    if layout == "vector":
        final, counts, arcs = _vector(file, states, name)
    else:
        limits.check_arcs(min(arc_count, file.left() // _ARC.itemsize), name)
        aligned = version == _ALIGNED_VERSION or bool(flags & _ALIGNED)
        rows = file.records(_CONST_STATE, states, aligned=aligned)
        final, counts = rows["final"], rows["arcs"].astype(np.int64)
        arcs = file.records(_ARC, arc_count, aligned=aligned)
        if (rows["first"] != np.cumsum(counts) - counts).any() or counts.sum() != len(arcs):
            raise ValueError
    if start < 0 or not len(final):
        raise InputError("has no start state", name)
    reads, writes, target = (arcs[field].copy() for field in ("reads", "writes", "target"))
    if max(start, target.max(initial=0)) >= len(final) or ((reads | writes | target) < 0).any():
        raise ValueError
    source = np.repeat(np.arange(len(final), dtype=np.int32), counts)
    costs = _costs(arcs["cost"], name), _costs(final, name)
    return Machine(source, target, reads, writes, *costs).starting_at(start), tables


def _table(file: _Bytes, name: str) -> reader.SymbolTable:
    if file.numbers("<i")[0] != _TABLE_MAGIC:
        raise ValueError
    file.string()  # its name
    numbers: dict[str, int] = {}
    for _ in range(file.numbers("<qq")[1]):
        symbol, (number,) = _decoded(file.string()), file.numbers("<q")
        if numbers.setdefault(symbol, number) != number:
            raise InputError(f"has the symbol {symbol[:40]!r} in both UTF-8 and Latin-1", name)
    return reader.SymbolTable("its symbol table", numbers)


def _decoded(raw: bytes) -> str:
    try:
        return raw.decode()
    except UnicodeError:
        return raw.decode("latin-1")


def _vector(file: _Bytes, states: int, name: str) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A file that was written to a pipe may not know its number of states, and says -1."""
    if states >= 0:  # the header does not count the arcs, but they are the rest of the file
        limits.check_arcs((file.left() - states * _VECTOR_STATE.size) // _ARC.itemsize, name)
    final, counts, arcs, total = array("f"), array("q"), bytearray(), 0
    while len(final) != states and (row := file.stream.read(_VECTOR_STATE.size)):
        weight, count = _VECTOR_STATE.unpack(row)
        if (total := total + count) > limits.MAX_ARCS and count * _ARC.itemsize <= file.left():
            limits.check_arcs(total, name)
        final.append(weight)
        counts.append(count)
        arcs += file.take(count * _ARC.itemsize)
    if len(final) < states:
        raise ValueError
    return np.array(final), np.array(counts), np.frombuffer(arcs, _ARC)


def _costs(weights: np.ndarray, name: str) -> np.ndarray:
    """Take each float32 as the shortest decimal that gives it, so that 0.1 stays 0.1."""
    if not (weights > -np.inf).all():
        raise InputError("has a weight that is NaN or minus infinity", name)
    distinct, places = np.unique(weights, return_inverse=True)
    return np.rint(np.array([float(str(weight)) for weight in distinct]) * SCALE)[places]


def _names(
    labels: list[int], table: reader.SymbolTable | None, options: ReadingOptions, name: str
) -> list[str]:
    if table is None:
        return [reader.numbered_symbol(label, options.labels) for label in labels]
    names = table.by_number()
    if missing := [label for label in labels if label not in names]:
        raise InputError(f"the label {missing[0]} is not in {table.name}", name)
    return [names[label] for label in labels]
