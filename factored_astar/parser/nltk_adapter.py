"""The parser behind NLTK's `ParserI`."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

from nltk import Tree
from nltk.parse.api import ParserI

from factored_astar.parser.result import Parse


class NltkParser(ParserI):
    def __init__(self, parse: Callable[[Sequence[str]], Parse]) -> None:
        self._parse = parse

    def parse(self, sent: Sequence[str], *_: Any, **__: Any) -> Iterator[Tree]:
        """The best trees, best first."""
        best = self._parse(sent)
        return (parse.tree for parse in (best, *best.alternatives))
