"""SVG of dependency arcs, which hang below the words."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise
from math import ceil

from factored_astar.pictures.arcs import Arc
from factored_astar.pictures.glyphs import ems, markup
from factored_astar.pictures.layout import Box
from factored_astar.pictures.picture import is_doubtful

# In pixels.
CORNER = 7
_LABEL_SIZE, _BARE_LEVEL, _LABELLED_LEVEL = 11, 13, 19
_LABEL_MARGINS = 26  # for the corners, and for the fan of arcs that leave the head

_COLOUR = "#4a86d8"
DOUBT_COLOUR = "#c77c0e"
DASHED = ' stroke-dasharray="4 3"'
HIGHLIGHT = 'class="highlight" stroke="#ffd21f" opacity=".5" stroke-linejoin="round"'


def tooltip(confidence: float | None) -> str:
    return "" if confidence is None else f"<title>confidence {confidence:.0%}</title>"


def widths_for_labels(widths: Sequence[int], arcs: list[Arc], gap: int) -> list[int]:
    """Widen the words at the ends of any arc that would be shorter than its label."""
    widths = list(widths)
    for arc in arcs:
        if arc.is_root:
            widths[arc.head] = max(widths[arc.head], _label_width(arc))
        elif arc.label:
            left, right = sorted((arc.head, arc.dependent))
            length = (widths[left] + widths[right]) // 2 + sum(widths[left + 1 : right])
            short = max(0, _label_width(arc) + _LABEL_MARGINS - length - gap * (right - left))
            widths[left] += short
            widths[right] += short
    return widths


def draw_arcs(words: list[Box], arcs: list[Arc], top: int) -> tuple[str, int]:
    """Arrows from heads to dependents, hanging from `top`, and how far down they reach."""
    labelled = any(arc.label and not arc.is_root for arc in arcs)
    step = _LABELLED_LEVEL if labelled else _BARE_LEVEL
    ends = [
        (start, words[arc.dependent].centre)
        for arc, start in zip(arcs, _starts(words, arcs), strict=True)
    ]
    parts: list[str] = []
    bottom = top
    for arc, (start, end) in zip(arcs, ends, strict=True):
        y = top + 6 + arc.level * step
        if arc.is_root:
            path, label = f"M{end} {y}", _label(arc, end, y + 13)
        else:
            turn = CORNER if end > start else -CORNER
            path = (
                f"M{start:g} {top}V{y - CORNER}q0 {CORNER} {turn} {CORNER}"
                f"H{end - turn}q{turn} 0 {turn} {-CORNER}"
            )
            label = ""
            if arc.label:
                lower = (ends[i] for i, other in enumerate(arcs) if other.level > arc.level)
                uprights = [x for pair in lower for x in pair]
                label = _label(arc, _clear_place(start, end, uprights, _label_width(arc)), y - 4)
        if arc.is_highlighted:
            parts.insert(0, f'<path d="{path}V{top}" fill="none" stroke-width="8" {HIGHLIGHT}/>')
        doubt = is_doubtful(arc.confidence)
        colour = f' fill="{DOUBT_COLOUR}" stroke="{DOUBT_COLOUR}"' * doubt
        parts.append(
            f'<g class="arc"{colour}><path d="{path}V{top + 6}" fill="none"{DASHED * doubt}/>'
            f'<path d="M{end} {top}l3.5 8h-7z" stroke="none"/>{label}{tooltip(arc.confidence)}</g>'
        )
        bottom = max(bottom, y + 14)
    style = f'fill="{_COLOUR}" stroke="{_COLOUR}" stroke-width="1.3" font-size="{_LABEL_SIZE}"'
    return f"<g {style}>{''.join(parts)}</g>", bottom


def _label_width(arc: Arc) -> int:
    return ceil(ems(arc.label) * _LABEL_SIZE)


def _label(arc: Arc, x: float, y: int) -> str:
    return f'<text x="{x:g}" y="{y}" stroke="none">{markup(arc.label)}</text>'


def _clear_place(start: float, end: float, uprights: list[float], width: int) -> float:
    """The middle of an arc or, if other arcs cross it, of its longest stretch between them."""
    left, right = sorted((start, end))
    cuts = sorted([left, right, *(x for x in uprights if left < x < right)])
    first, last = max(pairwise(cuts), key=lambda pair: pair[1] - pair[0])
    return (first + last) / 2 if last - first >= width else (left + right) / 2


def _starts(words: list[Box], arcs: list[Arc]) -> list[float]:
    """Fan a head's arcs out beside its centre, the longest innermost, so that they do not cross."""
    starts: list[float] = [words[arc.head].centre for arc in arcs]
    fans = defaultdict(list)
    for number, arc in reversed(list(enumerate(arcs))):
        if not arc.is_root:
            fans[arc.head, 1 if arc.dependent > arc.head else -1].append(number)
    for (head, side), numbers in fans.items():
        step = min(5, (words[head].own_width / 2 - 1) / len(numbers))
        for rank, number in enumerate(numbers):
            starts[number] = round(starts[number] + side * (7 + rank * step), 1)
    return starts
