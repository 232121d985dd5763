"""Merges two large alignments by way of a sample of the rows of each."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from factored_astar.alignment.accuracy import Accuracy
from factored_astar.alignment.budget import Budget, DoesNotFit
from factored_astar.alignment.formats.newick import Join
from factored_astar.alignment.outcome import Aligned
from factored_astar.alignment.placement.neighbours import NeighbourSearch
from factored_astar.alignment.placement.sequences import encoded
from factored_astar.alignment.plan import AlignmentPlan, held_bytes
from factored_astar.alignment.posteriors.family_posteriors import Resources
from factored_astar.alignment.posteriors.model import fitted_model
from factored_astar.alignment.sequences.family import Family, pattern


class SampledMerge:
    """The accuracy objective for two alignments, of which only the sampled rows are compared."""

    points = staticmethod(Accuracy.points)

    def __init__(self, family: Family, plan: AlignmentPlan, workers: Resources) -> None:
        assert plan.core is not None
        self._family, self._core = family, plan.core
        self._halves = halves = family.units[: family.kept], family.units[family.kept :]
        letters = fitted_model(family.unit_alphabet).letters
        self._searches = [NeighbourSearch(encoded(x, letters), len(letters) - 1) for x in halves]
        self._drawn = [search.draw(max(plan.core // 2, 1)) for search in self._searches]
        units = [half[at] for half, drawn in zip(halves, self._drawn, strict=True) for at in drawn]
        sample = replace(family, records=units, units=units, kept=len(self._drawn[0]))
        self._sample = Accuracy(sample, plan.partners, workers)

    def as_options(self) -> dict[str, Any]:
        """Return the keyword arguments that ask for this objective."""
        return self._sample.as_options() | {"core": self._core}

    def joins(self) -> list[Join]:
        """Return a tree of each alignment's rows, and a root that joins the two."""
        kept, (first, second) = self._family.kept, (search.joins(1) for search in self._searches)
        root = [self._drawn[0][0], kept + self._drawn[1][0]]
        return [*first, *([kept + at for at in join] for join in second), root]

    def solve(self, budget: Budget, effort: str) -> Aligned:
        """Merge the samples. A column that its sample lacks stays alone, after the one before."""
        found, kept = self._sample.solve(budget, effort), self._family.kept
        patterns = [pattern(half) for half in self._halves]
        merged = np.split(np.array(found.present), [len(self._drawn[0])])
        keys = []  # of each column: the last column of the merged samples, and how far past that
        for side, (rows, drawn) in enumerate(zip(patterns, self._drawn, strict=True)):
            sampled, columns = rows[drawn].any(axis=0), np.arange(rows.shape[1])
            last = np.append(-1, np.flatnonzero(merged[side].any(axis=0)))[sampled.cumsum()]
            past = columns - np.maximum.accumulate(np.where(sampled, columns, -1))
            keys.append(np.column_stack([last, (side + 1) * (past > 0), past]))
        distinct, column = np.unique(np.vstack(keys), axis=0, return_inverse=True)
        residues = sum(int(rows.sum()) for rows in patterns)
        if (needed := held_bytes(len(self._family.units), residues, len(distinct))) > budget.memory:
            raise DoesNotFit(needed)

        def present() -> Iterator[np.ndarray]:
            for rows, at in zip(patterns, np.split(column.ravel(), [len(keys[0])]), strict=True):
                for row in rows:
                    wider = np.zeros(len(distinct), bool)
                    wider[at] = row
                    yield wider

        assert found.confidence is not None
        of_rows = np.ones(len(self._family.units))
        of_rows[np.append(self._drawn[0], kept + self._drawn[1])] = found.row_confidence
        of_columns = np.where(distinct[:, 2] > 0, 1, found.confidence[distinct[:, 0]])
        return found._replace(present=present(), confidence=of_columns, row_confidence=of_rows)
