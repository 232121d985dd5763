"""Cutting a line into tokens.

A chunk is the text between two spaces. It is cut without regard to its neighbours, so its cuts can
be cached. Full stops come out as tokens of their own.
"""

import re
from collections.abc import Container, Iterable, Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import accumulate, islice, pairwise

from factored_astar.text.characters import APOSTROPHES, KINDS, MARKS, UNSPACED
from factored_astar.text.corrector import Corrector, Decision
from factored_astar.text.graphemes import Span, whole_clusters
from factored_astar.text.scanner import scan
from factored_astar.text.segmenter import Segmenter
from factored_astar.text.stops import run_on_stop
from factored_astar.text.tokens import Token
from factored_astar.text.words import WordRules

_CHUNK = re.compile(r"\S+")
# A cut can be added or undone only between atoms: runs of letters, runs of digits, single marks.
# This pattern is slow to compile, so it waits for a chunk that is not ASCII.
_ATOM = rf"(?s)(?:[^\W\d_{UNSPACED}]++[{MARKS}]*+){{1,100}}|\d+|.[{MARKS}\ufe0e\ufe0f]*"
_ASCII_ATOM = re.compile(r"(?s)[A-Za-z]+|\d+|.")
# A treebank shows too few of these to overrule the scanner.
_KEPT_WHOLE = re.compile(r"\w+\(\w+\)|\w\+\+|\w#|-\w+-")
# These marks are cut on both sides or on neither.
_INFIX = re.compile(r"(?<=\d)\W(?=\d)|(?<=\w\w)/(?=\w)")
_LONGEST_CACHED = 100
_MAX_CACHED = 100_000
_PIECES_AT_ONCE = 200
_LONGEST_CORRECTED = 50_000
_EDGE = [" ", " "]


@dataclass(frozen=True)
class Cutter:
    rules: WordRules
    corrector: Corrector = field(default_factory=Corrector)
    vocabulary: frozenset[str] = frozenset()  # common words in lower case, if any are known
    segmenter: Segmenter | None = None
    _cache: dict[str, tuple[Span, ...]] = field(
        default_factory=dict, init=False, compare=False, repr=False
    )

    def tokens(self, line: str, offset: int) -> Iterator[Token]:
        """Yield the tokens of a line that starts at `offset`."""
        cached, new = self._cache.get, tuple.__new__  # `Token(...)` takes twice as long
        for chunk in _CHUNK.finditer(line):
            at = offset + chunk.start()
            for text, start, end in cached(chunk[0]) or self._cut(chunk[0]):
                yield new(Token, (text, at + start, at + end, None, False))

    def examples(self, chunk: str, cuts: Container[int]) -> Iterator[Decision]:
        """Yield the training examples of a chunk that the treebank cuts at `cuts`."""
        for spans, settled in self._by_rule(chunk):
            atoms, places = self._places(chunk, spans, settled)
            for index, place, kind, verdict in places:
                yield Decision(kind, verdict, place in cuts, _features(atoms, index, kind))

    def _cut(self, chunk: str) -> Iterable[Span]:
        spans: Iterable[Span]
        size = len(chunk)
        if self._is_plain(chunk):
            spans = [(chunk, 0, size)]
        elif chunk[-1] in ".," and self._is_plain(word := chunk[:-1]) and self._parts(chunk):
            spans = [(word, 0, size - 1), (chunk[-1], size - 1, size)]
        else:
            spans = whole_clusters(chunk, self._cut_in_full(chunk))
        if size <= _LONGEST_CACHED:
            if len(self._cache) >= _MAX_CACHED:
                self._cache.clear()
            self._cache[chunk] = spans = tuple(spans)
        return spans

    def _cut_in_full(self, chunk: str) -> Iterator[Span]:
        for spans, settled in self._by_rule(chunk):
            yield from self._segmented(chunk, self._corrected(chunk, spans, settled), settled)

    def _is_plain(self, word: str) -> bool:
        """Return whether a word needs neither rules nor corrections, as most do not."""
        if self.segmenter and self.segmenter.decides("a", "a"):
            return False
        return word.isalpha() and word.isascii() and word.lower() not in self.rules.fused

    def _parts(self, chunk: str) -> bool:
        """Return whether the stop or comma after a plain word is surely cut off."""
        return chunk[-1] == "." or KINDS[chunk[-2]] + "," not in self.corrector.doubts[True]

    def _by_rule(self, chunk: str) -> Iterator[tuple[list[Span], list[range]]]:
        """Yield the rules' tokens, and the ranges in which nothing may overrule them.

        They come in batches, because a chunk may be a whole book.
        """
        pieces = scan(chunk)
        while part := list(islice(pieces, _PIECES_AT_ONCE)):
            spans, settled = [], []
            for piece in part:
                start = piece.start()
                if piece.lastgroup == "address" or piece[0] == "_":
                    settled.append(range(start, piece.end() + 1))
                elif piece.lastgroup == "number" or (
                    piece[0][-1] in ")+#-" and _KEPT_WHOLE.fullmatch(piece[0])
                ):
                    settled.append(range(start + 1, piece.end()))
                for text in self._split(piece) if piece.lastgroup == "word" else [piece[0]]:
                    spans.append((text, start, start + len(text)))
                    start += len(text)
            yield spans, settled

    def _split(self, word: re.Match[str]) -> Iterable[str]:
        text = word[0]
        if "." in text and (stop := run_on_stop(word, self.vocabulary)):
            return [*self.rules.split(text[:stop]), ".", *self.rules.split(text[stop + 1 :])]
        return self.rules.split(text)

    def _corrected(self, chunk: str, spans: list[Span], settled: list[range]) -> list[Span]:
        if not self.corrector:
            return spans
        atoms, places = self._places(chunk, spans, settled)
        changes = {
            place
            for index, place, kind, verdict in places
            if kind in self.corrector.doubts[verdict]
            and self.corrector.decide(verdict, _features(atoms, index, kind)) != verdict
        }
        if not changes:
            return spans
        cuts = changes ^ {spans[0][1], *(end for _, _, end in spans)}
        # Each place is judged alone, which might give `2020 -01- 02` or `html5/ css3`.
        for mark in _INFIX.finditer(chunk, spans[0][1], spans[-1][2]):
            if not cuts.issuperset(mark.span()):
                cuts.difference_update(mark.span())
        return [(chunk[start:end], start, end) for start, end in pairwise(sorted(cuts))]

    def _segmented(self, chunk: str, spans: list[Span], settled: list[range]) -> list[Span]:
        if self.segmenter is None:
            return spans
        words = []
        for _, start, end in spans:
            cuts = self.segmenter.cuts(chunk, start, end)
            allowed = [cut for cut in cuts if not any(cut in each for each in settled)]
            words += [(chunk[a:b], a, b) for a, b in pairwise([start, *allowed, end])]
        return words

    def _places(
        self, chunk: str, spans: list[Span], settled: list[range]
    ) -> tuple[list[str], list[tuple[int, int, str, bool]]]:
        """Return the padded atoms, and the places at which the corrector may overrule the rules.

        A place is the index of the next atom, its offset, its kind, and whether the rules cut it.
        """
        first, last = spans[0][1], spans[-1][2]
        if last - first > _LONGEST_CORRECTED or last - first != sum([len(s[0]) for s in spans]):
            return [], []  # in the second case, invisible characters lie between the tokens
        atom = _ASCII_ATOM if chunk.isascii() else re.compile(_ATOM)
        atoms = _EDGE + atom.findall(chunk, first, last)
        starts = {start: text for text, start, _ in spans}
        places = []
        for index, place in enumerate(accumulate(map(len, atoms[2:-1])), 3):
            place += first
            left, right = chunk[place - 1], chunk[place]
            if starts.get(place) == "." and left.isalnum():  # it depends on the next word
                continue
            if settled and any(place in each for each in settled):
                continue
            if not (self.segmenter and self.segmenter.decides(left, right)):
                places.append((index, place, KINDS[left] + KINDS[right], place in starts))
        return atoms + _EDGE, places


def _features(atoms: list[str], index: int, kind: str) -> list[str]:
    (a, sa, na), (b, sb, nb), (c, sc, nc), (d, sd, nd) = map(
        _atom_features, atoms[index - 2 : index + 2]
    )
    return [
        *(f"k{kind}", f"a{kind}{a}", f"b{kind}{b}", f"c{kind}{c}", f"d{kind}{d}"),
        *(f"e{a} {b}", f"f{b} {c}", f"g{c} {d}", f"h{a} {b} {c}", f"i{b} {c} {d}"),
        *(f"j{sa} {sb} {sc}", f"l{sb} {sc} {sd}", f"m{sa} {sb} {sc} {sd}"),
        f"n{kind}{na}{nb}{nc}{nd}",
    ]


@lru_cache(maxsize=4096)
def _atom_features(atom: str) -> tuple[str, str, str]:
    """Return an atom's spelling, its shape and its rough length."""
    shape = str(len(atom)) if atom.isdigit() else KINDS[atom[0]] + KINDS[atom[-1]] * (len(atom) > 1)
    return atom[:14].lower().translate(APOSTROPHES), shape, str(min(len(atom), 3))
