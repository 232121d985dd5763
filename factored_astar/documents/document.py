"""What every reader yields."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

from factored_astar.errors import InputError

if TYPE_CHECKING:
    from factored_astar.text.passages import Passage
    from factored_astar.text.tokeniser import Tokeniser
    from factored_astar.text.tokens import Segment

Report = Callable[[InputError], None]  # told of a bad row, cue or file, after which the rest go on


class TextDocument(NamedTuple):
    """A file or a row. Its passages may be read only once, and before the next document."""

    id: str
    passages: Iterable["Passage"]
    fields: Mapping[str, Any] | None = None  # a row's cells, other than its text

    def segments(self, tokeniser: "Tokeniser") -> Iterator["Segment"]:
        """Yield its sentences. Offsets are in the file, or for a row in its text."""
        for passage in self.passages:
            yield from passage.segments(tokeniser)


class FieldNames(NamedTuple):
    """The columns or keys that hold a row's text and its id."""

    text: str = "text"
    id: str | None = None
