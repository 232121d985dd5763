"""Conditions on the variables of a packed representation."""

from collections.abc import Iterable, Mapping
from functools import reduce

import numpy as np

from factored_astar.errors import LimitError

MAX_DEPTH = 100


class Condition:
    """A Boolean function of some variables.

    `PackedParses.variable` gives the simplest ones. Combine them with `&`, `|`, `^` and `~`.
    """

    __slots__ = ("_depth", "_operands", "_operator", "_value", "_variables")

    def __init__(
        self,
        operator: str,
        operands: Iterable["Condition"] = (),
        test: tuple[int, int] | None = None,
    ) -> None:
        self._operator = operator
        self._operands = tuple(operands)
        self._value = test[1] if test else None
        self._variables: frozenset[int] = frozenset(test[:1] if test else ()).union(
            *(operand._variables for operand in self._operands)
        )
        self._depth: int = 1 + max((operand._depth for operand in self._operands), default=0)
        if self._depth > MAX_DEPTH:
            raise LimitError(f"a condition is nested more than {MAX_DEPTH} deep, the limit")

    @staticmethod
    def all(conditions: Iterable["Condition"]) -> "Condition":
        """Holds where all of `conditions` do; always, if there are none."""
        return _join("and", conditions)

    @staticmethod
    def any(conditions: Iterable["Condition"]) -> "Condition":
        """Holds where any of `conditions` does; never, if there are none."""
        return _join("or", conditions)

    def __and__(self, other: "Condition") -> "Condition":
        return _join("and", (self, other))

    def __or__(self, other: "Condition") -> "Condition":
        return _join("or", (self, other))

    def __xor__(self, other: "Condition") -> "Condition":
        return (self & ~other) | (~self & other)

    def __invert__(self) -> "Condition":
        return Condition("not", (self,))

    def __bool__(self) -> bool:
        raise TypeError("combine conditions with &, | and ~, not with and, or and not")


def _join(operator: str, conditions: Iterable[Condition]) -> Condition:
    """Flatten as we go, so that a long chain of `|` stays shallow."""
    operands = dict.fromkeys(
        operand
        for condition in conditions
        for operand in (condition._operands if condition._operator == operator else (condition,))
    )
    return next(iter(operands)) if len(operands) == 1 else Condition(operator, operands)


def evaluate(
    condition: Condition, columns: Mapping[int, np.ndarray], known: dict[Condition, np.ndarray]
) -> np.ndarray:
    """Whether `condition` holds in each row of a table; a scalar if it has no variables."""
    if condition not in known:
        parts = (evaluate(operand, columns, known) for operand in condition._operands)
        if condition._operator == "is":
            (variable,) = condition._variables
            known[condition] = columns[variable] == condition._value
        elif condition._operator == "not":
            known[condition] = ~next(parts)
        elif condition._operator == "and":
            known[condition] = reduce(np.logical_and, parts, np.array(True))
        else:
            known[condition] = reduce(np.logical_or, parts, np.array(False))
    return known[condition]
