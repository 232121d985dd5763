"""Coding sequences, which are aligned as their proteins."""

import re
from functools import cache

from factored_astar.alignment.sequences.records import GAPS, SequenceRecord
from factored_astar.errors import InputError, warn

_ONE_GAP = str.maketrans(GAPS, "-" * len(GAPS))
_IN_FRAME = re.compile(r"(?:---|[^-]{3})*+(?:[^-]{1,2}-*)?")  # the last codon may be cut short


def in_frame(record: SequenceRecord) -> bool:
    """Return whether the record's gaps are whole codons, and lie between codons."""
    return _IN_FRAME.fullmatch(record.row.translate(_ONE_GAP)) is not None


def translate(record: SequenceRecord, genetic_code: int, *, keep_gaps: bool) -> SequenceRecord:
    """Return the protein from the first base on. Stops, and codons not known in full, are X."""
    table = _codon_table(genetic_code)
    row = (
        (record.row.translate(_ONE_GAP) if keep_gaps else record.residues).upper().replace("U", "T")
    )
    protein = "".join(table.get(row[at : at + 3], "X") for at in range(0, len(row), 3))
    if extra := len(record.residues) % 3:
        cause = f"{record.id} ends in an incomplete codon, of {extra} of 3 bases"
        warn(f"{cause}; the frame is taken from its first base", record.source, record.line)
    if (stop := protein.replace("-", "")[: len(record.residues) // 3 - 1].find("*")) >= 0:
        cause = f"{record.id} has a stop at codon {stop + 1}"
        warn(
            f"{cause}; check its frame, and --genetic-code", record.source, record.line_of(3 * stop)
        )
    return record.rewritten(protein.replace("*", "X"))


@cache
def _codon_table(genetic_code: int) -> dict[str, str]:
    from Bio.Data.CodonTable import unambiguous_dna_by_id as tables

    if genetic_code not in tables:
        known = ", ".join(map(str, tables))
        raise InputError(f"genetic_code must be one of NCBI's tables {known}, not {genetic_code}")
    table = tables[genetic_code]
    return {"---": "-"} | dict.fromkeys(table.stop_codons, "*") | table.forward_table
