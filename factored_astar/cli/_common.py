"""What the parser's commands share."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from factored_astar import Parser

BUNDLED = "bundled"


def load_parser(model: str) -> "Parser":
    from factored_astar import Parser

    return Parser.load(None if model == BUNDLED else model)
