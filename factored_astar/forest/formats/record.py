"""A record of an input file, read but not yet made into a sentence."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple

from factored_astar.errors import InputError
from factored_astar.forest.core.sentence import Place
from factored_astar.forest.features.templates import Templates

if TYPE_CHECKING:
    from factored_astar.forest.grammars.grammar import Grammar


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
