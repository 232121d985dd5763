"""A document for each row: of CSV or TSV, of JSON Lines, or of a caller's own table."""

import csv
import json
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial
from itertools import islice
from typing import Any

from factored_astar._json import load_json
from factored_astar.documents.document import FieldNames, Report, TextDocument
from factored_astar.errors import InputError, warn
from factored_astar.text.composing import compose
from factored_astar.text.decoding import MAX_LINE_CHARACTERS
from factored_astar.text.passages import RunningText

MAX_TITLE_LINES = 50

_NO_DELIMITER = "\x1f"  # for a single column, whose commas are text
_DELIMITERS = _NO_DELIMITER + "\t,;|"
_MOST_NAMED = 12


def csv_documents(
    lines: Iterable[str], source: str, names: FieldNames, report: Report
) -> Iterator[TextDocument]:
    """The header is the first line that has the text's column, and it shows the delimiter."""
    csv.field_size_limit(max(csv.field_size_limit(), MAX_LINE_CHARACTERS))
    numbered = enumerate(lines, 1)
    found = _header(numbered, source, names.text)
    if found is None:
        return
    header, delimiter, line = found
    try:
        text_at = header.index(_key(header, names.text))
        id_at = text_at if names.id is None else header.index(_key(header, names.id))
    except InputError as error:
        raise InputError(error.cause, source, line) from None
    is_padded = len(header) > 1 and all(name.startswith(" ") for name in header[1:])
    columns, count = [name.strip() for name in header], 0
    for line, cells in _csv_rows(numbered, delimiter, is_padded):
        if cells is not None:
            filled = [cell.strip() for cell in cells]
            if not any(filled) and cells != [""]:  # that is how a lone empty cell is written
                continue
            if filled == columns and len(header) > 1:  # files that were joined repeat it
                continue
        count += 1
        if cells is None:
            cause = "a quoted cell does not end, or has a quote that is not doubled"
        elif any(filled[len(header) :]) or len(cells) <= max(text_at, id_at):
            cause = f"expected {len(header)} cells as in the header, found {len(cells)}"
        else:
            row = dict(zip(columns, cells, strict=False))
            yield _document(
                row, names, f"{source}#{count}", partial(warn, source=source, line=line)
            )
            continue
        report(InputError(cause, source, line))


def jsonl_documents(
    lines: Iterable[str], source: str, names: FieldNames, report: Report
) -> Iterator[TextDocument]:
    filled = ((line, text) for line, text in enumerate(lines, 1) if text.strip())
    for count, (line, text) in enumerate(filled, 1):
        if count == 1 and (text.strip() in "[{" or text.lstrip().startswith("[{")):
            raise InputError(
                "this is one JSON value; JSON Lines has an object a line", source, line
            )
        try:
            row = _json_object(text)
            yield _document(
                row, names, f"{source}#{count}", partial(warn, source=source, line=line)
            )
        except InputError as error:
            report(InputError(error.cause, source, line))


def row_document(
    row: Mapping[Any, Any], number: int, names: FieldNames, report: Report
) -> TextDocument | None:
    """Return the document of a caller's row, whose id is by default its number.

    A field that the first row lacks is taken for a wrong name, and raised.
    """
    source = f"row {number}"
    if number == 1:
        for name in filter(None, names):
            _key(row, name)
    try:
        return _document(row, names, str(number), partial(warn, source=source))
    except InputError as error:
        report(InputError(error.cause, source))
        return None


def _document(
    row: Mapping[Any, Any], names: FieldNames, default_id: str, remark: Callable[[str], None]
) -> TextDocument:
    key = _key(row, names.text)
    text = "" if _is_missing(row[key]) else row[key]
    if not isinstance(text, str):
        raise InputError(f"{names.text!r} is not text, but {text!r:.40}")
    name = None if names.id is None else row[_key(row, names.id)]
    name = "" if _is_missing(name) else str(name).strip()
    if names.id is not None and not name:
        remark(f"{names.id!r} is empty, so the document's id is {default_id}")
    fields = {other: value for other, value in row.items() if other != key}
    return TextDocument(name or default_id, [RunningText([text])], fields)


def _is_missing(value: object) -> bool:
    """Return whether it is None, or one of pandas' spellings of an empty cell."""
    return value is None or (not isinstance(value, str) and str(value) in ("nan", "<NA>", "NaT"))


def _key(keys: Iterable[Any], name: str) -> Any:
    """Return the one key that is `name`: exactly if there is such, or else but for its case."""
    keys = list(keys)
    found = [key for key in keys if str(key).strip() == name] or [
        key for key in keys if _folded(key) == _folded(name)
    ]
    if len(found) > 1:
        raise InputError(f"{len(found)} fields are named {name!r}")
    if not found:
        raise InputError(f"no field is named {name!r}; there are {_listed(keys)}")
    return found[0]


def _folded(name: object) -> str:
    return compose(" ".join(str(name).split())).casefold()


def _listed(names: list[Any]) -> str:
    shown = ", ".join(f"{name!r:.40}" for name in names[:_MOST_NAMED])
    return (shown or "none") + ", ..." * (len(names) > _MOST_NAMED)


def _json_object(text: str) -> dict[str, Any]:
    try:
        row = load_json(text)
    except json.JSONDecodeError as error:
        raise InputError(f"not JSON: {error.msg} (column {error.colno})") from None
    except (RecursionError, ValueError) as error:  # a repeated key, or too many levels or digits
        raise InputError(str(error)) from None
    if not isinstance(row, dict):
        raise InputError("not a JSON object")
    return row


def _header(
    numbered: Iterator[tuple[int, str]], source: str, name: str
) -> tuple[list[str], str, int] | None:
    """Return the header's cells, its delimiter and its line, or None for an empty file."""
    first: list[str] = []
    for line, text in islice(numbered, MAX_TITLE_LINES):
        readings = [(next(csv.reader([text], delimiter=each)), each) for each in _DELIMITERS]
        readings.sort(key=lambda reading: -len(reading[0]))
        for cells, delimiter in readings:
            if _folded(name) in map(_folded, cells):
                return cells, delimiter, line
        if len(first) < 2 and any(readings[0][0]):
            first = readings[0][0]
    if not first:
        return None
    advice = "--text-field names the one to read"
    raise InputError(f"no column is named {name!r}; there are {_listed(first)}; {advice}", source)


def _csv_rows(
    numbered: Iterator[tuple[int, str]], delimiter: str, is_padded: bool
) -> Iterator[tuple[int, list[str] | None]]:
    """Yield each row's first line and its cells, or None if its quotes are wrong.

    An open quote takes in the rows after it, so those are then read again.
    """
    again: deque[tuple[int, str]] = deque()
    taken: list[tuple[int, str]] = []

    def next_line() -> str | None:
        if taken and again:  # an open quote has come this way already, and did not end well
            return None
        item = again.popleft() if again else next(numbered, None)
        if item is None:
            return None
        taken.append(item)
        return item[1] + "\n"

    while True:
        rows = csv.reader(
            iter(next_line, None), delimiter=delimiter, skipinitialspace=is_padded, strict=True
        )
        try:
            for cells in rows:
                yield taken[0][0], cells
                taken.clear()
            return
        except csv.Error:
            line, text = taken[0]
            again.extendleft(reversed(taken[1:]))
            taken.clear()
            # Scripts write these without quoting, so a quote there is text.
            yield line, text.split(delimiter) if delimiter in ("\t", _NO_DELIMITER) else None
