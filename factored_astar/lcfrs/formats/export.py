"""The NEGRA export format, versions 3 and 4: a table for each sentence, a row for each node."""

import re
from collections.abc import Iterable, Iterator
from itertools import takewhile

from factored_astar.errors import InputError
from factored_astar.lcfrs.tree import NO_FUNCTION, TOP, DiscontinuousTree, TreeBuilder
from factored_astar.treebank.tree import ROOT

_FIRST_PHRASE = 500
_FIELD = re.compile(r"[^ \t]+")
_SPACE = re.compile(r"\s")

Row = tuple[int, list[str]]  # a line's number and fields


def read_export(lines: Iterable[str], source: str) -> Iterator[DiscontinuousTree]:
    rows: list[Row] | None = None
    opened, in_table = 0, False
    for number, line in enumerate(lines, 1):
        # Between tabs, a no-break space belongs to its word.
        first, *rest = (_FIELD.findall(line) if "\t" in line else line.split()) or ["%%"]
        fields = [first, *takewhile(lambda field: not field.startswith("%%"), rest)]
        # A word may be spelt like a keyword, but its row has tabs and ends in a parent's number.
        is_row = rows is not None and line.count("\t") >= 4 and fields[-1].isdecimal()
        if first.startswith("%%") and not is_row:
            continue
        if rows is None:
            if first == "#BOS":
                rows, opened = [], number
            elif first in ("#BOT", "#EOT"):
                in_table = first == "#BOT"
            elif first != "#FORMAT" and not in_table:
                raise InputError(f"{first[:30]!r} is outside any #BOS ... #EOS", source, number)
        elif first == "#EOS" and not is_row:
            try:
                yield _convert(rows, source)
            except InputError as error:
                raise type(error)(error.cause, source, error.line or opened) from None
            rows = None
        elif first == "#BOS" and not is_row:
            break
        else:
            rows.append((number, fields))
    if rows is not None:
        raise InputError("this sentence lacks its #EOS", source, opened)


def _convert(rows: list[Row], source: str) -> DiscontinuousTree:
    nodes = []
    for number, fields in rows:
        if len(fields) < 5:
            raise InputError("expected word, tag, morphology, function and parent", source, number)
        # Secondary edges add pairs of fields, so an even count means version 4's lemma column.
        tag, _, function, parent = fields[2:6] if len(fields) % 2 == 0 else fields[1:5]
        nodes.append((fields[0], tag, function, f"#{parent}"))
    used = {parent for *_, parent in nodes} - {"#0"}
    phrases = {name: row for row, (name, *_) in enumerate(nodes) if name in used}
    first_phrase = min(phrases.values(), default=len(nodes))
    builder = TreeBuilder()
    for row, (name, tag, function, parent) in enumerate(nodes):
        if parent != "#0" and parent not in phrases:
            raise InputError(f"there is no phrase {parent[:30]}", source, rows[row][0])
        above = phrases.get(parent, TOP)
        if row >= first_phrase and re.fullmatch(r"#[0-9]{3,}", name):
            builder.phrase(tag, above, function)
        elif phrases.get(name) == row:
            raise InputError(f"{name[:30]} cannot name a phrase", source, rows[row][0])
        else:
            builder.token(row, name, tag, above, function)
    return builder.build()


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
            fields = [name, "--", label or "--", "--", tree.functions[node] or NO_FUNCTION, above]
            rows.append("\t".join(_SPACE.sub("_", field) for field in fields))
    return "\n".join([*rows, f"#EOS {number}"])
