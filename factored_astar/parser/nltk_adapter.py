"""The parser behind NLTK's interfaces, with the methods of its `CoreNLPParser`."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from nltk import Tree
from nltk.parse.api import ParserI
from nltk.tag.api import TaggerI
from nltk.tokenize.api import TokenizerI

from factored_astar.errors import warn
from factored_astar.parser.result import Parse

Properties = Mapping[str, Any] | None
Tagged = list[tuple[str, str]]

_AT_SPACES = "tokenize.whitespace"
_BY_LINES = "ssplit.eolonly"
_ONE_SENTENCE = "ssplit.isOneSentence"


class NltkParser(ParserI, TokenizerI, TaggerI):
    def __init__(self, parser: Any, k: int) -> None:
        """`parser` is a `Parser`, whose module imports this one."""
        self._parser, self._k = parser, k

    def parse(self, sent: Sequence[str], *_: Any, **__: Any) -> Iterator[Tree]:
        """The best trees of some tokens, best first."""
        return _trees(self._parser.parse(sent, k=self._k))

    def parse_sents(
        self, sents: Iterable[Sequence[str]], *_: Any, **__: Any
    ) -> Iterator[Iterator[Tree]]:
        return map(_trees, self._parser.parse_sents(sents, k=self._k))

    def raw_parse(self, sentence: str, properties: Properties = None, **_: Any) -> Iterator[Tree]:
        """The best trees of a string, which is taken as one sentence."""
        return next(self.raw_parse_sents([sentence], properties=properties))

    def raw_parse_sents(
        self, sentences: Iterable[str], verbose: bool = False, properties: Properties = None
    ) -> Iterator[Iterator[Tree]]:
        return self.parse_sents(_given(sentences, _switched_on(properties)))

    def parse_text(self, text: str, properties: Properties = None, **_: Any) -> Iterator[Tree]:
        """The best tree of each sentence in running text."""
        return (parse.tree for parse in self._parser.parse_sents(self._split(text, properties)))

    def tokenize(self, text: str, properties: Properties = None) -> Iterator[str]:
        return (token for sentence in self._split(text, properties) for token in sentence)

    def tag(self, sentence: Iterable[str], properties: Properties = None) -> Tagged:
        """Each token with the tag that it has in the best tree."""
        return self.tag_sents([sentence], properties)[0]

    def tag_sents(
        self, sentences: Iterable[Iterable[str]], properties: Properties = None
    ) -> list[Tagged]:
        _switched_on(properties)  # only to warn, as these sentences are already cut
        return list(map(_tagged, self._parser.parse_sents(list(sentences))))

    def raw_tag_sents(
        self, sentences: Iterable[str], properties: Properties = None
    ) -> Iterator[list[Tagged]]:
        """For each string, a list of its one tagged sentence."""
        parses = self._parser.parse_sents(_given(sentences, _switched_on(properties)))
        return ([_tagged(parse)] for parse in parses)

    def _split(self, text: str, properties: Properties) -> list[Sequence[str]]:
        switches = _switched_on(properties)
        if switches.isdisjoint((_BY_LINES, _ONE_SENTENCE)):
            found = list(self._parser.split(text))
            if _AT_SPACES not in switches:
                return [sentence.tokens for sentence in found]
            pieces = [text[s.offsets[0][0] : s.offsets[-1][1]] for s in found]
        else:
            pieces = [text] if _ONE_SENTENCE in switches else text.split("\n")
        given = _given(filter(str.strip, pieces), switches)
        return [self._parser._sentence(sentence).tokens for sentence in given]


def _switched_on(properties: Properties) -> set[str]:
    """Return the CoreNLP properties that are true, and warn of any that mean nothing here."""
    given = properties or {}
    if unknown := sorted(set(given) - {_AT_SPACES, _BY_LINES, _ONE_SENTENCE}):
        warn(f"these CoreNLP properties are ignored: {', '.join(unknown)}")
    return {name for name, value in given.items() if str(value).lower() == "true"}


def _given(sentences: Iterable[str], switches: set[str]) -> Iterable[Sequence[str]]:
    """The sentences as the parser takes them: strings for it to tokenise, or else tokens."""
    return map(str.split, sentences) if _AT_SPACES in switches else sentences


def _trees(best: Parse) -> Iterator[Tree]:
    return (parse.tree for parse in (best, *best.alternatives))


def _tagged(parse: Parse) -> Tagged:
    return list(zip(parse.tokens, parse.tags, strict=True))
