"""Variables that only the rest of a parse fixes, such as the number of `the` in `the dogs`.

The chart is built bottom-up, so its categories leave them open. Their values are passed down.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from factored_astar.forest.features.trees import Constituent
from factored_astar.forest.grammars.notation import describe, written
from factored_astar.forest.grammars.unification import (
    Cell,
    Frozen,
    freeze,
    from_nltk,
    thaw,
    thaw_with_variables,
    unify,
)

Bindings = Frozen | None  # the values of a category's variables, in their order; None for open


def constituent(category: Frozen, start: int, end: int) -> Constituent:
    """The word or phrase of a category in the chart."""
    if isinstance(word := category[0][0], str):
        return Constituent(word, start, end, is_word=True)
    name, attributes = describe(category)
    notation = written(category) if attributes else None
    return Constituent(name, start, end, attributes, notation=notation)


def has_variables(category: Frozen) -> bool:
    """Whether anything is left for agreement to fix."""
    return None in category[1]


@dataclass(frozen=True, slots=True)
class RuleAgreement:
    """One use of a rule, with the chart's categories of its mother and of the phrases below."""

    production: Any
    mother: Frozen
    daughters: Sequence[Frozen]

    def __call__(
        self, phrase: Constituent, bindings: Bindings
    ) -> tuple[Constituent, list[Bindings]]:
        """Given the mother's bindings, return it with them filled in, and each daughter's."""
        variables: dict[Any, Cell] = {}
        symbols = [s for s in (self.production.lhs(), *self.production.rhs()) if type(s) is not str]
        left, *right = (from_nltk(symbol, variables, {}) for symbol in symbols)
        below = [_unified(*pair) for pair in zip(right, self.daughters, strict=True)]
        if bindings is not None:
            freeze([left])  # this works out its formulas, as the chart did
            _bind(_unified(left, self.mother), bindings)
            category, open_variables = thaw_with_variables(self.mother)
            _bind(open_variables, bindings)
            phrase = constituent(freeze([category]), phrase.start, phrase.end)
        return phrase, [freeze(cells) if cells else None for cells in below]


def root_bindings(start: Any, category: Frozen) -> Bindings:
    """What the grammar's start category fixes in the root of a parse."""
    if not has_variables(category):
        return None
    return freeze(_unified(from_nltk(start, {}, {}), category))


def _unified(pattern: Cell, category: Frozen) -> list[Cell]:
    """Unify a fresh copy of `category` with `pattern`, which it fits, and return its variables."""
    copy, variables = thaw_with_variables(category)
    unify(pattern, copy)
    return variables


def _bind(variables: Sequence[Cell], bindings: Frozen) -> None:
    for variable, value in zip(variables, thaw(bindings), strict=True):
        unify(variable, value)
