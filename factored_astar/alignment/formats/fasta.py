"""FASTA, and the formats that look like it: A3M and PIR.

Unlike Biopython's readers, these keep line numbers and stop at once in a genome.
"""

import re
from collections.abc import Iterator
from itertools import islice

from factored_astar.alignment.options import MAX_FAMILY, MAX_FAMILY_RESIDUES
from factored_astar.alignment.sequences.records import SequenceRecord, is_aligned
from factored_astar.errors import InputError

Lines = Iterator[tuple[int, str]]  # each with its number

# Not ">N1;size=8", which is how USEARCH annotates FASTA.
PIR_HEADER = re.compile(r">(?:P1|F1|D1|DL|DC|RL|RC|N1|N3|XX);(?!\w+=)\s*(.*)")
# HH-suite keeps predictions of structure in records of their own.
_ANNOTATIONS = re.compile(r"(?:ss|sa|aa)_(?:pred|conf|dssp)")
_MATCH_STATE = re.compile(r"[^a-z.]")


def read_fasta(lines: Lines, source: str) -> Iterator[SequenceRecord]:
    """Yield the records, with the insertions of an A3M file padded so that they are aligned."""
    records, residues, marked = [], 0, ".a3m" in source.lower()
    for record in islice(_entries(lines, source), MAX_FAMILY + 10):
        if _ANNOTATIONS.fullmatch(record.id):
            marked = True
            continue
        records.append(record)
        if (residues := residues + len(record.residues)) > MAX_FAMILY_RESIDUES:
            break  # enough for the caller to refuse
    if marked or (not is_aligned(records) and any("-" in record.row for record in records)):
        return iter(_pad_insertions(records))
    return iter(records)


def read_pir(lines: Lines, source: str) -> Iterator[SequenceRecord]:
    """Yield the entries: a header, a line of title, and residues that end with an asterisk."""
    for number, line in lines:
        if (header := PIR_HEADER.match(line := line.strip())) is None:
            if line.startswith(">"):
                raise InputError("expected a PIR header such as '>P1;name'", source, number)
            continue  # references and comments follow the residues
        record = SequenceRecord(header[1], next(lines, (0, ""))[1].strip(), source, number)
        ended = False
        while not ended:
            number, line = next(lines, (0, ">"))
            if (line := line.strip()).startswith(">"):
                raise InputError(
                    f"the PIR entry {record.id} does not end with *", source, record.line
                )
            if not line.startswith(("C;", "R;", "A;", "N;", "F;")):
                ended = line.endswith("*")
                record.add(line.removesuffix("*"), number)
        yield record


def _entries(lines: Lines, source: str) -> Iterator[SequenceRecord]:
    record, count = None, 0
    for number, line in lines:
        line = line.strip()
        if line.startswith(">"):
            if record is not None:
                yield record
            count += 1
            name, *description = line[1:].split(maxsplit=1) or [f"seq{count}"]
            record = SequenceRecord(name, "".join(description), source, number)
        elif record is not None and line and line[0] not in ";#":
            record.add(line, number)
    if record is not None:
        yield record


def _pad_insertions(records: list[SequenceRecord]) -> list[SequenceRecord]:
    """In A3M, lower case marks insertions, and the rest of each row has the same length."""
    states = [_MATCH_STATE.findall(record.row) for record in records]
    if len(set(map(len, states))) != 1 or not states[0]:
        return records
    inserts = [_MATCH_STATE.split(record.row) for record in records]
    widths = [max(map(len, place)) for place in zip(*inserts, strict=True)]
    return [
        record.rewritten(
            "".join(
                insert.ljust(width, "-") + state
                for insert, width, state in zip(between, widths, [*matched, ""], strict=True)
            )
        )
        for record, between, matched in zip(records, inserts, states, strict=True)
    ]
