"""A treebank grammar: numbered symbols and rules, and the arrays that the search reads."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from factored_astar.forest.core.hypergraph import offsets
from factored_astar.lcfrs.limits import MAX_FAN_OUT
from factored_astar.lcfrs.parser.markovise import (
    GLUE,
    GOAL,
    PARTIAL,
    PHRASE,
    TAG,
    MarkovRule,
    Symbol,
)

NONE = -1
GOAL_ID = 0
MAX_PIECES = 2 * MAX_FAN_OUT

_GLUE = Symbol(GLUE, ())


class Groups(NamedTuple):
    """Group g is `members[first[g]:first[g + 1]]`."""

    first: np.ndarray
    members: np.ndarray


class RuleTable(NamedTuple):
    """A piece is one component of a child. A rule lists its pieces in the order of the sentence."""

    parent: np.ndarray  # [rules] symbols
    left: np.ndarray  # [rules]
    right: np.ndarray  # [rules] NONE in a unary rule
    pieces: np.ndarray  # [rules] how many
    from_right: np.ndarray  # [rules, MAX_PIECES] whether the piece is the right child's
    joined: np.ndarray  # [rules, MAX_PIECES] whether it touches the piece before it
    lead: np.ndarray  # [rules] the left child's pieces before the right child's first
    by_left: Groups  # the rules of each left child
    by_right: Groups


def group(keys: np.ndarray, count: int, members: np.ndarray | None = None) -> Groups:
    """Group `members`, by default the indices, by their `keys`. Leave out those keyed NONE."""
    order = np.argsort(keys, kind="stable")[np.count_nonzero(keys == NONE) :]
    first = offsets(np.bincount(keys[order], minlength=count))
    return Groups(first, (order if members is None else members[order]).astype(np.int32))


class RuleSet:
    """The treebank's rules, followed by glue rules that join any phrases into a flat tree."""

    def __init__(self, observed: Mapping[MarkovRule, int]) -> None:
        self.counts = np.array(list(observed.values()), np.int64)
        used = [symbol for rule in observed for symbol in rule[:3] if symbol is not None]
        self.symbols = list(dict.fromkeys([GOAL, *used, _GLUE]))
        if not (all(map(_is_well_formed, used)) and any(s.kind == TAG for s in used)):
            raise ValueError("ill-formed symbols")
        self.observed = len(observed)
        self.rules = [*observed, *_glue_rules(self.symbols)]
        self.symbol_ids = {symbol: number for number, symbol in enumerate(self.symbols)}
        self.rule_ids = {rule: number for number, rule in enumerate(self.rules)}
        self.tag_ids = {s.labels[0]: n for s, n in self.symbol_ids.items() if s.kind == TAG}
        self.table = self._table()

    def leaves(self, tags: Sequence[str | None]) -> np.ndarray:
        """[leaves, 3] Each position with its tag's symbol, or all if that is unknown, and 0."""
        return np.array(
            [
                (position, symbol, 0)
                for position, tag in enumerate(tags)
                for symbol in (
                    [self.tag_ids[tag]]
                    if tag is not None and tag in self.tag_ids
                    else self.tag_ids.values()
                )
            ],
            np.int64,
        )

    def _table(self) -> RuleTable:
        ids = self.symbol_ids
        numbered = [(ids[a], ids[b], ids[c] if c else NONE) for a, b, c, _ in self.rules]
        parent, left, right = np.array(numbered, np.int32).T.copy()
        from_right = np.zeros((len(self.rules), MAX_PIECES), bool)
        joined = np.zeros_like(from_right)
        pieces, lead = np.zeros((2, len(self.rules)), np.int32)
        for number, rule in enumerate(self.rules):
            _check(rule)
            sides = rule.pattern.replace(",", "")
            pieces[number], lead[number] = len(sides), sides.find("1")
            from_right[number, : len(sides)] = [side == "1" for side in sides]
            joined[number, : len(sides)] = [
                place > 0
                for component in rule.pattern.split(",")
                for place in range(len(component))
            ]
        by_left, by_right = group(left, len(self.symbols)), group(right, len(self.symbols))
        return RuleTable(parent, left, right, pieces, from_right, joined, lead, by_left, by_right)


def _glue_rules(symbols: Iterable[Symbol]) -> list[MarkovRule]:
    rules = [MarkovRule(GOAL, _GLUE)]
    for symbol in symbols:
        if symbol.kind in (TAG, PHRASE) and symbol.fan_out == 1 and symbol != GOAL:
            rules += [
                MarkovRule(_GLUE, symbol, _GLUE, "01"),
                MarkovRule(_GLUE, _GLUE, symbol, "01"),
            ]
        if symbol.kind == TAG:
            rules.append(MarkovRule(_GLUE, symbol))
    return rules


def _is_well_formed(symbol: Symbol) -> bool:
    if symbol.kind == TAG:
        return symbol == Symbol(TAG, symbol.labels[:1]) and bool(symbol.labels)
    return symbol == GOAL or (symbol.kind in (PHRASE, PARTIAL) and bool(symbol.labels))


def _check(rule: MarkovRule) -> None:
    """Kernels do not check bounds, so a rule from a damaged file must not reach them."""
    components = rule.pattern.split(",")
    found = len(components), rule.pattern.count("0"), rule.pattern.count("1")
    wanted = rule.parent.fan_out, rule.left.fan_out, rule.right.fan_out if rule.right else 0
    alternating = all(part and (part in "010101" or part in "101010") for part in components)
    acyclic = rule.right is not None or rule.left.kind == TAG or rule.parent == GOAL
    roles = rule.parent.kind != TAG and GOAL not in (rule.left, rule.right)
    bounded = max(found) <= MAX_FAN_OUT and rule.pattern[0] == "0"
    if not (found == wanted and alternating and acyclic and roles and bounded):
        raise ValueError(f"ill-formed rule {rule}")
