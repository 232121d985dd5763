"""One way in for every input format."""

import os
import re
from collections.abc import Callable, Iterable, Iterator
from itertools import chain, islice
from pathlib import Path
from typing import TYPE_CHECKING

from factored_astar._batch.records import Source
from factored_astar._files import StrPath, all_lines
from factored_astar.errors import InputError, LimitError
from factored_astar.forest.core.sentence import Sentence
from factored_astar.forest.features.templates import Template, Templates
from factored_astar.forest.formats.jsonl import jsonl_records
from factored_astar.forest.formats.profiles import profile_records
from factored_astar.forest.formats.record import ForestRecord, Tools, opening_lines
from factored_astar.forest.formats.xle import xle_records
from factored_astar.text.decoding import STDIN

if TYPE_CHECKING:
    from factored_astar.forest.grammars.grammar import Grammar

MAX_XLE_CHARACTERS = 50_000_000
MAX_XLE_LINES = 3_000_000

_PROLOG = re.compile(r"\s*(%\s*-\*-|fstructure\s*\()")


def read_sentences(
    path: StrPath,
    *,
    grammar: "Grammar | None" = None,
    features: Iterable[str | Template] | None = None,
    on_error: Callable[[InputError], None] | None = None,
) -> Iterator[Sentence]:
    """Stream the sentences of a file, with their parses and any gold ones.

    Args:
        path: with `grammar`, a file of bracketed trees or of tokenised lines. Otherwise a
            DELPH-IN profile folder, an XLE Prolog file or JSON Lines. `-` is standard input.
        features: the kinds of feature, as built-in names or as functions of a `LocalTree`; by
            default, all the built-in ones. JSON Lines brings its own.
        on_error: receives the error of a bad record, in its turn, and reading goes on. By default
            the error is raised.
    """
    tools = Tools(grammar, Templates(features))
    for record in read_records(Source(os.fspath(path)), grammar is not None):
        try:
            sentence = record.make(tools)
        except InputError as error:
            if on_error is None:
                raise
            on_error(error)
        else:
            yield sentence


def read_records(given: Source, has_grammar: bool) -> Iterator[ForestRecord]:
    """The records of a file, in whichever format it is."""
    source = given.name
    if has_grammar:
        from factored_astar.forest.formats.gold import grammar_records

        return grammar_records(given.lines(), source)
    if given.path != STDIN and Path(given.path).is_dir():
        return profile_records(given.path)
    lines = given.lines()
    opening = opening_lines(lines, "%", source)
    if not "".join(opening).strip():
        raise InputError("the file is empty", source)
    if opening[-1].lstrip().startswith("{"):
        return jsonl_records(chain(opening, lines), source)
    if opening[-1].lstrip().startswith("["):
        raise InputError("a JSON array; write one object on each line", source, len(opening))
    if any(map(_PROLOG.match, opening)):
        first_lines = islice(chain(opening, lines), MAX_XLE_LINES + 1)
        if len(whole := all_lines(first_lines, MAX_XLE_CHARACTERS, source)) > MAX_XLE_LINES:
            raise LimitError(f"longer than the limit of {MAX_XLE_LINES:,} lines", source)
        return xle_records("\n".join(whole), source)
    raise InputError(
        "neither JSON Lines nor XLE's Prolog; trees and sentences need a grammar (--grammar)",
        source,
        len(opening),
    )
