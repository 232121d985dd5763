"""Treebanks, saved parses and parses in memory, in batches of bounded size."""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import chain, groupby, pairwise, repeat
from typing import Any, NamedTuple

import numpy as np

from factored_astar._files import StrPath
from factored_astar.errors import InputError
from factored_astar.query.corpus import ANY_NODE, FlatCorpus, Wording
from factored_astar.query.graphs import ROOT, TAGS, Arc, Rows, arcs_of, from_rows
from factored_astar.query.trees import from_brackets, from_trees
from factored_astar.text.conllu import Block, read_conllu
from factored_astar.text.decoding import read_lines, source_name
from factored_astar.text.tokens import placed
from factored_astar.treebank.brackets import scan
from factored_astar.treebank.files import is_path, sort_treebank
from factored_astar.treebank.reader import as_written, parse_tree
from factored_astar.treebank.tree import Tree

BATCH_WORDS = 15_000
_BATCH_CHARACTERS = 15 * BATCH_WORDS  # of brackets

Report = Callable[[InputError], None]  # is told of a bad sentence, after which the rest go on


class Annotated(NamedTuple):
    """A sentence with either its phrase tree or its dependencies."""

    number: int  # from 1 in its document
    analysis: Tree | tuple[Rows, list[Arc]]
    wording: Wording
    confidences: Mapping[str, Sequence[float]] = {}  # as `FlatCorpus` has them
    fields: Mapping[str, Any] = {}  # the other cells of its document's row


class CorpusBatch(NamedTuple):
    corpus: FlatCorpus | None  # None if its documents have no sentences
    documents: Sequence[str]
    continues: bool  # its first document is the last of the batch before
    owners: Sequence[int]  # each sentence's place in `documents`
    numbers: Sequence[int]  # each sentence's number in its document
    fields: Sequence[Mapping[str, Any]] = ()  # of each sentence, if any has some


Documents = Iterable[tuple[str, Iterable[Annotated]]]


def batches_of(source: Any, dependencies: str | None) -> Iterator[CorpusBatch]:
    """Read what `find` takes in Python: paths, trees and parses, or one of these."""

    def fail(error: InputError) -> None:
        raise error

    is_single = isinstance(source, str | os.PathLike) or hasattr(source, "label")
    items = [source] if is_single or not isinstance(source, Iterable) else source
    for are_paths, group in groupby(items, is_path):
        if not are_paths:
            named = groupby(enumerate(group, 1), lambda item: getattr(item[1], "document", None))
            documents = (
                (name or "", (annotated(item, dependencies, number) for number, item in own))
                for name, own in named
            )
            yield from in_batches(documents)
            continue
        for path in group:
            bracketed, conllu, _ = sort_treebank(path)
            for file in bracketed if not (dependencies and conllu) else ():
                if dependencies:
                    raise InputError("this is not CoNLL-U, so it has no dependencies", file)
                yield from read_trees(file)
            for file in conllu if dependencies or not bracketed else ():
                yield from read_saved(file, dependencies, fail)


def annotated(item: Any, dependencies: str | None, number: int = 1) -> Annotated:
    """Take a parse, an `nltk.Tree` or a bracketed string. `number` is for one without its own."""
    if not hasattr(item, "ud"):
        if dependencies:
            raise InputError("a phrase tree has no dependencies; give parses or CoNLL-U")
        return _of_tree(as_written(item).tree, number)
    parse, sure = item, item.confidences
    spaces = [True] * len(parse.tokens)
    if parse.offsets is not None:
        pairs = pairwise(placed(parse.tokens, parse.offsets))
        spaces[:-1] = [left.end != right.start and not right.glued for left, right in pairs]
    wording = Wording(parse.tokens, spaces, parse.offsets)
    number, fields = getattr(parse, "sentence", None) or number, getattr(parse, "fields", {})
    if not dependencies:
        if not parse._has_phrases:
            raise InputError("this parse has no phrases; search its dependencies with Semgrex")
        confidences = {ANY_NODE: _node_confidences(parse._tree, sure)} if sure else {}
        return Annotated(number, parse._tree, wording, confidences, fields)
    ud = parse.ud
    if ud is None or (dependencies == "enhanced" and ud.deps is None):
        raise InputError(f"this parse was not made with dependencies={dependencies!r}")
    columns = ud.lemmas, ud.upos, ud.xpos, ud.feats, map(str, ud.heads), ud.deprels
    cells = zip(parse.tokens, *columns, ud.deps or repeat("_"), strict=False)
    rows = [(str(place), *own, "_") for place, own in enumerate(cells, 1)]
    confidences = {}
    if ud.confidences is not None:
        confidences = {ROOT: ud.confidences} | dict.fromkeys(
            TAGS if sure else (), sure and sure.tags
        )
    graph = rows, arcs_of(rows, dependencies == "enhanced")
    return Annotated(number, graph, wording, confidences, fields)


def _of_tree(tree: Tree, number: int) -> Annotated:
    leaves = (node for node in tree.nodes() if node.word is not None or not node.children)
    words = [leaf.label if leaf.word is None else leaf.word for leaf in leaves]
    return Annotated(number, tree, Wording(words))


def _node_confidences(tree: Tree, sure: Any) -> list[float]:
    """Return one for each node, parents first. Words and the root are certain."""
    phrases = (node for node, _, _ in tree.spans() if node.word is None)
    of_phrase, tags = dict(zip(map(id, phrases), sure.phrases, strict=False)), iter(sure.tags)
    found = []
    for node in tree.nodes():
        found += [of_phrase.get(id(node), 1.0)] if node.word is None else [next(tags), 1.0]
    return found


def in_batches(documents: Documents, words: int = BATCH_WORDS) -> Iterator[CorpusBatch]:
    """Gather sentences until they have `words` words. What precedes an error is yielded first."""
    names: list[str] = []
    held: list[tuple[int, Annotated]] = []
    size, continues = 0, False
    try:
        for name, sentences in documents:
            names.append(name)
            for sentence in sentences:
                if sentence.wording.words:
                    held.append((len(names) - 1, sentence))
                size += len(sentence.wording.words)
                if size >= words:
                    yield _batch(names, continues, held)
                    names, held, size, continues = [name], [], 0, True
    except InputError:
        if held:
            yield _batch(names, continues, held)
        raise
    if names:
        yield _batch(names, continues, held)


def _batch(names: list[str], continues: bool, held: list[tuple[int, Annotated]]) -> CorpusBatch:
    if not held:
        return CorpusBatch(None, names, continues, [], [])
    owners, sentences = zip(*held, strict=True)
    numbers, analyses, wordings, confidences, fields = zip(*sentences, strict=True)
    corpus = from_trees(analyses) if isinstance(analyses[0], Tree) else from_rows(analyses)
    corpus.wording = Wording(
        [word for own in wordings for word in own.words],
        [space for own in wordings for space in own.spaces or [True] * len(own.words)],
        [place for own in wordings for place in own.offsets or [None] * len(own.words)],
    )
    for attribute in set(confidences[0]).intersection(*confidences):
        corpus.confidences[attribute] = np.concatenate([own[attribute] for own in confidences])
    return CorpusBatch(corpus, names, continues, owners, numbers, fields)


def read_trees(path: StrPath) -> Iterator[CorpusBatch]:
    """Read bracketed trees as they are written.

    Plain trees go straight into arrays. From the first batch that has anything else, such as a
    comment or a fault, the general reader takes over.
    """
    name, lines = source_name(path), read_lines(path)
    done = passed = 0  # sentences and lines
    while True:
        held, corpus = _whole_trees(lines), None
        if not held or (corpus := from_brackets("\n".join(held))) is None:
            break
        numbers = range(done + 1, done + corpus.sentences + 1)
        yield CorpusBatch(corpus, [name], done > 0, [0] * len(numbers), numbers)
        done, passed = numbers[-1], passed + len(held)
    rest = filter(None, scan(chain(repeat("", passed if held else 0), held, lines), name))
    sentences = (_of_tree(raw.tree, number) for number, raw in enumerate(rest, done + 1))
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


def read_saved(path: StrPath, dependencies: str | None, report: Report) -> Iterator[CorpusBatch]:
    """Read CoNLL-U: its dependencies, or else the phrase trees that `parse` saved in comments."""
    source, documents = source_name(path), 0

    def document_of(block: Block) -> int:
        nonlocal documents
        documents += block.starts_document
        return documents

    def sentences(blocks: Iterable[Block]) -> Iterator[Annotated]:
        for number, block in enumerate((own for own in blocks if own.rows or own.error), 1):
            if block.error:
                report(block.error)
                continue
            if not dependencies and block._value("tree") is None:
                cause = "this sentence has no phrase tree; for Semgrex, give --dependencies ud"
                raise InputError(cause, source, block.line)
            try:
                yield _of_block(block, dependencies, number)
            except InputError as error:
                report(InputError(error.cause, source, block.line))

    def named() -> Documents:
        for _, blocks in groupby(read_conllu(read_lines(path), source), document_of):
            first = next(blocks)
            yield first._value("newdoc id") or source, sentences(chain([first], blocks))  # noqa: B031

    return in_batches(named())


def _of_block(block: Block, dependencies: str | None, number: int) -> Annotated:
    if not dependencies:
        return _of_tree(parse_tree(block._value("tree") or ""), number)
    spaces = []
    for token in block.written_tokens():
        is_spelt = "".join(token.words) == token.form
        spaces += [*[not is_spelt] * (len(token.words) - 1), token.space_after]
    enhanced = dependencies == "enhanced"
    rows = [row for row in block.rows if row[0].isdigit() or (enhanced and "." in row[0])]
    return Annotated(number, (rows, arcs_of(rows, enhanced)), Wording(block.words, spaces))
