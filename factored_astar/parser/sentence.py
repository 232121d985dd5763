"""A sentence to parse, with whatever the user already knows of it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

from factored_astar.errors import InputError
from factored_astar.text.tokens import Token

if TYPE_CHECKING:
    from factored_astar.text.conllu import Block

Bracket = tuple[int, int] | tuple[int, int, str | None]


class Origin(NamedTuple):
    """Where a sentence stands in its input."""

    document: str | None = None  # its id
    sentence: int | None = None  # from 1 in the document; 0 stands for a document that has none
    file: str = ""
    number: int = 1  # from 1 over all the input
    fields: Mapping[str, Any] | None = None  # of its row
    starts_document: bool = False  # whether CoNLL-U should say so
    starts_paragraph: bool = False
    space_after: bool = True
    block: "Block | None" = None  # the CoNLL-U that it was read from, to be written back


@dataclass(frozen=True)
class Sentence:
    """Tokens, and optionally a tag or None for each, and brackets that the tree must contain.

    A bracket is `(start, end)` or `(start, end, label)`, and covers `tokens[start:end]`.
    `offsets` gives each token's place in some text, and is passed on to the result.
    """

    tokens: Sequence[str]
    tags: Sequence[str | None] | None = None
    brackets: Sequence[Bracket] = ()
    offsets: Sequence[tuple[int, int]] | None = None
    _origin: Origin | None = field(default=None, repr=False, compare=False)

    def __post_init__(self) -> None:
        if isinstance(self.tokens, str) or not all(isinstance(t, str) for t in self.tokens):
            raise TypeError("tokens must be a list of strings")
        if not all(self.tokens):
            raise InputError(f"token {list(self.tokens).index('') + 1} is empty")
        if isinstance(self.tags, str):
            raise TypeError("tags must be a list")
        if self.tags is not None and len(self.tags) != len(self.tokens):
            raise InputError(f"{len(self.tags)} tags for {len(self.tokens)} tokens")
        open_ends: list[tuple[int, int]] = []
        for start, end in sorted(
            {(b[0], b[1]) for b in self.brackets}, key=lambda b: (b[0], -b[1])
        ):
            if not 0 <= start < end <= len(self.tokens):
                raise InputError(f"the bracket {start}:{end} is not a span of the sentence")
            while open_ends and open_ends[-1][1] <= start:
                open_ends.pop()
            if open_ends and open_ends[-1][1] < end:
                other = ":".join(map(str, open_ends[-1]))
                raise InputError(f"the brackets {other} and {start}:{end} cross")
            open_ends.append((start, end))


def located(tokens: list[Token], origin: Origin | None = None) -> Sentence:
    """Return the sentence of some tokens, with their offsets."""
    return Sentence([t.text for t in tokens], offsets=[t.place for t in tokens], _origin=origin)
