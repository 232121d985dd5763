"""Dependencies in box-drawing characters: a word a line, with the arcs down the left."""

from collections.abc import Sequence

from factored_astar.pictures.arcs import Arc
from factored_astar.pictures.glyphs import columns, isolated, visible

_UP, _DOWN, _LEFT, _RIGHT = 1, 2, 4, 8
_LINES = " │││─┘┐┤─└┌├─┴┬┼"  # by the sum of the directions in which a cell's lines leave it


def arc_table(words: Sequence[str], tags: Sequence[str], arcs: list[Arc], width: int | None) -> str:
    """If the arcs do not fit in `width`, the words are numbered and each names its head."""
    by_word = sorted(arcs, key=lambda arc: arc.dependent)
    labels = [arc.label for arc in by_word]
    table = _aligned([_margin(arcs, len(words)), words, tags, labels])
    if width is not None and max(map(columns, table), default=0) > width:
        numbers = [str(number) for number in range(1, len(words) + 1)]
        heads = ["" if arc.is_root else f"← {arc.head + 1}" for arc in by_word]
        table = _aligned([numbers, words, tags, labels, heads])
    return "\n".join(table)


def _margin(arcs: list[Arc], length: int) -> list[str]:
    """Each word's line runs out to its own arc, which has an arrow, and to its dependents'."""
    arcs = [arc for arc in arcs if not arc.is_root]
    size = 2 * max((arc.level for arc in arcs), default=0) + 1
    cells = [[0] * size for _ in range(length)]
    for arc in arcs:
        first, last = sorted((arc.head, arc.dependent))
        for row in range(first, last + 1):
            cells[row][size - 1 - 2 * arc.level] |= _UP * (row > first) | _DOWN * (row < last)
    rows = [[_LINES[cell] for cell in row] for row in cells]
    for arc in arcs:
        column = size - 1 - 2 * arc.level
        for row in (arc.head, arc.dependent):
            for at in range(column, size):
                if cells[row][at] != _UP | _DOWN:  # it passes behind an arc that it only crosses
                    cells[row][at] |= _RIGHT | _LEFT * (at > column)
                    rows[row][at] = _LINES[cells[row][at]]
    for arc in arcs:
        rows[arc.dependent][size - 2 * arc.level] = "►"
    return ["".join(row) for row in rows]


def _aligned(table: list[Sequence[str]]) -> list[str]:
    padded = []
    for column in filter(any, table):
        cells = [isolated(visible(cell)) for cell in column]
        widest = max(map(columns, cells))
        padded.append([cell + " " * (widest - columns(cell)) for cell in cells])
    return ["  ".join(row).rstrip() for row in zip(*padded, strict=True)]
