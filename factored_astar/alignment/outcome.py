"""The result of an objective's search."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np


class Aligned(NamedTuple):
    """The fields of an `Alignment` that a search decides. Scores are in integer units."""

    present: Iterable[np.ndarray]  # for each sequence, whether it has a residue in each column
    score: int
    bound: int
    nodes: int
    last_sweep_nodes: int
    stopped_by: str | None
    confidence: np.ndarray | None = None  # [column]
    row_confidence: np.ndarray | None = None  # [sequence]
    # For each sequence, whether each of its residues is in the alignment. None if they all are.
    retained: Iterable[np.ndarray] | None = None
