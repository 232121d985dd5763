"""The confidence of each column, from sums that the parts of a family add to."""

from typing import NamedTuple

import numpy as np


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
