"""The tokeniser, which cuts text into sentences and words as its training treebank does."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import chain
from operator import itemgetter
from typing import Any

from factored_astar.errors import InputError
from factored_astar.text.affixes import MAX_VOCABULARY
from factored_astar.text.conllu import Block
from factored_astar.text.corrector import Corrector, strings
from factored_astar.text.cuts import Cutter
from factored_astar.text.language import UNKNOWN, Language
from factored_astar.text.learning import gold_sentences, learn_cuts, learn_segmenter, learn_splitter
from factored_astar.text.multiwords import Multiwords, fold
from factored_astar.text.rejoining import rejoin_marks
from factored_astar.text.segmenter import Segmenter
from factored_astar.text.source_map import SourceMap
from factored_astar.text.spelling import respell
from factored_astar.text.splitter import Splitter
from factored_astar.text.stops import StopRules
from factored_astar.text.tokens import Segment, Token
from factored_astar.text.words import JOINERS, Contexts, WordRules
from factored_astar.text.wrapping import continues, may_wrap

__all__ = ["Token", "Tokeniser"]

# The first form of the settings has rules alone, and no version. Each tokeniser is saved in the
# oldest form that holds it.
_WITH_CORRECTIONS, _WITH_SEGMENTER = 2, 3
_LONGEST_UNWRAPPED = 20_000
_USUAL_COVERAGE = 0.85  # of a vocabulary of the full size


@dataclass(frozen=True)
class Tokeniser:
    """Make one with `learn`, `learn_from_conllu` or `from_json`.

    `learn([])` follows the Penn Treebank.
    """

    _cutter: Cutter
    _splitter: Splitter
    _multiwords: Multiwords | None = None
    language: Language = UNKNOWN

    @classmethod
    def learn(cls, sentences: Iterable[Sequence[str]]) -> "Tokeniser":
        """Learn a treebank's habits from the words of its sentences."""
        words = list(sentences)
        word_rules, stop_rules = _learn_rules(words, exceptions=True)
        return cls(Cutter(word_rules, segmenter=learn_segmenter([], words)), Splitter(stop_rules))

    @classmethod
    def learn_from_conllu(
        cls, blocks: Iterable[Block], other_sentences: Iterable[Sequence[str]] = ()
    ) -> "Tokeniser":
        """Learn from a UD treebank's text, with its sentences in their order.

        `other_sentences` are the words of treebanks without text. They add to the rules, and
        where the two disagree, the text prevails. A file that is given twice counts once.
        """
        gold = gold_sentences(blocks)
        others: list[Sequence[str]] = list(dict.fromkeys(map(tuple, other_sentences)))
        if not gold:
            return cls.learn(others)
        own = [[word for token in sentence.tokens for word in token.words] for sentence in gold]
        # Rules that knew every exception would show the corrector no errors to learn from.
        word_rules, stop_rules = _learn_rules(chain(own, others), exceptions=False)
        words: Counter[str] = Counter()
        counts = Counter(chain(*own, *others))
        for word, count in counts.items():
            if word.isalpha():
                words[fold(word)] += count
        vocabulary = Counter(dict(words.most_common(MAX_VOCABULARY)))
        segmenter = learn_segmenter(gold, others)
        cutter = Cutter(word_rules, vocabulary=frozenset(vocabulary), segmenter=segmenter)
        cutter = replace(cutter, corrector=learn_cuts(gold, others, cutter))
        multiwords = Multiwords.learn(
            [sentence.tokens for sentence in gold], others, word_rules, vocabulary
        )
        splitter = learn_splitter(gold, others, cutter, stop_rules)
        return cls(cutter, splitter, multiwords, Language.learn(cutter.vocabulary, counts))

    @property
    def has_segmenter(self) -> bool:
        """Whether it cuts words between letters, which releases before 0.3.0 cannot do."""
        return self._cutter.segmenter is not None

    def to_json(self) -> dict[str, Any]:
        words, stops = self._cutter.rules, self._splitter.rules
        saved: dict[str, Any] = {
            "joints": dict(words.joints),
            "clitics": list(words.clitics),
            "elisions": list(words.elisions),
            "fused": dict(words.fused),
            "abbreviations": sorted(stops.abbreviations),
            "doubtful": sorted(stops.doubtful),
            "starters": sorted(stops.starters),
        }
        if self._multiwords is not None:
            saved |= {
                "version": _WITH_CORRECTIONS,
                "vocabulary": sorted(self._cutter.vocabulary),
                "coverage": self.language.coverage,
                "cuts": self._cutter.corrector.to_json(),
                "ends": self._splitter.ends.to_json(),
                "dots": self._splitter.dots.to_json(),
                "multiwords": self._multiwords.to_json(),
            }
        if self._cutter.segmenter is not None:
            saved |= {"version": _WITH_SEGMENTER, "segmenter": self._cutter.segmenter.to_json()}
        return saved

    @classmethod
    def from_json(cls, saved: dict[str, Any]) -> "Tokeniser":
        try:
            if saved.get("version") in (None, _WITH_CORRECTIONS, _WITH_SEGMENTER):
                return cls._restore(saved)
        except (AttributeError, KeyError, IndexError, OverflowError, TypeError, ValueError):
            raise InputError("the tokeniser's settings are damaged") from None
        raise InputError("the tokeniser's settings are of a later version; upgrade factored-astar")

    @classmethod
    def _restore(cls, saved: dict[str, Any]) -> "Tokeniser":
        joints = {key: bool(saved["joints"][key]) for key in strings(saved["joints"])}
        fused = {word: int(saved["fused"][word]) for word in strings(saved["fused"])}
        if not all(0 < cut < len(word) for word, cut in fused.items()):
            raise ValueError("fused")
        words = WordRules(joints, strings(saved["clitics"]), strings(saved["elisions"]), fused)
        lists = ("abbreviations", "doubtful", "starters")
        stops = StopRules(*(frozenset(strings(saved[key])) for key in lists))
        version = saved.get("version")
        segmenter = Segmenter.from_json(saved["segmenter"]) if version == _WITH_SEGMENTER else None
        if version != _WITH_CORRECTIONS and not (segmenter and "multiwords" in saved):
            return cls(Cutter(words, segmenter=segmenter), Splitter(stops))
        vocabulary = frozenset(strings(saved["vocabulary"]))
        cuts, ends, dots = (Corrector.from_json(saved[key]) for key in ("cuts", "ends", "dots"))
        cutter = Cutter(words, cuts, vocabulary, segmenter)
        multiwords = Multiwords.from_json(saved["multiwords"], vocabulary)
        # Settings of the release before 0.3.0 have no coverage.
        usual = _USUAL_COVERAGE * (len(vocabulary) >= MAX_VOCABULARY)
        language = Language(vocabulary, float(saved.get("coverage", usual)))
        return cls(cutter, Splitter(stops, ends, dots), multiwords, language)

    def tokenise(self, sentence: str) -> list[Token]:
        """Return the words of a text that is to be parsed as one sentence."""
        source = SourceMap()
        if "\n" in sentence:
            tokens = list(filter(None, chain.from_iterable(self._lines([sentence], source))))
        else:
            tokens = list(self._cutter.tokens(source.plain(sentence, 0), 0))
        if "." not in map(itemgetter(0), tokens[:-1]):
            return self._words(self._splitter.attach_stops(tokens), source)
        # It may hold several sentences all the same, and their stops belong to no word.
        parts = self._splitter.segments(tokens, unmarked=False, quiet=True)
        return self._words([token for part in parts for token in part.tokens], source)

    def sentences(self, lines: Iterable[str], unmarked: bool = True) -> Iterator[list[Token]]:
        """Stream the sentences of running text. A blank line ends one; a line end does not.

        Offsets count one character for the end of each line. With `unmarked`, a sentence may end
        without a stop, as the treebank's headings and greetings do.
        """
        return (segment.tokens for segment in self.segments(lines, unmarked))

    def segments(self, lines: Iterable[str], unmarked: bool = True) -> Iterator[Segment]:
        """Stream the same sentences, each with what parts it from its neighbours."""
        source = SourceMap()
        tokens = chain.from_iterable(self._lines(lines, source))
        for sentence, starts_paragraph, space_after in self._splitter.segments(tokens, unmarked):
            yield Segment(self._words(sentence, source), starts_paragraph, space_after)

    def _lines(self, lines: Iterable[str], source: SourceMap) -> Iterator[Iterable[Token | None]]:
        """Yield the tokens of each line, or None for a blank one. Wrapped Chinese is unwrapped."""
        offset, held = 0, ""  # the held text starts at the offset, and the next line may join it
        for given in lines:
            for written in given.removesuffix("\n").split("\n"):
                if held and continues(written) and len(held) < _LONGEST_UNWRAPPED:
                    line_end, held = 1 + held.endswith("\r"), held.removesuffix("\r")
                    source.note(offset + len(held), offset + len(held), line_end)
                elif held:
                    yield self._cutter.tokens(held, offset)
                    offset, held = offset + len(held) + 1, ""
                line = held + source.plain(written, offset + len(held))
                if not written.isascii() and may_wrap(written):
                    held = line
                else:
                    yield self._cutter.tokens(line, offset) if line.strip() else [None]
                    offset, held = offset + len(line) + 1, ""
        if held:
            yield self._cutter.tokens(held, offset)

    def _words(self, tokens: list[Token], source: SourceMap) -> list[Token]:
        words = tokens if self._multiwords is None else self._multiwords.words(tokens)
        words = rejoin_marks(words, self._cutter.vocabulary)
        return source.restore(words) if source else words


def _learn_rules(
    sentences: Iterable[Sequence[str]], *, exceptions: bool
) -> tuple[WordRules, StopRules]:
    words: Counter[str] = Counter()
    first: Counter[str] = Counter()
    last: Counter[str] = Counter()
    apart: Contexts = Counter()
    respelt = cache(respell)
    for tokens in sentences:
        sentence = list(map(respelt, tokens))
        words.update(sentence)
        first.update(sentence[:1])
        for place, word in enumerate(sentence[1:], 1):
            if word == ".":
                last[sentence[place - 1]] += 1
            elif word in JOINERS and place + 1 < len(sentence):
                apart[sentence[place - 1], word, sentence[place + 1]] += 1
    return WordRules.learn(words, apart, exceptions), StopRules.learn(words, first, last)
