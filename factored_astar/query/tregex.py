"""Tregex (Levy and Andrew 2006): its relations in phrase trees, and its syntax."""

import re

import numpy as np

from factored_astar.errors import warn
from factored_astar.query.corpus import LABEL, NONE, ROOT
from factored_astar.query.reader import PatternReader
from factored_astar.query.relations import (
    EARLIER,
    LATER,
    NEXT,
    PREVIOUS,
    SAME,
    Ranges,
    Relation,
    chain,
    either,
    run,
    step,
    where,
)
from factored_astar.query.strings import StringSet
from factored_astar.query.syntax import (
    NODE,
    AllOf,
    AttributeTest,
    Element,
    Negated,
    NodePattern,
    Related,
)
from factored_astar.query.trees import CATEGORY, PhraseTrees


def _nth(items: np.ndarray, ranges: Ranges, number: int) -> np.ndarray:
    """Return an item of each range. `number` counts from 1, or back from -1."""
    low, high = ranges
    places = low + number - 1 if number > 0 else high + number
    return np.where((low <= places) & (places < high), items.take(places, mode="clip"), NONE)


def _nth_child(number: int) -> Relation:
    return step(lambda t, a: _nth(t.by_level, t.children(a), number))


def _nth_child_of(number: int) -> Relation:
    return where(_PARENT, lambda t, a, b: _nth(t.by_level, t.children(b), number) == a)


def _nth_leaf(number: int) -> Relation:
    return step(lambda t, a: _nth(t.leaves, _leaves(t, a), number))


def _leaves(trees: PhraseTrees, nodes: np.ndarray) -> Ranges:
    """A leaf does not dominate itself."""
    return trees.start[nodes], trees.end[nodes] - (trees.degree[nodes] == 0)


def _left_sisters(trees: PhraseTrees, nodes: np.ndarray) -> Ranges:
    low, high = trees.children(trees.parent[nodes])
    return low, np.minimum(trees.rank[nodes], high)


def _right_sisters(trees: PhraseTrees, nodes: np.ndarray) -> Ranges:
    low, high = trees.children(trees.parent[nodes])
    return np.maximum(trees.rank[nodes] + 1, low), high


_PARENT = step(lambda t, a: t.parent[a])
_CHILD = run(PhraseTrees.children, "by_level")
_ONLY_CHILD = step(lambda t, a: np.where(t.degree[a] == 1, a + 1, NONE))
_ONLY_CHILD_OF = where(_PARENT, lambda t, a, b: t.degree[b] == 1)
_HEAD = step(lambda t, a: t.head[a])
_HEAD_OF = where(_PARENT, lambda t, a, b: t.head[b] == a)

# For each symbol, how to find B from A in `A symbol B`.
RELATIONS: dict[str, Relation] = {
    symbol: relation
    for symbols, relation in {
        "<": _CHILD,
        ">": _PARENT,
        "<<": run(lambda t, a: (a + 1, t.stop[a])),
        ">>": chain(_PARENT),
        "<<<": run(_leaves, "leaves"),
        "<,": _nth_child(1),
        ">,": _nth_child_of(1),
        "<- <`": _nth_child(-1),
        ">- >`": _nth_child_of(-1),
        "<<,": chain(_nth_child(1)),
        ">>,": chain(_nth_child_of(1)),
        "<<- <<`": chain(_nth_child(-1)),
        ">>- >>`": chain(_nth_child_of(-1)),
        "<:": _ONLY_CHILD,
        ">:": _ONLY_CHILD_OF,
        "<<:": chain(_ONLY_CHILD),
        ">>:": chain(_ONLY_CHILD_OF),
        "<#": _HEAD,
        ">#": _HEAD_OF,
        "<<#": chain(_HEAD),
        ">>#": chain(_HEAD_OF),
        "$": either(run(_left_sisters, "by_level"), run(_right_sisters, "by_level")),
        "$++ $..": run(_right_sisters, "by_level", backwards=True),
        "$-- $,,": run(_left_sisters, "by_level"),
        "$+ $.": step(lambda t, a: _nth(t.by_level, _right_sisters(t, a), 1)),
        "$- $,": step(lambda t, a: _nth(t.by_level, _left_sisters(t, a), -1)),
        "..": LATER,
        ",,": EARLIER,
        ".": NEXT,
        ",": PREVIOUS,
        "==": SAME,
        "<=": either(SAME, _CHILD),
    }.items()
    for symbol in symbols.split()
}
_NUMBERED = {"<": _nth_child, ">": _nth_child_of, "<<<": _nth_leaf}
_CHAINS = {
    "<": chain(_CHILD),
    ">": chain(_PARENT),
    ".": chain(NEXT, converges=True),
    ",": chain(PREVIOUS, converges=True),
}

# `%` is another spelling of `$`, which shells expand.
_SYMBOL = "|".join(map(re.escape, sorted(RELATIONS, key=len, reverse=True))).replace(r"\$", "[$%]")
_WORD = r"(?:(?<=\|)|(?![0-9_]))(?!/)[^\s()|@!#%&=?\[\]<>~.,$:{};]+"


class TregexReader(PatternReader):
    relation_start = "[<>$%.,]|=="

    def description(self) -> NodePattern:
        if self.take("=(?!=)"):
            return NodePattern(same_as=self._reference())
        if self.take("~"):
            return NodePattern(labelled_as=self._reference(), name=self.name())
        return self._label(named=True)

    def _label(self, named: bool) -> NodePattern:
        negated, attribute = bool(self.take("!")), CATEGORY if self.take("@") else LABEL
        if self.take(r"_ROOT_\b"):
            attribute, values = ROOT, StringSet()
        elif described := self.values(_WORD, whole=False):
            values = described
        else:
            if self.sees(r"\{"):
                self.fail("this looks like Semgrex, which needs --dependencies ud")
            self.fail(
                r"expected a node; write a label with symbols or digits as /^PRP\$$/ or /^9$/"
            )
        conditions = (AttributeTest(attribute, values),)
        return NodePattern(conditions, negated, self.name() if named else None)

    def _reference(self) -> str:
        variable = self.variable(NODE, declares=False)
        if variable not in self.named:
            warn(f"no node is named {variable[1:]} before it is referred to, in {self.text}")
        return variable

    def relation(self) -> Element:
        if self.take(r"<\.\.\."):
            return self._all_children()
        if found := self.take(r"([<>.,])\+(?=\s*\()"):
            with self.bracketed("(", ")"):
                via = self._label(named=False)
            return Related(_CHAINS[found[1]], self.target(), via)
        if found := self.take(r"(<<<|<|>)(-?[0-9]{1,9})"):
            if not int(found[2]):
                self.fail("children and leaves are counted from 1", found.start(2))
            return Related(_NUMBERED[found[1]](int(found[2])), self.target())
        found = self.take(_SYMBOL) or self.fail("expected a relation")
        return Related(RELATIONS[found[0].replace("%", "$")], self.target())

    def _all_children(self) -> Element:
        with self.bracketed("{", "}"):
            children = [self.node()]
            while self.take(";"):
                children.append(self.node())
        no_more = Negated((Related(_nth_child(len(children) + 1), NodePattern()),))
        each = (Related(_nth_child(number), child) for number, child in enumerate(children, 1))
        return AllOf((no_more, *each))
