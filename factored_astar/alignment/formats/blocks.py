"""Clustal and MSF, in which each block has a line for each row.

Biopython's readers refuse files that real tools write: they expect certain headers, and the same
character positions in each line, which a name outside ASCII shifts.
"""

import re
from collections.abc import Iterator
from itertools import groupby

from factored_astar.alignment.formats.fasta import Lines
from factored_astar.alignment.sequences.records import SequenceRecord
from factored_astar.errors import InputError

CLUSTAL_HEADER = re.compile(r"CLUSTAL|MUSCLE|PROBCONS|MSAPROBS|Kalign|\w.* sequence alignment")
MSF_HEADER = re.compile(r"PileUp|!![AN]A_MULTIPLE_ALIGNMENT|.*MSF: ")
_MSF_ROW = re.compile(r"\s*Name:\s*(\S+).*\sLen:\s*(\d{1,9})\b")
_MSF_GAPS = str.maketrans(".~", "--")


def read_clustal(lines: Lines, source: str) -> Iterator[SequenceRecord]:
    """Read the blocks after the header. An indented line marks conservation, and ends a block."""
    records: list[SequenceRecord] = []
    next(lines)
    for has_rows, group in groupby(lines, lambda line: bool(line[1][:1].strip())):
        if not has_rows:
            continue
        block = [(number, line.split()) for number, line in group]
        records = records or [SequenceRecord(x[0], "", source, number) for number, x in block]
        for record, (number, (name, *pieces)) in zip(records, block, strict=False):
            if name != record.id or not pieces:
                cause = f"expected {record.id} and its residues"
                raise InputError(f"damaged clustal alignment: {cause}", source, number)
            record.add("".join(pieces[:-1] if pieces[-1].isdigit() else pieces), number)
        if len(block) != len(records):
            cause = f"this block has {len(block)} rows, and the first has {len(records)}"
            raise InputError(f"damaged clustal alignment: {cause}", source, block[0][0])
    for record in records:
        if (length := len(record.row)) != (width := len(records[0].row)):
            cause = f"{record.id} has {length} columns, and {records[0].id} has {width}"
            raise InputError(f"damaged clustal alignment: {cause}", source, record.line)
    return iter(records)


def read_msf(lines: Lines, source: str) -> Iterator[SequenceRecord]:
    """Read the list of names, and the blocks after "//". A row may leave out its last gaps."""
    records: dict[str, SequenceRecord] = {}
    lengths, by_multalin = {}, False
    for number, line in lines:
        by_multalin |= line.startswith("Multalin")
        if row := _MSF_ROW.match(line):
            if row[1] in records:
                raise InputError(f"damaged msf alignment: {row[1]} is listed twice", source, number)
            records[row[1]] = SequenceRecord(row[1], "", source, number)
            lengths[row[1]] = int(row[2])
        elif line.strip() == "//":
            break
    for number, line in lines:
        if words := line.split():
            if all(word.isdigit() for word in words):  # the numbers of the columns
                continue
            if words[0] not in records:
                cause = f"{words[0]:.40} is not in the list of names"
                raise InputError(f"damaged msf alignment: {cause}", source, number)
            records[words[0]].add("".join(words[1:]).translate(_MSF_GAPS), number)
    if by_multalin:
        records.pop("Consensus", None)
    width = max((len(record.row) for record in records.values()), default=0)
    for name, record in records.items():
        if lengths[name] not in (len(record.row), len(record.residues)):
            cause = f"{name} should have {lengths[name]} columns, but has {len(record.row)}"
            raise InputError(f"damaged msf alignment: {cause}", source, record.line)
        record.add("-" * (width - len(record.row)))
    return iter(records.values())
