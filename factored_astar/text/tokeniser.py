"""Running text to sentences and tokens, cut as a model's training treebank cuts them."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from factored_astar.errors import InputError
from factored_astar.text.scanner import Token, scan
from factored_astar.text.spelling import respell
from factored_astar.text.stops import StopRules
from factored_astar.text.words import JOINERS, Contexts, WordRules

__all__ = ["Token", "Tokeniser"]


@dataclass(frozen=True)
class Tokeniser:
    """Make one with `learn` or `from_json`. `learn([])` follows the Penn Treebank."""

    _words: WordRules
    _stops: StopRules

    @classmethod
    def learn(cls, sentences: Iterable[Sequence[str]]) -> "Tokeniser":
        """Learn a treebank's habits from the words of its sentences."""
        words: Counter[str] = Counter()
        first: Counter[str] = Counter()
        last: Counter[str] = Counter()
        apart: Contexts = Counter()
        for tokens in sentences:
            sentence = [respell(token) for token in tokens]
            words.update(sentence)
            first.update(sentence[:1])
            for place, word in enumerate(sentence[1:], 1):
                if word == ".":
                    last[sentence[place - 1]] += 1
                elif word in JOINERS and place + 1 < len(sentence):
                    apart[sentence[place - 1], word, sentence[place + 1]] += 1
        return cls(WordRules.learn(words, apart), StopRules.learn(words, first, last))

    def to_json(self) -> dict[str, Any]:
        return {
            "joints": dict(self._words.joints),
            "clitics": list(self._words.clitics),
            "elisions": list(self._words.elisions),
            "fused": dict(self._words.fused),
            "abbreviations": sorted(self._stops.abbreviations),
            "doubtful": sorted(self._stops.doubtful),
            "starters": sorted(self._stops.starters),
        }

    @classmethod
    def from_json(cls, saved: dict[str, Any]) -> "Tokeniser":
        def strings(key: str) -> tuple[str, ...]:
            if not all(isinstance(word, str) and word for word in saved[key]):
                raise ValueError(key)
            return tuple(saved[key])

        try:
            joints = {key: bool(saved["joints"][key]) for key in strings("joints")}
            fused = {word: int(saved["fused"][word]) for word in strings("fused")}
            if not all(0 < cut < len(word) for word, cut in fused.items()):
                raise ValueError("fused")
            lists = (frozenset(strings(key)) for key in ("abbreviations", "doubtful", "starters"))
            words = WordRules(joints, strings("clitics"), strings("elisions"), fused)
            return cls(words, StopRules(*lists))
        except (KeyError, TypeError, ValueError):
            raise InputError("the tokeniser's settings are damaged") from None

    def tokenise(self, sentence: str) -> list[Token]:
        """The tokens of what is known to be one sentence."""
        return self._stops.attach_stops(list(self._tokens(sentence, 0)))

    def sentences(self, lines: Iterable[str]) -> Iterator[list[Token]]:
        """Stream the sentences of running text. A blank line ends one; a line end does not.

        Offsets count one character for the end of each line.
        """
        return self._stops.sentences(self._stream(lines))

    def _stream(self, lines: Iterable[str]) -> Iterator[Token | None]:
        offset = 0
        for given in lines:
            for line in given.removesuffix("\n").split("\n"):
                if line.strip():
                    yield from self._tokens(line, offset)
                else:
                    yield None
                offset += len(line) + 1

    def _tokens(self, line: str, offset: int) -> Iterator[Token]:
        for piece, is_word in scan(line, offset):
            if not is_word:
                yield piece
                continue
            start = piece.start
            for text in self._words.split(piece.text):
                yield Token(text, start, start + len(text))
                start += len(text)
