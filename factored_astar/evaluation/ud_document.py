"""Sentences of Universal Dependencies laid end to end, so that two tokenisations can meet."""

import unicodedata
from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple, Protocol

from factored_astar._files import StrPath
from factored_astar.evaluation.word_alignment import Word
from factored_astar.text.decoding import source_name
from factored_astar.ud.treebank import DependencyTree, read_dependency_trees

# The features of the CoNLL 2018 shared task. No others are scored.
_UNIVERSAL_FEATURES = {
    *("PronType", "NumType", "Poss", "Reflex", "Foreign", "Abbr", "Gender", "Animacy", "Number"),
    *("Case", "Definite", "Degree", "VerbForm", "Mood", "Tense", "Aspect", "Voice", "Evident"),
    *("Polarity", "Person", "Polite"),
}
ROOT_HEAD = -1

Span = tuple[int, int]


class Columns(Protocol):
    """A sentence's annotation, from a file or from the parser."""

    @property
    def upos(self) -> Sequence[str]: ...
    @property
    def xpos(self) -> Sequence[str]: ...
    @property
    def feats(self) -> Sequence[str]: ...
    @property
    def lemmas(self) -> Sequence[str]: ...
    @property
    def heads(self) -> Sequence[int]: ...
    @property
    def deprels(self) -> Sequence[str]: ...


class WordLabels(NamedTuple):
    """What is scored of a word."""

    upos: str
    xpos: str
    ufeats: frozenset[str]
    lemma: str
    head: int  # an index into the document's words, or ROOT_HEAD
    relation: str  # without its subtype


class SurfaceToken(NamedTuple):
    form: str
    word_count: int
    is_multiword: bool
    space_after: bool
    line: int


class LocatedTree(NamedTuple):
    tree: DependencyTree
    tokens: list[SurfaceToken]
    source: str

    @property
    def characters(self) -> str:
        return without_spaces("".join(token.form for token in self.tokens))


class Document:
    """Positions count the characters of the text without its spaces."""

    def __init__(self) -> None:
        self.words: list[Word] = []
        self.labels: list[WordLabels] = []
        self.tokens: list[Span] = []
        self.sentences: list[Span] = []
        self.sentence_lengths: list[int] = []  # in words

    @classmethod
    def of(cls, sentences: Iterable[LocatedTree]) -> "Document":
        document, start = cls(), 0
        for sentence in sentences:
            words = located_words(sentence, start)
            document.add(words, sentence.tree)
            start = words[-1].end
        return document

    def add(self, words: Sequence[Word], columns: Columns) -> None:
        """Append a sentence."""
        first = len(self.words)
        labels = (columns.upos, columns.xpos, columns.feats, columns.lemmas)
        rows = zip(words, *labels, columns.heads, columns.deprels, strict=True)
        for _, upos, tag, feats, lemma, head, deprel in rows:
            ufeats = (f for f in feats.split("|") if f.partition("=")[0] in _UNIVERSAL_FEATURES)
            place = first + head - 1 if head else ROOT_HEAD
            relation = deprel.partition(":")[0]
            self.labels.append(WordLabels(upos, tag, frozenset(ufeats), lemma, place, relation))
        self.words.extend(words)
        self.tokens.extend(dict.fromkeys((word.start, word.end) for word in words))
        self.sentences.append((words[0].start, words[-1].end))
        self.sentence_lengths.append(len(words))

    def sentence_at(self, position: int) -> int:
        return bisect_right(self.sentences, position, key=lambda span: span[0]) - 1


def read_located(files: Iterable[StrPath]) -> list[LocatedTree]:
    return [
        LocatedTree(tree, list(_surface_tokens(tree)), source_name(file))
        for file in files
        for tree in read_dependency_trees([file])
    ]


def located_words(sentence: LocatedTree, start: int) -> list[Word]:
    """The words of a sentence that begins at `start`."""
    words: list[Word] = []
    for token in sentence.tokens:
        characters = without_spaces(token.form)
        end = start + len(characters)
        parts = sentence.tree.words[len(words) : len(words) + token.word_count]
        forms = parts if token.is_multiword else [characters]
        words.extend(Word(form, start, end, token.is_multiword) for form in forms)
        start = end
    return words


def without_spaces(text: str) -> str:
    if text.isascii():
        return text.replace(" ", "")
    return "".join(character for character in text if unicodedata.category(character) != "Zs")


def _surface_tokens(tree: DependencyTree) -> Iterator[SurfaceToken]:
    block, covered, passed = tree.block, 0, 0
    block.check_ranges()
    for line, row in enumerate(block.rows, (block.line or 1) + len(block.comments)):
        identifier, form = row[:2]
        if "." in identifier:  # an empty node
            continue
        _, is_range, end = identifier.partition("-")
        passed += not is_range
        if is_range or passed > covered:
            last = int(end[:9]) if is_range else passed
            space_after = "SpaceAfter=No" not in row[-1].split("|")
            yield SurfaceToken(form, last - covered, bool(is_range), space_after, line)
            covered = last
