"""Tokens and their character offsets."""

from collections.abc import Sequence
from typing import NamedTuple

from factored_astar.text.composing import compose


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
    glued: bool = False  # only markup parts it from the token before, as in `**this**,`

    @property
    def place(self) -> tuple[int, int]:
        """The pair of offsets. `placed` can rebuild the token from it and the text."""
        _, start, end, multiword, glued = self
        if multiword is None and not glued:
            return start, end
        place = _RichPlace((start, end))
        place.rest = multiword, glued
        return place


class Segment(NamedTuple):
    """A sentence of running text, and how it stands to its neighbours."""

    tokens: list[Token]
    starts_paragraph: bool
    space_after: bool


class _RichPlace(tuple[int, int]):
    """A pair of offsets that also carries a token's other fields, even when it is pickled."""

    rest: tuple[Multiword | None, bool]


def placed(words: Sequence[str], places: Sequence[tuple[int, int]]) -> list[Token]:
    """Rebuild tokens from each one's `text` and `place`."""
    new = tuple.__new__  # `Token(...)` takes twice as long
    return [
        Token(word, *place, *place.rest)
        if type(place) is _RichPlace
        else new(Token, (word, place[0], place[1], None, False))
        for word, place in zip(words, places, strict=True)
    ]


def composed(tokens: list[Token]) -> list[Token]:
    """Return the tokens with their accents composed (NFC). Their offsets stay as they were."""
    joined = "".join([token[0] for token in tokens])
    if compose(joined) == joined:
        return tokens
    return [
        Token(compose(text), start, end, whole and whole._replace(text=compose(whole.text)), glued)
        for text, start, end, whole, glued in tokens
    ]


def as_written(tokens: Sequence[str], offsets: Sequence[tuple[int, int]] | None) -> str:
    """Join the tokens with one space wherever the text had any, and multiword tokens whole."""
    if offsets is None:
        return " ".join(tokens)
    pieces, last = [], None
    for token in placed(tokens, offsets):
        if token.multiword and (token.start, token.end) == token.multiword[1:]:
            token = token._replace(text=token.multiword.text)
            if token == last:
                continue
        is_joined = last is None or last.end == token.start or token.glued
        pieces.append(token.text if is_joined else " " + token.text)
        last = token
    return "".join(pieces)
