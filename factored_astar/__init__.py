"""Exact search with factored A* bounds: parsing, sequence alignment and transducers."""

import time
from typing import TYPE_CHECKING

from factored_astar._lazy import lazy_exports
from factored_astar.errors import InputError, InputWarning, LimitError

if TYPE_CHECKING:
    from factored_astar.alignment import align
    from factored_astar.parser import Parse, ParsedWord, Parser, Phrase, Sentence, TreeScore

__version__ = "0.3.0"
__all__ = [
    "InputError",
    "InputWarning",
    "LimitError",
    "Parse",
    "ParsedWord",
    "Parser",
    "Phrase",
    "Sentence",
    "TreeScore",
    "align",
]

_IMPORTED_AT = time.time()  # the kernel cache distrusts any source that is edited after this
_OF_PARSER = ["Parse", "ParsedWord", "Parser", "Phrase", "Sentence", "TreeScore"]
__getattr__ = lazy_exports(__name__, {"align": "alignment", **dict.fromkeys(_OF_PARSER, "parser")})
