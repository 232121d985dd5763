"""The input modes of `factored-astar parse`: from files and folders to sentences."""

import os
import re
import warnings
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from factored_astar._batch.records import Record, Source
from factored_astar.documents.document import FieldNames, Report, TextDocument
from factored_astar.documents.files import (
    FORMATS,
    STRUCTURED,
    files_in,
    notice_format,
    read_documents,
)
from factored_astar.errors import InputError, warn
from factored_astar.parser.sentence import Bracket, Origin, Sentence, located
from factored_astar.text import conllu
from factored_astar.text.decoding import STDIN, lines_as_written
from factored_astar.text.given import given_tags, given_tokens
from factored_astar.text.tokens import composed

if TYPE_CHECKING:
    from factored_astar.text.tokeniser import Tokeniser

_LINE_MODES = ("lines", "tokens", "tagged", "bracketed")
MODES = (*FORMATS, *_LINE_MODES, "conllu")
_OPENING = re.compile(r"\[([^\W\d][^\[\]]*)?")  # `[` or `[NP`, but not `[1]`
_LONGEST_UNPUNCTUATED = 30  # words; written English hardly ever has more without a mark


@dataclass
class SentenceReader:
    """Reads sentences that know their documents, and numbers them over all that it reads."""

    tokeniser: "Tokeniser"
    mode: str | None  # by default text or, in a folder, what each file's suffix says
    names: FieldNames
    report: Report
    with_empty: bool = False  # an empty sentence, numbered 0, stands for a document without any
    _count: int = 0
    _warned_of_stops: bool = False

    def records(self, source: Source) -> Iterator[Record]:
        """Yield the sentences of a file or folder. Only the source's own failure is raised.

        A malformed line or block is reported and still yields one, so that output stays in step.
        """
        for file, mode in files_in(source, self.mode, self.report):
            try:
                yield from self.tokeniser.language.notice_foreign(
                    self._of_file(file, mode), lambda record: record.sentence.tokens, file.name
                )
            except InputError as error:
                if file is source:
                    raise
                self.report(error)

    def of_paths_or_rows(self, items: Iterable[Any]) -> Iterator[Record]:
        """Yield the sentences of a caller's files, folders and rows."""
        from factored_astar.documents.rows import row_document

        for number, item in enumerate(items, 1):
            if isinstance(item, str | os.PathLike):
                yield from self.records(Source(os.fspath(item)))
            elif not isinstance(item, Mapping):
                raise TypeError(f"document {number} is {item!r:.40}, not a path or a mapping")
            elif document := row_document(item, number, self.names, self.report):
                yield from self._of_document(document)

    def _of_document(
        self, document: TextDocument, file: str = "", is_named: bool = True
    ) -> Iterator[Record]:
        name, number = document.id, 0
        place = name if name.startswith(file) else f"{file}: {name}"
        for number, segment in enumerate(document.segments(self.tokeniser), 1):
            self._count += 1
            origin = Origin(
                name,
                number,
                file,
                self._count,
                document.fields,
                starts_document=is_named and number == 1,
                starts_paragraph=segment.starts_paragraph and (is_named or number > 1),
                space_after=segment.space_after,
            )
            record = Record(
                located(composed(segment.tokens), origin), f"{place}: sentence {number}"
            )
            self._notice_no_stops(record)
            yield record
        if not number:
            yield from self._empty(name)

    def _of_file(self, file: Source, mode: str | None) -> Iterator[Record]:
        if mode == "conllu":
            yield from self._of_conllu(file)
        elif mode in _LINE_MODES:
            yield from self._of_lines(file, mode)
        else:
            is_named = file.path != STDIN or mode in STRUCTURED
            for document in read_documents(file, mode, self.names, self.report):
                yield from self._of_document(document, file.name, is_named)

    def _of_lines(self, file: Source, mode: str | None) -> Iterator[Record]:
        name, number, is_due = file.name, 0, file.path != STDIN
        lines: Iterable[str] = conllu.notice_conllu(file.lines(), name)
        if mode == "lines":
            lines = notice_format(lines_as_written(file.path, file.text), file)
        for number, line in enumerate(lines, 1):
            fault = None
            if mode == "tagged":
                sentence, fault = _tagged(given_tokens(line))
            elif mode == "bracketed":
                sentence, fault = _bracketed(given_tokens(line))
            elif mode == "lines":
                sentence = located(composed(self.tokeniser.tokenise(line)))
            else:
                sentence = Sentence(given_tokens(line))
            if fault:
                warn(fault, name, number)
            self._count += 1
            starts = is_due and bool(sentence.tokens)  # UD has no empty sentence to say it of
            is_due &= not starts
            origin = Origin(name, number, name, self._count, starts_document=starts)
            yield Record(replace(sentence, _origin=origin), f"{name}:{number}", fault=bool(fault))
        if not number:
            yield from self._empty(name)

    def _of_conllu(self, file: Source) -> Iterator[Record]:
        source = name = file.name
        number, has_ids = 0, None
        for block in conllu.read_conllu(file.lines(), source):
            if block.error is not None:
                warn(block.error.cause, source, block.error.line)
            try:
                block.check_ranges()
            except InputError as error:  # its words are sound, so it is parsed all the same
                warn(error.cause, source, error.line)
            if block.starts_document:
                name, number = block.document or source, 0
            number, self._count = number + 1, self._count + 1
            if block.identifier:
                has_ids = True
            elif block.rows:
                has_ids = _has_ids(file) if has_ids is None else has_ids
                if has_ids:  # its number, which it would otherwise get, may be one of them
                    block = block.named(f"unnamed-{self._count}")
            origin = Origin(name, number, source, self._count, block=block)
            sentence = Sentence(block.words, block.tags, _origin=origin)
            yield Record(sentence, f"{source}:{block.line}", fault=block.error is not None)
        if not number:
            yield from self._empty(name)

    def _empty(self, name: str) -> list[Record]:
        return [Record(Sentence([], _origin=Origin(name, 0)), name)] * self.with_empty

    def _notice_no_stops(self, record: Record) -> None:
        words = record.sentence.tokens
        if len(words) <= _LONGEST_UNPUNCTUATED or self._warned_of_stops:
            return
        if all(word[-1].isalnum() for word in words):
            warn(
                f"{len(words):,} words without punctuation are parsed as one sentence; if they are "
                "several, add stops or blank lines, or put each on a line and give --input lines",
                record.place,
            )
            self._warned_of_stops = True


def _has_ids(file: Source) -> bool:
    """Look ahead for a `sent_id`, unless the input can be read only once."""
    if file.text is None and (file.path == STDIN or file.is_live()):
        return False
    with warnings.catch_warnings(action="ignore"):  # the reading proper gives them
        return any(line.startswith("#") and "sent_id" in line for line in file.lines())


def _tagged(items: list[str]) -> tuple[Sentence, str | None]:
    words, tags = given_tags(items)
    if None not in tags:
        return Sentence(words, tags), None
    bare = words[tags.index(None)]
    return Sentence(words, tags), f"{bare[:40]!r} is not word/TAG; the parser chose its tag"


def _bracketed(items: list[str]) -> tuple[Sentence, str | None]:
    """Tokens, among which `[` or `[LABEL` opens a required phrase and `]` closes it."""
    tokens: list[str] = []
    brackets: list[Bracket] = []
    opened: list[tuple[int, str | None]] = []
    balanced = True
    for item in items:
        if _OPENING.fullmatch(item):
            opened.append((len(tokens), item[1:] or None))
        elif item != "]":
            tokens.append(item)
        elif opened:
            start, label = opened.pop()
            brackets.append((start, len(tokens), label))
        else:
            balanced = False
    try:
        if opened or not balanced:
            raise InputError("the brackets do not balance (each needs a space on both sides)")
        return Sentence(tokens, brackets=brackets), None
    except InputError as error:
        return Sentence(tokens), f"{error}; parsed without them"
