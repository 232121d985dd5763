"""Tells nucleotides from protein, and encodes letters as rows of a substitution matrix."""

import re
from collections.abc import Sequence

import numpy as np

from factored_astar.alignment.sequences.matrices import Matrix
from factored_astar.alignment.sequences.records import SequenceRecord
from factored_astar.errors import InputError, warn

_BASES = "ACGTU"
_NUCLEOTIDE_CODES = frozenset(_BASES + "RYSWKMBDHVNX*-")
_AMINO_ACIDS = "ACDEFGHIKLMNPQRSTVWY"
_PROTEIN_CODES = frozenset(_AMINO_ACIDS + "BZJUOX*")
_NOT_PROTEIN, _NOT_BASE = (
    re.compile(f"[^?{re.escape(''.join(codes))}]", re.IGNORECASE | re.ASCII)
    for codes in (_PROTEIN_CODES, _NUCLEOTIDE_CODES)
)
_MOSTLY, _NEARLY_ALL = 0.9, 0.95
_TELLING_LENGTH = 15  # a shorter peptide may well have only the letters of bases


def suits_nucleotides(matrix: Matrix) -> bool:
    """Return whether a matrix has only the letters of nucleotides."""
    return set(matrix.letters) <= _NUCLEOTIDE_CODES


def guess_alphabet(texts: Sequence[str], nucleotides: bool | None) -> str:
    """Return protein, dna or rna. `nucleotides` is what the matrix implies, if one was given."""
    whole = "".join(texts).upper().replace("?", "")
    counts = {base: whole.count(base) for base in _BASES + "N"}
    if nucleotides is None:
        nucleotides = sum(counts.values()) >= _MOSTLY * len(whole)
    if not nucleotides:
        return "protein"
    return "rna" if counts["U"] > counts["T"] else "dna"


def encode(record: SequenceRecord, alphabet: str, matrix: Matrix) -> np.ndarray:
    """Return the matrix's row for each residue. A letter that it cannot score is an error."""
    rows = {letter: row for row, letter in enumerate(matrix.letters)}
    if alphabet != "protein" and (thymine := rows.get("T", rows.get("U"))) is not None:
        rows = {"T": thymine, "U": thymine} | rows
    unknown, rare = ("X", "UOJBZ") if alphabet == "protein" else ("N", "RYSWKMBDHVX")
    if "?" not in rows and _is_neutral(matrix, unknown, alphabet):
        rows["?"] = rows[unknown]
    residues = record.residues
    for letter in dict.fromkeys(residues):
        if (key := letter.upper()) in rows and letter.isascii():
            continue
        position = residues.index(letter)
        cause = f"{record.id}, residue {position + 1}: {letter!r} is not in {matrix.name}"
        if not (letter.isascii() and key in rare and _is_neutral(matrix, unknown, alphabet)):
            cause += _advice(letter, alphabet)
            raise InputError(cause, record.source, record.line_of(position))
        warn(f"{cause}; scored as {unknown}", record.source, record.line_of(position))
        rows[key] = rows[unknown]
    return np.array([rows[letter] for letter in residues.upper()], np.int32)


def check_letters(record: SequenceRecord, alphabet: str) -> None:
    """Raise an `InputError` unless the record has only its alphabet's IUPAC codes, and "?"."""
    if stray := (_NOT_PROTEIN if alphabet == "protein" else _NOT_BASE).search(record.residues):
        letter, position = stray[0], stray.start()
        cause = f"{record.id}, residue {position + 1}: {letter!r} is not a letter of {alphabet}"
        raise InputError(cause + _advice(letter, alphabet), record.source, record.line_of(position))


def warn_of_mixture(records: Sequence[SequenceRecord]) -> None:
    """Warn if, among sequences that are taken for proteins, one looks like nucleotides."""
    shares = [(_share_of_bases(record.residues), record) for record in records]
    protein = next((record for share, record in shares if share < _MOSTLY), None)
    for share, record in shares:
        if protein and share >= _NEARLY_ALL and len(record.residues) >= _TELLING_LENGTH:
            cause = f"{record.id} looks like nucleotides and {protein.id} like protein"
            warn(f"{cause}; all are aligned as proteins", record.source, record.line)
            return


def _share_of_bases(residues: str) -> float:
    return sum(map(residues.upper().count, _BASES + "N?")) / len(residues)


def _advice(letter: str, alphabet: str) -> str:
    if alphabet != "protein" and letter.upper() in set(_AMINO_ACIDS):
        return "; if these are proteins, set the alphabet to protein"
    return ""


def _is_neutral(matrix: Matrix, unknown: str, alphabet: str) -> bool:
    """Return whether the matrix has a letter for "unknown" that scores less than any match."""
    if unknown not in matrix.letters:
        return False
    known = _AMINO_ACIDS if alphabet == "protein" else _BASES
    matches = matrix.scores.diagonal()[[letter in known for letter in matrix.letters]]
    return bool((matrix.scores[matrix.letters.index(unknown)].max() < matches).all())
