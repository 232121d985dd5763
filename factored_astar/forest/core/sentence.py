"""What every reader yields."""

from collections.abc import Callable
from dataclasses import dataclass, field

from factored_astar.forest.core.derivation import Derivation
from factored_astar.forest.core.forest import Forest

Place = tuple[str | None, int | None]  # a file and a line, as far as they are known


@dataclass(frozen=True)
class Sentence:
    """A sentence with its parses.

    Attributes:
        name: its identifier in its file, or else its line number.
        text: its words, or "" if the file does not give them.
        forest: all its parses.
        gold: the correct ones, or None if none is marked or the marked one is not in `forest`.
    """

    name: str
    text: str
    forest: Forest
    gold: Forest | None
    _write: Callable[[Derivation, bool], str] = field(repr=False)

    def show(self, parse: Derivation, *, attributes: bool = False) -> str:
        """A parse of `forest` on one line: a tree in brackets, or its labels in JSON Lines.

        With `attributes`, the categories of a feature grammar are written in full.
        """
        return self._write(parse, attributes)
