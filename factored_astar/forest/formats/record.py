"""A record of an input file, read but not yet made into a sentence."""

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

from factored_astar.errors import InputError, LimitError
from factored_astar.forest.core.sentence import Place
from factored_astar.forest.features.templates import Templates

if TYPE_CHECKING:
    from factored_astar.forest.grammars.grammar import Grammar

_MAX_OPENING_CHARACTERS = 1_000_000


class Tools(NamedTuple):
    """What all the records are made with. They do not hold it, so they are cheap to send."""

    grammar: "Grammar | None"
    templates: Templates


class ForestRecord(NamedTuple):
    """A failure in making one record spoils no other."""

    place: Place
    recipe: Callable[[Tools], Any]

    def make(self, tools: Tools) -> Any:
        """Follow the recipe. An error that names no file gets the record's place."""
        try:
            return self.recipe(tools)
        except InputError as error:
            raise (error if error.source else type(error)(error.cause, *self.place)) from None


def opening_lines(lines: Iterator[str], comment: str, source: str) -> list[str]:
    """Take lines up to the first that is not blank or a comment, which tells the format."""
    opening, size = [], 0
    for line in lines:
        opening.append(line)
        if line.strip() and not line.lstrip().startswith(comment):
            break
        if (size := size + len(line) + 1) > _MAX_OPENING_CHARACTERS:
            cause = f"the opening comments pass the limit of {_MAX_OPENING_CHARACTERS:,} characters"
            raise LimitError(cause, source, len(opening))
    return opening
