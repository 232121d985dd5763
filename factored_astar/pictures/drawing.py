"""SVG: the tree above the words, and their dependency arcs below.

Ink is `currentColor` and every other colour is a mid-tone, so that one drawing suits a light or
a dark page. There are no ids and no style sheet for several drawings in a page to fight over.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from math import ceil
from typing import NamedTuple

from factored_astar.pictures.glyphs import ems, markup
from factored_astar.pictures.layout import Box, lay_out
from factored_astar.treebank.tree import Tree

FONT = "Helvetica, Arial, 'Liberation Sans', sans-serif"

# In pixels.
_WORD_SIZE, _LABEL_SIZE, _TAG_SIZE = 16, 12, 11
_MARGIN, _GAP, _CORNER = 12, 14, 7
_LEVEL, _ARC_LEVEL, _PILL, _CAPTION = 38, 13, 18, 26

_ARC_COLOUR, _OTHER_COLOUR = "#4a86d8", "#8a8f98"
_COLOURS = {"N": "#3b8bea", "V": "#ec6a4c", "P": "#22a779", "S": "#9670e8", "A": "#dda216"}


class Picture(NamedTuple):
    """What is shown of one parse. The tree's words are drawn as they are."""

    tree: Tree
    heads: Sequence[int] | None = None  # 1-based, 0 for the root
    score: float | None = None
    exact: bool | None = None
    title: str = ""
    text: str = ""  # the sentence as written, if that is not its words with spaces between

    def remarks(self) -> list[str]:
        remarks = [] if self.score is None else [f"score {self.score:.2f}".replace("-", "−")]
        if self.exact is not None:
            remarks.append("proved exact" if self.exact else "not proved exact")
        return remarks


class Drawing(NamedTuple):
    width: int
    height: int
    body: str


def svg(pictures: Iterable[Picture]) -> str:
    """One SVG document with the pictures one below another, on white."""
    parts, width, height = [], 2 * _MARGIN, 0
    for picture in pictures:
        if caption := " · ".join(filter(None, [picture.title, *picture.remarks()])):
            height += _CAPTION
            parts.append(
                f'<text x="{_MARGIN}" y="{height - 2}" font-size="{_LABEL_SIZE}" '
                f'fill="currentColor" opacity=".65">{markup(caption)}</text>'
            )
            width = max(width, ceil(ems(caption) * _LABEL_SIZE) + 2 * _MARGIN)
        drawing = draw(picture)
        parts.append(f'<g transform="translate(0 {height})">{drawing.body}</g>')
        width, height = max(width, drawing.width), height + drawing.height
    body = "\n".join(['<rect width="100%" height="100%" fill="#fff"/>', *parts])
    return element(Drawing(width, max(height, _MARGIN), body), 'color="#1d2127"') + "\n"


def element(drawing: Drawing, attributes: str) -> str:
    width, height, body = drawing
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" '
        f'viewBox="0 0 {width} {height}" font-family="{FONT}" {attributes}>{body}</svg>'
    )


def draw(picture: Picture) -> Drawing:
    boxes = lay_out(picture.tree, _own_width, _GAP)
    words = [box for box in boxes if box.node.word is not None]
    if not words:
        return Drawing(2 * _MARGIN, _MARGIN, "")
    if picture.heads is not None and len(picture.heads) != len(words):
        raise ValueError("there must be one head for each word")
    top = boxes[-1].level * _LEVEL + _PILL // 2  # tags are at y = 0, and phrases above them
    bottom = 2 * _WORD_SIZE
    parts = [_branches(boxes, picture.heads), *map(_label, boxes)]
    if picture.heads is not None:
        arcs, bottom = _arcs(words, picture.heads, bottom)
        parts.append(arcs)
    body = (
        f'<g transform="translate({_MARGIN} {_MARGIN + top})" text-anchor="middle" '
        f'fill="currentColor" font-size="{_LABEL_SIZE}">{"".join(parts)}</g>'
    )
    return Drawing(boxes[-1].width + 2 * _MARGIN, top + bottom + 2 * _MARGIN, body)


def _own_width(node: Tree) -> int:
    if node.word is None:
        return ceil(ems(node.label) * _LABEL_SIZE) + _PILL - 4
    return ceil(max(ems(node.word) * _WORD_SIZE, ems(node.label) * _TAG_SIZE, _GAP))


def _label(box: Box) -> str:
    x, y, label = box.centre, -box.level * _LEVEL, markup(box.node.label)
    if box.node.word is not None:
        word = markup(box.node.word)
        return (
            f'<text x="{x}" y="4" font-size="{_TAG_SIZE}" opacity=".7">{label}</text>'
            f'<text class="word" x="{x}" y="24" font-size="{_WORD_SIZE}">{word}</text>'
        )
    colour = _COLOURS.get(box.node.label.removeprefix("WH")[:1].upper(), _OTHER_COLOUR)
    return (
        f'<rect x="{x - box.own_width / 2}" y="{y - _PILL // 2}" width="{box.own_width}" '
        f'height="{_PILL}" rx="{_PILL // 2}" fill="{colour}" fill-opacity=".2" stroke="{colour}"/>'
        f'<text x="{x}" y="{y + 4}" font-weight="bold">{label}</text>'
    )


def _branches(boxes: list[Box], heads: Sequence[int] | None) -> str:
    """The lines of the tree. Those that lead to a phrase's head word are heavier."""
    heavy = set(_head_children(boxes, heads)) if heads is not None else set()
    paths: dict[bool, list[str]] = {False: [], True: []}
    for box in boxes:
        start = -box.level * _LEVEL + _PILL // 2
        bar = -box.level * _LEVEL + _LEVEL // 2
        for child in box.children:
            path = f"M{box.centre} {start}"
            if shift := child.centre - box.centre:
                radius = min(_CORNER, abs(shift))
                turn = radius if shift > 0 else -radius
                path += f"V{bar}H{child.centre - turn}q{turn} 0 {turn} {radius}"
            paths[id(child) in heavy].append(f"{path}V{-child.level * _LEVEL - _PILL // 2}")
    styles = {False: 'opacity=".4"', True: 'opacity=".75" stroke-width="2" stroke-linejoin="round"'}
    return "".join(
        f'<path d="{"".join(paths[kind])}" fill="none" stroke="currentColor" {style}/>'
        for kind, style in styles.items()
        if paths[kind]
    )


def _head_children(boxes: list[Box], heads: Sequence[int]) -> Iterator[int]:
    """The `id` of each phrase's first child with a word whose head is outside the phrase."""
    reach: dict[int, tuple[int, int, int]] = {}  # first word, last word, the head word's head
    position = 0
    for box in boxes:
        if box.node.word is not None:
            position += 1
            reach[id(box)] = position, position, heads[position - 1]
        elif children := [id(child) for child in box.children if id(child) in reach]:
            first, last = reach[children[0]][0], reach[children[-1]][1]
            head = next((c for c in children if not first <= reach[c][2] <= last), children[0])
            reach[id(box)] = first, last, reach[head][2]
            yield head


def _arcs(words: list[Box], heads: Sequence[int], top: int) -> tuple[str, int]:
    """Arrows from heads to dependents, hanging from `top`, and how far down they reach."""
    arcs = [(head - 1, dependent) for dependent, head in enumerate(heads) if head]
    arcs.sort(key=lambda arc: abs(arc[0] - arc[1]))
    starts = _arc_starts(words, arcs)
    depths = [0] * len(words)  # of the arcs so far under the gap after each word
    parts = []
    for head, dependent in arcs:
        left, right = sorted((head, dependent))
        depth = 1 + max(depths[left:right], default=0)
        depths[left:right] = [depth] * (right - left)
        y = top + 6 + depth * _ARC_LEVEL
        start, end = starts[head, dependent], words[dependent].centre
        turn = _CORNER if end > start else -_CORNER
        path = (
            f"M{start:g} {top}V{y - _CORNER}q0 {_CORNER} {turn} {_CORNER}"
            f"H{end - turn}q{turn} 0 {turn} {-_CORNER}"
        )
        parts.append(_arrow(path, end, top))
    y = top + 6 + (max(depths) + 1) * _ARC_LEVEL
    for word, head in zip(words, heads, strict=True):
        if head == 0:
            parts.append(_arrow(f"M{word.centre} {y}", word.centre, top))
            parts.append(f'<text x="{word.centre}" y="{y + 13}" stroke="none">root</text>')
    style = f'fill="{_ARC_COLOUR}" stroke="{_ARC_COLOUR}" stroke-width="1.3"'
    return f"<g {style}>{''.join(parts)}</g>", y + 14


def _arc_starts(words: list[Box], arcs: list[tuple[int, int]]) -> dict[tuple[int, int], float]:
    """Fan a head's arcs out beside its centre, the longest innermost, so that none cross."""
    fans = defaultdict(list)
    for head, dependent in reversed(arcs):
        fans[head, 1 if dependent > head else -1].append(dependent)
    starts = {}
    for (head, side), dependents in fans.items():
        step = min(5, (words[head].own_width / 2 - 1) / len(dependents))
        for rank, dependent in enumerate(dependents):
            starts[head, dependent] = round(words[head].centre + side * (7 + rank * step), 1)
    return starts


def _arrow(path: str, x: int, top: int) -> str:
    return (
        f'<g class="arc"><path d="{path}V{top + 6}" fill="none"/>'
        f'<path d="M{x} {top}l3.5 8h-7z" stroke="none"/></g>'
    )
