"""Maxwell-Kaplan packed representations, as Geman and Johnson (2002, section 2) define them."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any, TypeVar

import numpy as np

from factored_astar.errors import InputError, LimitError
from factored_astar.forest.core.builder import FeatureRows, Features
from factored_astar.forest.core.derivation import Derivation
from factored_astar.forest.core.forest import Forest
from factored_astar.forest.core.hypergraph import Hypergraph, offsets
from factored_astar.forest.packed.conditions import Condition
from factored_astar.forest.packed.elimination import EliminationTrace, Problem, eliminate
from factored_astar.forest.packed.ordering import candidate_plans, make_plan

MEMORY_LIMIT = 1 << 29
MAX_CONVERTED_NODES = 20_000

Value = TypeVar("Value", bound=Hashable)


class PackedParses:
    """A set of parses given by variables, no-goods and conditioned fragments.

    Each assignment of values that breaks no no-good is one parse. It is made of the fragments
    whose conditions hold, and its features are the sum of theirs.

    >>> packed = PackedParses()
    >>> site = packed.variable("site", ["verb", "noun"])
    >>> role = packed.variable("role", ["instrument", "possession"])
    >>> packed.forbid(site["noun"] & role["instrument"])
    >>> packed.add(site["noun"], ["low"])
    0
    >>> forest = packed.eliminate()
    >>> forest.count(), forest.assignment(forest.best({"low": 1.0}))
    (3, {'site': 'noun', 'role': 'possession'})
    """

    def __init__(self) -> None:
        self._domains: dict[Hashable, tuple[Any, ...]] = {}
        self._nogoods: list[Condition] = []
        self._fragments: dict[Condition, list[int]] = defaultdict(list)
        self._features = FeatureRows()
        self._base_scores: list[float] = []
        self._labels: list[Any] = []
        self._named = True

    def variable(self, name: Hashable, values: Iterable[Value]) -> dict[Value, Condition]:
        """Declare a variable, and return the condition that it has each of its values.

        Declare a choice after the choices that it depends on, if there is such an order.
        """
        domain = tuple(values)
        if name in self._domains:
            raise InputError(f"the variable {name} is declared twice")
        if not domain or len(set(domain)) < len(domain):
            raise InputError(f"the variable {name} needs one or more values, all different")
        number = len(self._domains)
        self._domains[name] = domain
        return {value: Condition("is", test=(number, at)) for at, value in enumerate(domain)}

    def forbid(self, condition: Condition) -> None:
        """Add a no-good: no parse meets `condition`."""
        self._nogoods.append(self._own(condition))

    def add(
        self,
        condition: Condition | Iterable[Condition],
        features: Features = (),
        *,
        label: Any = None,
        base_score: float = 0.0,
    ) -> int:
        """Add a fragment to the parses that meet `condition`, and return its number.

        Given several conditions, it is added once for each that holds. Where they exclude each
        other, that is the same as their disjunction, but does not tie their variables together.
        """
        conditions = [condition] if isinstance(condition, Condition) else condition
        for each in list(map(self._own, conditions)):
            self._fragments[each].append(len(self._labels))
        self._features.append(features)
        self._base_scores.append(base_score)
        self._labels.append(label)
        return len(self._labels) - 1

    def eliminate(
        self, *, order: Sequence[Hashable] | None = None, memory_limit: int = MEMORY_LIMIT
    ) -> "PackedForest":
        """Lay out variable elimination as a forest, whose methods give every quantity.

        `order` names the variables, the first to be eliminated first; by default a heuristic
        chooses. Raises `LimitError`, naming the width, if the tables would take more than about
        `memory_limit` bytes, and `InputError` if the no-goods leave no parse.
        """
        sizes = [len(domain) for domain in self._domains.values()]
        scopes = {condition._variables for condition in (*self._nogoods, *self._fragments)}
        numbers = {name: number for number, name in enumerate(self._domains)}
        if order is None:
            plans = candidate_plans(sizes, scopes)
        elif len(order) == len(numbers) and set(order) == set(numbers):
            plans = [make_plan([numbers[name] for name in order], scopes)]
        else:
            raise InputError("the order must name each variable once")
        # The first nodes are the fragments. Then comes a node for all those under each condition.
        bundles = {
            condition: node for node, condition in enumerate(self._fragments, len(self._labels))
        }
        problem = Problem(sizes, self._nogoods, bundles, len(self._labels) + len(bundles))
        plan, trace = eliminate(problem, plans, memory_limit)
        forest = PackedForest(self, trace, plan.width)
        if not forest:
            raise InputError("the no-goods are unsatisfiable: every assignment breaks one")
        return forest

    @classmethod
    def from_forest(cls, forest: Forest) -> "PackedParses":
        """Convert as Chiang does (2003, section 2.4.4).

        Each node becomes a variable whose value is one of its edges, or None where it is unused.
        It is used just when one of the edges above it is. Each edge becomes a fragment, labelled
        with its number. A node that one parse can use twice is first renamed apart.
        """
        packed = cls()
        packed._named = forest.feature_names is not None
        names = forest.feature_names or [str(column) for column in range(forest.feature_count)]
        packed._features.names.update({name: column for column, name in enumerate(names)})
        features, base = forest.features.copy(), forest._features.base_scores
        features.sum_duplicates()
        if not forest:
            packed.forbid(Condition.all([]))
            return packed
        above: dict[int, list[Condition]] = defaultdict(list, {0: [Condition.all([])]})
        for node, edges in enumerate(_renamed_apart(forest._graph)):
            takes: dict[int | None, Condition] = packed.variable(node, [*edges, None])
            used = Condition.any(above.pop(node))
            packed.forbid(~(used ^ takes[None]))
            for edge, children in edges.items():
                row = slice(*features.indptr[edge : edge + 2])
                pairs = zip(features.indices[row], features.data[row], strict=True)
                values = {names[column]: value for column, value in pairs}
                packed.add(
                    takes[edge], values, label=edge, base_score=base[edge] if len(base) else 0
                )
                for child in children:
                    above[child].append(takes[edge])
        return packed

    def _own(self, condition: Condition) -> Condition:
        if max(condition._variables, default=-1) >= len(self._domains):
            raise InputError("a condition is about the variables of another packed representation")
        return condition


class PackedForest(Forest):
    """The tables of a variable elimination, from `PackedParses.eliminate`.

    Its parses are the good assignments. Its first edges are the fragments, so `marginals` starts
    with the probability of each. `width` is the most variables that any table depends on.
    """

    def __init__(self, packed: PackedParses, trace: EliminationTrace, width: int) -> None:
        fragment_count, bundles = len(packed._labels), list(packed._fragments.values())
        fixed = fragment_count + len(bundles)
        edge_count = fixed + len(trace.heads)
        features = packed._features.matrix()
        features.resize((edge_count, features.shape[1]))
        arities = np.array([0] * fragment_count + [len(bundle) for bundle in bundles], np.int32)
        bundled = np.array([fragment for bundle in bundles for fragment in bundle], np.int32)
        base = np.array(packed._base_scores, float)
        super().__init__(
            np.concatenate([np.arange(fixed, dtype=np.int32), trace.heads]),
            np.concatenate([bundled, trace.children]),
            features,
            root=fixed,
            child_offsets=offsets(np.concatenate([arities, trace.arities])),
            base_scores=np.pad(base, (0, edge_count - fragment_count)) if base.any() else None,
            feature_names=list(packed._features.names) if packed._named else None,
        )
        self.width = width
        self._domains = list(packed._domains.items())
        self._fragment_labels = tuple(packed._labels)
        self._variables = np.pad(trace.variables, (fixed, 0), constant_values=-1)
        self._values = np.pad(trace.values, (fixed, 0))

    def assignment(self, parse: Derivation) -> dict[Hashable, Any]:
        """The value of each variable in `parse`."""
        chosen = {self._variables[edge]: self._values[edge] for edge in parse.edges}
        return {name: domain[chosen[at]] for at, (name, domain) in enumerate(self._domains)}

    def fragments(self, parse: Derivation) -> list[Any]:
        """The labels of the fragments in `parse`, in the order in which they were added."""
        labels = self._fragment_labels
        return [labels[edge] for edge in sorted(parse.edges) if edge < len(labels)]

    def where(self, assignment: Mapping[Any, Any]) -> Forest:
        """The parses in which some variables have the given values, such as the correct ones."""
        known = {name: (at, domain) for at, (name, domain) in enumerate(self._domains)}
        allowed = np.ones(self.edge_count, bool)
        for name, value in assignment.items():
            at, domain = known.get(name, (-1, ()))
            if value not in domain:
                raise InputError(f"there is no variable {name} with a value {value}")
            allowed &= (self._variables != at) | (self._values == domain.index(value))
        return self.restrict(allowed)


def _renamed_apart(graph: Hypergraph) -> list[dict[int, list[int]]]:
    """Copy nodes until no parse uses one twice. Return each copy's edges and their children.

    Parents come before their children. A child gets a fresh copy of all below it wherever that
    overlaps what is below an earlier child of the same edge.
    """
    too_large = LimitError(f"the packed form has over {MAX_CONVERTED_NODES:,} variables, the limit")
    if len(graph.first_edge) - 1 > MAX_CONVERTED_NODES:
        raise too_large
    first_edge, first_child, children, edge_ids = (array.tolist() for array in graph)
    below = [1 << node for node in range(len(first_edge) - 1)]  # sets of nodes, as bits
    overlapping = set()
    for edge, node in enumerate(graph.heads().tolist()):
        earlier = 0
        for slot in range(first_child[edge], first_child[edge + 1]):
            if earlier & below[children[slot]]:
                overlapping.add(slot)
            earlier |= below[children[slot]]
        below[node] |= earlier

    Copy = tuple[int, tuple[int, ...]]  # a node, and the overlapping slots on the way down to it
    copies: dict[Copy, dict[int, list[Copy]]] = {}
    pending: list[Copy] = [(len(below) - 1, ())]
    while pending:
        node, route = copy = pending.pop()
        if copy not in copies:
            copies[copy] = {
                edge_ids[edge]: [
                    (children[slot], (*route, slot) if slot in overlapping else route)
                    for slot in range(first_child[edge], first_child[edge + 1])
                ]
                for edge in range(first_edge[node], first_edge[node + 1])
            }
            pending += [child for ways in copies[copy].values() for child in ways]
            if len(copies) > MAX_CONVERTED_NODES:
                raise too_large
    numbers = {copy: number for number, copy in enumerate(sorted(copies, reverse=True))}
    return [{e: [numbers[c] for c in ways] for e, ways in copies[copy].items()} for copy in numbers]
