"""What a search returns."""

from dataclasses import dataclass
from typing import NamedTuple


class Alternative(NamedTuple):
    """An output after the best, with the cost of its cheapest path."""

    output: tuple[str, ...]
    cost: float


@dataclass(frozen=True, kw_only=True)
class Transduction:
    """The best output for one input.

    Attributes:
        output: Its symbols, or None if no path was found.
        cost: The cost of its path, or infinity.
        exact: Whether the search proved the answer: that these are the best outputs, or that
            there is none.
        bound: No path costs less.
        alternatives: The next best outputs, all different, cheapest first.
        nodes: Nodes taken off the agenda and expanded.
        generated: Nodes put on the agenda.
        problem: Why there is no output or no proof; otherwise None.
        separator: What goes between the symbols of an output: a space, or nothing where the
            machines take and give plain text.
    """

    output: tuple[str, ...] | None
    cost: float
    exact: bool
    bound: float
    alternatives: tuple[Alternative, ...] = ()
    nodes: int = 0
    generated: int = 0
    problem: str | None = None
    separator: str = " "

    @property
    def text(self) -> str | None:
        """The output as one string."""
        return None if self.output is None else self.separator.join(self.output)
