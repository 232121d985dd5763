"""The best output that several transducers agree on.

For one input, each machine's outputs form a lattice, whose states are (position, state). A* walks
the lattices together, bounded by the sum of their completion costs.
"""

from collections.abc import Collection, Iterable, Mapping, Sequence
from itertools import pairwise

import numpy as np

from factored_astar._files import StrPath
from factored_astar.errors import InputError, LimitError
from factored_astar.text.decoding import source_name
from factored_astar.transducer.astar import SearchSpace, separate_bound
from factored_astar.transducer.cascade import Cascade, fed, in_a_row, product
from factored_astar.transducer.limits import symbol_lines
from factored_astar.transducer.machine import EPSILON, Machine, one_state
from factored_astar.transducer.reader import split_fields
from factored_astar.transducer.searcher import Method, Searcher
from factored_astar.transducer.spellings import Spellings, warn_of_mismatch
from factored_astar.transducer.transducer import Transducer

MAX_LATTICE_ARCS = 10_000_000
View = Mapping[str, str] | Collection[str] | None


class Intersection(Searcher):
    """Transducers that all read the input and must all write the output.

    An output costs the sum of the machines' costs for it. Each may align it with the input in its
    own way. `projections` has an entry for each machine, which says what it sees of the output:
    None for everything, a set of symbols for those alone, or a mapping from symbols to the ones
    it writes for them. Symbols that are left out are hidden from it.
    """

    def __init__(
        self, transducers: Iterable[Transducer], *, projections: Sequence[View] | None = None
    ) -> None:
        super().__init__(transducers)
        machines = self._machines
        self._readers, self._writer = self._transducers, self._transducers[0]
        self._splitter = self._splitter_for(self._readers)
        given = [None] * len(machines) if projections is None else list(projections)
        if len(given) != len(machines):
            raise InputError(f"{len(given)} projections were given for {len(machines)} machines")
        viewers = list(zip(self._transducers, given, strict=True))
        unprojected = [one for one, view in viewers if view is None]
        for before, after in pairwise(unprojected):
            warn_of_mismatch(before._written, after._written, after.name)
        outputs = Spellings({symbol for one in unprojected for symbol in one._written})
        pairs = [
            None if view is None else self._pairs(view, outputs, Spellings(one._written))
            for one, view in viewers
        ]
        views = np.tile(np.arange(len(self._names), dtype=np.int32), (len(machines), 1))
        for view, seen in zip(views, pairs, strict=True):
            if seen is not None:
                view[:] = EPSILON
                view[list(seen)] = list(seen.values())
                view[EPSILON] = EPSILON

        # The first lattice proposes each symbol, so it has to see them all.
        self._order = sorted(range(len(machines)), key=lambda index: pairs[index] is not None)
        self._views = views[self._order]
        self._sees_all = np.array([pairs[index] is None for index in self._order])
        self._proposer = []
        if None not in pairs:
            visible = np.flatnonzero(views.any(axis=0))
            self._proposer = [one_state(np.zeros_like(visible), visible, np.zeros(len(visible)))]
            self._views = np.vstack((views[:1], self._views))  # the first row is never read
            self._sees_all = np.append(False, self._sees_all)
        self._indexed = self._for_alphabet(len(self._names))

    def _for_alphabet(self, size: int) -> list[Cascade]:
        labels = np.arange(size)
        return [in_a_row([self._widened(index, labels, labels)]) for index in self._order]

    def _pairs(
        self, view: Mapping[str, str] | Collection[str], outputs: Spellings, own: Spellings
    ) -> dict[int, int]:
        """A projection is typed text, so each of its names finds a symbol's only spelling."""
        if isinstance(view, str):
            raise TypeError("a projection is a set of symbols or a mapping, not a string")
        names = view if isinstance(view, Mapping) else {name: name for name in sorted(view)}
        pairs = {outputs.resolve(name): own.resolve(seen) for name, seen in names.items()}
        return {self._number(name): self._number(seen) for name, seen in pairs.items()}

    def _prepare(self, symbols: np.ndarray, method: Method) -> SearchSpace:
        machines, views = self._indexed, self._views
        strangers = np.unique(symbols[symbols >= len(self._names)])
        if len(strangers):  # machines may align them differently, so each needs its own label
            machines = self._for_alphabet(len(self._names) + len(strangers))
            views = np.hstack((views, np.outer(self._sees_all, strangers)))
        lattices = self._proposer + [_lattice(machine, symbols) for machine in machines]
        if method == "astar":
            alone = np.concatenate([lattice.completions() for lattice in lattices])
        else:
            lattices = [lattice.lifted(np.arange(len(lattice.cost))) for lattice in lattices]
            alone = np.zeros(sum(len(lattice.final) for lattice in lattices))
        lattices[1:] = [one._replace(reads=one.writes, writes=one.reads) for one in lattices[1:]]
        return SearchSpace(in_a_row(lattices, views), separate_bound(alone, 0), symbols[:0])


def _lattice(machine: Cascade, symbols: np.ndarray) -> Machine:
    """Return a machine that reads nothing, and writes what `machine` writes for `symbols`."""
    built = product(fed(machine, symbols), MAX_LATTICE_ARCS)
    if built is None:
        raise LimitError(f"a machine's outputs need over the limit of {MAX_LATTICE_ARCS:,} arcs")
    return built[0]


def read_projection(path: StrPath) -> dict[str, str]:
    """Read a projection: on each line an output symbol and, if it differs, what is seen of it."""
    projection: dict[str, str] = {}
    name = source_name(path)
    for number, line in enumerate(symbol_lines(path), 1):
        fields = split_fields(line)
        if len(fields) > 2:
            raise InputError(f"expected 1 or 2 symbols, found {len(fields)}", name, number)
        if fields and projection.setdefault(fields[0], fields[-1]) != fields[-1]:
            cause = f"{fields[0]!r} is already seen as {projection[fields[0]]!r}"
            raise InputError(cause, name, number)
    if not projection:
        raise InputError("lists no symbols", name)
    return projection
