"""Tokens, and how their places travel apart from their texts."""

from collections.abc import Sequence
from typing import NamedTuple


class Multiword(NamedTuple):
    """What is written as one token but is several words: `don't`, or French `du` for `de le`."""

    text: str
    start: int
    end: int


class Token(NamedTuple):
    """A word as the user wrote it, at `[start:end]` of the text.

    The words of a multiword token share one `multiword`. If they do not spell it, as `de le` does
    not spell `du`, each has the offsets of the whole.
    """

    text: str
    start: int
    end: int
    multiword: Multiword | None = None

    @property
    def place(self) -> tuple[int, int]:
        """The pair of offsets. With the text, it gives `placed` all that it needs."""
        if self.multiword is None:
            return self.start, self.end
        place = _PlaceInMultiword((self.start, self.end))
        place.multiword = self.multiword
        return place


class _PlaceInMultiword(tuple[int, int]):
    """A plain pair to whatever compares, unpacks or prints it. It survives pickling."""

    multiword: Multiword


def placed(words: Sequence[str], places: Sequence[tuple[int, int]]) -> list[Token]:
    """Tokens again, from each one's `text` and `place`."""
    return [
        Token(word, place[0], place[1], getattr(place, "multiword", None))
        for word, place in zip(words, places, strict=True)
    ]
