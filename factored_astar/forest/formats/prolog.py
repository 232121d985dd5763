"""Just enough Prolog to read XLE's output: terms and lists, without operators."""

import re
from collections.abc import Iterator
from typing import Any

from factored_astar.errors import InputError, LimitError, warn

MAX_DEPTH = 90

_TOKEN = re.compile(
    r"""(?P<skip>\s+|%[^\n]*|/\*.*?\*/)
      | (?P<atom>'(?:[^'\\]|\\.|'')*+'|-?\d+\.\d+|(?!/\*)[^\s()\[\],.%']+)(?P<call>\()?
      | (?P<mark>.)""",
    re.VERBOSE | re.DOTALL,
)
_ESCAPE = re.compile(r"\\(.)|'(')", re.DOTALL)
_CLOSERS = {")": tuple, "]": list}


def read_clauses(text: str, functor: str, source: str, line: int = 1) -> Iterator[tuple[int, Any]]:
    """Yield each clause of `functor` with its line, given the line on which `text` starts.

    An atom, number or variable is a string, `f(a, b)` is the tuple ("f", "a", "b"), and a list is
    a list.
    """
    stack: list[tuple[type, list[Any]]] = [(object, [])]
    first_line = line
    after_term, position = False, 0
    footer = re.compile(rf"(?:%.*|(?!\b{functor}\()[^%])++")
    while token := _TOKEN.match(text, position):
        mark, atom, position = token["mark"], token["atom"], token.end()
        is_between = len(stack) == 1 and not after_term and not token["skip"]
        if is_between and not (token["call"] and atom == functor):
            # Web services such as INESS put a footer after the clause. Its quotes open no atom.
            warn(f"ignored text outside {functor}(...)", source, line)
            position = (footer.match(text, token.start()) or token).end()
        elif (atom or mark == "[") and not after_term:
            if len(stack) == 1:
                first_line = line
            if atom and atom[0] == "'":
                atom = _ESCAPE.sub(lambda escape: escape[1] or escape[2], atom[1:-1])
            if token["call"] or mark:
                stack.append((list, []) if mark else (tuple, [atom]))
            else:
                stack[-1][1].append(atom)
                after_term = True
            if len(stack) > MAX_DEPTH:
                raise LimitError(f"a term is nested over {MAX_DEPTH} deep, the limit", source, line)
        elif _CLOSERS.get(mark) is stack[-1][0]:
            kind, parts = stack.pop()
            stack[-1][1].append(kind(parts))
            after_term = True
        elif after_term and mark == ("," if len(stack) > 1 else "."):
            after_term = False
            if mark == ".":
                yield first_line, stack[0][1].pop()
        elif not token["skip"]:
            raise InputError(f"not XLE's Prolog: unexpected {token[0][:30]!r}", source, line)
        line += text.count("\n", token.start(), position)
    if len(stack) > 1 or after_term:
        raise InputError("the file ends inside the term that starts here", source, first_line)
