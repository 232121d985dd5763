"""From a line of text to a machine's symbols, and back."""

import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from itertools import chain, groupby, islice, starmap
from typing import NamedTuple

from factored_astar.text.composing import compose
from factored_astar.transducer.formats.listing import Units
from factored_astar.transducer.reader import EPSILON_NAMES, FIELD, numbered_symbol
from factored_astar.transducer.spellings import Spellings
from factored_astar.transducer.transducer import Transducer

Symbols = tuple[str, ...]

_BYTE_NAMES = [numbered_symbol(byte, "bytes") if byte else "\0" for byte in range(256)]
_HIGH_BYTES = {_BYTE_NAMES[byte]: byte for byte in range(128, 256)}


class Reading(NamedTuple):
    """One way to take a line."""

    symbols: list[str]
    plain: bool  # as running text, and not as symbols between spaces


class _Choices(NamedTuple):
    """The symbols for one typed letter, or for one symbol of several letters."""

    best: Symbols  # as typed if the machine reads that anywhere, or else as the machine has it
    whole: Symbols  # with each accented letter as one symbol, where it can be
    apart: Symbols  # with each as a letter and its accents, where it can be

    @classmethod
    def only(cls, symbols: Symbols) -> "_Choices":
        return cls(symbols, symbols, symbols)


class SymbolSplitter:
    """Cuts text into the symbols that some machines read, as far as they go."""

    def __init__(self, machines: Sequence[Transducer], *, reads_spaces: bool) -> None:
        self._machines, self._units, self._reads_spaces = machines, machines[0]._units, reads_spaces
        self._alphabet = frozenset[str]().union(*(machine._read for machine in machines))
        self._known = frozenset[str]().union(*(machine._input_side for machine in machines))
        self.spellings = Spellings(self._known)
        # Choosing a letter's spelling may take a pass over the arcs, so it is done once.
        self._chosen: dict[tuple[str, Symbols], _Choices] = {}

    def readings(self, text: str, limit: int, *, characters: bool) -> Iterator[Reading]:
        """Yield the ways to take `text`, each to be tried only if those before have no path.

        A reading may stop once it has more than `limit` symbols.
        """
        units = self._units
        if units is Units.BYTES:
            letters = islice(text if text.isascii() else _letters(text), limit + 1)
            yield from self._respelt([self._of_run(letter, ()) for letter in letters], plain=True)
            return
        if not (characters or units is Units.CODE_POINTS):
            if units is Units.LETTERS and self._reads_spaces:  # as the machine's own tool would
                yield from self.readings(text.rstrip("\r\n"), limit, characters=True)
            fields = list(islice(self._fields(text), limit + 1))
            if units is not Units.LETTERS or self._are_symbols(fields):
                yield from self._respelt(list(map(self._of_field, fields)), plain=False)
            if units is Units.TOKENS:
                return
            text = text.strip(" \t\r\n")
        runs = islice(self._runs(text), limit + 1)
        yield from self._respelt(list(starmap(self._of_run, runs)), plain=True)

    def _respelt(self, choices: list[_Choices], *, plain: bool) -> Iterator[Reading]:
        """A morphology may spell a letter in one way in some words, and in another elsewhere."""
        for way in range(len(_Choices._fields) if self._units is Units.LETTERS else 1):
            yield Reading([symbol for one in choices for symbol in one[way]], plain)

    def _fields(self, text: str) -> Iterator[str]:
        """Split at white space, but keep a no-break space where it is part of a known symbol."""
        for field in FIELD.finditer(text):
            is_symbol = self.spellings.resolve(field[0]) in self._alphabet
            words = [field[0]] if is_symbol else field[0].split()
            yield from (word for word in words if word not in EPSILON_NAMES)

    def _are_symbols(self, fields: Sequence[str]) -> bool:
        spelt = map(self.spellings.resolve, fields)
        return len(fields) > 1 and all(len(compose(s)) == 1 or s in self._alphabet for s in spelt)

    def _runs(self, text: str) -> Iterator[tuple[str, Symbols]]:
        """Cut the composed text by longest match. Yield its pieces with what was typed for them.

        Pieces come together where they share a letter, since composing may reorder its accents.
        """
        composed = compose(text)
        pieces = (match[0] for match in self._composed_pattern.finditer(composed))
        if composed == text:
            yield from ((piece, (piece,)) for piece in pieces)
            return
        letters, typed, run, behind = _letters(text), "", list[str](), 0
        for piece in pieces:
            run.append(piece)
            behind += len(piece)
            while behind > 0 and (letter := next(letters, "")):
                typed += letter
                behind -= len(compose(letter))
            if behind >= 0:
                yield typed, tuple(run)
                typed, run, behind = "", [], 0
        if run:
            yield typed, tuple(run)

    def _of_field(self, field: str) -> _Choices:
        if not (field.isascii() and field in self._known):
            choices = self._choices((field,), (compose(field),))
            if self._known.issuperset(choices.best):
                return choices
        return _Choices.only((field,))

    def _of_run(self, typed: str, pieces: Symbols) -> _Choices:
        if (typed, pieces) not in self._chosen:
            if self._units is Units.BYTES:
                choices = _Choices.only(self._bytes(typed))
            elif typed == " " and self._names_spaces:
                choices = _Choices.only(("<space>",))
            else:
                choices = self._choices(tuple(self._typed_pattern.findall(typed)), pieces)
            self._chosen[typed, pieces] = choices
        return self._chosen[typed, pieces]

    def _choices(self, typed: Symbols, composed: Symbols) -> _Choices:
        """Both arguments are the same text, as it was typed and in NFC."""
        if any(len(self.spellings.of(piece)) > 1 for piece in composed):
            return _Choices.only(typed)
        own = list(map(self.spellings.resolve, composed))
        parts = [self._parts(piece) for piece in own]
        kept = ((one,) if one in self._known else cut for one, cut in zip(own, parts, strict=True))
        whole, apart = tuple(chain(*kept)), tuple(chain(*parts))
        return _Choices(self._first_read([typed, whole, apart], whole), whole, apart)

    def _parts(self, symbol: str) -> Symbols:
        """Take a character apart, as little as will make it of known symbols."""
        letter = compose(symbol)
        parts = unicodedata.normalize("NFD", letter) if len(letter) == 1 else ""
        for cut in range(len(parts) - 1, 0, -1):
            pieces = tuple(map(self.spellings.resolve, [compose(parts[:cut]), *parts[cut:]]))
            if self._alphabet.issuperset(pieces):
                return pieces
        return (symbol,)

    def _bytes(self, letter: str) -> Symbols:
        forms = letter, compose(letter), "".join(unicodedata.normalize("NFD", c) for c in letter)
        encoded = (form.encode("utf-8", "surrogatepass") for form in forms)
        spellings = [tuple(_BYTE_NAMES[byte] for byte in raw) for raw in encoded]
        return self._first_read(spellings, spellings[0])

    def _first_read(self, spellings: Iterable[Symbols], default: Symbols) -> Symbols:
        """Return the first spelling that is a symbol of a machine, or is on one of its paths."""
        known = [one for one in dict.fromkeys(spellings) if self._known.issuperset(one)]
        for one in known if len(known) > 1 else ():
            if len(one) == 1 or any(machine._reads_in_a_row(one) for machine in self._machines):
                return one
        return known[0] if known else default

    @cached_property
    def _names_spaces(self) -> bool:
        alphabet = self._alphabet
        return "<space>" in alphabet or (self._units is Units.TOKENS and " " not in alphabet)

    @cached_property
    def _matched(self) -> list[str]:
        """The symbols that plain text is cut into. Of a machine of words, only its letters."""
        if self._units is not Units.TOKENS:
            return list(self._alphabet)
        return [one for one in self._known if len(one) == 1 or len(compose(one)) == 1]

    @cached_property
    def _typed_pattern(self) -> re.Pattern[str]:
        return _longest_match(self._matched)

    @cached_property
    def _composed_pattern(self) -> re.Pattern[str]:
        return _longest_match(map(compose, self._matched))


def _longest_match(symbols: Iterable[str]) -> re.Pattern[str]:
    long = sorted({one for one in symbols if len(one) > 1}, key=len, reverse=True)
    return re.compile("|".join([*map(re.escape, long), "."]), re.DOTALL)


def _letters(text: str) -> Iterator[str]:
    """Yield the grapheme clusters, each of which has its Unicode forms to itself."""
    import regex

    return (match[0] for match in regex.finditer(r"\X", text))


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
