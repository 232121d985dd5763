"""The output formats of `factored-astar find`, for matches and for counts."""

import json
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import accumulate, pairwise, takewhile
from typing import Any, NamedTuple

from factored_astar._tables import table_row
from factored_astar.pictures.glyphs import columns, visible
from factored_astar.query.matches import COLUMNS, Match, column_of
from factored_astar.query.patterns import Pattern
from factored_astar.text.controls import escaped_in_json

_BOLD, _UNDERLINED, _PLAIN = "\x1b[1m", "\x1b[4m", "\x1b[0m"
_PLACE_COLUMNS, _PATTERN_COLUMNS, _FEWEST_COLUMNS = 18, 12, 20


class ResultWriter(NamedTuple):
    """How to write a stream of matches, or of rows of counts."""

    line: Callable[[Any], str]
    opening: str = ""
    closing: Callable[[], str] = str


def json_line(record: dict[str, Any]) -> str:
    return escaped_in_json(json.dumps(record, ensure_ascii=False)) + "\n"


def count_table(names: Sequence[str]) -> ResultWriter:
    return ResultWriter(lambda row: table_row(row.values()), table_row(names))


def match_table(patterns: Sequence[Pattern], confidence: bool) -> ResultWriter:
    variables = (variable[1:] for pattern in patterns for variable in pattern._variables)
    names = [*COLUMNS, *["confidence"] * confidence, *dict.fromkeys(map(column_of, variables))]
    return ResultWriter(lambda match: table_row(map(match._cells().get, names)), table_row(names))


def terminal_concordance(width: int, names_patterns: bool) -> ResultWriter:
    """Set the matches one above another, and underline their named nodes."""
    return ResultWriter(partial(_aligned, width, names_patterns))


def _aligned(width: int, names_pattern: bool, match: Match) -> str:
    margin = _padded(_ending(f"{match.document}:{match.sentence}", _PLACE_COLUMNS), _PLACE_COLUMNS)
    if names_pattern:
        margin += " " + _padded(_beginning(match.pattern, _PATTERN_COLUMNS), _PATTERN_COLUMNS)
    if match.confidence is not None:
        margin += f" {match.confidence:.2f}"
    room = max(width - columns(margin) - 2, _FEWEST_COLUMNS)
    left_room = room * 2 // 5
    left = _ending(match.left, left_room)
    rest = _beginning(match.text + match.right, room - left_room)
    parts = [
        (left, -len(left), ""),
        (rest[: len(match.text)], 0, _BOLD),
        (rest[len(match.text) :], len(match.text), ""),
    ]
    styled = (
        f"{style}{_UNDERLINED * bool(names)}{piece}{_PLAIN * bool(style or names)}"
        for text, place, style in parts
        for piece, names, _ in named_pieces(match, text, place)
    )
    return f"{margin} {' ' * (left_room - columns(left))}{''.join(styled)}\n"


def named_pieces(match: Match, text: str, place: int) -> Iterator[tuple[str, list[str], list[str]]]:
    """Cut `text`, which starts `place` characters after the match does, at the named nodes' edges.

    Yield each piece with the names of the nodes that cover it, and of those that end with it.
    """
    spans = {
        name: (start := node._place - match._place - place, start + len(node.text))
        for name, node in match.nodes.items()
    }
    cuts = {0, len(text), *(cut for span in spans.values() for cut in span if 0 < cut < len(text))}
    for low, high in pairwise(sorted(cuts)):
        names = [name for name, (start, end) in spans.items() if start <= low < end]
        yield text[low:high], names, [name for name in names if spans[name][1] == high]


def _padded(text: str, width: int) -> str:
    return text + " " * (width - columns(text))


def _beginning(text: str, width: int) -> str:
    text = visible(text)
    return text if columns(text) <= width else text[: _fitting(text, width - 1)] + "…"


def _ending(text: str, width: int) -> str:
    text = visible(text)
    return text if columns(text) <= width else "…" + text[-_fitting(reversed(text), width - 1) :]


def _fitting(characters: Iterable[str], width: int) -> int:
    """Return how many of the characters fit in `width` columns."""
    return len(list(takewhile(lambda used: used <= width, accumulate(map(columns, characters)))))
