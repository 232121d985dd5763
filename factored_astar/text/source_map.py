"""Text with its markup taken out, and the way back from it to the source."""

import re
from array import array
from bisect import bisect_right
from functools import cache
from sys import intern

from factored_astar.text.characters import BLANK, MARKS
from factored_astar.text.composing import compose
from factored_astar.text.spelling import ENTITY, decode_entity
from factored_astar.text.tokens import Multiword, Token

# Terminals' control sequences, links and titles, and choices of character set; HTML's entities.
_MARKUP = re.compile(
    r"""\x1b (?: \[ [0-?]{0,99}+ [ -/]{0,9}+ [@-~] | \] [^\x07\x1b]{0,2100}+ (?:\x07|\x1b\\) | \(B )
      | """
    + ENTITY,
    re.VERBOSE,
)


@cache
def _markup_or_accents() -> re.Pattern[str]:
    """Also match what NFC may change: a character with its marks, or a Hangul syllable's parts."""
    accented = rf"[^{BLANK}] [{MARKS}\u1160-\u11ff]++ | [^{BLANK}\x00-\u02ff]"
    return re.compile(f"{_MARKUP.pattern} | (?P<accented> {accented} )", re.VERBOSE)


class SourceMap:
    """The places where the plain text differs from its source, in order."""

    def __init__(self) -> None:
        self._starts, self._ends = array("q"), array("q")  # in the plain text
        self._source_starts, self._source_ends = array("q"), array("q")
        self._spellings: list[str | None] = []
        self._shift = 0  # from the plain text to the source, before the first of them

    def __bool__(self) -> bool:
        return bool(self._spellings or self._shift)

    def note(self, start: int, end: int, source_length: int, spelling: str | None = None) -> None:
        """Record that `[start:end]` of the plain text stands for `source_length` characters.

        If `spelling` is given, restored tokens have it in place of that plain text.
        """
        source_start = self._source(start, len(self._spellings))
        self._starts.append(start)
        self._ends.append(end)
        self._source_starts.append(source_start)
        self._source_ends.append(source_start + source_length)
        self._spellings.append(spelling)

    def plain(self, line: str, offset: int) -> str:
        """Return a line, which starts at `offset`, without colour codes or entities and in NFC."""
        is_composed = compose(line) == line
        if is_composed and "\x1b" not in line and "&" not in line:
            return line
        lost = 0

        def replace(match: re.Match[str]) -> str:
            nonlocal lost
            markup = match[0]
            if match.lastgroup == "accented":
                meaning = compose(markup)
            else:
                meaning = decode_entity(match) if markup[0] == "&" else ""
            if meaning == markup:
                return markup
            start = offset + match.start() - lost
            self.note(start, start + len(meaning), len(markup), intern(markup) if meaning else None)
            lost += len(markup) - len(meaning)
            return meaning

        return (_MARKUP if is_composed else _markup_or_accents()).sub(replace, line)

    def restore(self, sentence: list[Token]) -> list[Token]:
        """Return a sentence's tokens as they are in the source. Sentences must come in order."""
        restored: list[Token] = []
        previous_start = previous_end = -1
        for text, start, end, whole, glued in sentence:
            own = self._restore(text, start, end)
            if whole is not None and (start, end) == whole[1:]:  # its text is not in the source
                own = text, own[1], own[2]
            if start == previous_end:
                glued = own[1] > restored[-1].end
            elif start == previous_start:
                glued = restored[-1].glued
            restored.append(Token(*own, whole and Multiword(*self._restore(*whole)), glued))
            previous_start, previous_end = start, end
        if sentence:
            self._forget(bisect_right(self._ends, sentence[-1].end))
        return restored

    def _restore(self, text: str, start: int, end: int) -> tuple[str, int, int]:
        first, last = bisect_right(self._ends, start), bisect_right(self._starts, end - 1)
        parts: list[str] = []
        done = 0
        for index in range(first, last):
            if spelling := self._spellings[index]:
                parts += text[done : self._starts[index] - start], spelling
                done = self._ends[index] - start
        source_start, source_end = self._source(start, first), self._source(end, last)
        if first < last and self._starts[first] <= start:
            source_start = self._source_starts[first]
        if first < last and self._ends[last - 1] >= end:
            source_end = self._source_ends[last - 1]
        return "".join(parts) + text[done:], source_start, source_end

    def _source(self, place: int, passed: int) -> int:
        """Return where `place` is in the source, given how many differences lie before it."""
        if passed == 0:
            return place + self._shift
        return place + self._source_ends[passed - 1] - self._ends[passed - 1]

    def _forget(self, count: int) -> None:
        if 2 * count > len(self._spellings):  # only then, so that the copying stays linear
            self._shift = self._source(0, count)
            del self._starts[:count], self._ends[:count], self._spellings[:count]
            del self._source_starts[:count], self._source_ends[:count]
