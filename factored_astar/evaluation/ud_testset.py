"""Gold sentences in CoNLL-U, and lining up each system's analyses with them."""

from collections.abc import Iterable, Sequence
from itertools import accumulate, compress, zip_longest
from typing import Protocol

from factored_astar._files import StrPath
from factored_astar.errors import InputError
from factored_astar.evaluation.ud_document import (
    Columns,
    Document,
    LocatedTree,
    located_words,
    read_located,
    without_spaces,
)
from factored_astar.evaluation.ud_scores import UDComparison, compare_documents
from factored_astar.evaluation.word_alignment import Word
from factored_astar.text.tokens import placed

_CONTEXT = 20  # characters shown where two texts part


class UDParse(Protocol):
    """What is used of the parser's results."""

    @property
    def tokens(self) -> Sequence[str]: ...
    @property
    def offsets(self) -> Sequence[tuple[int, int]] | None: ...
    @property
    def ud(self) -> Columns: ...


class GoldDependencies:
    """The sentences of CoNLL-U files that have no more than `max_length` words."""

    def __init__(self, files: Iterable[StrPath], max_length: int | None) -> None:
        self._all = read_located(files)
        self._is_chosen = [max_length is None or len(s.tree.words) <= max_length for s in self._all]
        self._chosen = list(compress(self._all, self._is_chosen))
        if not self._chosen:
            raise InputError(f"no gold sentence has 1 to {max_length} words")

    def words(self) -> list[list[str]]:
        return [sentence.tree.words for sentence in self._chosen]

    def text(self) -> str:
        """The running text, with a blank line where a file, a document or a paragraph starts."""
        pieces, previous = [], None
        for sentence in self._chosen:
            if previous is not None:
                comments = (line[1:].lstrip() for line in sentence.tree.block.comments)
                is_new = any(comment.startswith(("newpar", "newdoc")) for comment in comments)
                is_new |= sentence.source != previous.source
                pieces.append("\n\n" if is_new else " " * previous.tokens[-1].space_after)
            pieces.append(_text(sentence))
            previous = sentence
        return "".join(pieces)

    def compare_files(self, files: Iterable[StrPath]) -> list[UDComparison]:
        """Score files that hold the chosen sentences' text, or all of the treebank's."""
        parsed = read_located(files)
        given, chosen, whole = map(_characters, (parsed, self._chosen, self._all))
        if given == chosen:
            return compare_documents(Document.of(self._chosen), Document.of(parsed))
        if given != whole:
            raise _parting(self._all if len(given) > len(chosen) else self._chosen, parsed)
        rows = compare_documents(Document.of(self._all), Document.of(parsed))
        return list(compress(rows, self._is_chosen))

    def compare_parsed_words(self, parses: Iterable[UDParse]) -> list[UDComparison]:
        """Score the parses of `words()`."""
        gold, parsed = Document.of(self._chosen), Document()
        for sentence, (start, _), parse in zip(self._chosen, gold.sentences, parses, strict=True):
            parsed.add(located_words(sentence, start), parse.ud)
        return compare_documents(gold, parsed)

    def compare_parsed_text(self, parses: Iterable[UDParse]) -> list[UDComparison]:
        """Score the parses of `text()`, as if they had been written as CoNLL-U."""
        counted = (c != "\n" and bool(without_spaces(c)) for c in self.text())
        position = [0, *accumulate(counted)]
        parsed = Document()
        for parse in parses:
            words = []
            for token in placed(parse.tokens, parse.offsets or ()):
                whole = token.multiword or token
                form = token.text if token.multiword else without_spaces(token.text)
                span = position[whole.start], position[whole.end]
                words.append(Word(form, *span, token.multiword is not None))
            parsed.add(words, parse.ud)
        return compare_documents(Document.of(self._chosen), parsed)


def _text(sentence: LocatedTree) -> str:
    """Its `# text` line or, without one, its tokens spaced as `SpaceAfter` says."""
    block = sentence.tree.block
    for line, comment in enumerate(block.comments, block.line or 1):
        key, _, text = comment[1:].partition("=")
        if key.strip() == "text":
            if without_spaces(text.strip()) != sentence.characters:
                raise InputError("this text is not that of the tokens", sentence.source, line)
            return text.strip()
    return "".join(token.form + " " * token.space_after for token in sentence.tokens).rstrip()


def _characters(sentences: Iterable[LocatedTree]) -> str:
    return "".join(sentence.characters for sentence in sentences)


def _parting(gold: Sequence[LocatedTree], parsed: Sequence[LocatedTree]) -> InputError:
    """Name the line of each side at which two texts first differ."""
    texts = _characters(gold), _characters(parsed)
    place = next(i for i, (a, b) in enumerate(zip_longest(*texts)) if a != b)
    wanted, found = (repr(t[place : place + _CONTEXT]) if t[place:] else "nothing" for t in texts)
    gold_source, gold_line = _token_at(gold, place)
    cause = f"the text has {found} where {gold_source}:{gold_line} has {wanted}"
    return InputError(cause, *_token_at(parsed, place))


def _token_at(sentences: Sequence[LocatedTree], place: int) -> tuple[str, int]:
    """The file and line of the token at `place`, or else of the last."""
    for sentence in sentences:
        for token in sentence.tokens:
            place -= len(without_spaces(token.form))
            if place < 0:
                return sentence.source, token.line
    return sentences[-1].source, sentences[-1].tokens[-1].line
