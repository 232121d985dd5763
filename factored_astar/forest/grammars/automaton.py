"""A grammar's rules as one deterministic automaton over daughters, built as it is used.

A state is the set of dotted rules, each with its variables' bindings, that a sequence of
daughters has reached. For a context-free grammar the states form the trie of the right-hand
sides. Being deterministic, it gives a sequence of daughters one path however many rules match it,
and each transition is worked out once for all sentences.
"""

from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

from nltk.featstruct import TYPE, FeatDict

from factored_astar.forest.grammars.unification import (
    SLASH_NAME,
    TYPE_NAME,
    Cell,
    Frozen,
    Opaque,
    atoms,
    freeze,
    from_nltk,
    thaw,
    unify,
)

# What a daughter is looked up by: a word, a category's (type,), or ANY if the type is open.
Key = str | tuple[Any, ...]
ANY: Key = ()


class Category:
    """A word or a feature structure. Equal ones are one object."""

    def __init__(self, frozen: Frozen, bits: dict[Any, int]) -> None:
        self.frozen = frozen
        self.key: Key = ANY
        # One bit for each path that has an atom, and one for each such pair of path and atom.
        self.paths = self.values = 0
        for path, atom in atoms(frozen):
            self.paths |= 1 << bits.setdefault((path,), len(bits))
            plain = None if isinstance(atom, Opaque) else atom  # equal ones may hash apart
            self.values |= 1 << bits.setdefault((path, plain), len(bits))
            if path in ((), (TYPE_NAME,)) and isinstance(atom, str):
                self.key = (atom,) if path else atom

    def may_unify(self, other: "Category") -> bool:
        """A quick check: wherever both have an atom, it is the same one."""
        return (self.paths & other.paths).bit_count() == (self.values & other.values).bit_count()


class Dotted(NamedTuple):
    """A rule of which `dot` daughters have been found."""

    rule: int
    dot: int
    bindings: Frozen | None  # the values of the rule's variables; None before the first daughter


class DottedRules:
    """The dotted rules that still need a daughter, by its key, and what the others have built."""

    def __init__(self) -> None:
        self.expecting: dict[Key, list[Dotted]] = defaultdict(list)
        self.built: list[tuple[Category, int]] = []  # a mother, and the rule that builds it
        self.moves: dict[Category, DottedRules | None] = {}


class RuleAutomaton:
    """Made from NLTK productions, whose nonterminals are all plain or all feature structures."""

    def __init__(self, start: Any, productions: Sequence[Any]) -> None:
        self._start = start
        self._productions = productions
        self._bits: dict[Any, int] = {}
        self._categories: dict[Frozen, Category] = {}
        self._patterns: dict[int, list[Category]] = {}
        self._advanced: dict[tuple[Dotted, Category], Dotted | None] = {}
        self._states: dict[tuple[Dotted, ...], DottedRules] = {}

    @cached_property
    def initial(self) -> DottedRules:
        """The state before any daughter."""
        return self._state([Dotted(rule, 0, None) for rule in range(len(self._productions))])

    @property
    def size(self) -> int:
        """How much has been remembered."""
        return len(self._advanced) + len(self._categories)

    def category(self, symbol: Any) -> Category:
        """The category of a word or of an NLTK nonterminal."""
        return self._intern(freeze([_convert(symbol, {})]))

    def is_start(self, category: Category) -> bool:
        """Whether `category` can be the root of a parse."""
        return unify(_convert(self._start, {}), thaw(category.frozen)[0])

    def move(self, state: DottedRules, daughter: Category) -> DottedRules | None:
        """The state after one more daughter, or None if no rule takes it."""
        if daughter not in state.moves:
            keys = state.expecting if daughter.key == ANY else (daughter.key, ANY)
            waiting = sorted(d for key in keys for d in state.expecting.get(key, ()))
            moved = [after for dotted in waiting if (after := self._advance(dotted, daughter))]
            state.moves[daughter] = self._state(moved) if moved else None
        return state.moves[daughter]

    def _advance(self, dotted: Dotted, daughter: Category) -> Dotted | None:
        pattern = self._rule(dotted.rule)[dotted.dot + 1]
        if not pattern.may_unify(daughter):
            return None
        if (dotted, daughter) not in self._advanced:
            wanted, *variables = _instantiate(pattern, dotted.bindings)
            fits = unify(wanted, thaw(daughter.frozen)[0])
            after = Dotted(dotted.rule, dotted.dot + 1, freeze(variables)) if fits else None
            self._advanced[dotted, daughter] = after
        return self._advanced[dotted, daughter]

    def _state(self, members: list[Dotted]) -> DottedRules:
        if (known := self._states.get(tuple(members))) is not None:
            return known
        state = DottedRules()
        finished: dict[Category, list[Dotted]] = defaultdict(list)
        for dotted in members:
            daughters = self._productions[dotted.rule].rhs()
            if dotted.dot < len(daughters):
                state.expecting[_key(daughters[dotted.dot])].append(dotted)
            else:
                mother = _instantiate(self._rule(dotted.rule)[0], dotted.bindings)[0]
                finished[self._intern(freeze([mother]))].append(dotted)
        for category, rules in finished.items():
            state.built += [(category, dotted.rule) for dotted in self._distinct(rules)]
        self._states[tuple(members)] = state
        return state

    def _distinct(self, rules: list[Dotted]) -> list[Dotted]:
        """As in NLTK, rules that are the same once their variables are filled in count once."""
        if len(rules) == 1:
            return rules
        first: dict[tuple[Frozen, ...], Dotted] = {}
        for dotted in rules:
            parts = [_instantiate(p, dotted.bindings)[0] for p in self._rule(dotted.rule)]
            first.setdefault(tuple(freeze([part]) for part in parts), dotted)
        return list(first.values())

    def _rule(self, rule: int) -> list[Category]:
        """The mother and the daughters, each frozen with all the rule's variables after it."""
        if rule not in self._patterns:
            production = self._productions[rule]
            variables: dict[Any, Cell] = {}
            parts = [
                _convert(symbol, variables) for symbol in (production.lhs(), *production.rhs())
            ]
            self._patterns[rule] = [self._intern(freeze([p, *variables.values()])) for p in parts]
        return self._patterns[rule]

    def _intern(self, frozen: Frozen) -> Category:
        if (category := self._categories.get(frozen)) is None:
            category = self._categories[frozen] = Category(frozen, self._bits)
        return category


def _convert(symbol: Any, variables: dict[Any, Cell]) -> Any:
    if isinstance(symbol, str | FeatDict):
        return from_nltk(symbol, variables, {})
    cell = Cell()
    cell.arcs = {TYPE_NAME: symbol.symbol(), SLASH_NAME: False}
    return cell


def _key(symbol: Any) -> Key:
    if isinstance(symbol, str):
        return symbol
    name = symbol.get(TYPE) if isinstance(symbol, FeatDict) else symbol.symbol()
    return (name,) if isinstance(name, str) else ANY


def _instantiate(pattern: Category, bindings: Frozen | None) -> list[Any]:
    """Thaw a part of a rule, and the rule's variables with their values."""
    roots = thaw(pattern.frozen)
    if bindings is not None:
        for variable, value in zip(roots[1:], thaw(bindings), strict=True):
            variable.forward = value
    return roots
