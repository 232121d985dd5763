"""Formats evaluation scores as tables for people to read."""

from typing import Any

from factored_astar.cli._common import columns
from factored_astar.text.controls import spelt_out

_TITLES = {
    **{"p_value": "p", "interval": "95% interval", "ufeats": "UFeats"},
    **{key: key.upper() for key in ("upos", "xpos", "uas", "las")},
}


def readable(summary: dict[str, Any], tables: dict[str, Any]) -> str:
    blocks = [columns([[_title(key), _cell(key, value)] for key, value in summary.items()])]
    for name, rows in tables.items():
        if name == "against":
            rows = [{"score": _title(key), **row} for key, row in rows.items()]
        elif name == "by_length":
            bands = [f"{row.pop('min_length')}-{row.pop('max_length')}" for row in rows]
            rows = [{"length": band, **row} for band, row in zip(bands, rows, strict=True)]
        if rows:
            cells = [[_cell(key, value) for key, value in row.items()] for row in rows]
            blocks.append(columns([[_title(key) for key in rows[0]], *cells]))
    return "\n\n".join(blocks)


def _title(key: str) -> str:
    return _TITLES.get(key, key.replace("_", " ").replace("f1", "F1"))


def _cell(key: str, value: Any) -> str:
    if key == "interval":
        return f"{value[0]:+.2f} to {value[1]:+.2f}"
    if isinstance(value, float):
        return format(value, {"difference": "+.2f", "p_value": ".4f"}.get(key, ".2f"))
    return spelt_out(str(value))
