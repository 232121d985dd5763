"""A heuristic alignment for when a limit is reached before the first sweep has ended."""

import math
from dataclasses import replace

import numpy as np

from factored_astar.alignment.accuracy import Accuracy
from factored_astar.alignment.budget import Budget
from factored_astar.alignment.posteriors.family_posteriors import Resources
from factored_astar.alignment.search.moves import to_moves, to_pattern
from factored_astar.alignment.sequences.family import Family
from factored_astar.alignment.sum_of_pairs.lattice import path_score
from factored_astar.alignment.sum_of_pairs.scoring import Scoring
from factored_astar.alignment.sum_of_pairs.solver import LatticeSolver

_MARGIN = 30  # columns without gaps on either side of a window
_WIDEST = 1000


def fallback_alignment(
    family: Family, scoring: Scoring, codes: list[np.ndarray], memory: int
) -> np.ndarray:
    """Return the accuracy objective's draft, with the windows round its gaps searched anew."""
    late = Budget(-math.inf, memory)  # which allows a moment's work
    objective = Accuracy(family, len(codes), Resources(1, memory, lambda _: None))
    present = np.array([*objective.solve(late, "draft").present], np.int64)
    late.search, inner = None, replace(scoring, end_gaps="full")
    before = np.pad(present.cumsum(axis=1), ((0, 0), (1, 0)))
    moves, whole = to_moves(present), scoring.lattice(codes)
    for start, stop in _windows(present)[::-1]:
        pieces = [
            row[low:high] for row, low, high in zip(codes, *before[:, [start, stop]].T, strict=True)
        ]
        if stop - start <= _WIDEST and all(map(len, pieces)):
            solver = LatticeSolver(inner.lattice(pieces), late, moves[start:stop])
            solver.run("pairs")
            moves = np.concatenate([moves[:start], solver.moves, moves[stop:]])
    best = max(moves, to_moves(present), key=lambda moves: path_score(whole, moves))
    return to_pattern(best, len(codes))


def _windows(present: np.ndarray) -> np.ndarray:
    """Return the start and stop of each run of columns that are near a gap."""
    gaps = np.flatnonzero(~present.all(axis=0))
    near = np.zeros(present.shape[1], np.int8)
    near[(gaps[:, None] + np.arange(-_MARGIN, _MARGIN + 1)).clip(0, len(near) - 1)] = 1
    return np.flatnonzero(np.diff(near, prepend=0, append=0)).reshape(-1, 2)
