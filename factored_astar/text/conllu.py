"""CoNLL-U in and out. A sentence keeps its lines, so that what we do not fill in survives."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import groupby, islice
from typing import NamedTuple

from factored_astar.errors import InputError, LimitError
from factored_astar.text.scanner import Token

MAX_SENTENCE_LINES = 100_000

_ID, _FORM, _XPOS, _HEAD, _DEPREL, _MISC, _COLUMNS = 0, 1, 4, 6, 7, 9, 10
_RANGE_OR_EMPTY_NODE = re.compile(r"[1-9][0-9]*-[1-9][0-9]*|(?:0|[1-9][0-9]*)\.[1-9][0-9]*")


class Block(NamedTuple):
    """A block of lines. A malformed one has an `error` and no rows."""

    comments: Sequence[str]  # whole lines
    rows: Sequence[Sequence[str]]  # ten columns each: words, multiword tokens and empty nodes
    line: int | None = None  # where it starts in its file
    error: InputError | None = None

    @property
    def identifier(self) -> str | None:
        pairs = (line[1:].partition("=") for line in self.comments)
        return next((value.strip() for key, _, value in pairs if key.strip() == "sent_id"), None)

    @property
    def words(self) -> list[str]:
        return [row[_FORM] for row in self.rows if row[_ID].isdigit()]

    @property
    def tags(self) -> list[str | None]:
        """Each word's XPOS, or None for `_`."""
        tags = [row[_XPOS] for row in self.rows if row[_ID].isdigit()]
        return [None if tag == "_" else tag for tag in tags]

    @classmethod
    def from_tokens(cls, tokens: Sequence[Token | str], number: int) -> "Block":
        """Sentence `number` of a text. Offsets, if any, give `SpaceAfter` and `TokenRange`."""
        rows, text = [], []
        for index, token in enumerate(tokens, 1):
            row = [str(index)] + ["_"] * (_COLUMNS - 1)
            row[_FORM] = _one_line(token.text if isinstance(token, Token) else token) or "_"
            touches = False
            if isinstance(token, Token):
                following = tokens[index] if index < len(tokens) else None
                touches = isinstance(following, Token) and following.start == token.end
                row[_MISC] = "SpaceAfter=No|" * touches + f"TokenRange={token.start}:{token.end}"
            rows.append(row)
            text.append(row[_FORM] if touches else row[_FORM] + " ")
        return cls([f"# sent_id = {number}", f"# text = {''.join(text)}".rstrip()], rows)


def read_conllu(lines: Iterable[str], source: str | None = None) -> Iterator[Block]:
    """Stream the sentences in `lines`, the malformed ones too."""
    for blank, group in groupby(enumerate(lines, 1), key=lambda item: not item[1].strip()):
        if blank:
            continue
        block = list(islice(group, MAX_SENTENCE_LINES + 1))
        first_line = block[0][0]
        if len(block) > MAX_SENTENCE_LINES:
            cause = f"a sentence longer than the limit of {MAX_SENTENCE_LINES:,} lines"
            raise LimitError(cause, source, first_line)
        try:
            sentence = _read_block(block, source)
        except InputError as error:
            # As comments, its lines are neither lost nor in the way of the next reader.
            kept = [_comment(line) or f"# malformed: {line.rstrip()}" for _, line in block]
            sentence = Block(kept, [], first_line, error)
        yield sentence


def write_conllu(
    sentence: Block,
    tags: Sequence[str],
    heads: Sequence[int],
    notes: Mapping[str, object] | None = None,
) -> str:
    """The sentence with XPOS, HEAD and DEPREL filled in, and the blank line that ends it.

    Each of `notes` becomes a comment `# key = value`, in place of any with that key.
    """
    notes = notes or {}
    rows = [list(row) for row in sentence.rows]
    words = [row for row in rows if row[_ID].isdigit()]
    for row, tag, head in zip(words, tags, heads, strict=True):
        row[_XPOS], row[_HEAD], row[_DEPREL] = tag, str(head), "dep" if head else "root"
    lines = [line for line in sentence.comments if line[1:].partition("=")[0].strip() not in notes]
    lines += [f"# {key} = {_one_line(str(value))}" for key, value in notes.items()]
    lines += map("\t".join, rows)
    return "".join(line + "\n" for line in lines) + "\n"


def _read_block(block: list[tuple[int, str]], source: str | None) -> Block:
    comments, rows, words = [], [], 0
    for number, line in block:
        if comment := _comment(line):
            comments.append(comment)
            continue
        # Editors turn tabs into spaces; that is unambiguous if ten columns remain.
        cells = line.strip().split("\t" if "\t" in line.strip() else None)
        row = [cell.strip() or "_" for cell in cells]
        if len(row) != _COLUMNS:
            raise InputError(f"expected {_COLUMNS} columns, found {len(row)}", source, number)
        if not cells[_FORM].strip():
            raise InputError("FORM is empty", source, number)
        if row[_ID] == str(words + 1):
            words += 1
        elif not _RANGE_OR_EMPTY_NODE.fullmatch(row[_ID]):
            hint = ": is a blank line missing?" if row[_ID] == "1" else ""
            cause = f"expected the ID {words + 1}, found {row[_ID][:30]!r}{hint}"
            raise InputError(cause, source, number)
        rows.append(row)
    if rows and not words:
        raise InputError("a sentence without words", source, block[0][0])
    return Block(comments, rows, block[0][0])


def _comment(line: str) -> str | None:
    return line.strip() if line.lstrip().startswith("#") else None


def _one_line(text: str) -> str:
    return " ".join(text.split())
