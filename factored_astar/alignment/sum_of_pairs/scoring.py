"""The objective: a substitution matrix and gap costs, and their integer form."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from factored_astar._kernels.fixed_point import POSSIBLE
from factored_astar.alignment.options import DEFAULTS, END_GAPS, check_choice
from factored_astar.alignment.search.moves import BOTH, FIRST, NEITHER, SECOND
from factored_astar.alignment.sequences.matrices import Matrix, named_matrix
from factored_astar.alignment.sum_of_pairs.lattice import Lattice
from factored_astar.errors import InputError, LimitError

_DECIMALS = 3
_COSTS = ("gap_open", "gap_extend", "gap_gap")


@dataclass(frozen=True)
class Scoring:
    """Penalties are positive. A gap of length L costs `gap_open + L * gap_extend`."""

    alphabet: str
    matrix: Matrix
    gap_open: float
    gap_extend: float
    gap_gap: float
    end_gaps: str

    def __post_init__(self) -> None:
        for name in _COSTS:
            if not 0 <= (cost := getattr(self, name)) < math.inf:
                raise InputError(f"{name} is a penalty, so must be 0 or more, not {cost}")
        check_choice("end_gaps", self.end_gaps, END_GAPS)

    @cached_property
    def denominator(self) -> int:
        """The least number that makes every score and cost whole."""
        values = np.append(self.matrix.scores, [self.gap_open, self.gap_extend, self.gap_gap])
        if np.abs(values).max() >= -POSSIBLE:
            raise LimitError(f"scores and gap costs must be below the limit of {-POSSIBLE:,}")
        fine = values * 10**_DECIMALS
        if np.abs(fine - fine.round()).max() > 1e-4:
            raise InputError(f"scores and gap costs may have at most {_DECIMALS} decimal places")
        return 10**_DECIMALS // math.gcd(10**_DECIMALS, *map(int, fine.round()))

    def points(self, score: int) -> float:
        """Return a lattice's score in the matrix's units."""
        whole, rest = divmod(score, self.denominator)
        return score / self.denominator if rest else whole

    def as_options(self) -> dict[str, Any]:
        """Return the keyword arguments that ask for this objective."""
        costs = {name: getattr(self, name) for name in _COSTS}
        return {
            "alphabet": self.alphabet,
            "matrix": self.matrix.name,
            **{name: int(cost) if cost % 1 == 0 else float(cost) for name, cost in costs.items()},
            "end_gaps": self.end_gaps,
        }

    def lattice(self, codes: Sequence[np.ndarray]) -> Lattice:
        """Return the lattice of sequences given as indices into the matrix."""
        denominator = self.denominator
        used = np.unique(np.concatenate(codes))
        scores = np.rint(self.matrix.scores[np.ix_(used, used)] * denominator)
        gap_open, extend, gap_gap = (
            -round(cost * denominator) for cost in (self.gap_open, self.gap_extend, self.gap_gap)
        )
        lengths = np.array([len(sequence) for sequence in codes], np.int64)
        largest = max(np.abs(scores).max(), -gap_open - extend, -gap_gap)
        if 2 * (lengths.max() + 1) * largest >= -POSSIBLE:
            raise LimitError(
                f"a pair's score could pass the limit of {-POSSIBLE // denominator:,}; "
                "use smaller scores and gap costs, or fewer decimal places"
            )

        # The classes of position: before each letter, before it at the start, and at the end.
        letters = len(used)
        terms = np.zeros((2 * letters + 1, 2 * letters + 1, 4), np.int32)
        terms[:-1, :-1, BOTH] = np.tile(scores, (2, 2))
        terms[:, :, NEITHER] = gap_gap
        opens = slice(None) if self.end_gaps == "full" else slice(letters)
        terms[:, opens, FIRST] = terms[opens, :, SECOND] = gap_open
        sites = np.full((len(codes), lengths.max() + 1), 2 * letters, np.int32)
        for row, sequence in zip(sites, codes, strict=True):
            row[: len(sequence)] = np.searchsorted(used, sequence)
            row[0] += letters
        extends = np.where((sites >= letters) & (self.end_gaps == "free"), 0, extend)
        return Lattice(lengths, sites, terms, extends.astype(np.int32), gap_open != 0)


def choose_scoring(
    alphabet: str,
    table: Matrix | None,
    gaps: tuple[float | None, float | None, float],
    end_gaps: str,
) -> Scoring:
    """Fill in what is None with the alphabet's default. `gaps` are open, extend and gap-gap."""
    default = DEFAULTS[alphabet]
    gap_open, gap_extend, gap_gap = gaps
    return Scoring(
        alphabet,
        named_matrix(default.matrix) if table is None else table,
        default.gap_open if gap_open is None else gap_open,
        default.gap_extend if gap_extend is None else gap_extend,
        gap_gap,
        end_gaps,
    )
