"""A sequence with its name, and the place that it was read from."""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from factored_astar._files import StrPath
from factored_astar.alignment.options import MAX_BASES, MAX_RESIDUES
from factored_astar.errors import InputError, LimitError

Sequences = StrPath | Iterable[Any] | Mapping[str, Any]

GAPS = "-.~"
_NO_GAPS = str.maketrans("", "", GAPS)
_INVISIBLE = re.compile(r"[\s\u00ad\u200b-\u200d\u2060\ufeff]+")
_MAX_COLUMNS = 1_000_000


@dataclass
class SequenceRecord:
    """One sequence, as it was given: in its own letter case and with any gaps."""

    id: str
    description: str = ""
    source: str | None = None
    line: int | None = None
    _parts: list[str] = field(default_factory=list)
    _ends: list[tuple[int | None, int]] = field(default_factory=list)  # a line, and residues so far
    _columns: int = 0
    _residues: int = 0

    def add(self, text: str, line: int | None = None) -> "SequenceRecord":
        """Append `text` without its spaces, unless the sequence would then be too long."""
        plain = text.isalpha()  # as nearly every line of a large file is
        text = text if plain else _INVISIBLE.sub("", text)
        self._columns += len(text)
        self._residues += len(text if plain else text.translate(_NO_GAPS))
        if self._residues > MAX_BASES or self._columns > _MAX_COLUMNS:
            raise self.too_long()
        self._parts.append(text)
        self._ends.append((line, self._residues))
        return self

    def too_long(self) -> LimitError:
        """Return the error that states the limits on length."""
        return LimitError(
            f"{self.id} is longer than the limit of {MAX_RESIDUES:,} residues ({MAX_BASES:,} "
            f"nucleotides under the accuracy objective) or {_MAX_COLUMNS:,} columns",
            self.source,
            self.line,
        )

    def rewritten(self, row: str, name: str | None = None) -> "SequenceRecord":
        """Return a record from the same place, with another row."""
        return SequenceRecord(name or self.id, self.description, self.source, self.line).add(
            row, self.line
        )

    @property
    def row(self) -> str:
        """The sequence with its gaps."""
        if len(self._parts) != 1:
            self._parts = ["".join(self._parts)]
        return self._parts[0]

    @property
    def residues(self) -> str:
        """The sequence without gaps."""
        return self.row if self._residues == self._columns else self.row.translate(_NO_GAPS)

    def line_of(self, position: int) -> int | None:
        """Return the line that holds `residues[position]`."""
        return next((line for line, end in self._ends if position < end), self.line)


def is_aligned(records: list[SequenceRecord]) -> bool:
    """Return whether the rows are all as long."""
    return len({len(record.row) for record in records}) == 1


def check_aligned(records: list[SequenceRecord]) -> None:
    """Raise an `InputError` unless the rows are all as long."""
    first, width = records[0], len(records[0].row)
    for record in records:
        if len(record.row) != width:
            cause = f"{record.id} has {len(record.row)} columns and {first.id} has {width}"
            raise InputError(f"not an alignment: {cause}", record.source, record.line)


def from_objects(
    sequences: Iterable[Any] | Mapping[str, Any], first: int
) -> Iterator[SequenceRecord]:
    """Make records of strings, `Seq`s or `SeqRecord`s, numbering the nameless from `first`."""
    item: Any
    named = sequences.items() if isinstance(sequences, Mapping) else ((None, s) for s in sequences)
    for number, (key, item) in enumerate(named, first):
        if isinstance(item, SequenceRecord):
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
        yield SequenceRecord(name if key is None else str(key), description).add(str(item))
