"""Plans the accuracy objective's work to fit the limits, from the sequences' lengths alone.

The costs are those of an ordinary, idle core. No clock is read, so a plan is the same everywhere.
"""

from typing import NamedTuple

import numpy as np

from factored_astar.alignment.options import MAX_CORE, MAX_SEQUENCES
from factored_astar.alignment.posteriors.comparisons import affordable_partners
from factored_astar.alignment.sequences.family import Family

_LARGE = 150  # sequences: a larger family is placed on a core
_GENOME = 5000  # residues: so is one of longer sequences, if they are too many to prove
_FRAGMENT = 0.5  # of an alignment's typical length: shorter additions are better placed
_MOMENT = 2.0  # seconds, that no time limit is thought to forbid
_PARTNERS, _USUAL_CORE, _LARGEST_CORE = 24, 24, 96
# Seconds for comparing a pair, with consistency: for each cell, and for each residue of one.
_PAIR_CELL, _PAIR_RESIDUE = 10e-9, 5e-6
# Seconds for reading, placing and writing: for each sequence, cell and residue.
_SEQUENCE, _CELL, _RESIDUE = 50e-6, 15e-9, 0.7e-6
# Bytes: for each residue of each pair, and in placing for each sequence and residue.
_PAIR_BYTES, _SEQUENCE_BYTES, _RESIDUE_BYTES = 250, 1500, 20
_BACKBONE_BYTES, _BATCH_BYTES = 200, 500  # for each residue of the backbone, and of a batch
MOST_BACKBONE_RESIDUES, BATCH_RESIDUES = 500_000, 50_000


class AlignmentPlan(NamedTuple):
    """How a family is to be aligned, and what a first alignment will cost on one thread."""

    core: int | None  # the number that are compared with each other; None for all
    partners: int  # of each of those
    seconds: float
    memory: int
    thread_memory: int = 0  # the part of that which each further thread needs again


class Planner:
    """Plans for one family, within limits in seconds and bytes."""

    def __init__(self, family: Family, seconds: float, memory: int, partners: int | None) -> None:
        self._lengths = np.array([len(unit.residues) for unit in family.units])
        self._family, self._protein = family, family.unit_alphabet == "protein"
        self._genomes = not self._protein and self._lengths.max() > _GENOME
        self._seconds, self._memory, self._partners = seconds, memory, partners
        self._length = float(self._lengths.mean())

    def choose(self, core: int | None) -> AlignmentPlan:
        """Choose what the user has not. With only `partners`, the core is as large as it can be."""
        count, family = len(self._lengths), self._family
        if family.keep_length:
            return self.with_core()
        if core is not None:
            return self.whole() if core >= count else self.with_core(core)
        if count == 1 or (self._partners and count <= MAX_CORE):
            return self.whole()
        most = MAX_SEQUENCES if self._genomes else _LARGE
        if family.kept and not family.merging:
            kept, added = np.split(self._lengths, [family.kept])
            if len(added) < MAX_SEQUENCES:  # which can be proved
                most = MAX_CORE
            elif np.median(added) < _FRAGMENT * np.median(kept):
                most = 0
        if count <= most:
            plan = self.whole()
            if plan.seconds <= max(self._seconds, _MOMENT) and plan.memory <= self._memory:
                return plan
        return self.with_core()

    def whole(self) -> AlignmentPlan:
        """Plan to compare every sequence with others, and to search for the best alignment."""
        lengths = self._lengths.tolist()
        partners = self._partners or affordable_partners(lengths, self._seconds, self._memory)
        return AlignmentPlan(None, partners, *self._comparing(len(lengths), partners))

    def with_core(self, core: int | None = None) -> AlignmentPlan:
        """Plan to place most sequences on a core or on the kept rows, or to merge by samples."""
        family, lengths, partners = self._family, self._lengths, self._partners or _PARTNERS
        residues, longest = int(lengths.sum()), int(lengths.max())
        placed = lengths[:0] if family.merging else lengths[family.kept :]
        # Long sequences are compared in a band, which is narrow for nucleotides.
        cells = int(placed @ np.where(placed > 300, 250 if self._protein else 12, placed))
        seconds = _SEQUENCE * len(lengths) + _RESIDUE * residues + _CELL * cells
        thread = _BATCH_BYTES * min(residues, BATCH_RESIDUES + 2 * longest)
        memory = held_bytes(len(lengths), residues, max(longest, len(family.units[0].row))) + thread
        memory += _BACKBONE_BYTES * min(residues, MOST_BACKBONE_RESIDUES)
        if family.kept and not family.merging:
            return AlignmentPlan(0, partners, seconds, memory, thread)
        core = core or self._core_size(partners, seconds, self._memory - memory)
        core_seconds, core_memory = self._comparing(core, partners)
        return AlignmentPlan(core, partners, seconds + core_seconds, memory + core_memory, thread)

    def _core_size(self, partners: int, placing: float, memory: int) -> int:
        """A core's gain soon levels off, so it gets only a part of the seconds of `placing`."""
        allowed = 0.3 + placing / 5
        if not self._genomes:
            usual = min(self._comparing(_USUAL_CORE, partners)[0], 2 * _MOMENT)
            allowed = max(0.15 + placing / 3, usual)
        if self._family.merging:  # all that is known of it comes from the core
            allowed = max(allowed, 2 * _MOMENT)
        allowed = min(allowed, max(self._seconds - placing, _MOMENT) / 2)
        for core in range(min(len(self._lengths) - 1, _LARGEST_CORE), 1, -1):
            seconds, needed = self._comparing(core, partners)
            if seconds <= allowed and 2 * needed <= memory:
                return core
        return 1

    def _comparing(self, count: int, partners: int) -> tuple[float, int]:
        """Return the seconds and bytes for comparing `count` of the sequences with each other."""
        residues = self._length * count * min(partners, (count - 1) / 2)
        row = self._length if self._length <= (4000 if self._protein else 1000) else 200
        # A round of consistency follows each match through each witness.
        each = _PAIR_RESIDUE * (0.2 + 0.8 * min(count, partners, _PARTNERS) / _PARTNERS)
        return residues * (each + _PAIR_CELL * row), int(residues * _PAIR_BYTES)


def held_bytes(count: int, residues: int, width: int) -> int:
    """Return the memory for the input and the result, when sequences are placed on a core."""
    return (_SEQUENCE_BYTES + width) * count + _RESIDUE_BYTES * residues
