"""The confidence of each column and row, from sums that the parts of a family add to."""

from typing import NamedTuple

import numpy as np

from factored_astar.alignment.sequences.records import SequenceRecord
from factored_astar.errors import warn

# A row seems unrelated if its confidence is below the first, and below that part of the median.
_UNRELATED, _PART_OF_MEDIAN = 0.45, 0.5
_MOST_NAMED = 10


class ColumnSums(NamedTuple):
    """Sums over each column."""

    right: np.ndarray  # of the probabilities of its pairs, of those that were compared
    pairs: np.ndarray  # the number of those
    matched: np.ndarray  # of the probabilities that its residues match anything in a partner

    def confidence(self, residues: np.ndarray) -> np.ndarray:
        """Return the mean probability of each column's pairs, given its number of residues.

        A column with none has the probability that its residues match nothing.
        """
        alone = 1 - self.matched / residues
        return np.where(self.pairs > 0, self.right / self.pairs.clip(min=1), alone).clip(0, 1)


def warn_of_unrelated(records: list[SequenceRecord], confidence: np.ndarray) -> None:
    """Name the rows that fit far worse than the others, from the worst up."""
    median = float(np.median(confidence))
    count = int((confidence < min(_UNRELATED, _PART_OF_MEDIAN * median)).sum())
    for at in np.argsort(confidence, kind="stable")[: min(count, _MOST_NAMED)]:
        cause = f"its confidence is {confidence[at]:.2f}, and the median {median:.2f}"
        record = records[at]
        warn(f"{record.id} seems unrelated to the others: {cause}", record.source, record.line)
    if count > _MOST_NAMED:
        cause = f"{count - _MOST_NAMED:,} more seem unrelated; JSON has each row's confidence"
        warn(cause, records[-1].source)
