"""Finds nucleotide sequences that are reverse complements, by the k-mers that they share."""

import math

import numpy as np

from factored_astar.alignment.sequences.records import SequenceRecord
from factored_astar.alignment.sequences.words import letter_codes, words
from factored_astar.errors import warn

TURNED = "_R_"  # before the name, as MAFFT marks it
# How many standard deviations the other strand must lead by, to be taken and to be warned of.
_LIKELY, _SURE = 2.5, 4.0
_PAIRED = "ACGTURYKMBVDH", "TGCAAYRMKVBHD"


def turn_strands(records: list[SequenceRecord], kept: int) -> list[SequenceRecord]:
    """Put all on the strand of the first `kept` records, or failing that of the first."""
    backward = _backward(records, kept, _LIKELY)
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
    sequences = [letter_codes(record.residues, "ACGT") for record in records]
    # At this length, a word is met by chance about one time in 16.
    length = min(max(round(math.log(sum(map(len, sequences)), 4)) + 2, 6), 12)
    seen, backward = np.zeros(4**length, bool), np.zeros(len(records), bool)
    for at in sorted(range(len(records)), key=lambda at: (at >= kept, -len(sequences[at]))):
        codes = sequences[at]
        strands = (
            words(each, 5, length) for each in (codes, np.where(codes < 4, 3 - codes, 4)[::-1])
        )
        ours, theirs = (np.unique(found[found >= 0]) for found in strands)
        along, against = int(seen[ours].sum()), int(seen[theirs].sum())
        backward[at] = at >= kept and against - along > lead * math.sqrt(against + along)
        seen[theirs if backward[at] else ours] = True
    return backward ^ backward[0]


def _turned(record: SequenceRecord) -> SequenceRecord:
    bases, partners = _PAIRED
    row = record.row
    if row.upper().count("U") > row.upper().count("T"):
        partners = partners.replace("T", "U")
    complement = str.maketrans(bases + bases.lower(), partners + partners.lower())
    return record.rewritten(row[::-1].translate(complement), TURNED + record.id)
