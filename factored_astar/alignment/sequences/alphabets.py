"""Telling nucleotides from protein, and turning letters into rows of a matrix."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from factored_astar.alignment.sequences.matrices import Matrix
from factored_astar.alignment.sequences.records import Record
from factored_astar.errors import InputError, warn

_BASES = "ACGTU"
_NUCLEOTIDE_CODES = frozenset(_BASES + "RYSWKMBDHVNX*-")
_AMINO_ACIDS = "ACDEFGHIKLMNPQRSTVWY"
_MOSTLY = 0.9


def suits_nucleotides(matrix: Matrix) -> bool:
    """Return whether a matrix has only the letters of nucleotides."""
    return set(matrix.letters) <= _NUCLEOTIDE_CODES


def guess_alphabet(texts: Sequence[str], nucleotides: bool | None) -> str:
    """Return protein, dna or rna. `nucleotides` is what the matrix implies, if one was given."""
    counts = Counter("".join(texts).upper())
    if nucleotides is None:
        nucleotides = sum(counts[base] for base in _BASES + "N") >= _MOSTLY * counts.total()
    if not nucleotides:
        return "protein"
    return "rna" if counts["U"] > counts["T"] else "dna"


def encode(record: Record, alphabet: str, matrix: Matrix) -> np.ndarray:
    """Return the matrix's row for each residue. A letter that it cannot score is an error."""
    rows = {letter: row for row, letter in enumerate(matrix.letters)}
    if alphabet != "protein" and (thymine := rows.get("T", rows.get("U"))) is not None:
        rows = {"T": thymine, "U": thymine} | rows
    unknown, rare = ("X", "UOJBZ") if alphabet == "protein" else ("N", "RYSWKMBDHVX")
    residues = record.residues
    for letter in dict.fromkeys(residues):
        if (key := letter.upper()) in rows and letter.isascii():
            continue
        position = residues.index(letter)
        cause = f"{record.id}, residue {position + 1}: {letter!r} is not in {matrix.name}"
        if not (letter.isascii() and key in rare and _is_neutral(matrix, unknown, alphabet)):
            if alphabet != "protein" and key in set(_AMINO_ACIDS):
                cause += "; if these are proteins, set the alphabet to protein"
            raise InputError(cause, record.source, record.line_of(position))
        warn(f"{cause}; scored as {unknown}", record.source, record.line_of(position))
        rows[key] = rows[unknown]
    return np.array([rows[letter] for letter in residues.upper()], np.int32)


def _is_neutral(matrix: Matrix, unknown: str, alphabet: str) -> bool:
    """Return whether the matrix has a letter for "unknown" that scores less than any match."""
    if unknown not in matrix.letters:
        return False
    known = _AMINO_ACIDS if alphabet == "protein" else _BASES
    matches = matrix.scores.diagonal()[[letter in known for letter in matrix.letters]]
    return bool((matrix.scores[matrix.letters.index(unknown)].max() < matches).all())
