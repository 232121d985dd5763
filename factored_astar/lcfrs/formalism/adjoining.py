"""Tree-adjoining grammars, converted to LCFRS as in section 2.3.1 of Chiang (2003).

Each elementary tree becomes one rule, named after it. An initial tree yields one string, and an
auxiliary tree the two on either side of its foot. The rule has a child for each site of
substitution or adjunction, and hidden rules say which trees may fill each site.
"""

import re
from collections.abc import Sequence
from typing import NamedTuple

from factored_astar.errors import InputError, warn
from factored_astar.lcfrs.formalism import scanner as tokens
from factored_astar.lcfrs.formalism.rules import (
    CHILD,
    FOOT,
    NODE,
    WORD,
    Piece,
    Predicate,
    Rule,
    Variable,
)

_NAME = re.compile(r"([^@!↓*|:]+):")
_INNER = re.compile(r"([^@!↓*]+)(?:@(NA|OA|SA)|@(OA|SA)=([^@!↓*]+))?")
_FRONTIER = re.compile(r"([^@!↓*]+)([!↓*])")
_SUBSTITUTION = "!"


class Site(NamedTuple):
    category: str
    constraint: str  # _SUBSTITUTION; OA for obligatory adjunction, or SA for optional
    trees: str = ""  # the names of the trees that may adjoin, between bars; by default all

    def __str__(self) -> str:
        if self.constraint == _SUBSTITUTION:
            return self.category + _SUBSTITUTION
        return f"{self.category}@{self.constraint}" + (f"={self.trees}" if self.trees else "")


class ElementaryTree(NamedTuple):
    rule: Rule
    category: str
    sites: list[Site]
    line: int

    @property
    def is_auxiliary(self) -> bool:
        return len(self.rule.head.arguments) == 2


class _Conversion:
    """Builds a rule from a walk round an elementary tree."""

    def __init__(self) -> None:
        self.arguments: list[list[Variable | str]] = [[]]
        self.body: list[Predicate] = []
        self.sites: list[Site] = []
        self.pieces: list[Piece] = []
        self.category = ""
        self.open: list[tuple[int, list[Variable]]] = []  # each open node, and what follows it

    def enter(self, text: str) -> None:
        match = _INNER.fullmatch(text)
        if not match:
            raise InputError(f"expected a label such as VP, VP@NA or VP@OA=name, not {text[:30]}")
        category, constraint = match[1], match[2] or match[3] or "SA"
        self.category = self.category or category
        parent, after = self._parent(), []
        if constraint != "NA":
            before, *after = self._site(Site(category, constraint, match[4] or ""), 2)
            self.arguments[-1].append(before)
            parent = len(self.pieces) - 1
        self.pieces.append(Piece(NODE, parent, category))
        self.open.append((len(self.pieces) - 1, after))

    def leave(self) -> None:
        self.arguments[-1] += self.open.pop()[1]

    def word(self, text: str) -> None:
        if text:
            self.arguments[-1].append(text)
            self.pieces.append(Piece(WORD, self._parent()))

    def frontier(self, text: str) -> None:
        match = _FRONTIER.fullmatch(text)
        if not match:
            raise InputError(f'a leaf is a "word", a site X! or a foot X*, not {text[:30]}')
        if match[2] != "*":
            self.arguments[-1] += self._site(Site(match[1], _SUBSTITUTION), 1)
        elif len(self.arguments) > 1:
            raise InputError("a tree has at most one foot")
        elif match[1] != self.category:
            raise InputError(f"the foot {text} must have its root's label, {self.category}")
        else:
            self.arguments.append([])
            self.pieces.append(Piece(FOOT, self._parent()))

    def _parent(self) -> int:
        return self.open[-1][0] if self.open else -1

    def _site(self, site: Site, fan_out: int) -> list[Variable]:
        variables = [Variable(f"{side}{len(self.body) + 1}") for side in "xy"[:fan_out]]
        self.pieces.append(Piece(CHILD, self._parent(), child=len(self.body)))
        self.body.append(Predicate(str(site), tuple((variable,) for variable in variables)))
        self.sites.append(site)
        return variables


def read_tree(scanner: tokens.Scanner) -> ElementaryTree:
    """Read `name: (S NP! (VP (V "sleeps"))) [features]`, whose tree may run over several lines."""
    line, name = scanner.peek().line, _NAME.fullmatch(scanner.peek().text)
    if not name:
        raise InputError("expected a name, a colon and a tree", line=line)
    scanner.take(tokens.NAME)
    tree = _Conversion()
    try:
        while tree.open or not tree.pieces:
            tokens.check_symbols(sum(map(len, tree.arguments)), line)
            if not scanner.skip_line_ends() or _starts_tree(scanner.peek()):
                raise InputError("this tree lacks a closing bracket", line=line)
            if not tree.open or scanner.peek().kind == "(":
                scanner.take("(")
                tree.enter(scanner.take(tokens.NAME))
            elif scanner.accept(")"):
                tree.leave()
            elif scanner.peek().kind == tokens.WORD:
                tree.word(scanner.take(tokens.WORD))
            else:
                tree.frontier(scanner.take(tokens.NAME))
    except InputError as error:
        raise InputError(error.cause, line=error.line or scanner.line) from None
    head = Predicate(name[1], tuple(map(tuple, tree.arguments)))
    rule = Rule(head, tuple(tree.body), scanner.features(), tuple(tree.pieces))
    return ElementaryTree(rule, tree.category, tree.sites, line)


def _starts_tree(token: tokens.Lexeme) -> bool:
    return token.kind == tokens.NAME and _NAME.fullmatch(token.text) is not None


def link(
    trees: Sequence[ElementaryTree], start: str | None, start_line: int | None, source: str | None
) -> tuple[tuple[Rule, ...], str]:
    """The rules of all the trees and sites, and the start symbol."""
    fillers: dict[tuple[str, bool], dict[str, Predicate]] = {}
    lines: dict[str, int] = {}
    sites: dict[Site, int] = {}
    for tree in trees:
        name = tree.rule.head.label
        if lines.setdefault(name, tree.line) != tree.line:
            raise InputError(f"line {lines[name]} already has a tree {name}", line=tree.line)
        arguments = tuple((Variable(side),) for side in "xy"[: 1 + tree.is_auxiliary])
        fillers.setdefault((tree.category, tree.is_auxiliary), {})[name] = Predicate(
            name, arguments
        )
        for site in tree.sites:
            sites.setdefault(site, tree.line)
    top = Site(
        start or next((t for t in trees if not t.is_auxiliary), trees[0]).category, _SUBSTITUTION
    )
    if (top.category, False) not in fillers:
        raise InputError(f"no initial tree has the start symbol {top.category}", line=start_line)

    rules = [tree.rule for tree in trees]
    for site, line in ({top: 0} | sites).items():
        fitting = fillers.get((site.category, site.constraint != _SUBSTITUTION), {})
        for name in dict.fromkeys(site.trees.split("|")) if site.trees else fitting:
            if name not in fitting:
                raise InputError(f"there is no auxiliary {site.category} tree {name}", line=line)
            head = fitting[name]._replace(label=str(site))
            rules.append(Rule(head, (fitting[name],), hidden=True))
        if site.constraint == "SA":
            rules.append(Rule(Predicate(str(site), ((), ())), pieces=(Piece(FOOT, -1),)))
        elif not fitting:
            warn(f"no tree fits {site}", source, line)
    return tuple(rules), str(top)
