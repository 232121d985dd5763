"""Writes alignments as text, in the forms that Biopython and HMMER both read."""

import io
import json
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import fields, replace
from typing import Any

from factored_astar.alignment.formats.phylip import NAME_WIDTH
from factored_astar.alignment.formats.view import confidence_marks, conserved, pretty
from factored_astar.alignment.formats.writable import Writable
from factored_astar.alignment.options import FORMATS, check_choice
from factored_astar.errors import InputError, warn
from factored_astar.text.controls import escaped_in_json

SUFFIXES = dict(zip(FORMATS, ["fasta", "aln", "sto", "phy", "nex", "json", "txt"], strict=True))
_OPTIONAL = ("kept_columns", "dropped_residues")
_FASTA_LINE, _BLOCK, _CLUSTAL_MARGIN = 60, 50, 36
_MOLECULES = {"protein": "protein", "dna": "DNA", "rna": "RNA"}
_PHYLIP_PUNCTUATION = str.maketrans(":;", "||", "[](),'")  # which would break a Newick tree
# The letters that each of NEXUS's data types lacks, and what stands in for them.
_NOT_NEXUS = {"protein": ("UOJ", "XXX"), "dna": ("UX*", "TNN"), "rna": ("TX*", "UNN")}


def check_names(ids: Sequence[str], format: str) -> None:
    """Fail now, not after a long search, if `format` could not tell these sequences apart."""
    check_choice("format", format, FORMATS)
    if format in ("fasta", "json", "pretty"):
        return
    for name, times in Counter(_name(name, format) for name in ids).items():
        if times > 1:
            raise InputError(f"two sequences would be named {name} in {format} format; rename one")


def write(alignment: Writable, format: str, *, colour: bool) -> str:
    """Return the text of `alignment` in one of `FORMATS`."""
    check_names(alignment.ids, format)
    if format == "json":
        return json_line(json_record(alignment))
    if format == "pretty":
        return pretty(alignment, colour)
    names = [_name(name, format) for name in alignment.ids]
    alignment = alignment if format == "nexus" else _without_question_marks(alignment)
    return "".join(f"{line}\n" for line in _WRITERS[format](alignment, names))


def json_record(alignment: Writable) -> dict[str, Any]:
    """Return the fields, less those of options that were not used."""
    record = {field.name: getattr(alignment, field.name) for field in fields(alignment)}
    return {key: each for key, each in record.items() if each is not None or key not in _OPTIONAL}


def json_line(record: dict[str, Any]) -> str:
    """Return a line of JSON that is safe to print on a terminal."""
    return escaped_in_json(json.dumps(record, ensure_ascii=False)) + "\n"


def fasta_pieces(alignment: Writable) -> Iterator[str]:
    """Yield the same text as `write`, without holding a large alignment a second time."""
    names = [_name(name, "fasta") for name in alignment.ids]
    return (f"{line}\n" for line in _fasta(_without_question_marks(alignment), names))


def to_biopython(alignment: Writable) -> Any:
    """Return a `MultipleSeqAlignment` with the same rows."""
    from Bio.Align import MultipleSeqAlignment
    from Bio.Seq import Seq
    from Bio.SeqRecord import SeqRecord

    molecule = _MOLECULES[alignment.scoring["alphabet"]]
    return MultipleSeqAlignment(
        SeqRecord(Seq(row), name, name, description, annotations={"molecule_type": molecule})
        for name, row, description in zip(
            alignment.ids, alignment.rows, alignment.descriptions, strict=True
        )
    )


def _without_question_marks(alignment: Writable) -> Writable:
    """HMMER takes no "?" for an unknown residue."""
    if not any("?" in row for row in alignment.rows):
        return alignment
    unknown = "X" if alignment.scoring["alphabet"] == "protein" else "N"
    warn(f"? is written as {unknown}, which other programs read")
    return replace(alignment, rows=[row.replace("?", unknown) for row in alignment.rows])


def _name(name: str, format: str) -> str:
    name = "_".join(name.split())
    if format == "phylip":
        return name.translate(_PHYLIP_PUNCTUATION)
    return re.sub("^(?=#|//)", "_", name) if format == "stockholm" else name


def _pieces(text: str, size: int) -> list[str]:
    return [text[start : start + size] for start in range(0, len(text), size)]


def _fasta(alignment: Writable, names: list[str]) -> Iterator[str]:
    for name, description, row in zip(names, alignment.descriptions, alignment.rows, strict=True):
        repeated = description.split()[:1] == [name]
        yield (
            ">"
            + " ".join((description if repeated else f"{name} {description}").splitlines()).rstrip()
        )
        yield "\n".join(_pieces(row, _FASTA_LINE))


def _clustal(alignment: Writable, names: list[str]) -> Iterator[str]:
    margin = max(_CLUSTAL_MARGIN, max(map(len, names)) + 1)
    rows = [*alignment.rows, conserved(alignment.rows)]
    yield "CLUSTAL X (1.81) multiple sequence alignment\n\n"
    for block in zip(*(_pieces(row, _BLOCK) for row in rows), strict=True):
        for name, piece in zip([*names, ""], block, strict=True):
            yield name.ljust(margin) + piece
        yield ""
    yield ""


def _phylip(alignment: Writable, names: list[str]) -> Iterator[str]:
    """Write PHYLIP. Names are padded, so the file is strict too if none exceeds ten letters."""
    margin = max(NAME_WIDTH, *map(len, names))
    yield f" {len(names)} {len(alignment.rows[0])}"
    for number, block in enumerate(
        zip(*(_pieces(row, _BLOCK) for row in alignment.rows), strict=True)
    ):
        if number:
            yield ""
        for name, piece in zip(names, block, strict=True):
            yield " ".join([("" if number else name).ljust(margin), *_pieces(piece, 10)])


def _stockholm(alignment: Writable, names: list[str]) -> Iterator[str]:
    *lines, end = _by_biopython(alignment, names, alignment.rows, "stockholm")
    yield from lines
    if alignment.confidence is not None:
        yield f"#=GC PP_cons {confidence_marks(alignment.confidence)}"
    yield end


def _nexus(alignment: Writable, names: list[str]) -> Iterator[str]:
    lacking, stand_ins = _NOT_NEXUS[alignment.scoring["alphabet"]]
    rows = [row.upper() for row in alignment.rows]  # the writer knows only one letter case
    for letter, stand_in in zip(lacking, stand_ins, strict=True):
        if any(letter in row for row in rows):
            warn(f"NEXUS has no {letter} in this alphabet, so it is written as {stand_in}")
            rows = [row.replace(letter, stand_in) for row in rows]
    yield from _by_biopython(alignment, names, rows, "nexus")


def _by_biopython(alignment: Writable, names: list[str], rows: list[str], format: str) -> list[str]:
    from Bio import AlignIO
    from Bio.Seq import Seq

    table, text = to_biopython(alignment), io.StringIO()
    for record, name, row in zip(table, names, rows, strict=True):
        record.id = record.name = name
        record.seq = Seq(row)
    try:
        AlignIO.write(table, text, format)
    except Exception as error:  # NEXUS has an exception class of its own
        raise InputError(f"cannot write {format} format: {error}") from None
    return text.getvalue().removesuffix("\n").split("\n")


_WRITERS: dict[str, Callable[[Writable, list[str]], Iterator[str]]] = {
    "fasta": _fasta,
    "clustal": _clustal,
    "phylip": _phylip,
    "stockholm": _stockholm,
    "nexus": _nexus,
}
