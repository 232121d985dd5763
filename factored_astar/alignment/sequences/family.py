"""Turns records into the sequences that are aligned, and an alignment of those back into rows."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from factored_astar.alignment.options import ALPHABETS, check_choice
from factored_astar.alignment.sequences import alphabets, codons, strands
from factored_astar.alignment.sequences.matrices import Matrix
from factored_astar.alignment.sequences.records import GAPS, SequenceRecord, is_aligned
from factored_astar.errors import InputError


@dataclass(frozen=True)
class Family:
    """Sequences that are ready to be aligned."""

    records: list[SequenceRecord]  # as they will be written
    units: list[SequenceRecord]  # what is aligned: the records, or their proteins
    alphabet: str  # of the records
    genetic_code: int | None  # if they are aligned by codons
    kept: int  # the first so many are an alignment that must not change
    merging: bool = False  # whether the rest are such an alignment too
    keep_length: bool = False  # whether residues are dropped so that `kept` gains no column

    @property
    def unit_alphabet(self) -> str:
        return self.alphabet if self.genetic_code is None else "protein"

    @property
    def unit_width(self) -> int:
        """The number of a record's residues in one of a unit's."""
        return 1 if self.genetic_code is None else 3

    def as_options(self) -> dict[str, Any]:
        """Return the keyword arguments that ask for the letters to be read in this way."""
        by_codons = {"codons": True, "genetic_code": self.genetic_code}
        return {"alphabet": self.alphabet} | ({} if self.genetic_code is None else by_codons)

    def rows(
        self, present: Iterable[np.ndarray], retained: Iterable[np.ndarray] | None = None
    ) -> list[str]:
        """Return the records, with gaps where `present[unit, column]` is false.

        Residues are left out where `retained[unit][residue]` is false.
        """
        rows, masks = [], iter(() if retained is None else retained)
        for record, units in zip(self.records, present, strict=True):
            filled = units if self.unit_width == 1 else units.repeat(self.unit_width)
            row, letters = np.full(len(filled), ord("-"), np.uint8), _bytes(record.residues)
            if retained is not None:
                letters = letters[next(masks).repeat(self.unit_width)[: len(letters)]]
            row[filled.nonzero()[0][: len(letters)]] = letters
            rows.append(row.tobytes().decode())
        return rows


def prepare_family(
    records: list[SequenceRecord],
    alphabet: str,
    matrix: Matrix | None,
    *,
    genetic_code: int | None = None,
    adjust_direction: bool = False,
    kept: int = 0,
    aligned: int = 0,
    keep_length: bool = False,
) -> Family:
    """Settle the alphabet, the strands and the codons. The first `aligned` rows must stay so.

    If those are more than the `kept`, the others are a second alignment.
    """
    merging = 0 < kept < aligned
    check_choice("alphabet", alphabet, ALPHABETS)
    if alphabet == "auto":
        implied = None if matrix is None or genetic_code else alphabets.suits_nucleotides(matrix)
        alphabet = alphabets.guess_alphabet([record.residues for record in records], implied)
        if alphabet == "protein" and implied is None:
            alphabets.warn_of_mixture(records)
    if alphabet == "protein":
        if genetic_code is not None:
            raise InputError(
                "only nucleotides have codons, and these are proteins", records[0].source
            )
    elif adjust_direction:
        records = strands.turn_strands(records, kept, together=merging)
    else:
        strands.warn_of_strands(records, kept)
    units = records if genetic_code is None else _proteins(records, alphabet, genetic_code, aligned)
    if keep_length and genetic_code is not None and len(records[0].row) % 3:
        cause = f"{len(records[0].row)} columns are not whole codons, so the length cannot be kept"
        raise InputError(cause, records[0].source)
    return Family(records, units, alphabet, genetic_code, kept, merging, keep_length)


def pattern(records: list[SequenceRecord]) -> np.ndarray:
    """Return where the residues are: as given if that is an alignment, or else flush left."""
    if not is_aligned(records):
        lengths = np.array([len(record.residues) for record in records])
        return (np.arange(lengths.max()) < lengths[:, None]).astype(np.int8)
    present = as_given(records)
    return present.compress(present.any(axis=0), axis=1)


def as_given(records: list[SequenceRecord]) -> np.ndarray:
    """Return where an alignment's residues are, with any columns of only gaps."""
    is_residue = np.ones(256, np.int8)
    is_residue[_bytes(GAPS)] = 0
    return np.array([is_residue[_bytes(record.row)] for record in records])


def _bytes(text: str) -> np.ndarray:
    """Other characters than ASCII are refused before any row is written."""
    return np.frombuffer(text.encode("ascii", "replace"), np.uint8)


def _proteins(
    records: list[SequenceRecord], alphabet: str, genetic_code: int, aligned: int
) -> list[SequenceRecord]:
    proteins = []
    for at, record in enumerate(records):
        alphabets.check_letters(record, alphabet)
        whole = codons.in_frame(record)
        if at < aligned and not whole:
            raise InputError(
                f"the gaps of {record.id} break its codons", record.source, record.line
            )
        proteins.append(codons.translate(record, genetic_code, keep_gaps=whole))
    return proteins
