"""Compiled patterns, and files of them."""

from collections.abc import Iterable, Mapping

from factored_astar._files import StrPath
from factored_astar.errors import InputError
from factored_astar.query.semgrex import SemgrexReader
from factored_astar.query.tregex import TregexReader
from factored_astar.text.composing import compose
from factored_astar.text.decoding import read_lines, source_name

DEPENDENCIES = ("ud", "enhanced")


class Pattern:
    """A Tregex pattern or, with `dependencies`, a Semgrex one. A bad one raises `InputError`.

    `name` stands for it in results, and is its text by default. `names` are those of its nodes.
    """

    def __init__(self, text: str, *, dependencies: str | None = None, name: str | None = None):
        if dependencies not in (None, *DEPENDENCIES):
            raise InputError(f"dependencies must be ud or enhanced, not {dependencies!r}")
        self.text, self.dependencies = text, dependencies
        self.name = text if name is None else name
        if self.name == "document":  # that is the first column of a table of counts
            self.name = "(document)"
        reader = (SemgrexReader if dependencies else TregexReader)(compose(text))
        self._root = reader.pattern()
        self._variables, self._unique = reader.named, reader.unique
        self.names = [variable[1:] for variable in reader.named if variable[0] == "="]

    def __repr__(self) -> str:
        return f"<Pattern {self.text}>"

    def __reduce__(self) -> tuple[object, ...]:
        return _compiled, (self.text, self.dependencies, self.name)


Patterns = str | Pattern | Iterable[str | Pattern] | Mapping[str, str]


def _compiled(text: str, dependencies: str | None, name: str | None) -> Pattern:
    return Pattern(text, dependencies=dependencies, name=name)


def compile_all(patterns: Patterns, dependencies: str | None) -> list[Pattern]:
    """Compile one pattern, several, or a mapping from names to patterns. Repeats are dropped."""
    if isinstance(patterns, Mapping):
        patterns = [_compiled(text, dependencies, name) for name, text in patterns.items()]
    by_name: dict[str, Pattern] = {}
    for given in [patterns] if isinstance(patterns, str | Pattern) else patterns:
        pattern = given if isinstance(given, Pattern) else _compiled(given, dependencies, None)
        if by_name.setdefault(pattern.name, pattern).text != pattern.text:
            raise InputError(f"two patterns have the name {pattern.name!r}")
    if not by_name:
        raise InputError("no pattern was given")
    if len({pattern.dependencies for pattern in by_name.values()}) > 1:
        raise InputError("the patterns of one search must have the same `dependencies`")
    return list(by_name.values())


def read_patterns(path: StrPath, dependencies: str | None) -> list[Pattern]:
    """Read a pattern from each line, after its name and a tab if it has a name."""
    if str(path).lower().endswith(".csv"):
        raise InputError("a comma is a relation, so save patterns with tabs between cells", path)
    patterns = []
    for number, line in enumerate(map(str.strip, read_lines(path)), 1):
        cells = [_unquoted(cell.strip()) for cell in line.split("\t", 1)]
        if line and not cells[0].startswith("#"):
            try:
                patterns.append(_compiled(cells[-1], dependencies, cells[0]))
            except InputError as error:
                raise InputError(error.cause, source_name(path), number) from None
    if not patterns:
        raise InputError("no patterns found", source_name(path))
    return patterns


def _unquoted(cell: str) -> str:
    """A spreadsheet quotes a cell that has a comma or a quote. A pattern may start with one."""
    is_quoted = cell[1:] and cell[0] == cell[-1] == '"'
    return cell[1:-1].replace('""', '"') if is_quoted else cell
