"""The parts of a pattern, in either language."""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property

from factored_astar.query.relations import Relation
from factored_astar.query.strings import StringSet

# A variable is a name after one of these signs, so that the kinds do not clash.
NODE, ARC, ARC_LABEL, GROUP = "=", "~", ">", "%"


@dataclass(frozen=True)
class AttributeTest:
    """That an attribute of a node has one of some values."""

    attribute: str
    values: StringSet
    negated: bool = False
    optional: bool = False  # a node without the attribute will do too


class Element:
    """A node or a constraint."""

    @cached_property
    def variables(self) -> Counter[str]:
        """How often each variable occurs in it."""
        return sum((part.variables for part in self._parts()), Counter(self._own_variables()))

    def _parts(self) -> tuple["Element", ...]:
        return ()

    def _own_variables(self) -> list[str]:
        return []


@dataclass(frozen=True)
class NodePattern(Element):
    conditions: tuple[AttributeTest, ...] = ()
    negated: bool = False  # the conditions must not all hold
    name: str | None = None
    same_as: str | None = None  # a backreference
    labelled_as: str | None = None  # a link
    constraints: tuple[Element, ...] = ()

    def _parts(self) -> tuple[Element, ...]:
        return self.constraints

    def _own_variables(self) -> list[str]:
        groups = [variable for own in self.conditions for _, variable in own.values.groups]
        return [*filter(None, [self.name, self.same_as, self.labelled_as]), *groups]


@dataclass(frozen=True)
class Related(Element):
    """That the node stands in a relation to another."""

    relation: Relation
    target: NodePattern
    via: NodePattern | None = None  # what a chain may pass through
    labels: StringSet | None = None  # of the arc
    names: tuple[str, ...] = ()  # of the arc and its label

    def _parts(self) -> tuple[Element, ...]:
        return (self.target,)

    def _own_variables(self) -> list[str]:
        return list(self.names)


@dataclass(frozen=True)
class _Operator(Element):
    parts: tuple[Element, ...]

    def _parts(self) -> tuple[Element, ...]:
        return self.parts


class AllOf(_Operator):
    """All the constraints hold."""


class AnyOf(_Operator):
    """At least one holds."""


class Negated(_Operator):
    """They do not all hold."""


class Optionally(_Operator):
    """They name their nodes if they all hold, and are ignored if not."""
