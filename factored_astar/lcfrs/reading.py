"""The input modes of `factored-astar lcfrs parse`: from lines, trees and lattices to records."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from factored_astar._batch.records import Record, Source
from factored_astar.errors import InputError, warn
from factored_astar.lcfrs import limits
from factored_astar.lcfrs.formats import read_trees
from factored_astar.lcfrs.parser.result import TaggedSentence
from factored_astar.lcfrs.tree import DiscontinuousTree
from factored_astar.text.decoding import lines_as_written
from factored_astar.text.given import given_tags, given_tokens
from factored_astar.text.tokens import composed, placed
from factored_astar.treebank.tree import unescape

if TYPE_CHECKING:
    from factored_astar.lcfrs.parser.model import TreebankParser

_BLANK = TaggedSentence((), ())


class InputReader:
    """Reads for a treebank parser, or with None for a written grammar.

    What cannot be read is reported and stands as a blank, so that the output stays in step.
    """

    def __init__(self, mode: str, parser: "TreebankParser | None") -> None:
        self._mode, self._parser = mode, parser
        self._familiar = {limits.NO_TAG, *(parser.tags if parser else ())}

    def __call__(self, origin: Source) -> Iterator[Record]:
        return _lattice(origin) if self._mode == "lattice" else self._records(origin)

    def of_tree(self, tree: DiscontinuousTree, place: str) -> TaggedSentence:
        tags = [None] * len(tree.tags) if self._mode == "tokens" else self._tags(tree.tags, place)
        return TaggedSentence(tree.tokens, tags)

    def _records(self, origin: Source) -> Iterator[Record]:
        parser, mode, source = self._parser, self._mode, origin.name
        has_offsets = parser and mode in ("text", "markdown", "lines")
        lines = lines_as_written(origin.path, origin.text) if has_offsets else origin.lines()
        if mode == "trees":
            for number, tree in enumerate(read_trees(origin.path), 1):
                place = f"{source}: tree {number}"
                yield Record(self.of_tree(tree, place), place)
        elif parser and mode in ("text", "markdown"):
            sentences = parser.split(lines, markdown=mode == "markdown")
            for number, sentence in enumerate(sentences, 1):
                yield _within_limit(_composed(sentence), f"{source}: sentence {number}")
        else:
            for number, line in enumerate(lines, 1):
                place = f"{source}:{number}"
                yield _within_limit(self._line(line, place), place)

    def _line(self, line: str, place: str) -> TaggedSentence:
        if self._parser and self._mode == "lines":
            return _composed(self._parser._tokenised(line))
        items = given_tokens(line)
        if self._mode != "tagged" or len(items) > limits.MAX_TOKENS:
            return TaggedSentence(items, [None] * len(items))
        words, tags = given_tags(items)
        if None in tags:
            warn(f"{words[tags.index(None)][:40]!r} is not word/TAG; it may get any tag", place)
        return TaggedSentence(words, self._tags(tags, place))

    def _tags(self, given: Sequence[str | None], place: str) -> list[str | None]:
        """A missing tag is the parser's to choose, if it can, and otherwise an unknown one."""
        missing = limits.NO_TAG if self._parser and self._parser.needs_tags else None
        tags = [tag if tag and tag != limits.NO_TAG else missing for tag in given]
        # A model that was read from Penn brackets has `(` for their tag -LRB-.
        tags = [unescape(tag) if tag and self._is_escaped(tag) else tag for tag in tags]
        for tag in tags:
            if tag and tag not in self._familiar:
                self._familiar.add(tag)
                warn(f"the model does not know the tag {tag[:40]!r}", place)
        return tags

    def _is_escaped(self, tag: str) -> bool:
        return tag not in self._familiar and unescape(tag) in self._familiar


def _composed(sentence: TaggedSentence) -> TaggedSentence:
    tokens = composed(placed(sentence.tokens, sentence.offsets or ()))
    return TaggedSentence([t.text for t in tokens], sentence.tags, [t.place for t in tokens])


def _within_limit(sentence: TaggedSentence, place: str) -> Record:
    if len(sentence.tokens) <= limits.MAX_TOKENS:
        return Record(sentence, place)
    warn(f"more than the limit of {limits.MAX_TOKENS:,} tokens", place)
    return Record(_BLANK, place, fault=True)


def _lattice(origin: Source) -> Iterator[Record]:
    from factored_astar.lcfrs.formalism.automaton import Automaton

    try:
        lattice = Automaton.read(origin.path)
    except InputError:
        yield Record(_BLANK, origin.name, fault=True)
        raise
    yield Record(lattice, origin.name)
