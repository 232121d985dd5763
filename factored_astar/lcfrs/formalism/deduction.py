"""The intersection of a grammar with an automaton (Chiang 2003, section 2.3.2), bottom-up.

An item is a label with the states at which each of its strings starts and ends. A rule is then a
clause over states, in which neighbours share the state between them:

    A(x "a", y) -> B(x, y)      is      A(p, r, s, t) if B(p, q, s, t) and arc "a" (q, r)

Range concatenation needs nothing more. A copied variable uses its two states twice, and an erased
one only asks that they be in order. Of the paper's rules, just those whose children are derivable
are ever built.
"""

from collections import deque
from collections.abc import Iterator, Sequence
from itertools import combinations, count, pairwise
from typing import NamedTuple

from factored_astar.errors import LimitError
from factored_astar.lcfrs.formalism.automaton import Automaton
from factored_astar.lcfrs.formalism.rules import Predicate, Rule, Variable

Relation = tuple[str, str]  # a kind and a name
States = tuple[int, ...]
Item = tuple[str, States]

_LABEL, _ARC = "label", "arc"
_STATE, _RANGE = ("state", ""), ("range", "")


class Edge(NamedTuple):
    item: Item
    rule: Rule
    children: tuple[Item, ...]
    cost: float  # of the arcs that the rule's own words cross


class _Atom(NamedTuple):
    relation: Relation
    points: tuple[int, ...]  # each stands for a state, the same wherever it recurs in the clause


class _Clause(NamedTuple):
    rule: Rule
    head: tuple[int, ...]
    body: list[_Atom]  # the rule's own children come first


class _Lookup(NamedTuple):
    atom: _Atom
    known: tuple[int, ...]  # the points that are set by now
    facts: dict[States, list[States]]  # those that have each value of those points


def intersect(rules: Sequence[Rule], automaton: Automaton, linear: bool, budget: int) -> list[Edge]:
    """Every way to build every derivable item, within a `budget` of matches tried."""
    return _Deduction([_clause(rule) for rule in rules], automaton, linear, budget).run()


class _Deduction:
    def __init__(
        self, clauses: list[_Clause], automaton: Automaton, linear: bool, budget: int
    ) -> None:
        self._automaton, self._linear = automaton, linear
        self._budget, self._spent = budget, 0
        self._indexes: dict[Relation, dict[tuple[int, ...], dict[States, list[States]]]] = {}
        self._plans: dict[Relation, list[tuple[_Clause, _Atom, list[_Lookup]]]] = {}
        for clause in clauses:
            for place, atom in enumerate(clause.body):
                others = clause.body[:place] + clause.body[place + 1 :]
                plan = clause, atom, self._plan(set(atom.points), others)
                self._plans.setdefault(atom.relation, []).append(plan)

    def run(self) -> list[Edge]:
        agenda = deque(self._given_facts())
        seen: set[Item] = set()
        edges: dict[tuple[Rule, States], Edge] = {}  # a fact may fill two places of one clause
        while agenda:
            relation, states = agenda.popleft()
            for places, index in self._indexes.get(relation, {}).items():
                index.setdefault(tuple(states[place] for place in places), []).append(states)
            for clause, atom, lookups in self._plans.get(relation, ()):
                for binding in self._matches(atom, states, lookups):
                    edge = self._edge(clause, binding)
                    if self._linear and not self._on_one_path(edge.item[1]):
                        continue
                    edges[clause.rule, tuple(binding[point] for point in sorted(binding))] = edge
                    if edge.item not in seen:
                        seen.add(edge.item)
                        agenda.append(((_LABEL, edge.item[0]), edge.item[1]))
        return list(edges.values())

    def _given_facts(self) -> Iterator[tuple[Relation, States]]:
        automaton = self._automaton
        for source, target, word in automaton._arcs:
            yield (_ARC, word), (source, target)
        for source, reached in enumerate(automaton._reaches):
            yield _STATE, (source,)
            for target in range(len(reached)) if _RANGE in self._plans else ():
                if reached[target]:
                    self._spend()
                    yield _RANGE, (source, target)

    def _plan(self, known: set[int], atoms: list[_Atom]) -> list[_Lookup]:
        """Order the other atoms, each time taking one that what is known narrows the most."""

        def breadth(atom: _Atom) -> tuple[bool, bool, bool]:
            unknown = not known.issuperset(atom.points)
            return unknown, atom.relation in (_STATE, _RANGE), known.isdisjoint(atom.points)

        lookups = []
        while atoms:
            atom = min(atoms, key=breadth)
            atoms.remove(atom)
            places = tuple(place for place, point in enumerate(atom.points) if point in known)
            index = self._indexes.setdefault(atom.relation, {}).setdefault(places, {})
            lookups.append(_Lookup(atom, tuple(atom.points[place] for place in places), index))
            known.update(atom.points)
        return lookups

    def _matches(
        self, atom: _Atom, states: States, lookups: list[_Lookup]
    ) -> Iterator[dict[int, int]]:
        """Every setting of a clause's points that gives `atom` these states."""
        stack: list[tuple[int, _Atom, States, dict[int, int]]] = [(0, atom, states, {})]
        while stack:
            depth, atom, states, binding = stack.pop()
            self._spend()
            binding = binding.copy()
            pairs = zip(atom.points, states, strict=True)
            if any(binding.setdefault(point, state) != state for point, state in pairs):
                continue
            if depth == len(lookups):
                yield binding
                continue
            atom, known, index = lookups[depth]
            found = index.get(tuple([binding[point] for point in known]), ())
            stack += [(depth + 1, atom, states, binding) for states in found]

    def _edge(self, clause: _Clause, binding: dict[int, int]) -> Edge:
        children, cost = [], 0.0
        for (kind, name), points in clause.body:
            if kind == _LABEL:
                children.append((name, tuple([binding[point] for point in points])))
            elif kind == _ARC:
                cost += self._automaton._arcs[binding[points[0]], binding[points[1]], name]
        item = clause.rule.head.label, tuple([binding[point] for point in clause.head])
        return Edge(item, clause.rule, tuple(children), cost)

    def _on_one_path(self, states: States) -> bool:
        """Whether an item's strings can follow each other in some order, as an LCFRS needs."""
        reaches = self._automaton._reaches
        pairs = combinations(zip(states[::2], states[1::2], strict=True), 2)
        return all(reaches[a][other] or reaches[b][one] for (one, a), (other, b) in pairs)

    def _spend(self) -> None:
        self._spent += 1
        if self._spent > self._budget:
            raise LimitError(f"the chart needs more than the limit of {self._budget:,} edges")


def _clause(rule: Rule) -> _Clause:
    fresh = count()
    merged: dict[int, int] = {}
    ranges: dict[Variable, tuple[int, int]] = {}
    conditions: list[_Atom] = []

    def find(point: int) -> int:
        while point in merged:
            point = merged[point]
        return point

    def ends(predicate: Predicate) -> tuple[int, ...]:
        points: list[int] = []
        for argument in predicate.arguments:
            spans = []
            for symbol in argument:
                span = next(fresh), next(fresh)
                if isinstance(symbol, Variable):
                    span = ranges.setdefault(symbol, span)
                else:
                    conditions.append(_Atom((_ARC, symbol), span))
                spans.append(span)
            if not spans:
                spans.append((next(fresh),) * 2)
                conditions.append(_Atom(_STATE, spans[0][:1]))
            for (_, end), (start, _) in pairwise(spans):
                if find(end) != find(start):
                    merged[find(end)] = find(start)
            points += spans[0][0], spans[-1][1]
        return tuple(points)

    head = ends(rule.head)
    children = [_Atom((_LABEL, predicate.label), ends(predicate)) for predicate in rule.body]
    whole = {argument for predicate in rule.body for argument in predicate.arguments}
    conditions += [_Atom(_RANGE, span) for name, span in ranges.items() if (name,) not in whole]
    body = [_Atom(relation, tuple(map(find, points))) for relation, points in children + conditions]
    return _Clause(rule, tuple(map(find, head)), body)
