"""The keywords of `align` that define the objective, and the objective that they select."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import TYPE_CHECKING

from factored_astar._files import StrPath
from factored_astar.alignment import options
from factored_astar.alignment.options import ACCURACY, SUM_OF_PAIRS
from factored_astar.alignment.sequences.records import SequenceRecord
from factored_astar.errors import InputError, LimitError

if TYPE_CHECKING:
    from factored_astar.alignment.sequences.family import Family
    from factored_astar.alignment.sequences.matrices import Matrix
    from factored_astar.alignment.sum_of_pairs.objective import SumOfPairs

_TABLE_PART = 0.9  # of the memory, that the pairs' tables may take


@dataclass(frozen=True, kw_only=True)
class Request:
    """Keywords of `align`, with their defaults."""

    objective: str | None = None
    alphabet: str = "auto"
    matrix: StrPath | None = None
    gap_open: float | None = None
    gap_extend: float | None = None
    gap_gap: float = 0
    end_gaps: str = "full"
    projections: str = "triples"
    codons: bool = False
    genetic_code: int = 1
    adjust_direction: bool = False
    add: bool = False
    keep_length: bool = False
    merge: bool = False
    trim: float | None = None
    tree: bool = False
    effort: str = "prove"
    partners: int | None = None
    core: int | None = None

    def __post_init__(self) -> None:
        options.check_choice("projections", self.projections, options.PROJECTIONS)
        options.check_choice("effort", self.effort, options.EFFORTS)
        if self.objective is not None:
            options.check_choice("objective", self.objective, options.OBJECTIVES)
        if self.partners is not None and self.partners < 1:
            raise InputError(f"partners must be at least 1, not {self.partners}")
        if self.core is not None and not 1 <= self.core <= options.MAX_CORE:
            raise InputError(f"core must be from 1 to {options.MAX_CORE:,}, not {self.core}")
        if self.core is not None and self.add:
            raise InputError("core has no effect with add")
        if self.keep_length and not self.add:
            raise InputError("keep_length has no effect without add")
        if self.keep_length and self.partners is not None:
            raise InputError("partners has no effect with keep_length")
        if self.add and self.merge:
            raise InputError("add and merge cannot be done at once")
        if self.trim is not None and not 0 <= self.trim <= 1:
            raise InputError(f"trim must be a confidence from 0 to 1, not {self.trim}")
        if self.genetic_code != 1 and not self.codons:
            raise InputError("genetic_code has no effect without codons")
        if (one := self._asks_for(SUM_OF_PAIRS)) and (other := self._asks_for(ACCURACY)):
            raise InputError(
                f"{one} means sum-of-pairs and {other} means accuracy; drop one of them"
            )

    @property
    def stated(self) -> str | None:
        """The objective, if the keywords settle it."""
        if self._asks_for(SUM_OF_PAIRS):
            return SUM_OF_PAIRS
        return ACCURACY if self.codons or self._asks_for(ACCURACY) else None

    def objective_for(self, records: list[SequenceRecord], memory: int) -> str:
        """Return the stated objective, or else sum-of-pairs unless the records are too large."""
        if self.stated:
            return self.stated
        lengths = [len(record.residues) for record in records]
        small = len(records) <= options.MAX_SEQUENCES and max(lengths) <= options.MAX_RESIDUES
        return (
            SUM_OF_PAIRS
            if small and self._table_bytes(lengths) <= _TABLE_PART * memory
            else ACCURACY
        )

    def check_tables_fit(self, family: "Family", memory: int, limit: int | str) -> None:
        """Raise a `LimitError` unless sum-of-pairs can be searched in this much memory."""
        needed = self._table_bytes([len(unit.residues) for unit in family.units])
        if needed > _TABLE_PART * memory:
            remedy = options.larger_limit(math.ceil(needed / _TABLE_PART), limit)
            raise LimitError(
                f"the pairwise tables of sequences this long need {remedy}, and the accuracy "
                "objective needs less",
                family.records[0].source,
            )

    def family(self, records: list[SequenceRecord], *, kept: int = 0, aligned: int = 0) -> "Family":
        """Return the records as they are to be aligned."""
        from factored_astar.alignment.sequences.family import prepare_family

        return prepare_family(
            records,
            self.alphabet,
            self._table,
            genetic_code=self.genetic_code if self.codons else None,
            adjust_direction=self.adjust_direction,
            kept=kept,
            aligned=aligned,
            keep_length=self.keep_length,
        )

    def sum_of_pairs(self, family: "Family") -> "SumOfPairs":
        """Return that objective, with these scores and costs."""
        from factored_astar.alignment.sum_of_pairs.objective import SumOfPairs
        from factored_astar.alignment.sum_of_pairs.scoring import choose_scoring

        gaps = self.gap_open, self.gap_extend, self.gap_gap
        return SumOfPairs(
            family, choose_scoring(family.unit_alphabet, self._table, gaps, self.end_gaps)
        )

    @cached_property
    def _table(self) -> "Matrix | None":
        from factored_astar.alignment.sequences.matrices import load_matrix

        return None if self.matrix is None else load_matrix(self.matrix)

    def _table_bytes(self, lengths: Sequence[int]) -> int:
        cells = sum((n + 1) * (m + 1) for n, m in combinations(lengths, 2))
        return cells * (4 if self.gap_open == 0 else 12)

    def _asks_for(self, objective: str) -> str | None:
        """Return the name of a keyword whose value makes sense only under `objective`."""
        if self.objective == objective:
            return "objective"
        own = _OWN_KEYWORDS[objective]
        return next((name for name in own if getattr(self, name) != getattr(Request, name)), None)


_OWN_KEYWORDS = {
    SUM_OF_PAIRS: ("matrix", "gap_open", "gap_extend", "gap_gap", "end_gaps", "projections"),
    ACCURACY: ("add", "merge", "trim", "tree", "effort", "partners", "core"),
}
