"""Finds nucleotide sequences that are reverse complements, by the k-mers that they share."""

import math

import numpy as np

from factored_astar.alignment.sequences.records import SequenceRecord
from factored_astar.alignment.sequences.words import letter_codes, words
from factored_astar.errors import warn

TURNED = "_R_"  # before the name, as MAFFT marks it
# How many standard deviations the other strand must lead by, to be taken and to be warned of.
_LIKELY, _SURE = 2.5, 4.0
# Once so many bases have been seen, a sample will do for a sequence that is surely not backward.
_PLENTY, _SAMPLE = 200_000, 300
_PAIRED = "ACGTURYKMBVDH", "TGCAAYRMKVBHD"


def turn_strands(records: list[SequenceRecord], kept: int, together: bool) -> list[SequenceRecord]:
    """Put all on the strand of the first `kept` records, or failing that of the first.

    If the others must stay `together`, they all do as most of them would.
    """
    backward = _backward(records, kept, _LIKELY)
    if together:
        backward[kept:] = backward[kept:].mean() > 0.5
    return [
        _turned(record) if turn else record for record, turn in zip(records, backward, strict=True)
    ]


def warn_of_strands(records: list[SequenceRecord], kept: int) -> None:
    """Warn if `turn_strands` would surely turn something."""
    turned = [records[at] for at in np.flatnonzero(_backward(records, kept, _SURE))]
    if turned:
        first, more = turned[0], len(turned) - 1
        subject = f"{first.id} and {more} more seem" if more else f"{first.id} seems"
        cause = f"{subject} to be on the other strand from {records[0].id}"
        warn(
            f"{cause}; --adjust-direction would turn {'them' if more else 'it'}",
            first.source,
            first.line,
        )


def _backward(records: list[SequenceRecord], kept: int, lead: float) -> np.ndarray:
    """Take the sequences from the longest down, each against the words of those before it."""
    lengths = [len(record.residues) for record in records]
    # At this length, a word is met by chance about one time in 16.
    length = min(max(round(math.log(sum(lengths), 4)) + 2, 6), 12)
    seen, backward = np.zeros(4**length, bool), np.zeros(len(records), bool)
    taken = 0
    for at in sorted(range(len(records)), key=lambda at: (at >= kept, -lengths[at])):
        codes = letter_codes(records[at].residues, "ACGT")
        if taken > _PLENTY:
            middle = max(len(codes) - _SAMPLE, 0) // 2
            if _lead(seen, *_both_strands(codes[middle : middle + _SAMPLE], length)) < -_SURE:
                continue
        ours, theirs = _both_strands(codes, length)
        backward[at] = at >= kept and _lead(seen, ours, theirs) > lead
        seen[theirs if backward[at] else ours], taken = True, taken + len(codes)
    return backward ^ backward[0]


def _both_strands(codes: np.ndarray, length: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the distinct words of a sequence, and those of its reverse complement."""
    strands = codes, np.where(codes < 4, 3 - codes, 4)[::-1]
    ours, theirs = (np.sort(words(strand, 5, length)) for strand in strands)
    return ours[np.diff(ours, prepend=-1) > 0], theirs[np.diff(theirs, prepend=-1) > 0]


def _lead(seen: np.ndarray, ours: np.ndarray, theirs: np.ndarray) -> float:
    """Return by how many standard deviations more of `theirs` have been seen than of `ours`."""
    along, against = int(seen[ours].sum()), int(seen[theirs].sum())
    return (against - along) / math.sqrt(max(against + along, 1))


def _turned(record: SequenceRecord) -> SequenceRecord:
    bases, partners = _PAIRED
    row = record.row
    if row.upper().count("U") > row.upper().count("T"):
        partners = partners.replace("T", "U")
    complement = str.maketrans(bases + bases.lower(), partners + partners.lower())
    return record.rewritten(row[::-1].translate(complement), TURNED + record.id)
