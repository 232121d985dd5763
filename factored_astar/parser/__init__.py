"""Exact lexicalised parsing."""

from typing import TYPE_CHECKING

from factored_astar._lazy import lazy_exports
from factored_astar.parser.phrases import Phrase
from factored_astar.parser.result import Parse, TreeScore
from factored_astar.parser.sentence import Sentence
from factored_astar.parser.words import ParsedWord

if TYPE_CHECKING:
    from factored_astar.parser.explanation import Differences, Part
    from factored_astar.parser.parser import Parser

__all__ = [
    "Differences",
    "Parse",
    "ParsedWord",
    "Parser",
    "Part",
    "Phrase",
    "Sentence",
    "TreeScore",
]

__getattr__ = lazy_exports(
    __name__, {"Parser": "parser", "Part": "explanation", "Differences": "explanation"}
)
