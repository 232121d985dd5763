"""One parse of a forest."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

Value = TypeVar("Value")


@dataclass(frozen=True)
class Derivation:
    """A parse: its score, its edges in preorder, and the number of children of each."""

    score: float
    edges: tuple[int, ...]
    arities: tuple[int, ...]

    def fold(self, combine: Callable[[int, list[Value]], Value]) -> Value:
        """Evaluate bottom-up, without recursion: `combine(edge, values of its children)`."""
        values: list[Value] = []
        for edge, arity in zip(reversed(self.edges), reversed(self.arities), strict=True):
            children = [values.pop() for _ in range(arity)]
            values.append(combine(edge, children))
        return values[0]
