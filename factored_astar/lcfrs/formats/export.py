"""The NEGRA export format, versions 3 and 4: a table for each sentence, a row for each node."""

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import takewhile
from typing import NamedTuple

from factored_astar.errors import InputError
from factored_astar.lcfrs.tree import NO_FUNCTION, TOP, DiscontinuousTree, TreeBuilder
from factored_astar.treebank.limits import check_size
from factored_astar.treebank.tree import ROOT

_FIRST_PHRASE = 500
_PHRASE_NAME = re.compile(r"#[0-9]{3,9}")
_COLUMNS = 6  # in version 4, up to the parent. Secondary edges and comments follow.
_TABS = re.compile(r"\t[ \t]*")
_BLANKS = re.compile(r"[ \t]+")
_SPACES = re.compile(r"\s+")
_SPACE = re.compile(r"\s")


class _ExportRow(NamedTuple):
    name: str  # a word, or a phrase's number after `#`
    lemma: str | None  # None in version 3
    tag: str
    function: str
    parent: str  # its name
    has_tabs: bool  # between all its columns, which may then hold spaces
    line: int


def read_export(lines: Iterable[str], source: str) -> Iterator[DiscontinuousTree]:
    numbered = enumerate(lines, 1)
    version, in_table = None, False
    for number, line in numbered:
        keyword, *values = line.split(maxsplit=2) or ["%%"]
        if keyword == "#BOS":
            try:
                yield _convert(_rows(numbered, number, version), version)
            except InputError as error:
                raise type(error)(error.cause, source, error.line or number) from None
        elif keyword in ("#BOT", "#EOT"):
            in_table = keyword == "#BOT"
        elif keyword == "#FORMAT":
            version = {"3": 3, "4": 4}.get(values[0]) if values else None
        elif not (in_table or keyword.startswith("%%")):
            raise InputError(f"{keyword[:30]!r} is outside any #BOS ... #EOS", source, number)


def _rows(lines: Iterator[tuple[int, str]], opened: int, version: int | None) -> list[_ExportRow]:
    """Read up to the sentence's #EOS."""
    rows: list[_ExportRow] = []
    characters = 0
    for number, line in lines:
        characters += len(line)
        check_size(len(rows), number - opened, characters, None, opened)
        if not (text := line.strip()):
            continue
        row, first = _row(text, number, version), text.split(maxsplit=1)[0]
        # A word may be spelt like a keyword, but then a tab follows it, and so does a whole row.
        if not (row and row.has_tabs and row.name == first):
            if first == "#EOS":
                return rows
            if first == "#BOS":
                break
            if first.startswith("%%"):
                continue
        if row is None:
            raise InputError("expected word, tag, morphology, function and parent", line=number)
        rows.append(row)
    raise InputError("this sentence lacks its #EOS")


def _row(text: str, line: int, version: int | None) -> _ExportRow | None:
    """Split at tabs if that gives a row, and otherwise at spaces too."""
    for separator in (_TABS, _BLANKS if "\t" in text else _SPACES):
        fields = [field.rstrip(" ") for field in separator.split(text, _COLUMNS)]
        # The parent's number is the fifth column, or the sixth if there is one for the lemma.
        for last in (4, 5) if version == 3 else (5, 4):
            parent = fields[last].partition(" ")[0] if last < len(fields) else ""
            if parent.isdecimal():
                lemma = fields[1] if last == 5 else None
                tag, _, function = fields[last - 3 : last]
                has_tabs = separator is _TABS
                return _ExportRow(fields[0], lemma, tag, function, f"#{parent}", has_tabs, line)
    return None


def _convert(rows: Sequence[_ExportRow], version: int | None) -> DiscontinuousTree:
    phrases = _phrases(rows)
    builder = TreeBuilder()
    for index, row in enumerate(rows):
        if row.parent != "#0" and row.parent not in phrases:
            raise InputError(f"there is no phrase {row.parent[:30]}", line=row.line)
        above = phrases.get(row.parent, TOP)
        if phrases.get(row.name) == index:
            builder.phrase(row.tag, above, row.function)
            continue
        version = version or (3 if row.lemma is None else 4)
        if not row.has_tabs and (row.lemma is None) != (version == 3):
            cause = f"this row lacks the columns of version {version}, or has too many"
            raise InputError(f"{cause}; a word with a space needs tabs between them", line=row.line)
        builder.leaf(index, row.name, row.tag, above, row.function)
    return builder.build()


def _phrases(rows: Sequence[_ExportRow]) -> dict[str, int]:
    """The row of each phrase, by its name. Phrases follow the words, which may be spelt like them.

    A row without children is a phrase if it follows one, or if it is among the last rows and its
    number fits theirs. A word that could be taken for one has itself for its lemma.
    """
    used = {row.parent for row in rows}
    named = {row.name: i for i, row in enumerate(rows) if _PHRASE_NAME.fullmatch(row.name)}
    with_children = [name for name in named if name in used]
    first = min(map(named.__getitem__, with_children), default=len(rows))
    last_rows = list(takewhile(lambda row: row.name in named, reversed(rows)))
    highest = max([_FIRST_PHRASE + len(last_rows) - 1, *(int(n[1:]) for n in with_children)])
    for index in range(first, len(rows)):
        if named.get(rows[index].name, index) != index:
            raise InputError(f"the phrase {rows[index].name} is given twice", line=rows[index].line)
    return {
        name: index
        for name, index in named.items()
        if index >= first
        or (
            index >= len(rows) - len(last_rows)
            and _FIRST_PHRASE <= int(name[1:]) <= highest
            and rows[index].lemma != name
        )
    }


def to_export(tree: DiscontinuousTree, *, number: int = 1) -> str:
    """The rows of one sentence in version 4, from #BOS to #EOS. Spaces in words become `_`."""
    length = len(tree.tokens)
    names = [f"#{_FIRST_PHRASE + phrase}" for phrase in range(len(tree.labels))]
    if tree.labels[-1] == ROOT:
        names[-1] = "#0"
    rows = [f"#BOS {number}"]
    for node, (name, label) in enumerate(
        zip([*tree.tokens, *names], tree.tags + tree.labels, strict=True)
    ):
        parent = tree.parents[node]
        if parent != TOP or label != ROOT:
            above = "0" if parent == TOP else names[parent - length][1:]
            lemma = name if node < length and _PHRASE_NAME.fullmatch(name) else "--"
            fields = [name, lemma, label or "--", "--", tree.functions[node] or NO_FUNCTION, above]
            indent = " " * name.startswith("\ufeff")  # or it would be taken for a byte-order mark
            rows.append(indent + "\t".join(_SPACE.sub("_", field) for field in fields))
    return "\n".join([*rows, f"#EOS {number}"])
