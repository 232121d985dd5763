"""Stretches of prose that no sentence leaves: running text, and paragraphs taken out of markup."""

from collections.abc import Iterable, Iterator
from itertools import chain
from typing import NamedTuple

from factored_astar.text.source_map import SourceMap
from factored_astar.text.tokeniser import Tokeniser
from factored_astar.text.tokens import Segment, Token
from factored_astar.text.wrapping import continues, may_wrap


class Excerpt(NamedTuple):
    """What `[start:end]` of the source reads as."""

    text: str
    start: int
    end: int
    is_code: bool = False

    @property
    def masked(self) -> str:
        """A word of code goes to the tokeniser as a plain name, so that it is not cut."""
        return "X".ljust(len(self.text), "x") if self.is_code and len(self.text) > 1 else self.text


class RunningText(NamedTuple):
    """Plain text, which is read as it is needed. A blank line ends a paragraph."""

    lines: Iterable[str]

    def segments(self, tokeniser: Tokeniser) -> Iterator[Segment]:
        return tokeniser.segments(self.lines)


class Paragraph(NamedTuple):
    """The prose of a heading, paragraph, item or cell. Within it, only a stop ends a sentence."""

    pieces: list[Excerpt]

    def segments(self, tokeniser: Tokeniser) -> Iterator[Segment]:
        """Yield its sentences, with offsets in the source."""
        places, length, done = SourceMap(), 0, 0
        for text, start, end, _ in self.pieces:
            if start > done:
                places.note(length, length, start - done)
            if len(text) != end - start:
                places.note(length, length + len(text), end - start)
            length, done = length + len(text), end
        prose = "".join(piece.text for piece in self.pieces).replace("\n", " ")
        masked = "".join(piece.masked for piece in self.pieces).replace("\n", " ")
        for segment in tokeniser.segments([masked], unmarked=False):
            tokens = [_unmasked(token, masked, prose) for token in segment.tokens]
            yield segment._replace(tokens=places.restore(tokens))


Passage = RunningText | Paragraph


def paragraphs(pieces: Iterable[Excerpt | None]) -> Iterator[Paragraph]:
    """Group pieces that come in the source's order, with None wherever a paragraph ends."""
    held: list[Excerpt] = []
    for piece in chain(pieces, [None]):
        if piece is not None:
            held.append(piece)
        elif held:
            if any(each.text.strip() for each in held):
                yield Paragraph(_unwrapped(held))
            held = []


def _unwrapped(pieces: list[Excerpt]) -> list[Excerpt]:
    """Drop the line ends within a script that uses no spaces."""
    texts = ["", *(piece.text for piece in pieces), ""]
    return [
        piece
        for index, piece in enumerate(pieces)
        if not (piece.text == "\n" and may_wrap(texts[index]) and continues(texts[index + 2]))
    ]


def _unmasked(token: Token, masked: str, prose: str) -> Token:
    start, end = (token.multiword or token)[1:3]
    if masked[start:end] == prose[start:end]:
        return token
    whole = token.multiword and token.multiword._replace(text=prose[start:end])
    if whole and (token.start, token.end) == (start, end):  # its text is not in the source
        return token._replace(multiword=whole)
    return token._replace(text=prose[token.start : token.end], multiword=whole)
