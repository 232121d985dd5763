"""Matches a pattern at all the nodes of a corpus at once.

This is backtracking, done breadth first. A table has a row for each way to match so far, and a
column for each variable. A relation joins the table with the related nodes, and a description
filters it. Rows that differ only in variables that the rest of the pattern never mentions are
merged, and a part that shares no variable with the rest is solved once for each node. So only
variables that occur twice can make the table grow by more than one relation's pairs.
"""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from factored_astar.query.corpus import ANY_NODE, LABEL, NONE, ROOT, FlatCorpus
from factored_astar.query.relations import Wanted
from factored_astar.query.syntax import (
    ARC,
    ARC_LABEL,
    GROUP,
    AllOf,
    AnyOf,
    AttributeTest,
    Element,
    Negated,
    NodePattern,
    Optionally,
    Related,
)

MAX_STEPS = 5_000_000  # cells of tables, for one pattern on one sentence
CONFIDENCE = "confidence"  # a column beside those of the variables

Bound = dict[str, np.ndarray]  # each variable's node, arc or string in each row, or `NONE`


class TooManySteps(Exception):
    """The sentences should be searched in smaller groups."""


class Ways(NamedTuple):
    """The ways in which some nodes match. Those of one node are in order of preference."""

    rows: np.ndarray  # the node's place among those given, in rising order
    bound: Bound

    def take(self, index: np.ndarray) -> "Ways":
        return Ways(self.rows[index], {name: own[index] for name, own in self.bound.items()})

    def then(self, further: "Ways") -> "Ways":
        """Return the ways that were found for these rows, as ways for the original nodes."""
        return Ways(self.rows[further.rows], further.bound)

    def value(self, variable: str) -> np.ndarray:
        return self.bound[variable] if variable in self.bound else np.full(len(self.rows), NONE)

    def binding(self, variable: str, values: np.ndarray) -> "Ways":
        """Give a variable its values, and drop the rows in which it already has another."""
        if variable not in self.bound:
            return Ways(self.rows, self.bound | {variable: values})
        old = self.bound[variable]
        ways = Ways(self.rows, self.bound | {variable: np.where(old == NONE, values, old)})
        return ways.take((old == NONE) | (values == NONE) | (old == values))

    def relying_on(self, confidences: np.ndarray) -> "Ways":
        """A way is as sure as the least sure of its parts."""
        least = np.minimum(self.bound[CONFIDENCE], confidences)
        return Ways(self.rows, self.bound | {CONFIDENCE: least})

    def distinct(self, variables: Iterable[str]) -> "Ways":
        """Keep the first of the rows that agree in `variables`, with the confidence of the best."""
        if (self.rows[1:] > self.rows[:-1]).all():
            return self
        keys = [self.rows, *map(self.value, variables)]
        order = np.lexsort(keys[::-1]) if keys[1:] else np.arange(len(self.rows))
        is_new = np.ones(len(order), bool)
        is_new[1:] = np.any([np.diff(key[order]) for key in keys], axis=0)
        firsts = order[is_new]
        ways = self
        if CONFIDENCE in self.bound:
            best = self.bound[CONFIDENCE].copy()
            best[firsts] = np.maximum.reduceat(best[order], np.flatnonzero(is_new))
            ways = Ways(self.rows, self.bound | {CONFIDENCE: best})
        return ways.take(np.sort(firsts) if keys[1:] else firsts)


class Matcher:
    """Matches patterns in one corpus, and keeps what their descriptions have in common."""

    def __init__(self, corpus: FlatCorpus) -> None:
        self.corpus: Any = corpus
        self._strings: dict[str, int] = {}  # the numbers of the strings that groups have captured
        self._holding: dict[AttributeTest, np.ndarray] = {}
        self._solved: dict[NodePattern, Ways] = {}
        self._nodes = slice(0)
        self._captures: dict[tuple[AttributeTest, int], np.ndarray] = {}

    def match(self, root: NodePattern, sentences: range) -> Ways:
        """Return one way for each node at which `root` matches. Its row is the node."""
        self._root, self._steps = root, 0
        nodes = slice(*self.corpus.first_nodes[[sentences.start, sentences.stop]])
        if nodes != self._nodes:
            self._nodes, self._solved = nodes, {}
        ways = self._everywhere(root)
        return Ways(ways.rows, {name: self._spelt(name, own) for name, own in ways.bound.items()})

    def _spelt(self, variable: str, values: np.ndarray) -> np.ndarray:
        """Replace the numbers of strings, and of arcs, with the strings and the arcs' labels."""
        if variable[0] not in (GROUP, ARC, ARC_LABEL):
            return values
        strings = self._strings if variable[0] == GROUP else self.corpus.relations.numbers
        if variable[0] == ARC:
            values = np.append(self.corpus.relations.codes, NONE)[values]
        return np.array([*strings, NONE], object)[values]

    def _everywhere(self, pattern: NodePattern) -> Ways:
        """Match a part that shares no variable with the rest. Patterns often repeat one."""
        if (solved := self._solved.get(pattern)) is None:
            nodes = np.flatnonzero(self._described(pattern)[self._nodes]) + self._nodes.start
            bound = {CONFIDENCE: np.ones(len(nodes))} if self.corpus.confidences else {}
            ways = self._node(pattern, nodes, bound).distinct(())
            solved = self._solved[pattern] = Ways(nodes, {}).then(ways)
        return solved

    def _node(self, pattern: NodePattern, nodes: np.ndarray, bound: Bound) -> Ways:
        """Match at nodes that are known to fit the description."""
        ways = Ways(np.arange(len(nodes)), bound)
        if pattern.same_as:
            ways = ways.take(ways.value(pattern.same_as) == nodes)
        if pattern.labelled_as:
            labels, others = self.corpus.attribute(LABEL).codes, ways.value(pattern.labelled_as)
            ways = ways.take((others != NONE) & (labels[others] == labels[nodes]))
        if pattern.name:
            ways = ways.binding(pattern.name, nodes[ways.rows])
        for condition in pattern.conditions:
            for group, variable in () if pattern.negated else condition.values.groups:
                ways = ways.binding(variable, self._captured(condition, group)[nodes[ways.rows]])
        for attribute in (ANY_NODE, *(own.attribute.split()[0] for own in pattern.conditions)):
            if attribute in self.corpus.confidences:
                ways = ways.relying_on(self.corpus.confidences[attribute][nodes[ways.rows]])
        return ways.then(self._all(pattern.constraints, nodes[ways.rows], ways.bound))

    def _all(self, constraints: Sequence[Element], nodes: np.ndarray, bound: Bound) -> Ways:
        ways = Ways(np.arange(len(nodes)), bound)
        for constraint in constraints:
            if len(ways.rows):
                ways = ways.then(self._constraint(constraint, nodes[ways.rows], ways.bound))
        return ways

    def _constraint(self, constraint: Element, nodes: np.ndarray, bound: Bound) -> Ways:
        if isinstance(constraint, Related):
            ways = self._related(constraint, nodes, bound)
        elif isinstance(constraint, AllOf):
            ways = self._all(constraint.parts, nodes, bound)
        elif isinstance(constraint, AnyOf):
            ways = united([self._constraint(part, nodes, bound) for part in constraint.parts])
        else:
            assert isinstance(constraint, Negated | Optionally)
            found = self._all(constraint.parts, nodes, bound)
            ways = Ways(np.arange(len(nodes)), bound)
            ways = ways.take(np.bincount(found.rows, minlength=len(nodes)) == 0)
            if isinstance(constraint, Negated):
                return ways
            if CONFIDENCE in bound:  # the match does not rely on what is optional
                found.bound[CONFIDENCE] = bound[CONFIDENCE][found.rows]
            ways = united([found, ways])
        self._spend(len(ways.rows) * len(ways.bound))
        return ways.distinct(self._shared(constraint))

    def _related(self, related: Related, nodes: np.ndarray, bound: Bound) -> Ways:
        corpus, target = self.corpus, related.target
        solved = None if self._shared(target) or _is_plain(target) else self._everywhere(target)
        eligible = self._described(target)
        if solved is not None:
            eligible = np.zeros(corpus.size, bool)
            eligible[solved.rows] = True
        wanted = Wanted(
            corpus,
            self._spend,
            eligible,
            related.labels.holds_in(corpus.relations) if related.labels else None,
            self._described(related.via) if related.via else None,
            one=not (self._shared(related) or self._shared(target) or CONFIDENCE in bound),
        )
        links = related.relation(nodes, wanted)
        self._spend(len(links.rows) * (len(bound) + bool(self._shared(related))))
        given = Ways(np.arange(len(nodes)), bound).take(links.rows)
        ways = Ways(np.arange(len(links.rows)), given.bound)
        if links.arcs is not None:
            for name in related.names:
                arcs = links.arcs[ways.rows]
                ways = ways.binding(name, arcs if name[0] == ARC else corpus.relations.codes[arcs])
            if CONFIDENCE in bound:
                ways = ways.relying_on(
                    corpus.confidences[ROOT][corpus.dependent[links.arcs[ways.rows]]]
                )
        if solved is None:
            return given.then(ways.then(self._node(target, links.nodes[ways.rows], ways.bound)))
        if solved.bound:
            below = solved.take(solved.rows.searchsorted(links.nodes[ways.rows])).bound
            if CONFIDENCE in below:
                ways = ways.relying_on(below.pop(CONFIDENCE))
            ways = Ways(ways.rows, ways.bound | below)
        return given.then(ways)

    def _shared(self, element: Element) -> list[str]:
        """Return its variables that the rest of the pattern has too."""
        everywhere = self._root.variables
        return [name for name, count in element.variables.items() if count < everywhere[name]]

    def _described(self, pattern: NodePattern) -> np.ndarray:
        """Return whether each node fits the description."""
        fits = np.ones(self.corpus.size, bool)
        for condition in pattern.conditions:
            if condition not in self._holding:
                strings = self.corpus.attribute(condition.attribute)
                holds = condition.values.holds_in(strings)
                if condition.optional:
                    holds |= strings.among([None])
                self._holding[condition] = holds != condition.negated
            fits &= self._holding[condition]
        return ~fits if pattern.negated else fits

    def _captured(self, condition: AttributeTest, group: int) -> np.ndarray:
        """Return the number of the string that a group captures at each node, or `NONE`."""
        if (condition, group) not in self._captures:
            strings, numbers = self.corpus.attribute(condition.attribute), self._strings
            texts = condition.values.captures(strings, group)
            found = [NONE if t is None else numbers.setdefault(t, len(numbers)) for t in texts]
            self._captures[condition, group] = np.array(found, np.intp)[strings.codes]
        return self._captures[condition, group]

    def _spend(self, steps: int) -> None:
        self._steps += steps
        if self._steps > MAX_STEPS:
            raise TooManySteps


def _is_plain(pattern: NodePattern) -> bool:
    """Return whether a node that fits the description is sure to match."""
    return (
        not pattern.constraints
        and max(pattern.variables.values(), default=0) < 2
        and not (pattern.same_as or pattern.labelled_as)
    )


def united(parts: Sequence[Ways]) -> Ways:
    names = dict.fromkeys(name for part in parts for name in part.bound)
    bound = {name: np.concatenate([part.value(name) for part in parts]) for name in names}
    rows = np.concatenate([part.rows for part in parts])
    return Ways(rows, bound).take(np.argsort(rows, kind="stable"))
