"""Reads treebanks and saved parses as they are written, and tells them from other files."""

import json
import os
import re
import warnings
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import chain, groupby, islice, repeat
from pathlib import Path
from typing import Any

from factored_astar._batch.records import Source
from factored_astar._files import StrPath
from factored_astar._pipes import rereadable
from factored_astar.documents.document import Report
from factored_astar.documents.files import files_in
from factored_astar.errors import InputError, warn
from factored_astar.query.batches import (
    BATCH_WORDS,
    MALFORMED,
    Annotated,
    CorpusBatch,
    Documents,
    Needs,
    NotParsedFor,
    by_document,
    in_batches,
    of_json,
    of_parse,
    of_tree,
)
from factored_astar.query.corpus import Wording
from factored_astar.query.graphs import arcs_of
from factored_astar.query.trees import from_brackets
from factored_astar.text.conllu import Block, read_conllu
from factored_astar.text.decoding import read_lines, source_name
from factored_astar.treebank.brackets import scan
from factored_astar.treebank.conventions import listed
from factored_astar.treebank.files import is_folder, is_path, is_treebank, named, sort_treebank
from factored_astar.treebank.reader import as_written, parse_tree

SavedFiles = dict[StrPath, str]  # each with its format: `trees`, `conllu` or `parses`

_BATCH_CHARACTERS = 15 * BATCH_WORDS  # of brackets
_FIRST_LINES = 100
_TREE_START = re.compile(r"(?m)^[ \t]*+(?:\(\s*+[^\s()]*+\s*+){2,}+[^\s()]++\s*+[()]")


def batches_of(source: Any, needs: Needs) -> Iterator[CorpusBatch]:
    """Read what `find` takes in Python: paths, trees and parses, or one of these."""

    def fail(error: InputError) -> None:
        raise error

    is_single = isinstance(source, str | os.PathLike) or hasattr(source, "label")
    items = [source] if is_single or not isinstance(source, Iterable) else source
    for are_paths, group in groupby(items, is_path):
        if not are_paths:
            sentences = (_in_memory(item, needs, number) for number, item in enumerate(group, 1))
            yield from in_batches(by_document(sentences))
            continue
        for path in map(rereadable, group):
            if not (files := saved_files(path, None, needs, fail)):
                advice = "to search text, give the result of Parser.parse_documents"
                raise InputError(f"no trees or saved parses found; {advice}", source_name(path))
            yield from read_saved(files, needs, fail)


def _in_memory(item: Any, needs: Needs, number: int) -> tuple[str, Annotated]:
    if hasattr(item, "ud"):
        return item.document or "", of_parse(item, needs, number)
    _check_trees_suffice(needs, None)
    return "", of_tree(as_written(item).tree, number)


def saved_files(path: StrPath, form: str | None, needs: Needs, report: Report) -> SavedFiles:
    """Return the file, or the folder's files, if they hold analyses: in `form`, if it is given."""
    if not is_folder(path):
        form = form or _format(path)
        return {path: form} if form else {}
    faults: list[InputError] = []
    listing = files_in(Source(os.fspath(path)), "text", faults.append)
    forms = {file.path: _format(file.path) for file, _ in listing}
    present = set(forms.values()) - {None}
    # A corpus may have both its phrase trees and its dependencies in one folder.
    wanted = {form} if form else present - {"trees" if needs.dependencies else "conllu"} or present
    files: SavedFiles = {file: own for file, own in forms.items() if own and own in wanted}
    if form and not files:
        raise InputError(f"no files found for --input {form}", path)
    if files:
        for fault in faults:
            report(fault)
        if others := [Path(file).relative_to(path) for file in forms if file not in files]:
            warn(f"searched only the saved analyses, and passed over {named(others)}", path)
    return files


def _format(file: StrPath) -> str | None:
    """Judge a file by how it starts. If it cannot be read, its reader will say why."""
    with suppress(InputError), warnings.catch_warnings(action="ignore"):
        first = next(filter(str.strip, read_lines(file)), "")
        if first.lstrip().startswith("{"):
            with suppress(ValueError, RecursionError):
                return "parses" if {"tokens", "tags", "tree"} <= json.loads(first).keys() else None
        if is_treebank(file):
            if sort_treebank([Path(file)]).conllu:
                return "conllu"
            # Prose may start with a bracket too.
            start = "\n".join(line[:1000] for line in islice(read_lines(file), _FIRST_LINES))
            if _TREE_START.search(start):
                return "trees"
    suffix = Path(str(file).lower().removesuffix(".gz")).suffix
    if suffix in listed("treebank_suffixes"):
        return "conllu" if suffix == ".conllu" else "trees"
    return None


def read_saved(files: SavedFiles, needs: Needs, report: Report) -> Iterator[CorpusBatch]:
    """A bad sentence is reported, and the rest go on. A bad tree ends the reading of its file."""
    for file, form in files.items():
        try:
            is_empty = True
            for batch in _READERS[form](file, needs, report):
                is_empty &= batch.corpus is None
                yield batch
            if is_empty:
                warn("no sentences found", source_name(file))
        except InputError as error:
            report(error)


def _check_trees_suffice(needs: Needs, source: str | None) -> None:
    if needs.dependencies:
        raise InputError("phrase trees have no dependencies; search them with Tregex", source)
    if needs.confidence:
        raise InputError("given trees have no confidence; only the parser's own have", source)


def _read_trees(path: StrPath, needs: Needs, _: Report) -> Iterator[CorpusBatch]:
    """Plain trees go straight into arrays.

    From the first batch that has anything else, such as a fault, the general reader takes over.
    """
    name, lines = source_name(path), read_lines(path)
    _check_trees_suffice(needs, name)
    done = passed = 0  # sentences and lines
    while True:
        held = _whole_trees(lines)
        if not held or (corpus := from_brackets("\n".join(held))) is None:
            break
        numbers = range(done + 1, done + corpus.sentences + 1)
        yield CorpusBatch(corpus, [name], done > 0, [0] * len(numbers), numbers)
        done, passed = numbers[-1], passed + len(held)
    rest = filter(None, scan(chain(repeat("", passed if held else 0), held, lines), name))
    sentences = (of_tree(raw.tree, number) for number, raw in enumerate(rest, done + 1))
    for batch in in_batches([(name, sentences)]):
        yield batch._replace(continues=batch.continues or done > 0)


def _whole_trees(lines: Iterator[str]) -> list[str]:
    """Take a batch of lines whose brackets balance, unless that would take many more."""
    held, size, depth = [], 0, 0
    for line in lines:
        held.append(line)
        size, depth = size + len(line) + 1, depth + line.count("(") - line.count(")")
        if size > _BATCH_CHARACTERS * (2 if depth else 1):
            break
    return held


def _read_parses(path: StrPath, needs: Needs, report: Report) -> Iterator[CorpusBatch]:
    """Read the output of `parse --format json`."""
    source = source_name(path)

    def sentences() -> Iterator[tuple[str, Annotated]]:
        lines = ((place, line) for place, line in enumerate(read_lines(path), 1) if line.strip())
        for number, (place, line) in enumerate(lines, 1):
            try:
                record = json.loads(line)
                sentence = of_json(record, needs, number)
            except NotParsedFor as error:
                raise InputError(error.cause, source, place) from None
            except MALFORMED:
                report(InputError("this is not a line of `parse --format json`", source, place))
            else:
                yield str(record.get("document", source)), sentence

    return in_batches(by_document(sentences()))


def _read_conllu(path: StrPath, needs: Needs, report: Report) -> Iterator[CorpusBatch]:
    """Read the dependencies, or else the phrase trees that `parse` saved in comments."""
    source, documents = source_name(path), 0
    if needs.confidence:
        raise InputError("CoNLL-U has no confidence for each arc; save parses as JSON", source)

    def document_of(block: Block) -> int:
        nonlocal documents
        documents += block.starts_document
        return documents

    def sentences(blocks: Iterable[Block]) -> Iterator[Annotated]:
        for number, block in enumerate((own for own in blocks if own.rows or own.error), 1):
            if block.error:
                report(block.error)
                continue
            if cause := _lacking(block, needs):
                raise InputError(cause, source, block.line)
            try:
                yield _of_block(block, needs, number)
            except InputError as error:
                report(InputError(error.cause, source, block.line))

    def with_names() -> Documents:
        for _, blocks in groupby(read_conllu(read_lines(path), source), document_of):
            first = next(blocks)
            yield first.document or source, sentences(chain([first], blocks))  # noqa: B031

    return in_batches(with_names())


def _lacking(block: Block, needs: Needs) -> str | None:
    """Say what a sentence lacks, if the rest of its file most likely lacks it too."""
    if not needs.dependencies and block._value("tree") is None:
        return "this sentence has no phrase tree; for Semgrex, give --dependencies ud"
    if needs.dependencies == "enhanced" and all(row[8] == "_" for row in block.rows):
        return "this sentence has no DEPS; search it with --dependencies ud"
    return None


def _of_block(block: Block, needs: Needs, number: int) -> Annotated:
    if not needs.dependencies:
        return of_tree(parse_tree(block._value("tree") or ""), number)
    spaces = []
    for token in block.written_tokens():
        is_spelt = "".join(token.words) == token.form
        spaces += [*[not is_spelt] * (len(token.words) - 1), token.space_after]
    enhanced = needs.dependencies == "enhanced"
    rows = [row for row in block.rows if row[0].isdigit() or (enhanced and "." in row[0])]
    return Annotated(number, (rows, arcs_of(rows, enhanced)), Wording(block.words, spaces))


_READERS = {"trees": _read_trees, "conllu": _read_conllu, "parses": _read_parses}
