"""Reads the sequences to align, from Python objects or from a file of any known format."""

import io
import os
import re
import warnings
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import chain, islice

from factored_astar._files import StrPath, all_lines
from factored_astar.alignment import options
from factored_astar.alignment.formats.blocks import (
    CLUSTAL_HEADER,
    MSF_HEADER,
    read_clustal,
    read_msf,
)
from factored_astar.alignment.formats.fasta import PIR_HEADER, read_fasta, read_pir
from factored_astar.alignment.formats.identity_dots import dots_mean_identity
from factored_astar.alignment.formats.phylip import PHYLIP_HEADER, read_phylip
from factored_astar.alignment.formats.polymorphisms import with_ambiguity_codes
from factored_astar.alignment.sequences.records import SequenceRecord, Sequences, from_objects
from factored_astar.errors import InputError, LimitError, warn
from factored_astar.text.decoding import read_lines, source_name

_MAX_CHARACTERS = 20_000_000  # of a file that is read whole
_MSF_PREAMBLE = 100  # lines of free text that may come before its header
# Biopython's name for each format that it reads for us, by how a file starts.
_ALIGNMENTS = {
    "stockholm": re.compile(r"# STOCKHOLM"),
    "nexus": re.compile(r"#NEXUS", re.IGNORECASE),
}
_ENTRIES = {
    "genbank": re.compile(r"LOCUS\s|\S+\s+Genetic Sequence Data Bank"),
    "swiss": re.compile(r"ID   .* AA\.$"),
    "embl": re.compile(r"ID   "),
    "fastq": re.compile(r"@"),
}
_EXPECTED = (
    "expected a FASTA header ('>name'), or Clustal, EMBL, FASTQ, GenBank, MSF, NEXUS, PHYLIP, PIR, "
    "Stockholm, UniProt"
)


def gather(sequences: Sequences, most: int, first: int = 1) -> list[SequenceRecord]:
    """Return from 1 to `most` records, none of them empty, reading no further than needed."""
    source = None
    if isinstance(sequences, str | os.PathLike):
        source, stream = source_name(sequences), _read(sequences)
    else:
        stream = from_objects(sequences, first)
    if not (records := within_limits(stream, most)):
        raise InputError("no sequences", source)
    if source is not None:
        _warn_of_oddities(records, source)
    return records


def within_limits(stream: Iterable[SequenceRecord], most: int) -> list[SequenceRecord]:
    """Return the records, unless one is empty or they are too many or too long in all."""
    records: list[SequenceRecord] = []
    residues = 0
    for record in stream:
        if not record.residues:
            hint = "; dots are read as gaps" if "." in record.row else ""
            raise InputError(f"{record.id} has no residues{hint}", record.source, record.line)
        if len(records) == most:
            raise _too_many(most, record)
        if (residues := residues + len(record.residues)) > options.MAX_FAMILY_RESIDUES:
            limit = f"{options.MAX_FAMILY_RESIDUES:,} residues in all"
            raise LimitError(f"more than the limit of {limit}", record.source, record.line)
        records.append(record)
    return records


def _too_many(most: int, record: SequenceRecord) -> LimitError:
    """Return the error for the first record past one of the limits on their number."""
    cause = f"more than the limit of {most:,} sequences"
    if most == options.MAX_SEQUENCES:
        cause += f" for sum-of-pairs; the accuracy objective takes {options.MAX_FAMILY:,}"
    elif most == options.MAX_FAMILY:
        cause += f" (sum-of-pairs has a limit of {options.MAX_SEQUENCES} sequences)"
    return LimitError(cause, record.source, record.line)


def _warn_of_oddities(records: list[SequenceRecord], source: str) -> None:
    for name, times in Counter(record.id for record in records).items():
        if times > 1:
            warn(f"{times} sequences are named {name}", source)
    if dots_mean_identity([record.row for record in records]):
        cause = f'the dots seem to mean "the same as {records[0].id}", but are read as gaps'
        warn(f"{cause}; export the residues in full", source)


def _read(path: StrPath) -> Iterator[SequenceRecord]:
    source = source_name(path)
    lines = read_lines(path)
    for number, line in enumerate(lines, 1):
        start = line.strip()
        rest = chain([start], lines)
        if PIR_HEADER.match(start):
            return read_pir(enumerate(rest, number), source)
        if start.startswith(">"):
            return read_fasta(enumerate(rest, number), source)
        if PHYLIP_HEADER.match(start):
            whole = all_lines(rest, _MAX_CHARACTERS, source)
            return read_phylip(list(enumerate(whole, number)), source)
        for name, signature in (_ALIGNMENTS | _ENTRIES).items():
            if signature.match(start):
                return _through_biopython(all_lines(rest, _MAX_CHARACTERS, source), name, source)
        if start and not start.startswith((";", "#", "C;")):
            head = [*islice(rest, _MSF_PREAMBLE)]
            is_msf = any(map(MSF_HEADER.match, head))
            if not (is_msf or CLUSTAL_HEADER.match(start)):
                raise InputError(_EXPECTED, source, number)
            whole = all_lines(chain(head, rest), _MAX_CHARACTERS, source)
            return (read_msf if is_msf else read_clustal)(enumerate(whole, number), source)
    return iter(())


def _through_biopython(lines: list[str], name: str, source: str) -> Iterator[SequenceRecord]:
    from Bio import AlignIO, BiopythonParserWarning, SeqIO

    if name == "stockholm" and (count := sum(x.startswith("# STOCKHOLM") for x in lines)) > 1:
        cause = f"has {count:,} alignments, but a file is one family"
        raise InputError(f"{cause}; split it after each //, and give the folder", source)
    whole = "\n".join(lines) + "\n"
    text = io.StringIO(with_ambiguity_codes(whole) if name == "nexus" else whole)
    try:
        if name in _ALIGNMENTS:
            rows = AlignIO.read(text, name)
            return iter([SequenceRecord(row.id, source=source).add(str(row.seq)) for row in rows])
        if name != "fastq" and not text.getvalue().rstrip().endswith("//"):
            raise ValueError("the last entry does not end with //")
        with warnings.catch_warnings():
            # Faults in an entry's annotations are harmless here, but a wrong length is not.
            warnings.simplefilter("ignore", BiopythonParserWarning)
            warnings.filterwarnings("error", "Expected sequence length|Premature end")
            records = list(from_objects(SeqIO.parse(text, name), 1))
    except LimitError as error:
        raise LimitError(error.cause, source) from None
    except Exception as error:  # Biopython's readers fail in many ways, assertions among them
        detail = " ".join(str(error).split())[:200] or "it ends early or is out of order"
        kind = "alignment" if name in _ALIGNMENTS else "file"
        raise InputError(f"damaged {name} {kind}: {detail}", source) from None
    for record in records:
        record.source = source
    return iter(records)
