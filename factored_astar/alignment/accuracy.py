"""The accuracy objective: the expected number of correctly aligned pairs of residues."""

from typing import Any

import numpy as np

from factored_astar.alignment.budget import Budget
from factored_astar.alignment.confidence import ColumnSums
from factored_astar.alignment.formats.newick import Join
from factored_astar.alignment.options import MAX_RESIDUES
from factored_astar.alignment.outcome import Aligned
from factored_astar.alignment.posteriors.family_posteriors import UNIT, Resources, family_posteriors
from factored_astar.alignment.posteriors.model import fitted_model
from factored_astar.alignment.sequences.alphabets import check_letters
from factored_astar.alignment.sequences.family import Family, pattern
from factored_astar.alignment.sequences.records import is_aligned
from factored_astar.alignment.sequences.words import letter_codes
from factored_astar.alignment.trace.graph import MatchGraph
from factored_astar.alignment.trace.progressive import guide_tree, progressive
from factored_astar.alignment.trace.solver import TraceSolver

LEAST_COUNTED = 10  # in `UNIT`s: a match that is less likely scores nothing


def check_family(family: Family) -> None:
    """Raise an `InputError` if the pair HMM cannot take these sequences."""
    for unit in family.units:
        check_letters(unit, family.unit_alphabet)
        if family.unit_alphabet == "protein" and len(unit.residues) > MAX_RESIDUES:
            raise unit.too_long()


class Accuracy:
    """The accuracy objective for one family. The posteriors are computed on construction."""

    def __init__(self, family: Family, partners: int, workers: Resources) -> None:
        model = fitted_model(family.unit_alphabet)
        codes = [letter_codes(unit.residues, model.letters[:-1]) for unit in family.units]
        self._family, self._partners = family, partners
        self._posteriors = family_posteriors(codes, model, partners, workers)
        self._known = np.concatenate(codes) < len(model.letters) - 1
        self._hints = self._posteriors.graph
        # A merge is one heaviest chain, which faint matches make better and no harder to prove.
        faint = self._hints.weights < LEAST_COUNTED
        self.graph = self._hints if family.merging else self._hints.without(faint)

    @staticmethod
    def points(score: int) -> float:
        """Return a graph's score as a number of pairs."""
        return score / UNIT if score % UNIT else score // UNIT

    def as_options(self) -> dict[str, Any]:
        """Return the keyword arguments that ask for this objective."""
        return {"objective": "accuracy", **self._family.as_options(), "partners": self._partners}

    @property
    def given_score(self) -> int:
        """The score of the input, which must be an alignment."""
        return self.graph.score(np.nonzero(pattern(self._family.units))[1])

    def joins(self) -> list[Join]:
        """Return the guide tree of all the sequences."""
        _, similarity, compared = self._posteriors
        return [(first[0], second[0]) for first, second in guide_tree(similarity, compared)]

    def solve(self, budget: Budget, effort: str) -> Aligned:
        """Make a draft even if time has run out, and then improve it within the budget."""
        units, kept = self._family.units, self._family.kept
        graph, hints, (_, similarity, compared) = self.graph, self._hints, self._posteriors
        node, fixed = np.arange(graph.offsets[-1]), 0
        if kept:
            graph, hints, node, fixed = self._with_kept_as_one()
            compared, similarity = _fold(compared, kept) > 0, _fold(similarity, kept)
        tree = [([0], [1])] if self._family.merging else guide_tree(similarity, compared)
        budget.search = solver = TraceSolver(graph, hints, tree, progressive(hints, tree), budget)
        if not kept and is_aligned(units) and self.given_score > solver.score:
            solver.offer(np.nonzero(pattern(units))[1])
        stopped_by = solver.run(effort)

        column = np.unique(solver.column[node], return_inverse=True)[1]
        present = np.zeros((len(units), column.max() + 1), bool)
        present[self.graph.owner, column] = True
        scores = fixed + solver.score, fixed + solver.bound
        confidence = self.column_sums(column, present.shape[1]).confidence(present.sum(axis=0))
        nodes = solver.nodes, solver.last_sweep_nodes
        return Aligned(
            present, *scores, *nodes, stopped_by, confidence, self.row_confidence(column)
        )

    def row_confidence(self, column: np.ndarray) -> np.ndarray:
        """Return the mean probability of each row's pairs of known residues, or 0 for none."""
        hints, known, count = self._hints, self._known, self._hints.count
        if count == 1:
            return np.ones(1)
        within = np.flatnonzero(column[hints.first] == column[hints.second])
        ends = np.array([hints.first[within], hints.second[within]])
        weights = hints.weights[within] * known[ends].all(axis=0)
        right = sum(np.bincount(hints.owner[end], weights, count) for end in ends) / UNIT
        present = np.zeros((count, column.max() + 1), np.float32)
        present[hints.owner, column] = known
        pairs = (self._posteriors.compared.astype(np.float32) @ present * present).sum(axis=1)
        return right / pairs.clip(min=1)

    def column_sums(self, column: np.ndarray, width: int) -> ColumnSums:
        """Return what the confidence needs, with the residues in these columns."""
        hints, compared = self._hints, self._posteriors.compared
        within = column[hints.first] == column[hints.second]
        right = np.bincount(column[hints.first[within]], hints.weights[within], width) / UNIT
        present = np.zeros((hints.count, width), np.float32)
        present[hints.owner, column] = 1
        pairs = (compared.astype(np.float32) @ present * present).sum(axis=0) / 2
        matched = sum(
            np.bincount(end, hints.weights, len(column)) for end in (hints.first, hints.second)
        )
        matched = matched / UNIT / compared.sum(axis=1).clip(min=1)[hints.owner]
        return ColumnSums(right, pairs, np.bincount(column, matched, width))

    def _with_kept_as_one(self) -> tuple[MatchGraph, MatchGraph, np.ndarray, int]:
        """Make the kept rows the last sequence, with a residue for each of their columns.

        In a merge, the other rows become the first sequence in the same way.
        Return the graph, the hints, each residue's number in them, and the score within those rows.
        """
        offsets, kept = self.graph.offsets, self._family.kept
        column = np.arange(offsets[-1])
        column[: offsets[kept]] = np.nonzero(pattern(self._family.units[:kept]))[1]
        old, *new = np.split(np.arange(offsets[-1]), offsets[kept:-1])
        if self._family.merging:
            new = [np.concatenate(new)]
            column[new[0]] = np.nonzero(pattern(self._family.units[kept:]))[1]
        graph, node = self.graph.contracted(column, [*new, old])
        return graph, self._hints.contracted(column, [*new, old])[0], node, self.graph.score(node)


def _fold(table: np.ndarray, kept: int) -> np.ndarray:
    """Replace the first `kept` rows and columns by a last one, which has their greatest values."""
    for _ in range(2):
        table = np.vstack([table[kept:], table[:kept].max(axis=0)]).T
    return table
