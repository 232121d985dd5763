"""Reads a pattern by recursive descent. This is the syntax that Tregex and Semgrex share."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from math import prod
from typing import Any, NoReturn

from factored_astar.errors import InputError
from factored_astar.query.relations import ANYWHERE, SAME
from factored_astar.query.strings import StringSet
from factored_astar.query.syntax import (
    GROUP,
    NODE,
    AllOf,
    AnyOf,
    Element,
    Negated,
    NodePattern,
    Optionally,
    Related,
)

MAX_NESTING = 50
MAX_REPEATS = 100_000  # the product of an expression's counts, since compiling it unrolls them

_SPACE = re.compile(r"\s*")
_EXPRESSION = r"/((?:[^/\\]|\\.)*)/"
_QUOTED = re.compile(r"\\Q(.*?)(?:\\E|$)|\\.")  # Java's way to quote
_REPEAT = re.compile(r"\{0*([1-9][0-9]{0,8})[0-9,]*\}|\)\+")
_SHOWN = 60  # characters on each side of an error


class PatternReader:
    """A subclass gives its language's descriptions of nodes, and its relations."""

    relation_start: str  # a regular expression for how a relation can begin

    def __init__(self, text: str) -> None:
        self.text, self.place = text, 0
        self.named: list[str] = []  # the variables so far, in order
        self.unique: tuple[str, ...] | None = None  # those after Semgrex's `:: uniq`
        self._depth = self._negations = 0

    def description(self) -> NodePattern:
        raise NotImplementedError

    def relation(self) -> Element:
        raise NotImplementedError

    def pattern(self) -> NodePattern:
        """Read the whole text."""
        root = self.alternatives()
        self.end()
        return root

    def end(self) -> None:
        if self.sees(r"[)\]}]"):
            self.fail("this bracket closes nothing")
        if not self.sees(r"\Z"):
            self.fail("expected a relation")

    def alternatives(self) -> NodePattern:
        found = [self._segments()]
        while self.take(r"\|\|?"):
            found.append(self._segments())
        return any_node(found)

    def _segments(self) -> NodePattern:
        root = self.node()
        while self.take(":(?!:)"):
            root = constrained(root, Related(ANYWHERE, self.node()))
        return root

    def node(self) -> NodePattern:
        """Read a node and the relations that follow it."""
        node = self.target()
        return constrained(node, self._disjunction()) if self._sees_constraint() else node

    def target(self) -> NodePattern:
        """Read a description, or a node with its relations in round brackets."""
        if not self.sees(r"\("):
            return self.description()
        with self.bracketed("(", ")"):
            return self.alternatives()

    def _disjunction(self) -> Element:
        parts = [self._conjunction()]
        while self._sees_constraint(r"\|\s*"):
            self.take(r"\|")
            parts.append(self._conjunction())
        return AnyOf(tuple(parts)) if parts[1:] else parts[0]

    def _conjunction(self) -> Element:
        parts = [self._constraint()]
        while self.take("&") or self._sees_constraint():
            parts.append(self._constraint())
        return AllOf(tuple(parts)) if parts[1:] else parts[0]

    def _constraint(self) -> Element:
        if self.sees(r"[!?]\s*[!?]"):
            self.fail("a relation takes only one of ! and ?")
        if self.take(r"\?"):
            return Optionally((self._constraint(),))
        if self.take("!"):
            self._negations += 1
            negated = Negated((self._constraint(),))
            self._negations -= 1
            return negated
        if not self.sees(r"[\[(]"):
            return self.relation()
        with self.bracketed(*("[]" if self.sees(r"\[") else "()")):
            return self._disjunction()

    def _sees_constraint(self, before: str = "") -> bool:
        return self.sees(rf"{before}[!?\[(\s]*(?:{self.relation_start})") or (
            not before and self.sees(r"[!?\[]")
        )

    def values(self, word: str, whole: bool) -> StringSet | None:
        """Read `__`, or words and regular expressions between bars, and then any variable groups.

        `word` says what a word looks like. With `whole`, an expression must match a whole string.
        """
        words, expressions = set(), []
        if not self.take(r"__(?!\w)"):
            while True:
                if self.sees("/"):
                    expressions.append(self._expression(whole))
                elif found := self.take(word):
                    words.add(found[0])
                else:
                    return None
                if not re.compile(rf"\|(?:/|{word})").match(self.text, self.place):
                    break
                self.place += 1
        groups = []
        while self.sees("#"):
            start = self.place
            found = self.take(r"#\s*([0-9]{1,4})\s*%") or self.fail(
                "expected a group, as in #1%name"
            )
            if any(int(found[1]) > expression.groups for expression in expressions):
                self.fail(f"the regular expression has no group {found[1]}", start)
            groups.append((int(found[1]), self.variable(GROUP)))
        return StringSet(frozenset(words), tuple(expressions), tuple(groups))

    def _expression(self, whole: bool) -> Any:
        import regex  # unlike `re`, it has Java's syntax, and can be given a time limit

        start = self.place
        found = self.take(_EXPRESSION) or self.fail("this regular expression lacks its closing /")
        source = _QUOTED.sub(lambda m: m[0] if m[1] is None else regex.escape(m[1]), found[1])
        if prod(int(count or 2) for count in _REPEAT.findall(source)) > MAX_REPEATS:
            self.fail(
                f"the counts of its repeats multiply past the limit of {MAX_REPEATS:,}", start
            )
        try:
            compiled = regex.compile(source, regex.VERSION1)
            return regex.compile(rf"\A(?:{source})\Z", regex.VERSION1) if whole else compiled
        except regex.error as error:
            within = min(error.pos or 0, len(found[1]))
            self.fail(f"bad regular expression: {error.msg}", start + 1 + within)
        except RecursionError:
            self.fail("this regular expression is nested too deeply", start)

    def name(self) -> str | None:
        """Read `=name`, if it comes next."""
        return self.variable(NODE) if self.take("=(?!=)") else None

    def variable(self, sign: str, declares: bool = True) -> str:
        found = self.take(r"\w+(?:-\w+)*") or self.fail("expected a name")
        variable = sign + found[0]
        if declares and variable not in self.named:
            if not self._negations:
                self.named.append(variable)
            elif sign != GROUP:
                self.fail("what is under ! is never found, so it cannot be named", found.start())
        return variable

    @contextmanager
    def bracketed(self, opening: str, closing: str) -> Iterator[None]:
        start = (self.take(re.escape(opening)) or self.fail(f"expected {opening}")).start()
        self._depth += 1
        if self._depth > MAX_NESTING:
            self.fail(f"brackets are nested deeper than the limit of {MAX_NESTING}", start)
        yield
        self._depth -= 1
        if self.sees(r"\Z"):
            self.fail(f"this bracket lacks its closing {closing}", start)
        if not self.take(re.escape(closing)):
            self.fail(f"expected {closing}")

    def sees(self, expression: str) -> bool:
        """Pass over white space, and return whether `expression` comes next."""
        return self._next(expression) is not None

    def take(self, expression: str) -> re.Match[str] | None:
        if found := self._next(expression):
            self.place = found.end()
        return found

    def _next(self, expression: str) -> re.Match[str] | None:
        if space := _SPACE.match(self.text, self.place):
            self.place = space.end()
        return re.compile(expression).match(self.text, self.place)

    def fail(self, cause: str, place: int | None = None) -> NoReturn:
        """Raise an error that shows the pattern, with a mark under the place."""
        place = self.place if place is None else place
        line = "".join(c if c.isprintable() else " " for c in self.text)
        before, after = line[max(place - _SHOWN, 0) : place], line[place : place + _SHOWN]
        shown = f"  {before}{after}\n  {' ' * len(before)}^"
        raise InputError(f"bad pattern at character {place + 1}: {cause}\n{shown}")


def constrained(node: NodePattern, constraint: Element) -> NodePattern:
    return replace(node, constraints=(*node.constraints, constraint))


def any_node(nodes: list[NodePattern]) -> NodePattern:
    """Return a pattern for the nodes that match one of `nodes`."""
    choice = AnyOf(tuple(Related(SAME, node) for node in nodes))
    return NodePattern(constraints=(choice,)) if nodes[1:] else nodes[0]
