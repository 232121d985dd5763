"""Alignments as text: the usual formats through Biopython, JSON, and a view for people."""

import io
import json
from collections.abc import Sequence
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from factored_astar.alignment.options import FORMATS, check_choice
from factored_astar.errors import InputError

if TYPE_CHECKING:
    from factored_astar.alignment.result import Alignment

_BLOCK = 60
_CLUSTAL_NAME = 30
_MOLECULES = {"protein": "protein", "dna": "DNA", "rna": "RNA"}
# Backgrounds from the terminal's 256 colours, for residues that behave alike.
_PROTEIN_COLOURS = {
    "AILMFWVC": 111, "KR": 210, "DE": 177, "NQST": 114, "G": 215, "P": 227, "HY": 80,
}  # fmt: skip
_BASE_COLOURS = {"A": 114, "C": 111, "G": 215, "TU": 210}


def check_names(ids: Sequence[str], format: str) -> None:
    """Fail now, not after a long search, if `format` could not tell these sequences apart."""
    check_choice("format", format, FORMATS)
    if format in ("fasta", "json", "pretty"):
        return
    names = [_name(name, format) for name in ids]
    for name in names:
        if names.count(name) > 1:
            raise InputError(f"two sequences would be named {name} in {format} format; rename one")


def write(alignment: "Alignment", format: str, *, colour: bool) -> str:
    """Return the text of `alignment` in one of `FORMATS`."""
    check_names(alignment.ids, format)
    if format == "json":
        return json.dumps(asdict(alignment), ensure_ascii=False) + "\n"
    if format == "pretty":
        return _pretty(alignment, colour)
    from Bio import AlignIO

    table, text = to_biopython(alignment), io.StringIO()
    for record in table:
        record.id = record.name = _name(record.id, format)
        if format == "nexus":  # whose writer knows only one letter case
            record.seq = record.seq.upper()
    if format == "clustal":
        table.column_annotations["clustal_consensus"] = _conserved(alignment.rows)
    try:
        AlignIO.write(table, text, "phylip-relaxed" if format == "phylip" else format)
    except Exception as error:  # NEXUS has an exception class of its own
        raise InputError(f"cannot write {format} format: {error}") from None
    return text.getvalue()


def to_biopython(alignment: "Alignment") -> Any:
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


def _name(name: str, format: str) -> str:
    name = "_".join(name.split())
    return name[:_CLUSTAL_NAME] if format == "clustal" else name


def _conserved(rows: Sequence[str]) -> str:
    columns = zip(*(row.upper() for row in rows), strict=True)
    return "".join("*" if len(set(c)) == 1 and c[0] != "X" else " " for c in columns)


def _pretty(alignment: "Alignment", colour: bool) -> str:
    groups = _PROTEIN_COLOURS if alignment.scoring["alphabet"] == "protein" else _BASE_COLOURS
    paint = {
        ord(letter): f"\x1b[38;5;16;48;5;{background}m{letter}\x1b[0m"
        for letters, background in groups.items()
        for letter in letters + letters.lower()
        if colour
    }
    # A name must not carry escape sequences to the terminal.
    names = ["".join(c if c.isprintable() else "?" for c in name) for name in alignment.ids]
    margin, marks = max(map(len, names)), _conserved(alignment.rows)
    blocks = []
    for start in range(0, len(marks), _BLOCK):
        stop, lines = start + _BLOCK, []
        for name, row in zip(names, alignment.rows, strict=True):
            residues = len(row[:stop].replace("-", ""))
            lines.append(f"{name:<{margin}}  {row[start:stop].translate(paint)}  {residues}\n")
        blocks.append("".join(lines) + f"{'':<{margin}}  {marks[start:stop]}".rstrip() + "\n")
    return "\n".join(blocks)
