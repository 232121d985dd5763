"""The tokens of grammar files, and the notation that all the formalisms share."""

import math
import re
from collections import deque
from collections.abc import Iterable
from typing import NamedTuple

from factored_astar.errors import InputError

NAME, WORD, END = "a name", "a word in quotes", "the end of the line"

_TOKEN = re.compile(
    r"""\s*(?: (?P<comment>\#.*) | "(?P<word>(?:[^"\\]|\\.)*)" | (?P<mark>->|→|[(),\[\]])
             | (?P<name>(?:(?!->)[^\s(),\[\]"“”\#→])+) | (?P<stray>\S) )""",
    re.VERBOSE,
)


class Lexeme(NamedTuple):
    kind: str  # NAME, WORD, END, or a mark such as "("
    text: str
    line: int


class Scanner:
    def __init__(self, lines: Iterable[str]) -> None:
        self.line = 0  # of the token last taken
        self._tokens: deque[Lexeme] = deque()
        for number, line in enumerate(lines, 1):
            for match in _TOKEN.finditer(line.rstrip()):
                if match["stray"]:
                    raise InputError('a word needs a straight " at each end', line=number)
                if match["word"] is not None:
                    self._tokens.append(
                        Lexeme(WORD, re.sub(r"\\(.)", r"\1", match["word"]), number)
                    )
                elif match["name"]:
                    self._tokens.append(Lexeme(NAME, match["name"], number))
                elif match["mark"]:
                    self._tokens.append(
                        Lexeme(match["mark"].replace("→", "->"), match["mark"], number)
                    )
            self._tokens.append(Lexeme(END, "", number))

    def skip_line_ends(self) -> bool:
        """Go on to the next token that is not a line end. Return whether there is one."""
        while self._tokens and self._tokens[0].kind == END:
            self._tokens.popleft()
        return bool(self._tokens)

    def peek(self) -> Lexeme:
        return self._tokens[0]

    def accept(self, kind: str) -> bool:
        """Take the next token if it is of this kind."""
        found = self.peek().kind == kind
        if found:
            self.take(kind)
        return found

    def take(self, kind: str) -> str:
        token = self._tokens.popleft()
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
