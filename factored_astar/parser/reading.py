"""The input modes of `factored-astar parse`: from lines of text to sentences."""

import re
from collections.abc import Iterator
from typing import TYPE_CHECKING

from factored_astar._batch.records import Record, Source
from factored_astar.errors import InputError, warn
from factored_astar.parser.sentence import Bracket, Sentence, located
from factored_astar.text import conllu
from factored_astar.text.decoding import lines_as_written
from factored_astar.text.given import given_tags, given_tokens
from factored_astar.text.tokens import composed

if TYPE_CHECKING:
    from factored_astar.parser.parser import Parser

MODES = ("text", "markdown", "lines", "tokens", "tagged", "bracketed", "conllu")
_OPENING = re.compile(r"\[([^\W\d][^\[\]]*)?")  # `[` or `[NP`, but not `[1]`


def read_records(parser: "Parser", mode: str, origin: Source) -> Iterator[Record]:
    """A malformed record is reported and still yields one, so that output stays in step."""
    records = _records(parser, mode, origin)
    language = parser._model.tokeniser.language
    return language.notice_foreign(records, lambda record: record.sentence.tokens, origin.name)


def _records(parser: "Parser", mode: str, origin: Source) -> Iterator[Record]:
    tokeniser, source = parser._model.tokeniser, origin.name
    has_offsets = mode in ("text", "markdown", "lines")
    lines = lines_as_written(origin.path, origin.text) if has_offsets else origin.lines()
    if mode != "conllu":
        lines = conllu.notice_conllu(lines, source)
    if mode in ("text", "markdown"):
        try:
            for number, words in enumerate(parser._split(lines, mode == "markdown"), 1):
                yield Record(located(composed(words)), f"{source}: sentence {number}")
        except InputError as error:
            raise type(error)(error.cause, source, error.line) from None
    elif mode == "conllu":
        for block in conllu.read_conllu(lines, source):
            if block.error is not None:
                warn(block.error.cause, source, block.error.line)
            try:
                block.check_ranges()
            except InputError as error:  # its words are sound, so it is parsed all the same
                warn(error.cause, source, error.line)
            sentence = Sentence(block.words, block.tags)
            yield Record(sentence, f"{source}:{block.line}", block, block.error is not None)
    else:
        for number, line in enumerate(lines, 1):
            tokens = given_tokens(line)
            fault = None
            if mode == "tagged":
                sentence, fault = _tagged(tokens)
            elif mode == "bracketed":
                sentence, fault = _bracketed(tokens)
            elif mode == "lines":
                sentence = located(composed(tokeniser.tokenise(line)))
            else:
                sentence = Sentence(tokens)
            if fault:
                warn(fault, source, number)
            yield Record(sentence, f"{source}:{number}", fault=fault is not None)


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
