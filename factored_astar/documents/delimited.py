"""The header and the rows of a CSV or TSV file."""

import csv
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from copy import copy
from itertools import islice, tee
from typing import NamedTuple

from factored_astar._messages import named
from factored_astar.errors import InputError, warn
from factored_astar.text.decoding import MAX_LINE_CHARACTERS

MAX_TITLE_LINES = 50
MAX_ROW_LINES = 1_000_000

_NO_DELIMITER = "\x1f"  # for a single column, whose commas are text
_DELIMITERS = _NO_DELIMITER + "\t,;|"

_Line = tuple[int, str]


class Header(NamedTuple):
    """A line that is read as the header, with the lines that follow it."""

    columns: list[str]  # without the empty ones at the end
    width: int  # with them
    line: int
    delimiter: str
    is_padded: bool  # a space follows each delimiter
    rest: Iterator[_Line]


def find_header(
    lines: Iterable[str], source: str, name: str, is_name: Callable[[str], bool]
) -> Header | None:
    """Return the first row that has the text's column, or None for an empty file."""
    csv.field_size_limit(max(csv.field_size_limit(), MAX_LINE_CHARACTERS + 1))

    def has_name(header: Header) -> bool:
        return any(map(is_name, header.columns))

    candidates = _candidates(lines, lambda header: (has_name(header), header.width))
    above: list[Header] = []
    for header in candidates:
        if not has_name(header):
            above.append(header)
            continue
        below = next(candidates, None) if len(header.columns) == 1 else None
        if below and len(below.columns) > 1 and has_name(below):
            return below  # the title is the same as the column's name
        least = max(len(header.columns), 2)
        if rival := next((each for each in above if len(each.columns) >= least), None):
            cause = f"this is read as the header, as it has {name!r}; if line {rival.line} is"
            warn(f"{cause} the header, give --text-field", source, header.line)
        return header
    if not above:
        return None
    likeliest = next((each for each in above if len(each.columns) > 1), above[0])
    found = named(f"{column!r:.40}" for column in likeliest.columns)
    cause = f"no column is named {name!r}; there are {found}; --text-field names the one to read"
    raise InputError(cause, source, likeliest.line)


def rows_under(header: Header, source: str) -> Iterator[tuple[int, list[str] | InputError]]:
    """Yield each row's first line, and its cells or what is wrong with its quotes.

    An open quote takes in the rows after it, so those are then read again.
    """
    lines, delimiter = _RowLines(header.rest), header.delimiter
    while True:
        rows = csv.reader(
            lines.feed(), delimiter=delimiter, skipinitialspace=header.is_padded, strict=True
        )
        try:
            for cells in rows:
                if _are_whole_rows(lines.taken, header):
                    cause = f"the quote that ends on line {lines.taken[-1][0]} is read as text"
                    warn(f"{cause}, as each line in it is a whole row", source, lines.taken[0][0])
                    break
                yield lines.finish_row(), cells
            else:
                return
        except csv.Error:
            pass
        cause = "a quoted cell does not end, or has a quote that is not doubled"
        if lines.is_over_limit:
            limit = f"{MAX_LINE_CHARACTERS:,} characters or {MAX_ROW_LINES:,} lines"
            cause = f"a quoted cell does not end within the limit of {limit}"
        line, text = lines.taken[0]
        # Scripts write these without quoting, so a quote there is text, unless it is escaped.
        is_unquoted = delimiter in ("\t", _NO_DELIMITER) and '\\"' not in text
        lines.put_back()
        yield line, text.split(delimiter) if is_unquoted else InputError(cause, source, line)


class _RowLines:
    """Feeds lines to a CSV reader, and keeps those of the row that it is reading."""

    def __init__(self, lines: Iterator[_Line]) -> None:
        self._lines = lines
        self._again: deque[_Line] = deque()
        self._size = 0
        self.taken: list[_Line] = []

    @property
    def is_over_limit(self) -> bool:
        too_many = len(self.taken) > MAX_ROW_LINES
        return too_many or (len(self.taken) > 1 and self._size > MAX_LINE_CHARACTERS)

    def feed(self) -> Iterator[str]:
        # A row may not run on through lines that were put back, or time would be quadratic.
        while not (self.taken and self._again):
            line = self._again.popleft() if self._again else next(self._lines, None)
            if line is None:
                return
            self.taken.append(line)
            self._size += len(line[1]) + 1
            if self.is_over_limit:
                return
            yield line[1] + "\n"

    def finish_row(self) -> int:
        """Forget the row's lines, and return the number of its first."""
        first = self.taken[0][0]
        self.taken, self._size = [], 0
        return first

    def put_back(self) -> None:
        """End the row at its first line, so that the others are read again."""
        self._again.extendleft(reversed(self.taken[1:]))
        self.finish_row()


def _are_whole_rows(lines: list[_Line], header: Header) -> bool:
    """Return whether these look like rows of unquoted TSV, which two stray quotes have joined."""
    may_be = len(lines) > 1 and header.delimiter == "\t"
    return may_be and all(text.count("\t") + 1 == header.width for _, text in lines)


def _candidates(
    lines: Iterable[str], merit: Callable[[Header], tuple[bool, int]]
) -> Iterator[Header]:
    """Read each of the first lines that has any cell as a header, by its best delimiter."""
    (ahead,) = tee(enumerate(lines, 1), 1)
    for _ in range(MAX_TITLE_LINES):
        start, first = copy(ahead), next(ahead, None)
        if first is None:
            return
        readings = [_header(first, copy(start), delimiter) for delimiter in _DELIMITERS]
        if all(reading.columns for reading in readings):
            yield max(readings, key=merit)


def _header(first: _Line, lines: Iterator[_Line], delimiter: str) -> Header:
    """A quoted name may run over several lines."""
    number, text = first
    texts = (each + "\n" for _, each in islice(lines, MAX_TITLE_LINES))
    columns = []
    with suppress(csv.Error):  # a quote that never ends
        cells = next(csv.reader(texts, delimiter=delimiter, skipinitialspace=True))
        columns = [cell.strip() for cell in cells]
    width = len(columns)
    while columns and not columns[-1]:
        columns.pop()
    is_padded = 0 < text.count(delimiter) == text.count(delimiter + " ")
    return Header(columns, width, number, delimiter, is_padded, lines)
