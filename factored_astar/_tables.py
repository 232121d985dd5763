"""The one writer of tables: tab-separated rows that CSV readers and spreadsheets take as data."""

from collections.abc import Iterable

from factored_astar.text.controls import spelt_out

_FORMULA_STARTS = ("=", "+", "-", "@")
_PLACEHOLDERS = ("-", "--text")  # the commands' own cells, for no value and for that source


def table_row(cells: Iterable[object]) -> str:
    """Return a header or a row, with its line end.

    None is an empty cell, and a number is written as it is. Text is put on one line, with its
    control characters spelt out. It gets an apostrophe in front if a spreadsheet would take it for
    a formula, and is quoted as in CSV if it has a double quote.
    """
    return "\t".join(map(_cell, cells)) + "\n"


def _cell(value: object) -> str:
    if not isinstance(value, str):
        return "" if value is None else str(value)
    text = spelt_out(" ".join(value.split()))
    if text.startswith(_FORMULA_STARTS) and text not in _PLACEHOLDERS:
        text = "'" + text
    return '"' + text.replace('"', '""') + '"' if '"' in text else text
