"""Training the tokeniser's corrections on the text of a Universal Dependencies treebank."""

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate, chain, islice
from typing import NamedTuple

from factored_astar.text.conllu import Block
from factored_astar.text.corrector import MAX_EXAMPLES, Corrector
from factored_astar.text.cuts import Cutter
from factored_astar.text.multiwords import TokenWords
from factored_astar.text.segmenter import Chunk, Segmenter, unspaced_chunks
from factored_astar.text.splitter import ExampleCollector, Splitter
from factored_astar.text.stops import StopRules
from factored_astar.text.tokens import Token

_CHUNK = re.compile(r"\S+")
_MAX_CUT_WEIGHTS = 12_000
_MAX_END_WEIGHTS = 10_000
_MAX_DOT_WEIGHTS = 1000
_MAX_SPLITTING_TOKENS = 500_000
_MAX_OTHER_WORDS = 250_000  # of those that are read for hints
_RUN = 50  # sentences in a row, where a large treebank is sampled
_MOST_REPEATS = 3

_Plain = Sequence[Sequence[str]]  # sentences of which only the words are known


class GoldText(NamedTuple):
    text: str
    tokens: list[TokenWords]
    starts_document: bool
    space_after: bool

    @classmethod
    def of(cls, block: Block) -> "GoldText":
        """Take the spacing from `# text`, or from `SpaceAfter` if the tokens do not spell that."""
        block.check_ranges()
        written = block.written_tokens()
        text = " ".join((block.text or "").split())
        starts = _find(text, [token.form for token in written])
        if starts is None:
            spaced = [token.form + " " * token.space_after for token in written]
            text, starts = "".join(spaced).rstrip(), [0, *accumulate(map(len, spaced[:-1]))]
        tokens = [
            TokenWords(form, start, words, misspelt)
            for (form, words, _, misspelt), start in zip(written, starts, strict=True)
        ]
        return cls(text, tokens, block.starts_document, written[-1].space_after)

    def chunks(self) -> list[Chunk]:
        """Return the tokens, in groups that are written without spaces."""
        chunks: list[list[str]] = []
        end = -1
        for text, start, _, _ in self.tokens:
            if start == end:
                chunks[-1].append(text)
            else:
                chunks.append([text])
            end = start + len(text)
        return list(chunks)

    def cuts(self, cutter: Cutter) -> set[int]:
        """Return the starts of the tokens, and of their words that the rules already cut off."""
        cuts = set()
        for text, start, words, _ in self.tokens:
            cuts.add(start)
            if len(words) > 1:
                cuts.update(start + n for n in accumulate(map(len, cutter.rules.split(text))))
        return cuts


def gold_sentences(blocks: Iterable[Block]) -> list[GoldText]:
    """Return the sentences, without repeats that have the same `sent_id` or line number."""
    distinct: dict[object, GoldText] = {}
    for block in blocks:
        key = block.identifier or block.line, block.text or " ".join(block.words)
        if block.rows and key not in distinct:
            distinct[key] = GoldText.of(block)
    return list(distinct.values())


def learn_segmenter(sentences: Sequence[GoldText], others: _Plain) -> Segmenter | None:
    own = [chunk for sentence in sentences for chunk in sentence.chunks()]
    return Segmenter.learn(own + unspaced_chunks(others))


def learn_cuts(sentences: Sequence[GoldText], others: _Plain, cutter: Cutter) -> Corrector:
    """Learn where `cutter`, which has no corrector yet, is wrong.

    The words of `others` keep it from cutting those of another field, such as `p53`, by analogy.
    """
    own = (e for chunk, cuts in _chunks(sentences, cutter) for e in cutter.examples(chunk, cuts))
    words = dict.fromkeys(chain.from_iterable(_sample(others)))
    hints = (
        example._replace(is_hint=True)
        for word in words
        if not word.isalpha()
        for example in cutter.examples(word, ())
        if not example.verdict
    )
    return Corrector.learn(list(islice(chain(own, hints), MAX_EXAMPLES)), _MAX_CUT_WEIGHTS)


def learn_splitter(
    sentences: Sequence[GoldText], others: _Plain, cutter: Cutter, rules: StopRules
) -> Splitter:
    collector = ExampleCollector(rules)

    def stream() -> Iterator[Token | None]:
        offset = 0
        for run in _runs(sentences):
            yield None
            for sentence in run:
                # Paragraphs are run together, as users' text may not mark them.
                if sentence.starts_document:
                    yield None
                collector.sentence_starts.add(offset)
                collector.token_starts.update(offset + token.start for token in sentence.tokens)
                yield from cutter.tokens(sentence.text, offset)
                offset += len(sentence.text) + sentence.space_after

    for _ in collector.segments(islice(stream(), _MAX_SPLITTING_TOKENS)):
        pass
    for words in _sample(others):
        collector.note_sentence(words)
    ends = Corrector.learn(collector.end_examples, _MAX_END_WEIGHTS)
    return Splitter(rules, ends, Corrector.learn(collector.dot_examples, _MAX_DOT_WEIGHTS))


def _sample(sentences: _Plain) -> _Plain:
    return sentences[:: 1 + sum(map(len, sentences)) // _MAX_OTHER_WORDS]


def _runs(sentences: Sequence[GoldText]) -> Iterator[Sequence[GoldText]]:
    """Yield runs of sentences, in an order of which any prefix samples the whole treebank."""
    for first in range(0, 16 * _RUN, _RUN):
        for start in range(first, len(sentences), 16 * _RUN):
            yield sentences[start : start + _RUN]


def _chunks(sentences: Sequence[GoldText], cutter: Cutter) -> Iterator[tuple[str, set[int]]]:
    """Yield chunks with their cuts. Common ones are subsampled, as new ones are like the rare."""
    seen: dict[tuple[str, frozenset[int]], int] = {}
    for run in _runs(sentences):
        for sentence in run:
            cuts = sentence.cuts(cutter)
            for chunk in _CHUNK.finditer(sentence.text):
                if chunk[0].isalpha() and chunk[0].isascii():
                    continue
                own = {place - chunk.start() for place in range(*chunk.span()) if place in cuts}
                key = chunk[0], frozenset(own)
                seen[key] = count = seen.get(key, 0) + 1
                if count <= _MOST_REPEATS or count.bit_count() == 1:
                    yield chunk[0], own


def _find(text: str, forms: Iterable[str]) -> list[int] | None:
    """Where each form starts, if they spell `text`."""
    starts, place = [], 0
    for form in forms:
        place += text.startswith(" ", place)
        if not text.startswith(form, place):
            return None
        starts.append(place)
        place += len(form)
    return starts if place == len(text) else None
