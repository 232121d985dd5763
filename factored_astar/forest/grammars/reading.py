"""The rules of NLTK's grammar files, and of the grammars that NLTK prints but cannot read."""

import re
from collections.abc import Iterator
from typing import Any

from nltk.featstruct import TYPE
from nltk.grammar import Nonterminal, Production

from factored_astar._files import StrPath
from factored_astar.errors import InputError, warn

PROBABILITY = r"\[([\d.]+(?:[eE][-+]?\d+)?)\]"

_PROBABILITY = re.compile(PROBABILITY)
_START = re.compile(r"%\s*start\s+(.*)|Grammar with \d+ productions \(start state = (.*)\)")
_ARROW = re.compile(r"\s*->")
_SPACE = re.compile(r"\s*")
# A backslash is itself, as in NLTK, unless it stands before a quote that could not end the word.
_WORD = re.compile(r"""(['"])((?:(?!\1).|(?<=\\)\1(?![\s|\[]|$))*+)\1""")
_USUAL_SYMBOL = re.compile(r"[\w/][\w/^<>-]*")
# A treebank's grammar has others, such as `PRP$`, `,`, `S@$@N`, `S|<''-NP>` and `''`.
_SYMBOL = re.compile(r"""(?:[|^]<[^\s<>]*>|[^\s'"|()\[\]\\])++|''(?=\s+->)""")
_RULE_FOR_HASH = re.compile(rf"# -> '#'(?: {PROBABILITY})?")
_QUOTE_TAG = Nonterminal("''")


def read_rules(text: str, read_category: Any, source: StrPath | None) -> tuple[Any, list[Any]]:
    """Return the start symbol and the productions, without their probabilities.

    `read_category` reads a category with features. It is None for a context-free grammar.
    """
    start, start_line = None, 0
    rules: list[tuple[Any, int]] = []
    for number, line in _statements(text, source):
        try:
            if directive := _START.fullmatch(line):
                start, start_line = _start(directive[1] or directive[2], read_category), number
            elif line.startswith("%"):
                raise ValueError("the only directive is %start, with a category")
            else:
                rules += [(rule, number) for rule in _productions(line, read_category)]
        except (ValueError, TypeError, AttributeError, RecursionError) as error:
            cause = str(error).splitlines()[-1].strip(" ^")
            raise InputError(f"cannot read this rule: {cause[:200]}", source, number) from None
    if not rules:
        raise InputError("the grammar has no rules", source)
    defined = {_name(rule.lhs()) for rule, _ in rules}
    if (name := _name(start)) and defined.isdisjoint((name, None)):
        warn(f"the start symbol {name} has no rule, so nothing has a parse", source, start_line)
    productions = [_checked(rule, defined, source, number) for rule, number in rules]
    return productions[0].lhs() if start is None else start, productions


def _statements(text: str, source: StrPath | None) -> Iterator[tuple[int, str]]:
    """Yield each rule or directive with its first line. A backslash at a line's end joins two."""
    parts: list[str] = []
    first = 0
    for number, line in enumerate(map(str.strip, text.rstrip().split("\n")), 1):
        if not parts:
            if not line or (line.startswith("#") and not _RULE_FOR_HASH.fullmatch(line)):
                continue
            first = number
        parts.append(line.removesuffix("\\"))
        if not line.endswith("\\"):
            yield first, " ".join(parts).strip()
            parts = []
    if parts:
        raise InputError("the last rule is cut off after its backslash", source, first)


def _start(text: str, read_category: Any) -> Any:
    start, end = _category(text, 0, read_category)
    if end < len(text):
        raise ValueError("%start takes one category")
    return start


def _productions(line: str, read_category: Any) -> list[Any]:
    mother, position = _category(line, 0, read_category)
    if not (match := _ARROW.match(line, position)):
        raise ValueError("Expected an arrow")
    position = match.end()
    alternatives: list[list[Any]] = [[]]
    while (position := _skip_spaces(line, position)) < len(line):
        if line[position] == "|":
            alternatives.append([])
            position += 1
        elif line[position] in "'\"":
            word, position = _word(line, position)
            alternatives[-1].append(word)
        elif read_category is None and (match := _PROBABILITY.match(line, position)):
            if float(match[1]) > 1:
                raise ValueError(f"the probability {match[1]} is greater than 1")
            position = match.end()
        else:
            daughter, position = _category(line, position, read_category)
            alternatives[-1].append(daughter)
    return [Production(mother, daughters) for daughters in alternatives]


def _skip_spaces(line: str, position: int) -> int:
    match = _SPACE.match(line, position)
    return match.end() if match else position


def _word(line: str, position: int) -> tuple[str, int]:
    if not (match := _WORD.match(line, position)):
        raise ValueError("a word lacks its closing quote")
    quote, word = match.groups()
    return re.sub(r"""\\(['"\\])""", r"\1", word) if quote in word else word, match.end()


def _category(line: str, position: int, read_category: Any) -> tuple[Any, int]:
    if read_category is not None:
        category, end = read_category(line, position)
        if isinstance(category, list):
            raise ValueError(f"{category!r} is a list, not a category")
        return category, end
    if not (match := _SYMBOL.match(line, position)):
        raise ValueError(f"Expected a nonterminal, found: {line[position:][:40]}")
    return Nonterminal(match[0]), match.end()


def _name(category: Any) -> str | None:
    """Return None for a category with features that may have any name."""
    name = category.get(TYPE) if isinstance(category, dict) else category and category.symbol()
    return name if isinstance(name, str) else None


def _checked(rule: Any, defined: set[str | None], source: StrPath | None, line: int) -> Any:
    """Tell a treebank's odd symbols from slips, such as a comma, by whether they have rules."""
    for symbol in rule.rhs():
        name = symbol.symbol() if type(symbol) is Nonterminal else None
        if name and name not in defined and not _USUAL_SYMBOL.fullmatch(name):
            cause = f"cannot read this rule: {name[:40]!r} is not in quotes, and has no rule"
            raise InputError(cause, source, line)
    if "" not in rule.rhs():
        return rule
    if _QUOTE_TAG.symbol() in defined:
        return Production(rule.lhs(), [_QUOTE_TAG if s == "" else s for s in rule.rhs()])
    warn("'' matches no word; for an empty rule, write nothing in its place", source, line)
    return rule
