"""The sequences to align, from Python objects, FASTA or an alignment file."""

import io
import os
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import chain
from typing import Any

from factored_astar._files import StrPath
from factored_astar.alignment.options import MAX_RESIDUES
from factored_astar.errors import InputError, LimitError, warn
from factored_astar.text.decoding import read_lines, source_name

Sequences = StrPath | Iterable[Any] | Mapping[str, Any]

GAPS = "-.~"
_NO_GAPS = str.maketrans("", "", GAPS)
_INVISIBLE = re.compile(r"[\s\u00ad\u200b-\u200d\u2060\ufeff]+")
_MAX_COLUMNS = 50 * MAX_RESIDUES
_MAX_ALIGNMENT_CHARACTERS = 20_000_000
# Biopython's name for each format of alignment, by how a file starts.
_SIGNATURES = {
    "clustal": re.compile(r"CLUSTAL|MUSCLE|PROBCONS|MSAPROBS|Kalign"),
    "stockholm": re.compile(r"# STOCKHOLM"),
    "nexus": re.compile(r"#NEXUS", re.IGNORECASE),
    "msf": re.compile(r"PileUp|!![AN]A_MULTIPLE_ALIGNMENT|.*MSF: "),
    "phylip-relaxed": re.compile(r"\d+\s+\d+$"),
}


@dataclass
class Record:
    """One sequence, as it was given: in its own letter case and with any gaps."""

    id: str
    description: str = ""
    source: str | None = None
    line: int | None = None
    parts: list[tuple[int | None, str]] = field(default_factory=list)  # each with its line
    _columns: int = 0
    _residues: int = 0

    def add(self, text: str, line: int | None = None) -> "Record":
        """Append `text` without its spaces, unless the sequence would then be too long."""
        text = _INVISIBLE.sub("", text)
        self._columns += len(text)
        self._residues += len(text.translate(_NO_GAPS))
        if self._residues > MAX_RESIDUES or self._columns > _MAX_COLUMNS:
            limit = f"{MAX_RESIDUES:,} residues or {_MAX_COLUMNS:,} columns"
            raise LimitError(
                f"{self.id} is longer than the limit of {limit}", self.source, self.line
            )
        self.parts.append((line, text))
        return self

    @property
    def row(self) -> str:
        """The sequence with its gaps."""
        return "".join(text for _, text in self.parts)

    @property
    def residues(self) -> str:
        """The sequence without gaps."""
        return self.row.translate(_NO_GAPS)

    def line_of(self, position: int) -> int | None:
        """Return the line that holds `residues[position]`."""
        for line, text in self.parts:
            position -= len(text.translate(_NO_GAPS))
            if position < 0:
                return line
        return self.line


def gather(sequences: Sequences, most: int) -> list[Record]:
    """Return from 1 to `most` records, none of them empty, reading no further than needed."""
    source = None
    if isinstance(sequences, str | os.PathLike):
        source, stream = source_name(sequences), _read(sequences)
    else:
        stream = _from_objects(sequences)
    records: list[Record] = []
    for record in stream:
        if not record.residues:
            raise InputError(f"{record.id} has no residues", record.source, record.line)
        if len(records) == most:
            raise LimitError(f"more than the limit of {most} sequences", record.source, record.line)
        records.append(record)
    if not records:
        raise InputError("no sequences", source)
    if source is not None:
        for name, times in Counter(record.id for record in records).items():
            if times > 1:
                warn(f"{times} sequences are named {name}", source)
    return records


def _from_objects(sequences: Iterable[Any] | Mapping[str, Any]) -> Iterator[Record]:
    item: Any
    named = sequences.items() if isinstance(sequences, Mapping) else ((None, s) for s in sequences)
    for number, (key, item) in enumerate(named, 1):
        if isinstance(item, Record):
            yield item
            continue
        name, description = f"seq{number}", ""
        if hasattr(item, "seq"):  # a SeqRecord, whose description may repeat its id
            if item.id not in (None, "", "<unknown id>"):
                name = item.id
            if item.description != "<unknown description>":
                description = f"{item.description} ".removeprefix(f"{name} ").strip()
            item = item.seq
        if isinstance(item, bytes):
            item = item.decode("latin-1")
        if not (isinstance(item, str) or hasattr(item, "translate")):
            raise InputError(f"sequence {number} is not a string or Seq: {item!r:.40}")
        yield Record(name if key is None else str(key), description).add(str(item))


def _read(path: StrPath) -> Iterator[Record]:
    source = source_name(path)
    lines = enumerate(read_lines(path), 1)
    for number, line in lines:
        start = line.strip()
        if start.startswith(">"):
            return _read_fasta(chain([(number, line)], lines), source)
        for name, signature in _SIGNATURES.items():
            if signature.match(start):
                return _read_alignment(chain([start], (line for _, line in lines)), name, source)
        if start and start[0] not in ";#":
            cause = "expected a FASTA header ('>name'), or Clustal, MSF, NEXUS, PHYLIP, Stockholm"
            raise InputError(cause, source, number)
    return iter(())


def _read_fasta(lines: Iterator[tuple[int, str]], source: str) -> Iterator[Record]:
    """Unlike Biopython's reader, keep line numbers and stop at once in a genome."""
    record, count = None, 0
    for number, line in lines:
        line = line.strip()
        if line.startswith(">"):
            if record is not None:
                yield record
            count += 1
            name, *description = line[1:].split(maxsplit=1) or [f"seq{count}"]
            record = Record(name, "".join(description), source, number)
        elif record is not None and line and line[0] not in ";#":
            record.add(line, number)
    if record is not None:
        yield record


def _read_alignment(lines: Iterator[str], name: str, source: str) -> Iterator[Record]:
    from Bio import AlignIO

    text = io.StringIO()
    for line in lines:
        if text.tell() + len(line) > _MAX_ALIGNMENT_CHARACTERS:
            limit = f"{_MAX_ALIGNMENT_CHARACTERS:,} characters"
            raise LimitError(f"larger than the limit of {limit}", source)
        text.write(line + "\n")
    text.seek(0)
    try:
        alignment = AlignIO.read(text, name)
    except Exception as error:  # Biopython's readers fail in many ways, assertions among them
        detail = " ".join(str(error).split())[:200] or "it ends early or is out of order"
        raise InputError(f"damaged {name} alignment: {detail}", source) from None
    for row in alignment:
        yield Record(row.id, source=source).add(str(row.seq))
