"""The tokens of grammar files, and the notation that all the formalisms share."""

import math
import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from factored_astar.errors import InputError, LimitError
from factored_astar.forest.core.builder import MAX_MAGNITUDE
from factored_astar.lcfrs.limits import MAX_RULE_SYMBOLS

NAME, WORD, END = "a name", "a word in quotes", "the end of the line"

_TOKEN = re.compile(
    r"""\s*(?: (?P<comment>\#.*) | "(?P<word>(?:[^"\\]|\\.)*+)" | (?P<mark>->|→|[(),\[\]])
             | (?P<name>(?:(?!->)[^\s(),\[\]"“”\#→])++) | (?P<stray>\S) )""",
    re.VERBOSE,
)


class Lexeme(NamedTuple):
    kind: str  # NAME, WORD, END, or a mark such as "("
    text: str
    line: int


class Scanner:
    """Reads tokens as they are taken, so that a rule past the limit is not read to its end."""

    def __init__(self, lines: Iterable[str]) -> None:
        self.line = 0  # of the token last taken
        self._tokens = _lexemes(lines)
        self._next: Lexeme | None = None

    def skip_line_ends(self) -> bool:
        """Go on to the next token that is not a line end. Return whether there is one."""
        while self._next is None or self._next.kind == END:
            self._next = next(self._tokens, None)
            if self._next is None:
                return False
        return True

    def peek(self) -> Lexeme:
        self._next = self._next or next(self._tokens, Lexeme(END, "", self.line))
        return self._next

    def accept(self, kind: str) -> bool:
        """Take the next token if it is of this kind."""
        found = self.peek().kind == kind
        if found:
            self.take(kind)
        return found

    def take(self, kind: str) -> str:
        token, self._next = self.peek(), None
        self.line = token.line
        if token.kind != kind:
            wanted = kind if kind in (NAME, WORD, END) else repr(kind)
            found = END if token.kind == END else repr(token.text[:30])
            raise InputError(f"expected {wanted}, found {found}", line=token.line)
        return token.text

    def number(self, text: str) -> float:
        try:
            value = float(text)
        except ValueError:
            value = math.nan
        if not math.isfinite(value):
            raise InputError(f"{text[:30]!r} is not a number such as -1.5", line=self.line)
        if abs(value) > MAX_MAGNITUDE:
            raise LimitError(f"{text[:30]} is past the limit of ±{MAX_MAGNITUDE}", line=self.line)
        return value

    def features(self) -> tuple[tuple[str, float], ...]:
        """Read the rest of a line: nothing, or a list such as `[raising, words=2]`."""
        values: dict[str, float] = {}
        if self.accept("["):
            while not self.accept("]"):
                parts = [self.take(NAME)]
                while self.peek().kind == NAME:
                    parts.append(self.take(NAME))
                name, equals, value = (part.strip() for part in " ".join(parts).partition("="))
                if len(name.split()) != 1:
                    raise InputError("features are written [name, name=2]", line=self.line)
                values[name] = values.get(name, 0.0) + (self.number(value) if equals else 1.0)
                if self.peek().kind != "]":
                    self.take(",")
        self.take(END)
        return tuple(values.items())


def check_symbols(count: int, line: int) -> None:
    if count > MAX_RULE_SYMBOLS:
        raise LimitError(f"a rule has at most {MAX_RULE_SYMBOLS} symbols on each side", line=line)


def _lexemes(lines: Iterable[str]) -> Iterator[Lexeme]:
    for number, line in enumerate(lines, 1):
        for match in _TOKEN.finditer(line.rstrip()):
            if match["stray"]:
                raise InputError('a word needs a straight " at each end', line=number)
            if match["word"] is not None:
                yield Lexeme(WORD, re.sub(r"\\(.)", r"\1", match["word"]), number)
            elif match["name"]:
                yield Lexeme(NAME, match["name"], number)
            elif match["mark"]:
                yield Lexeme(match["mark"].replace("→", "->"), match["mark"], number)
        yield Lexeme(END, "", number)
