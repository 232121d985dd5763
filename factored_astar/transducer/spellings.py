"""Symbols that differ only in Unicode form, such as é in one code point and in two.

They are different symbols, as in OpenFst. But nobody can see which of them a keyboard gives, so
typed text finds a machine's only spelling.
"""

from collections.abc import Iterable, Set
from functools import cached_property

from factored_astar.errors import warn
from factored_astar.text.composing import compose


class Spellings:
    """The forms in which some symbols are written."""

    def __init__(self, symbols: Set[str]) -> None:
        self._symbols = symbols

    def of(self, symbol: str) -> list[str]:
        """Return those that are canonically equivalent to `symbol`."""
        composed = compose(symbol)
        return [composed] * (composed in self._symbols) + self._not_composed.get(composed, [])

    def resolve(self, typed: str) -> str:
        """Return the only spelling of `typed`. If there are none or several, it stays as it is."""
        if typed in self._symbols:
            return typed
        found = self.of(typed)
        return found[0] if len(found) == 1 else typed

    def hint(self, symbol: str) -> str:
        """Return what to add to a message that `symbol` is not among them."""
        others = [] if symbol in self._symbols else self.of(symbol)
        if not others:
            return ""
        return f"; {symbol!a} and {others[0]!a} are different symbols, in two Unicode forms"

    @cached_property
    def _not_composed(self) -> dict[str, list[str]]:
        found: dict[str, list[str]] = {}
        for symbol in sorted(one for one in self._symbols if compose(one) != one):
            found.setdefault(compose(symbol), []).append(symbol)
        return found


def warn_of_mismatch(written: Iterable[str], taken: Set[str], name: str | None) -> None:
    """Warn if the machine `name` has only another form of a symbol that an earlier one writes."""
    if hint := max(map(Spellings(taken).hint, written), default=""):
        warn(f"does not match an earlier machine's output{hint}", name)
