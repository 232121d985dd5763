"""SVG: the tree above the words, and their dependency arcs below.

Ink is `currentColor` and every other colour is a mid-tone, so that one drawing suits a light or
a dark page. There are no ids and no style sheet for several drawings in a page to fight over.
"""

from collections.abc import Iterable, Iterator, Sequence
from math import ceil
from typing import NamedTuple

from factored_astar.pictures.arcs import Arc, arcs_of
from factored_astar.pictures.arrows import (
    CORNER,
    DASHED,
    DOUBT_COLOUR,
    HIGHLIGHT,
    draw_arcs,
    tooltip,
    widths_for_labels,
)
from factored_astar.pictures.glyphs import ems, is_right_to_left, markup
from factored_astar.pictures.layout import Box, lay_out_crossing
from factored_astar.pictures.picture import Highlights, Picture, is_doubtful, shown_tree
from factored_astar.treebank.tree import Tree

FONT = "Helvetica, Arial, 'Liberation Sans', sans-serif"

# In pixels.
_WORD_SIZE, _LABEL_SIZE, _TAG_SIZE = 16, 12, 11
_MARGIN, _GAP = 12, 14
_LEVEL, _PILL, _CAPTION = 38, 18, 26

_OTHER_COLOUR = "#8a8f98"
_COLOURS = {"N": "#3b8bea", "V": "#ec6a4c", "P": "#22a779", "S": "#9670e8", "A": "#d966b3"}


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
    tree, confidences = shown_tree(picture)
    if not tree.words():
        return Drawing(2 * _MARGIN, _MARGIN, "")
    arcs = arcs_of(picture)
    boxes = _boxes(tree, picture, arcs)
    if is_mirrored := is_right_to_left(tree.words()):
        for box in boxes:
            box.centre = boxes[-1].width - box.centre
    words = [box for box in boxes if box.node.word is not None]
    drawn = boxes if picture.phrases else words
    top = drawn[-1].level * _LEVEL + _PILL // 2  # tags are at y = 0, and phrases above them
    bottom = 2 * _WORD_SIZE
    parts = [*_highlights(tree, drawn, picture.highlights), _branches(drawn, picture)]
    parts += [_label(box, confidences.get(id(box.node)), is_mirrored) for box in drawn]
    if arcs:
        arrows, bottom = draw_arcs(words, arcs, bottom)
        parts.append(arrows)
    body = (
        f'<g transform="translate({_MARGIN} {_MARGIN + top})" text-anchor="middle" '
        f'fill="currentColor" font-size="{_LABEL_SIZE}">{"".join(parts)}</g>'
    )
    return Drawing(boxes[-1].width + 2 * _MARGIN, top + bottom + 2 * _MARGIN, body)


def _boxes(tree: Tree, picture: Picture, arcs: list[Arc]) -> list[Box]:
    leaves = picture.in_order([node for node in tree.nodes() if node.word is not None])
    widths = widths_for_labels(list(map(_own_width, leaves)), arcs, _GAP)
    widened = dict(zip(map(id, leaves), widths, strict=True))
    if not picture.phrases:
        tree = Tree("", leaves)
    positions = picture.positions if picture.phrases else None
    return lay_out_crossing(tree, positions, lambda n: widened.get(id(n)) or _own_width(n), _GAP)


def _own_width(node: Tree) -> int:
    if node.word is None:
        return ceil(ems(node.label) * _LABEL_SIZE) + _PILL - 4
    return ceil(max(ems(node.word) * _WORD_SIZE, ems(node.label) * _TAG_SIZE, _GAP))


def _highlights(tree: Tree, boxes: list[Box], marked: Highlights) -> Iterator[str]:
    """A ring round each highlighted label or tag."""
    if not (marked.phrases or marked.tags):
        return
    spans = {id(node): (start, end) for node, start, end in tree.spans() if node is not tree}
    for box in boxes:
        span = spans.get(id(box.node))
        if span and (span in marked.phrases if box.children else span[0] in marked.tags):
            margin = 5 if box.children else -2  # a tag has no outline, and a word close below
            width, height = _own_width(Tree(box.node.label)) + margin, _PILL + margin
            yield (
                f'<rect x="{box.centre - width / 2}" y="{-box.level * _LEVEL - height / 2}" '
                f'width="{width}" height="{height}" rx="{height / 2}" fill="none" '
                f'stroke-width="4" {HIGHLIGHT}/>'
            )


def _label(box: Box, confidence: float | None, is_mirrored: bool) -> str:
    x, y, label = box.centre, -box.level * _LEVEL, markup(box.node.label)
    doubt = is_doubtful(confidence)
    if box.node.word is not None:
        style = f'fill="{DOUBT_COLOUR}" font-weight="bold"' if doubt else 'opacity=".7"'
        word = markup(box.node.word)
        # Mirrored too, an opening bracket faces the words that it opens.
        size = f'font-size="{_WORD_SIZE}"' + ' direction="rtl"' * is_mirrored
        drawn = (
            f'<text x="{x}" y="4" font-size="{_TAG_SIZE}" {style}>{label}</text>'
            f'<text class="word" x="{x}" y="24" {size}>{word}</text>'
        )
    else:
        colour = _COLOURS.get(box.node.label.removeprefix("WH")[:1].upper(), _OTHER_COLOUR)
        paint = f'fill="{colour}" fill-opacity=".2" stroke="{colour}"'
        ink = ""
        if doubt:
            paint, ink = f'fill="none" stroke="{DOUBT_COLOUR}"{DASHED}', f' fill="{DOUBT_COLOUR}"'
        drawn = (
            f'<rect x="{x - box.own_width / 2}" y="{y - _PILL // 2}" width="{box.own_width}" '
            f'height="{_PILL}" rx="{_PILL // 2}" {paint}/>'
            f'<text x="{x}" y="{y + 4}" font-weight="bold"{ink}>{label}</text>'
        )
    return drawn if confidence is None else f"<g>{tooltip(confidence)}{drawn}</g>"


def _branches(boxes: list[Box], picture: Picture) -> str:
    """The lines of the tree. Those that lead to a phrase's head word are heavier."""
    heavy = set(_head_children(boxes, picture.heads)) if picture.heads is not None else set()
    crossable = [box for box in boxes if box.children and picture.positions is not None]
    crossable.sort(key=lambda box: -box.level)
    paths: dict[bool, list[str]] = {False: [], True: []}
    for box in boxes:
        start = -box.level * _LEVEL + _PILL // 2
        bar = _bar_height(box)
        for child in box.children:
            path = f"M{box.centre} {start}"
            if shift := child.centre - box.centre:
                radius = min(CORNER, abs(shift))
                turn = radius if shift > 0 else -radius
                path += f"V{bar}H{child.centre - turn}q{turn} 0 {turn} {radius}"
            for other in crossable:  # a break keeps a crossing from looking like a junction
                left, right = sorted((other.children[0].centre, other.children[-1].centre))
                if child.level < other.level < box.level and left < child.centre < right:
                    path += f"V{_bar_height(other) - 4}m0 8"
            is_bare = child.node.word is not None and not child.node.label
            end = -child.level * _LEVEL + (1 if is_bare else -1) * (_PILL // 2)
            paths[id(child) in heavy].append(f"{path}V{end}")
    styles = {
        # Chromium darkens a line of just one pixel wherever branches share it.
        False: f'opacity="{0.4 if heavy else 0.6}" stroke-width="1.2"',
        True: 'opacity=".75" stroke-width="2" stroke-linejoin="round"',
    }
    return "".join(
        f'<path d="{"".join(paths[kind])}" fill="none" stroke="currentColor" {style}/>'
        for kind, style in styles.items()
        if paths[kind]
    )


def _bar_height(box: Box) -> int:
    return -box.level * _LEVEL + _LEVEL // 2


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
