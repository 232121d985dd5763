"""Columns of strings as numbers, so that each distinct string is tested only once."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from itertools import compress, count
from time import process_time
from typing import Any, NamedTuple

import numpy as np

from factored_astar.errors import LimitError

MAX_EXPRESSION_SECONDS = 2.0  # for one regular expression on one column, beyond the usual
_USUAL_SECONDS = 1e-4  # for each string; far more than it takes
_AT_ONCE = 16  # strings, between looks at the clock


class Strings(NamedTuple):
    codes: np.ndarray
    numbers: dict[str | None, int]  # in the order of the numbers; None is a missing value

    @classmethod
    def of(cls, strings: Iterable[str | None]) -> "Strings":
        numbers: dict[str | None, int] = defaultdict(count().__next__)
        return cls(np.fromiter(map(numbers.__getitem__, strings), np.intp), dict(numbers))

    def map(self, function: Callable[[str], str | None]) -> "Strings":
        results = Strings.of([None if old is None else function(old) for old in self.numbers])
        return Strings(results.codes[self.codes], results.numbers)

    def among(self, strings: Iterable[str | None]) -> np.ndarray:
        chosen = np.zeros(len(self.numbers), bool)
        chosen[[self.numbers[string] for string in strings if string in self.numbers]] = True
        return chosen[self.codes]

    def at(self, places: np.ndarray) -> list:
        return np.array(list(self.numbers), object)[self.codes[places]].tolist()


@dataclass(frozen=True)
class StringSet:
    """The strings that a pattern describes. With neither words nor expressions, it has them all."""

    words: frozenset[str] = frozenset()
    expressions: tuple[Any, ...] = ()  # compiled, and anchored if they must match a whole string
    groups: tuple[tuple[int, str], ...] = ()  # the variables that capture groups, by number

    def holds_in(self, column: Strings) -> np.ndarray:
        """Return whether it has each string of the column."""
        if not (self.words or self.expressions):
            return ~column.among([None])
        return column.among([*self.words, *self._matches(column)])

    def captures(self, column: Strings, group: int) -> list[str | None]:
        """Return a group's text in each distinct string. Without an expression, it is the whole."""
        matches = self._matches(column)
        return [matches[own][group] if own in matches else own for own in column.numbers]

    def _matches(self, column: Strings) -> dict[str | None, Any]:
        """Return the match of the first expression that has one, for the strings that have any."""
        matches: dict[str | None, Any] = {}
        for expression in reversed(self.expressions):
            strings = [string for string in column.numbers if string is not None]
            found = _search(expression, strings)
            matches.update(zip(compress(strings, found), filter(None, found), strict=True))
        return matches


def _search(expression: Any, strings: list[str]) -> list[Any]:
    deadline = process_time() + MAX_EXPRESSION_SECONDS + _USUAL_SECONDS * len(strings)
    search, found = partial(expression.search, timeout=MAX_EXPRESSION_SECONDS), list[Any]()
    try:
        for start in range(0, len(strings), _AT_ONCE):
            found += map(search, strings[start : start + _AT_ONCE])
            if process_time() > deadline:
                raise TimeoutError
    except TimeoutError:
        raise LimitError(
            f"a regular expression was stopped at the limit of {MAX_EXPRESSION_SECONDS:g} seconds; "
            "avoid a repeat inside a repeat"
        ) from None
    return found
