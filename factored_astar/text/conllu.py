"""Reading and writing CoNLL-U. A sentence keeps its lines, so columns we leave alone survive."""

import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import lru_cache
from itertools import groupby, pairwise
from operator import itemgetter
from typing import NamedTuple

from factored_astar.errors import InputError, LimitError, warn
from factored_astar.text.composing import compose
from factored_astar.text.controls import spelt_out
from factored_astar.text.tokens import Token

MAX_SENTENCE_LINES = 100_000
MAX_SENTENCE_CHARACTERS = 20_000_000

_ID, _FORM, _LEMMA, _UPOS, _XPOS, _FEATS, _HEAD, _DEPREL, _DEPS, _MISC = range(10)
_NAMES = ("ID", "FORM", "LEMMA", "UPOS", "XPOS", "FEATS", "HEAD", "DEPREL", "DEPS", "MISC")
_BLANKS = ("_",) * (_MISC - _LEMMA)
_SPACING = ("", "SpaceAfter=No|")  # by whether the next token touches
_RANGE_OR_EMPTY_NODE = re.compile(r"[1-9][0-9]*-[1-9][0-9]*|(?:0|[1-9][0-9]*)\.[1-9][0-9]*")
_FIRST_WORD = re.compile(
    r"1\t(?:[^\t]++\t){2}[A-Z_]++\t(?:[^\t]++\t){2}(?:[0-9]++|_)(?:\t[^\t]++){3}"
)
_PARSE_NOTES = ("tree", "score", "exact", "confidence", "rank")
_DOCUMENT = re.compile(r"#\s*newdoc(?!\w)")
_UNDECODABLE = re.compile("[\ud800-\udfff\ufffd]")  # the validator takes these for damage


class WrittenToken(NamedTuple):
    """A token as it stands in the text."""

    form: str
    words: list[str]
    space_after: bool
    misspelt: bool  # a multiword token with `Typo=Yes` on one of its words


class Block(NamedTuple):
    """A block of lines. A malformed one has an `error` and no rows."""

    comments: Sequence[str]  # whole lines
    rows: Sequence[Sequence[str]]  # ten columns each: words, multiword tokens and empty nodes
    line: int | None = None  # where it starts in its file
    error: InputError | None = None
    source: str | None = None

    @property
    def identifier(self) -> str | None:
        return self._value("sent_id")

    @property
    def text(self) -> str | None:
        return self._value("text")

    @property
    def document(self) -> str | None:
        """The id of the document that it starts."""
        return self._value("newdoc id")

    @property
    def starts_document(self) -> bool:
        return any(map(_DOCUMENT.match, self.comments))

    @property
    def words(self) -> list[str]:
        return [row[_FORM] for row in self.rows if row[_ID].isdigit()]

    @property
    def tags(self) -> list[str | None]:
        """Each word's XPOS, or None for `_`."""
        tags = [row[_XPOS] for row in self.rows if row[_ID].isdigit()]
        return [None if tag == "_" else tag for tag in tags]

    def check_ranges(self) -> None:
        """Check that each multiword token stands just before its words, and overlaps no other."""
        passed = covered = 0
        for line, row in enumerate(self.rows, (self.line or 1) + len(self.comments)):
            start, is_range, end = row[_ID].partition("-")
            passed += row[_ID].isdigit()
            if not is_range:
                continue
            name, last = f"the range {row[_ID][:30]}", int(end[:9])
            if start != str(passed + 1) or not covered <= passed < last:
                raise InputError(f"{name} is out of place", self.source, line)
            covered, latest = last, (name, line)
        if covered > passed:
            raise InputError(f"{latest[0]} passes the last word", self.source, latest[1])

    def written_tokens(self) -> list[WrittenToken]:
        tokens: list[WrittenToken] = []
        last = 0  # the last word of the latest multiword token
        for row in self.rows:
            form, space = _one_line(row[_FORM]), "SpaceAfter=No" not in row[_MISC].split("|")
            if "-" in row[_ID]:
                last = int(row[_ID].partition("-")[2][:9])
                tokens.append(WrittenToken(form, [], space, False))
            elif row[_ID].isdigit() and int(row[_ID]) <= last:
                tokens[-1].words.append(form)
                if "Typo=Yes" in row[_FEATS]:
                    tokens[-1] = tokens[-1]._replace(misspelt=True)
            elif row[_ID].isdigit():
                tokens.append(WrittenToken(form, [form], space, False))
        return [token for token in tokens if token.words]

    @classmethod
    def from_tokens(
        cls, tokens: Sequence[Token | str], number: int, ud: bool = False, space_after: bool = True
    ) -> "Block":
        """Make sentence `number` of a text. Offsets, if any, give `SpaceAfter` and `TokenRange`.

        With `ud`, it is as the UD validator demands, and has a line for every multiword token.
        Without, only for those that their words do not spell.
        """
        units, words = _units(tokens, ud)
        forms = _cells([unit[0] for unit in units], ud)
        touching = [b[1] >= 0 and (a[2] == b[1] or b[4]) for a, b in pairwise(units)]
        touching += [not space_after] * bool(units)
        if ud and not "".join(forms).isascii():
            for index, pair in enumerate(pairwise(forms)):
                touching[index] = touching[index] and not _would_compose(*pair)
        rows: list[list[str]] = []
        text, count = [], 0
        for index, (unit, form, touches) in enumerate(zip(units, forms, touching, strict=True)):
            misc = "_" if unit[1] < 0 else f"{_SPACING[touches]}TokenRange={unit[1]}:{unit[2]}"
            text.append(form if touches else form + " ")
            count += 1
            if index in words:
                rows.append([f"{count}-{count + len(words[index]) - 1}", form, *_BLANKS, misc])
                for place, word in enumerate(_cells(words[index], ud), count):
                    rows.append([str(place), word, *_BLANKS, "_"])
                count += len(words[index]) - 1
            else:
                rows.append([str(count), form, *_BLANKS, misc])
        return cls([f"# sent_id = {number}", f"# text = {''.join(text)}".rstrip()], rows)

    def without_parse_notes(self) -> "Block":
        """Drop what an earlier parse said of itself. Without `exact`, such keys are the user's."""
        return self.without(*_PARSE_NOTES) if self._value("exact") in ("true", "false") else self

    def named(self, identifier: str) -> "Block":
        """Return it with this `sent_id`."""
        others = self.without("sent_id").comments
        return self._replace(comments=[*others, f"# sent_id = {identifier}"])

    def opening(self, document: str | None, paragraph: bool) -> "Block":
        """Return it as the first sentence of a document, if an id is given, or of a paragraph."""
        marks = [] if document is None else [f"# newdoc id = {_valid(document)}"]
        return self._replace(comments=[*marks, *["# newpar"] * paragraph, *self.comments])

    def without(self, *keys: str) -> "Block":
        """Return it without the comments that have these keys."""
        return self._replace(comments=[line for line in self.comments if _key(line) not in keys])

    def _value(self, key: str) -> str | None:
        return next((c.partition("=")[2].strip() for c in self.comments if _key(c) == key), None)


def read_conllu(lines: Iterable[str], source: str | None = None) -> Iterator[Block]:
    """Stream the sentences in `lines`, the malformed ones too.

    CoNLL-U Plus is read by its `# global.columns`, and its further columns are kept in MISC.
    """
    names: tuple[str, ...] = _NAMES
    for blank, group in groupby(enumerate(lines, 1), key=lambda item: not item[1].strip()):
        if blank:
            continue
        block = _within_limits(group, source)
        first_line = block[0][0]
        if declared := _declared_columns(block[0][1]):
            names = declared
            if "FORM" not in names:
                raise InputError("global.columns has no FORM", source, first_line)
            if names != _NAMES:  # it would be untrue of what is written back
                del block[0]
            if not block:
                continue
        try:
            sentence = _read_block(block, names, source)
        except InputError as error:
            # As comments, its lines are neither lost nor in the way of the next reader.
            kept = [_comment(line) or f"# malformed: {line.rstrip()}" for _, line in block]
            sentence = Block(kept, [], first_line, error, source)
        yield sentence


def notice_conllu(lines: Iterable[str], source: str | None = None) -> Iterator[str]:
    """Pass on lines that are to be read as prose, with one warning if they are CoNLL-U."""
    rest = iter(lines)
    for number, line in enumerate(rest, 1):
        if _FIRST_WORD.fullmatch(line):
            warn("this looks like CoNLL-U; to read it as such, give --input conllu", source, number)
            yield line
            break
        yield line
    yield from rest


def write_conllu(
    sentence: Block,
    tags: Sequence[str],
    heads: Sequence[int],
    notes: Mapping[str, object] | None = None,
) -> str:
    """Return the sentence with XPOS, HEAD and DEPREL filled in, and the blank line that ends it.

    Each of `notes` becomes a comment `# key = value`, in place of any with that key.
    """
    rows = [list(row) for row in sentence.rows]
    words = [row for row in rows if row[_ID].isdigit()]
    for row, tag, head in zip(words, tags, heads, strict=True):
        row[_XPOS], row[_HEAD], row[_DEPREL] = tag, str(head), "dep" if head else "root"
    return _written(sentence.comments, notes or {}, map("\t".join, rows))


def write_ud(
    sentence: Block,
    number: int,
    *,
    lemmas: Sequence[str],
    upos: Sequence[str],
    xpos: Sequence[str] | None,
    feats: Sequence[str],
    heads: Sequence[int],
    deprels: Sequence[str],
    deps: Sequence[str] | None = None,
    notes: Mapping[str, object] | None = None,
) -> str:
    """Sentence `number` with a whole analysis, valid at level 2. `xpos=None` keeps that column.

    Its comments and MISC are kept, and a missing `sent_id` or `text` is supplied. Old DEPS and
    empty nodes belong to another analysis, and are dropped. UD has no empty sentence, so one
    without words gives nothing, except the comments of one that was read from a file.
    """
    if not sentence.rows:
        return "" if sentence.line is None else _written(sentence.comments, {}, [])
    tags = [tag or "_" for tag in sentence.tags] if xpos is None else xpos
    analyses = zip(
        _cells(lemmas, True), map(_labels, upos, tags, feats), heads, deprels, strict=True
    )
    lines, graph = [], iter(deps or ())
    for row in sentence.rows:
        if row[_ID].isdigit():
            lemma, labels, head, deprel = next(analyses)
            arcs = f"{head}\t{deprel}\t{next(graph, '_')}"
            lines.append(f"{row[_ID]}\t{row[_FORM]}\t{lemma}\t{labels}\t{arcs}\t{row[_MISC]}")
        elif "-" in row[_ID]:
            lines.append("\t".join(row))
    supplied = {}
    if not sentence.identifier:
        supplied["sent_id"] = str(number)
    if not sentence.text:
        written = sentence.written_tokens()
        supplied["text"] = "".join(token.form + " " * token.space_after for token in written)
    supplied |= {key: _valid(str(value)) for key, value in (notes or {}).items()}
    return _written(sentence.comments, supplied, lines)


def _written(comments: Sequence[str], notes: Mapping[str, object], rows: Iterable[str]) -> str:
    lines = [line for line in comments if _key(line) not in notes]
    lines += [f"# {key} = {_one_line(str(value))}" for key, value in notes.items()]
    return spelt_out("\n".join([*lines, *rows, "", ""]))


def _units(
    tokens: Sequence[Token | str], every_multiword: bool
) -> tuple[list[Token], dict[int, list[str]]]:
    """What stands in the text, and the words of those that get a multiword token's line.

    A token without offsets starts at -1.
    """
    located = [Token(token, -1, -1) if isinstance(token, str) else token for token in tokens]
    units: list[Token] = []
    multiwords = {}
    for whole, group in groupby(located, key=itemgetter(3)):
        members = list(group)
        words = [] if whole is None else [token.text for token in members]
        if whole and words[1:] and (every_multiword or "".join(words) != whole.text):
            multiwords[len(units)] = words
            units.append(Token(whole.text, whole.start, whole.end, glued=members[0].glued))
        else:
            units += members
    return units, multiwords


def _cells(texts: Sequence[str], ud: bool) -> Sequence[str]:
    """Forms or lemmas, each on one line and not empty."""
    joined = "".join(texts)
    if joined.isascii() and joined.isprintable() and " " not in joined and all(texts):
        return texts
    return [(_valid(text) if ud else _one_line(text)) or "_" for text in texts]


@lru_cache(maxsize=20_000)
def _labels(upos: str, xpos: str, feats: str) -> str:
    """The three columns, which may hold no space."""
    feats = "|".join(sorted(feats.split("|"), key=str.lower))
    return "\t".join(_valid(cell).replace(" ", "_") or "_" for cell in (upos, xpos, feats))


def _would_compose(left: str, right: str) -> bool:
    """Return whether `# text` might not be NFC with the two forms side by side."""
    pair = left[-1] + right[0]
    return not pair.isascii() and (unicodedata.combining(right[0]) > 0 or compose(pair) != pair)


def _valid(text: str) -> str:
    return _one_line(text if text.isascii() else compose(_UNDECODABLE.sub("?", text)))


def _key(comment: str) -> str:
    return comment[1:].partition("=")[0].strip()


def _within_limits(lines: Iterable[tuple[int, str]], source: str | None) -> list[tuple[int, str]]:
    block, characters = [], 0
    for numbered in lines:
        block.append(numbered)
        characters += len(numbered[1])
        if len(block) > MAX_SENTENCE_LINES or characters > MAX_SENTENCE_CHARACTERS:
            limit = f"{MAX_SENTENCE_LINES:,} lines or {MAX_SENTENCE_CHARACTERS:,} characters"
            raise LimitError(f"a sentence longer than the limit of {limit}", source, block[0][0])
    return block


def _declared_columns(line: str) -> tuple[str, ...]:
    is_declaration = line.startswith("#") and _key(line) == "global.columns"
    return tuple(line.partition("=")[2].upper().split()) if is_declaration else ()


def _in_ten_columns(row: list[str], names: tuple[str, ...], default_id: int) -> list[str]:
    cells = {"ID": str(default_id)} | dict(zip(names, row, strict=True))
    *first, misc = (cells.pop(name, "_") for name in _NAMES)
    extra = [
        f"{name}={cell}".replace("|", ",") for name, cell in cells.items() if cell not in ("_", "*")
    ]
    return [*first, "|".join([misc] * (misc != "_") + extra) or "_"]


def _read_block(block: list[tuple[int, str]], names: tuple[str, ...], source: str | None) -> Block:
    comments, rows, words = [], [], 0
    for number, line in block:
        if comment := _comment(line):
            comments.append(comment)
            continue
        # Editors turn tabs into spaces; that is unambiguous if ten columns remain.
        cells = line.strip().split("\t" if "\t" in line.strip() else None)
        row = [cell.strip() or "_" for cell in cells]
        if len(row) != len(names):
            raise InputError(f"expected {len(names)} columns, found {len(row)}", source, number)
        if not cells[names.index("FORM")].strip():
            raise InputError("FORM is empty", source, number)
        if names != _NAMES:
            row = _in_ten_columns(row, names, words + 1)
        if row[_ID] == str(words + 1):
            words += 1
        elif not _RANGE_OR_EMPTY_NODE.fullmatch(row[_ID]):
            hint = ": is a blank line missing?" if row[_ID] == "1" else ""
            cause = f"expected the ID {words + 1}, found {row[_ID][:30]!r}{hint}"
            raise InputError(cause, source, number)
        rows.append(row)
    if rows and not words:
        raise InputError("a sentence without words", source, block[0][0])
    return Block(comments, rows, block[0][0], source=source)


def _comment(line: str) -> str | None:
    return line.strip() if line.lstrip().startswith("#") else None


def _one_line(text: str) -> str:
    return " ".join(text.split())
