"""A document for each row: of CSV or TSV, of JSON Lines, or of a caller's own table."""

import json
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial
from typing import Any

from factored_astar._json import load_json
from factored_astar._messages import named
from factored_astar.documents.delimited import find_header, rows_under
from factored_astar.documents.document import FieldNames, Report, TextDocument
from factored_astar.errors import InputError, warn
from factored_astar.text.composing import compose
from factored_astar.text.passages import RunningText

_LONE_RETURN = re.compile(r"\r(?!\n)")


def csv_documents(
    lines: Iterable[str], source: str, names: FieldNames, report: Report
) -> Iterator[TextDocument]:
    """Rows are numbered from 1 under the header, without the empty ones."""
    wanted = _folded(names.text)
    header = find_header(lines, source, names.text, lambda column: _folded(column) == wanted)
    if header is None:
        return
    columns = header.columns
    try:
        needed = 1 + max(columns.index(_key(columns, name)) for name in names if name is not None)
    except InputError as error:
        raise InputError(error.cause, source, header.line) from None
    count, warned = 0, False
    for line, cells in rows_under(header, source):
        if isinstance(cells, InputError):
            count += 1
            report(cells)
            continue
        filled = [cell.strip() for cell in cells]
        if not any(filled) and cells != [""]:  # that is how a lone empty cell is written
            continue
        if len(columns) > 1 and filled[: len(columns)] == columns:
            continue  # files that were joined repeat the header
        count += 1
        remark = partial(warn, source=source, line=line)
        cause = f"expected {header.width} cells as in the header, found {len(cells)}"
        if any(filled[header.width :]) or len(cells) < needed:
            report(InputError(cause, source, line))
            continue
        if len(cells) < len(columns) and not warned:
            remark(f"{cause}; such rows are read, but a cell with a line end needs quotes")
            warned = True
        yield _document(dict(zip(columns, cells, strict=False)), names, f"{source}#{count}", remark)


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
    return TextDocument(name or default_id, [RunningText([_LONE_RETURN.sub("\n", text)])], fields)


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
        others = named(f"{key!r:.40}" for key in keys) or "none"
        raise InputError(f"no field is named {name!r}; there are {others}")
    return found[0]


def _folded(name: object) -> str:
    return compose(" ".join(str(name).split())).casefold()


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
