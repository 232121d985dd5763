"""From a line of text to a machine's symbols, and back."""

import re
import unicodedata
from collections.abc import Iterator, Sequence, Set
from functools import cached_property
from itertools import groupby
from typing import NamedTuple

from factored_astar.text.composing import compose
from factored_astar.transducer.formats.listing import Units
from factored_astar.transducer.reader import EPSILON_NAMES, numbered_symbol, split_fields

_BYTE_NAMES = [numbered_symbol(byte, "bytes") if byte else "\0" for byte in range(256)]
_HIGH_BYTES = {_BYTE_NAMES[byte]: byte for byte in range(128, 256)}


class Reading(NamedTuple):
    """One way to take a line."""

    symbols: list[str]
    plain: bool  # as running text, and not as symbols between spaces


class SymbolSplitter:
    """Cuts text into the symbols of `alphabet`, as far as they go."""

    def __init__(self, alphabet: Set[str], units: Units, *, reads_spaces: bool) -> None:
        self._alphabet, self._units, self._reads_spaces = alphabet, units, reads_spaces

    def readings(self, text: str, *, characters: bool) -> Iterator[Reading]:
        """Yield the ways to take `text`, each to be tried only if those before have no path."""
        units = self._units
        if units is Units.BYTES:
            for form in (text, "".join(unicodedata.normalize("NFD", one) for one in text)):
                raw = form.encode("utf-8", "surrogatepass")
                yield Reading([_BYTE_NAMES[byte] for byte in raw], plain=True)
            return
        if not (characters or units is Units.CODE_POINTS):
            if units is Units.LETTERS and self._reads_spaces:  # as the machine's own tool would
                yield from self.readings(text.rstrip("\r\n"), characters=True)
            fields = self._fields(text)
            if units is not Units.LETTERS or self._are_symbols(fields):
                yield from self._spellings(fields, plain=False)
            if units is Units.TOKENS:
                return
            text = text.strip(" \t\r\n")
        symbols = list(text) if units is Units.TOKENS else self._longest_matches(text)
        if "<space>" in self._alphabet or (units is Units.TOKENS and " " not in self._alphabet):
            symbols = ["<space>" if symbol == " " else symbol for symbol in symbols]
        yield from self._spellings(symbols, plain=True)

    def _fields(self, text: str) -> list[str]:
        """Split at white space, but keep a no-break space where it is part of a known symbol."""
        fields = ([one] if one in self._alphabet else one.split() for one in split_fields(text))
        return [word for field in fields for word in field if word not in EPSILON_NAMES]

    def _are_symbols(self, fields: Sequence[str]) -> bool:
        return len(fields) > 1 and all(len(one) == 1 or one in self._alphabet for one in fields)

    def _longest_matches(self, text: str) -> list[str]:
        composed = self._composed
        pieces = self._symbol_pattern.findall(compose(text))
        return [composed.get(piece, piece) for piece in pieces]

    @cached_property
    def _composed(self) -> dict[str, str]:
        return {compose(symbol): symbol for symbol in sorted(self._alphabet)}

    @cached_property
    def _symbol_pattern(self) -> re.Pattern[str]:
        long = sorted((one for one in self._composed if len(one) > 1), key=len, reverse=True)
        return re.compile("|".join([*map(re.escape, long), "."]), re.DOTALL)

    def _spellings(self, symbols: list[str], *, plain: bool) -> Iterator[Reading]:
        """An accented letter is one symbol where it can be, and then a letter and its accents."""
        if all(map(str.isascii, symbols)):
            yield Reading(symbols, plain)
            return
        known = self._alphabet
        whole = [part for one in symbols for part in ([one] if one in known else self._parts(one))]
        yield Reading(whole, plain)
        yield Reading([part for one in symbols for part in self._parts(one)], plain)

    def _parts(self, symbol: str) -> list[str]:
        """Take a character apart, as little as will make it of known symbols."""
        parts = unicodedata.normalize("NFD", symbol) if len(symbol) == 1 else ""
        for cut in range(len(parts) - 1, 0, -1):
            pieces = [compose(parts[:cut]), *parts[cut:]]
            if all(piece in self._alphabet for piece in pieces):
                return pieces
        return [symbol]


def decoded(symbols: Sequence[str]) -> tuple[str, ...]:
    """Join bytes into characters. Bytes that are not UTF-8 keep their names."""
    characters: list[str] = []
    for high, run in groupby(symbols, _HIGH_BYTES.__contains__):
        names = list(run)
        try:
            characters += bytes(map(_HIGH_BYTES.__getitem__, names)).decode() if high else names
        except UnicodeError:
            characters += names
    return tuple(characters)
