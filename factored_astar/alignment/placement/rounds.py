"""The accuracy objective for a large family: a core, and rounds of placing the rest on it.

The score is the core's own, plus each other sequence's with its partners. No step looks at the
clock or at the gaps of the input, so the same sequences and options always define the same score.

When sequences are added to an alignment, that takes the core's place and has no score of its own.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from factored_astar.alignment.accuracy import LEAST_COUNTED, Accuracy
from factored_astar.alignment.budget import Budget, DoesNotFit
from factored_astar.alignment.confidence import ColumnSums
from factored_astar.alignment.formats.newick import Join
from factored_astar.alignment.outcome import Aligned
from factored_astar.alignment.placement.backbone import Backbone, backbone_of, by_distance
from factored_astar.alignment.placement.comparing import likely_matches
from factored_astar.alignment.placement.insertions import open_slots
from factored_astar.alignment.placement.neighbours import Nearest, NeighbourSearch
from factored_astar.alignment.placement.placing import (
    best_places,
    bound_score,
    queries_of,
    score_columns,
)
from factored_astar.alignment.placement.sequences import chunks, encoded
from factored_astar.alignment.plan import (
    BATCH_RESIDUES,
    MOST_BACKBONE_RESIDUES,
    AlignmentPlan,
    held_bytes,
)
from factored_astar.alignment.posteriors.family_posteriors import UNIT, Resources
from factored_astar.alignment.posteriors.model import fitted_model
from factored_astar.alignment.sequences.family import Family, as_given, pattern
from factored_astar.alignment.sequences.records import is_aligned

# The backbone grows to a quarter of the family, within these numbers of sequences.
_SMALLEST_BACKBONE, _LARGEST_BACKBONE = 16, 1000
# On a given alignment of nucleotides, a partner that is sure outvotes several that are in doubt.
_VOTE_POWER = 5
_CORE_PART = 0.2  # of the progress that is shown


class _Candidate:
    """An alignment of the whole family, with what is known of it so far."""

    def __init__(self, column: np.ndarray, count: int) -> None:
        self.column, self.score, self.row_confidence = column, 0, np.ones(count)
        # For each placed residue, its points with the partners in its column, and their number.
        self.support = np.zeros((2, len(column)), np.uint16)


class Placement:
    """The accuracy objective for one family, which is aligned on construction."""

    points = staticmethod(Accuracy.points)

    def __init__(self, family: Family, plan: AlignmentPlan, workers: Resources) -> None:
        assert plan.core is not None
        self._family, self._workers, count = family, workers, len(family.units)
        self._options = {} if family.kept else {"core": plan.core, "partners": plan.partners}
        self._held = plan.memory - plan.thread_memory  # beside the threads' tables
        self._models = by_distance(fitted_model(family.unit_alphabet))
        self._unknown = len(self._models[0].letters) - 1
        self._sequences = sequences = encoded(family.units, self._models[0].letters)
        self._neighbours = NeighbourSearch(sequences, self._unknown, family.kept)
        # This has the residues' places on the present backbone, until the last step.
        self._found = _Candidate(np.zeros(len(sequences.codes), np.int32), count)
        given = is_aligned(family.units) and not family.kept
        self._given = _Candidate(_columns(pattern(family.units)), count) if given else None
        self._matched = np.zeros(len(sequences.codes), np.uint16)
        self._placed = int(sequences.offsets[family.kept])  # residues
        self._width = self._bound = 0
        self._core: Accuracy | None = None
        self._members = (
            self._take_kept() if family.kept else self._align_core(plan.core, plan.partners)
        )
        self._place_the_rest(self._members)

    @property
    def given_score(self) -> int:
        """The score of the input, which must be an alignment."""
        assert self._given is not None
        return self._given.score

    def as_options(self) -> dict[str, Any]:
        """Return the keyword arguments that ask for this objective."""
        return {"objective": "accuracy", **self._family.as_options(), **self._options}

    def joins(self) -> list[Join]:
        """Return the core's guide tree, with each other sequence beside its closest partner."""
        if self._core is None:
            return self._neighbours.joins(1)
        top = [self._members[[*join]].tolist() for join in self._core.joins()]
        return self._neighbours.joins(len(self._members)) + top

    def solve(self, budget: Budget, _effort: str) -> Aligned:
        """Return the alignment that was found, or the input if that is a better one."""
        best = self._found
        if self._given is not None and self._given.score > best.score:
            best = self._given
        column, offsets, retained = best.column, self._sequences.offsets, None
        if self._family.keep_length:  # an extra last column takes what is dropped
            width, retained = self._width, np.split(column % 2 == 1, offsets[1:-1])
            column = np.where(column % 2 == 1, column // 2, width)
        else:
            width = int(column.max()) + 1
        if (needed := held_bytes(len(self._family.units), len(column), width)) > budget.memory:
            raise DoesNotFit(needed)
        sums, residues, of_rows = np.zeros((3, width)), np.zeros(width), best.row_confidence
        if self._core is not None:
            sums += self._core.column_sums(column[self._core_residues], width)
            of_rows[self._members] = self._core.row_confidence(column[self._core_residues])
        placed = [*best.support, self._matched]
        for part in chunks(len(column)):
            residues += np.bincount(column[part], None, width)[:width]
            for row, values, unit in zip(sums, placed, [UNIT, 1, UNIT], strict=True):
                row += np.bincount(column[part], values[part], width)[:width] / unit
        stopped_by = None if best.score == self._bound else "size"
        present = _rows(column, offsets, width)
        confidence = ColumnSums(*sums).confidence(residues.clip(min=1)), of_rows
        return Aligned(present, best.score, self._bound, 0, 0, stopped_by, *confidence, retained)

    def _take_kept(self) -> np.ndarray:
        """Make a backbone of the kept rows, or of as many as it has room for, and return them."""
        family, neighbours = self._family, self._neighbours
        rows = (as_given if family.keep_length else pattern)(family.units[: family.kept])
        self._found.column[: self._placed], self._width = 2 * _columns(rows) + 1, rows.shape[1]
        room = min(_LARGEST_BACKBONE, MOST_BACKBONE_RESIDUES // neighbours.length)
        return neighbours.draw(min(family.kept, room))

    def _align_core(self, count: int, partners: int) -> np.ndarray:
        """Draw the core, align it, and return it."""
        members, report = self._neighbours.draw(count), self._workers.report
        units = [self._family.units[member] for member in members]
        units = [unit.rewritten(unit.residues) for unit in units]
        workers = replace(self._workers, report=lambda part: report(_CORE_PART * part))
        self._core = Accuracy(replace(self._family, records=units, units=units), partners, workers)
        # Refinement makes a core no better to place on.
        aligned = self._core.solve(Budget(math.inf, workers.memory), "draft")
        self._core_residues = at = self._sequences.residues(members)
        self._found.column[at] = 2 * np.nonzero([*aligned.present])[1] + 1
        self._found.score, self._bound = aligned.score, aligned.bound
        if self._given is not None:
            self._given.score = self._core.graph.score(self._given.column[at])
        return members

    def _place_the_rest(self, members: np.ndarray) -> None:
        """Double the backbone until it is large enough, and then place all that are left."""
        sequences, neighbours, places = self._sequences, self._neighbours, self._found.column
        count, odds = len(self._family.units), self._models[0].odds
        size = max(min(count // 4, _LARGEST_BACKBONE), _SMALLEST_BACKBONE)
        size = min(size, MOST_BACKBONE_RESIDUES // neighbours.length)
        # To keep the length is to place each addition alone, whatever the others are.
        if self._family.keep_length or len(members) < self._family.kept:
            size = 0
        while True:
            columns = places[sequences.residues(members)] // 2
            backbone = backbone_of(self._models, sequences.take(members), columns, self._width)
            nearest = Nearest(*(each.copy() for each in neighbours.nearest))
            drawn = neighbours.draw(min(len(members), size - len(members)))
            if len(drawn) == 0:
                break
            self._place(drawn, backbone, members, nearest)
            members = np.append(members, drawn)
            columns = places[at := sequences.residues(members)]
            open_slots(sequences.take(members), columns, backbone.width, odds)
            places[at] = 2 * columns + 1
            del backbone  # before the next is made
        rest = np.setdiff1d(np.arange(self._family.kept, count), members)
        self._place(rest, backbone, members, nearest)
        if not self._family.keep_length:
            open_slots(sequences, places, backbone.width, odds)

    def _place(
        self, chosen: np.ndarray, backbone: Backbone, members: np.ndarray, nearest: Nearest
    ) -> None:
        """Place some sequences, a batch to a thread, and add to the scores and the bound."""
        sequences, workers, neighbours = self._sequences, self._workers, self._neighbours
        candidates = [each for each in (self._found, self._given) if each is not None]
        theirs = [each.column[sequences.residues(members)] for each in candidates]
        lengths = sequences.lengths
        # A large backbone has the insertions that are common.
        compact = len(chosen) > _LARGEST_BACKBONE or self._family.keep_length
        ends = lengths[chosen].cumsum() // BATCH_RESIDUES
        batches = np.split(chosen, np.flatnonzero(np.diff(ends)) + 1) if len(chosen) else []

        def check_table(size: int) -> None:
            if (needed := self._held + workers.jobs * size) > workers.memory:
                raise DoesNotFit(needed)

        def place_batch(number: int) -> np.ndarray:
            batch = batches[number]
            at, shared = sequences.residues(batch), nearest.shared[batch]
            partners, covered = nearest.partners[batch], neighbours.covered(shared)
            queries = queries_of(self._models, sequences.take(batch), partners, covered)
            matches = likely_matches(backbone, queries, check_table)
            votes = matches
            if self._family.kept and self._family.unit_alphabet != "protein":
                votes = matches._replace(points=UNIT * (matches.points / UNIT) ** _VOTE_POWER)
            self._found.column[at] = best_places(backbone, queries, votes, shared, compact)
            matched = np.empty(len(at), np.uint16)
            totals = [bound_score(queries, matches, LEAST_COUNTED, matched)]
            self._matched[at], known = matched, queries.sequences.codes < self._unknown
            for candidate, columns in zip(candidates, theirs, strict=True):
                ours, support = candidate.column[at], np.zeros((2, len(at)), np.uint16)
                totals.append(
                    score_columns(backbone, queries, matches, ours, columns, LEAST_COUNTED, support)
                )
                candidate.support[:, at] = support = support * known
                right, pairs = np.add.reduceat(support, queries.sequences.offsets[:-1], 1, int)
                candidate.row_confidence[batch] = right / UNIT / pairs.clip(min=1)
            return np.array(totals)

        results = workers.map(place_batch, len(batches))
        for batch, (bound, *scores) in zip(batches, results, strict=True):
            self._placed += int(lengths[batch].sum())
            workers.report(_CORE_PART + (1 - _CORE_PART) * self._placed / len(sequences.codes))
            self._bound += int(bound)
            for candidate, score in zip(candidates, scores, strict=True):
                candidate.score += int(score)


def _rows(column: np.ndarray, offsets: np.ndarray, width: int) -> Iterator[np.ndarray]:
    """Yield where each sequence has residues. All rows at once would double the memory."""
    for columns in np.split(column, offsets[1:-1]):
        row = np.zeros(width + 1, bool)
        row[columns] = True
        yield row[:width]


def _columns(rows: np.ndarray) -> np.ndarray:
    return np.concatenate([np.flatnonzero(row).astype(np.int32) for row in rows])
