"""Trees and parses, gathered into batches of bounded size."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import accumulate, groupby, pairwise
from typing import Any, NamedTuple

import numpy as np

from factored_astar.errors import InputError
from factored_astar.query.corpus import ANY_NODE, ROOT, FlatCorpus, Wording
from factored_astar.query.graphs import TAGS, Arc, Rows, arcs_of, from_rows
from factored_astar.query.trees import from_trees, leaves_of
from factored_astar.treebank.reader import parse_tree
from factored_astar.treebank.tree import Tree

BATCH_WORDS = 15_000
MALFORMED = ValueError, LookupError, TypeError, AttributeError, OverflowError, RecursionError


class NotParsedFor(InputError):
    """A parse lacks what the search needs, as the others of its run will."""


class Needs(NamedTuple):
    """What a search reads of each sentence."""

    dependencies: str | None  # `ud` or `enhanced`; None for the phrase tree
    confidence: bool = False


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


def of_tree(tree: Tree, number: int) -> Annotated:
    return Annotated(number, tree, Wording(leaves_of(tree)))


def of_parse(parse: Any, needs: Needs, number: int = 1) -> Annotated:
    """Take a `Parse`. `number` is for one that does not know its own."""
    if not (needs.dependencies or parse._has_phrases):
        raise InputError("this parse has no phrases; search its dependencies with Semgrex")
    return of_json(parse.to_json(), needs, number)._replace(fields=parse.fields)


def of_json(record: Any, needs: Needs, number: int) -> Annotated:
    """Take what `Parse.to_json` gives. If it is malformed, one of `MALFORMED` is raised."""
    words = list(map(str, record["tokens"]))
    offsets = record.get("offsets") and [(int(a), int(b)) for a, b in record["offsets"]]
    if offsets and len(offsets) != len(words):
        raise InputError("this parse has not one pair of offsets for each token")
    if needs.confidence and "confidence" not in record:
        raise NotParsedFor("this parse was made without confidence")
    wording = Wording(words, _spaces(words, record.get("text", ""), offsets), offsets)
    analysis, confidences = (_graph if needs.dependencies else _tree)(record, words, needs)
    return Annotated(int(record.get("sentence", number)), analysis, wording, confidences)


def _tree(record: Any, words: list[str], needs: Needs) -> tuple[Any, dict[str, list[float]]]:
    tree = parse_tree(record["tree"])
    if words and len(leaves_of(tree)) != len(words):
        raise InputError("this parse's tree has not one word for each token")
    if not needs.confidence:
        return tree, {}
    # Both lists are popped in the order of the nodes. The root and the words are certain.
    phrases = [*(float(phrase["confidence"]) for phrase in reversed(record["phrases"])), 1.0]
    tags = [float(tag) for tag in reversed(record["tag_confidences"])]
    found = []
    for node in tree.nodes():
        found += [phrases.pop()] if node.word is None else [tags.pop(), 1.0]
    return tree, {ANY_NODE: found}


def _graph(record: Any, words: list[str], needs: Needs) -> tuple[Any, dict[str, list[float]]]:
    ud, enhanced = record.get("ud"), needs.dependencies == "enhanced"
    if ud is None or (enhanced and "deps" not in ud):
        raise NotParsedFor(f"this parse was made without {needs.dependencies} dependencies")
    columns = [ud[name] for name in ("lemmas", "upos", "xpos", "feats", "heads", "deprels")]
    cells = zip(words, *columns, ud.get("deps", ["_"] * len(words)), strict=True)
    rows = [(str(place), *map(str, own), "_") for place, own in enumerate(cells, 1)]
    confidences = {}
    if needs.confidence:
        tags = record.get("tag_confidences", [1.0] * len(words))
        for attribute, own in ({ROOT: ud["confidences"]} | dict.fromkeys(TAGS, tags)).items():
            confidences[attribute] = [float(each) for each, _ in zip(own, words, strict=True)]
    return (rows, arcs_of(rows, enhanced)), confidences


def _spaces(words: list[str], text: str, offsets: list[tuple[int, int]] | None) -> Any:
    """Return whether a space follows each word. Offsets take markup for a space, so come second."""
    pieces = text.split()
    if "".join(pieces) == "".join(words):
        ends = set(accumulate(map(len, pieces)))
        return [end in ends for end in accumulate(map(len, words))]
    return offsets and [*(left[1] != right[0] for left, right in pairwise(offsets)), True]


def by_document(sentences: Iterable[tuple[str, Annotated]]) -> Documents:
    """Group sentences by their documents' ids. Neighbours may share one, and number anew."""
    documents = last = 0

    def document_of(item: tuple[str, Annotated]) -> tuple[int, str]:
        nonlocal documents, last
        documents, last = documents + (item[1].number <= last), item[1].number
        return documents, item[0]

    for (_, name), own in groupby(sentences, document_of):
        yield name, (sentence for _, sentence in own)


def in_batches(documents: Documents, words: int = BATCH_WORDS) -> Iterator[CorpusBatch]:
    """Gather sentences until they have `words` words. What precedes an error is yielded first."""
    names: list[str] = []
    held: list[tuple[int, Annotated]] = []
    size, continues = 0, False
    try:
        for name, sentences in documents:
            if len(names) >= words:
                yield _batch(names, continues, held)
                names, held, size, continues = [], [], 0, False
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
    for attribute in confidences[0]:
        corpus.confidences[attribute] = np.concatenate([own[attribute] for own in confidences])
    return CorpusBatch(corpus, names, continues, owners, numbers, fields)
