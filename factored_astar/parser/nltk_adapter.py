"""The parser behind NLTK's `ParserI`."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

from nltk import Tree
from nltk.parse.api import ParserI

if TYPE_CHECKING:
    from factored_astar.parser.parser import Parser


class NltkParser(ParserI):
    def __init__(self, parser: "Parser", k: int) -> None:
        self._parser, self._k = parser, k

    def parse(self, sent: Sequence[str], *_: Any, **__: Any) -> Iterator[Tree]:
        """The best trees, best first."""
        best = self._parser.parse(sent, k=self._k)
        return (parse.tree for parse in (best, *best.alternatives))
