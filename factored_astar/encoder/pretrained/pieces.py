"""Cutting words into a pretrained model's subword pieces."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

_PLAIN_QUOTES = {"``": '"', "''": '"', "`": "'"}
_MOST_LETTERS = 40  # of a word; its ends stand for a longer one
_MOST_PIECES = 512
_NO_SPACE_BEFORE = frozenset([*",.;:?!)]}%'", "''", "...", "n't", "'s", "'m", "'d"]).union(
    ["'re", "'ve", "'ll"]
)
_NO_SPACE_AFTER = frozenset([*"([{$`", "``"])


class Window(NamedTuple):
    """A run of words that the model reads at once: nearly always a whole sentence."""

    row: int  # of its first word, in the batch
    pieces: list[int]
    first: list[int]  # [word] its first piece
    last: list[int]


class PieceTokeniser:
    """With `detokenise`, punctuation and clitics are joined to their words, as in pretraining."""

    def __init__(self, tokeniser: Any, positions: int | None, detokenise: bool) -> None:
        tokeniser.no_padding()
        tokeniser.no_truncation()
        tokeniser.encode_special_tokens = True  # a user's "[SEP]" is text
        self.backend, self._detokenise = tokeniser, detokenise
        # Some models spend two positions on padding.
        self._most_pieces = min((positions or _MOST_PIECES) - 2, _MOST_PIECES)

    def count(self, words: Sequence[str]) -> int:
        return len(self.backend.encode(self._text(words)[0]))

    def windows(self, sentences: Sequence[Sequence[str]]) -> list[Window]:
        windows, row = [], 0
        for words in sentences:
            windows += self._windows(words, row)
            row += len(words)
        return windows

    def _text(self, words: Sequence[str]) -> tuple[str, np.ndarray]:
        """The words as running text, and where each ends with the space after it."""
        spaced = [
            not (self._detokenise and (word in _NO_SPACE_AFTER or after in _NO_SPACE_BEFORE))
            for word, after in pairwise([*words, ""])
        ]
        parts = [_spelt(word) + " " * space for word, space in zip(words, spaced, strict=True)]
        return "".join(parts).removesuffix(" "), np.cumsum([len(part) for part in parts])

    def _windows(self, words: Sequence[str], row: int) -> list[Window]:
        text, ends = self._text(words)
        encoding = self.backend.encode(text)
        if len(encoding.ids) > self._most_pieces and len(words) > 1:
            half = len(words) // 2
            return self._windows(words[:half], row) + self._windows(words[half:], row + half)
        pieces = encoding.ids[: self._most_pieces] or [0]
        # A piece belongs to the word at its last letter. With spaces between all words, the place
        # after that letter serves, and gives a lone space to the word that follows it.
        letters = [end - self._detokenise for _, end in encoding.offsets[: len(pieces)]]
        owners = np.searchsorted(ends, letters, "right").tolist()
        first, last = [-1] * len(words), [0] * len(words)
        for piece, (owner, is_special) in enumerate(
            zip(owners, encoding.special_tokens_mask, strict=False)
        ):
            if not is_special and owner < len(words):
                first[owner], last[owner] = piece if first[owner] < 0 else first[owner], piece
        if self._detokenise:  # a word inside another's piece, as `do` is in `don`, shares it
            for word in reversed(range(len(words) - 1)):
                if first[word] < 0:
                    first[word] = last[word] = first[word + 1]
        return [Window(row, pieces, [max(p, 0) for p in first], [max(p, 0) for p in last])]


def _spelt(word: str) -> str:
    half = _MOST_LETTERS // 2
    word = word if len(word) <= _MOST_LETTERS else word[:half] + word[-half:]
    return _PLAIN_QUOTES.get(word, word).encode(errors="replace").decode()
