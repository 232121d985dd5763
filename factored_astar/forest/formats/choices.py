"""XLE's choice space as variables and no-goods, and its contexts as conditions.

`choice([A1, A2], C)` is a variable that is A1 or A2 where C holds and None elsewhere. A fact's
context may be a disjunction of a hundred alternatives, which as one condition would tie all their
variables into one table. But most alternatives provably exclude each other, and then the fact can
be attached to each separately. So a context becomes a list of cases that never hold together.
"""

from collections.abc import Sequence
from functools import reduce
from operator import and_, or_
from typing import Any, NamedTuple

from factored_astar.errors import InputError
from factored_astar.forest.packed.conditions import Condition
from factored_astar.forest.packed.representation import PackedParses


class Case(NamedTuple):
    """A condition, and what is known wherever it holds. Sets of alternatives are bits."""

    condition: Condition
    needs: int  # at least one of these holds; 0 if nothing is known
    excludes: int  # none of these holds

    def overlaps(self, other: "Case") -> bool:
        """False only if the two cannot hold together."""
        return not (other.needs and other.needs & self.excludes == other.needs)

    def both(self, other: "Case") -> "Case":
        """The conjunction."""
        needs = other.needs or self.needs
        return Case(self.condition & other.condition, needs, self.excludes | other.excludes)


_ALWAYS = Case(Condition.all([]), 0, 0)


class ChoiceSpace:
    """Declares choices in `packed`. Each must come after the choices that its context mentions."""

    def __init__(self, packed: PackedParses, definitions: dict[str, Any]) -> None:
        self._packed = packed
        self._definitions = definitions
        self._alternatives: dict[str, Case] = {}
        self._defined: dict[str, list[Case]] = {}
        self.variable_of: dict[str, str] = {}

    def declare(self, alternatives: list[str], context: Any) -> None:
        """Add `choice(alternatives, context)`. It excludes what its context excludes."""
        if not alternatives or not self._alternatives.keys().isdisjoint(alternatives):
            raise InputError(f"the choice [{','.join(alternatives)}] is empty or declared twice")
        within, name = _either(self._disjuncts(context)), alternatives[0]
        takes: dict[str | None, Condition] = self._packed.variable(name, [*alternatives, None])
        self._packed.forbid(~(within.condition ^ takes[None]))
        first = len(self._alternatives)
        siblings = ((1 << len(alternatives)) - 1) << first
        for other, (condition, bit, excludes) in self._alternatives.items():
            if bit & within.excludes:
                self._alternatives[other] = Case(condition, bit, excludes | siblings)
        for number, alternative in enumerate(alternatives, first):
            excludes = within.excludes | siblings & ~(1 << number)
            self._alternatives[alternative] = Case(takes[alternative], 1 << number, excludes)
            self.variable_of[alternative] = name
        self._defined.clear()

    def cases(self, context: Any) -> list[Case]:
        """Split a context into cases of which at most one holds in any parse."""
        apart: list[Case] = []
        for case in self._disjuncts(context):
            near = [other for other in apart if other.overlaps(case)]
            if near:
                apart = [other for other in apart if not other.overlaps(case)]
            apart.append(_either([*near, case]))
        return apart

    def _disjuncts(self, context: Any) -> list[Case]:
        match context:
            case "1":
                return [_ALWAYS]
            case "0":
                return []
            case str() if context in self._alternatives:
                return [self._alternatives[context]]
            case str() if context in self._definitions:
                if context not in self._defined:
                    self._defined[context] = self._disjuncts(self._definitions[context])
                return self._defined[context]
            case ("or", *operands):
                return list(dict.fromkeys(c for each in operands for c in self._disjuncts(each)))
            case ("and", *operands):
                return [reduce(Case.both, [_either(self._disjuncts(o)) for o in operands], _ALWAYS)]
            case ("not", operand):
                return [Case(~_either(self._disjuncts(operand)).condition, 0, 0)]
        raise InputError(f"the context {str(context)[:40]} is not declared before it is used")


def _either(cases: Sequence[Case]) -> Case:
    if len(cases) == 1:
        return cases[0]
    needs = [case.needs for case in cases]
    return Case(
        Condition.any(case.condition for case in cases),
        reduce(or_, needs, 0) if all(needs) else 0,
        reduce(and_, [case.excludes for case in cases] or [0]),
    )
