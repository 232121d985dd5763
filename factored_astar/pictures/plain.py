"""A tree in box-drawing characters."""

from collections import defaultdict, deque
from collections.abc import Sequence

from factored_astar.pictures.arcs import arcs_of
from factored_astar.pictures.glyphs import columns, is_right_to_left, isolated, visible
from factored_astar.pictures.layout import Box, lay_out_crossing
from factored_astar.pictures.picture import Picture, marked, numbered, shown_tree
from factored_astar.pictures.table import arc_table
from factored_astar.treebank.tree import Tree

_GAP = 2
_REFERENCE_COLUMNS = len("→ [999]")
# By whether a line leaves upward and downward; then a lone point, left end, middle or right end.
_JUNCTIONS = {(True, True): "│├┼┤", (True, False): "│└┴┘", (False, True): "│┌┬┐"}


def in_text(picture: Picture, *, width: int | None = None) -> str:
    """The picture for a terminal. Under a tree, arcs are drawn only if they have labels."""
    tree, _ = shown_tree(picture)
    parts = [terminal(tree, width=width, positions=picture.positions)] if picture.phrases else []
    if picture.heads is not None and (picture.relations is not None or not picture.phrases):
        tags = picture.in_order(tree.tags())
        # An arc without a label has only its mark of doubt to show.
        arcs = [
            arc._replace(label=arc.label or marked("", arc.confidence)) for arc in arcs_of(picture)
        ]
        parts.append(arc_table(picture.words(), tags, arcs, width))
    if picture.confidence.sentence is not None:
        parts.append(f"confidence {picture.confidence.sentence:.0%}")
    return "\n\n".join(parts)


def terminal(
    tree: Tree, *, width: int | None = None, positions: Sequence[int] | None = None
) -> str:
    """Draw `tree` upright or, if that is wider than `width`, on its side with a word a line.

    Phrases too deep to fit even so are continued below, under a number. Branches cross to reach
    the leaves' `positions`; on its side, the words are numbered instead.
    """
    tree = tree.fold(
        lambda node, below: Tree(visible(node.label), below, node.word and visible(node.word))
    )
    drawn = _mirrored(tree, positions) if is_right_to_left(tree.words()) else (tree, positions)
    boxes = lay_out_crossing(*drawn, _own_width, _GAP)
    if width is None or boxes[-1].width <= width:
        return _upright(boxes)
    tree = numbered(tree, positions)
    roomy = _sideways(tree, width, " ")
    return roomy[0] if len(roomy) == 1 else "\n\n".join(_sideways(tree, width, ""))


def _own_width(node: Tree) -> int:
    return max(1, columns(node.label), columns(node.word or ""))


def _mirrored(tree: Tree, positions: Sequence[int] | None) -> tuple[Tree, list[int] | None]:
    tree = tree.fold(lambda node, below: Tree(node.label, below[::-1], node.word))
    return tree, None if positions is None else [len(positions) - 1 - p for p in positions[::-1]]


def _upright(boxes: list[Box]) -> str:
    rows: dict[int, dict[int, str]] = defaultdict(dict)  # words are row -1, tags row 0

    def centred(row: int, box: Box, text: str) -> None:
        rows[row][box.centre - (columns(text) - 1) // 2] = text

    for box in boxes:
        centred(2 * box.level, box, box.node.label or "│" * (len(boxes) > 1))
        if box.node.word is not None:
            centred(-1, box, isolated(box.node.word))
        if box.children:
            rows[2 * box.level - 1].update(_bar(box))
    for box in boxes:  # after the bars, which they may cross
        for child in box.children:
            for row in range(2 * child.level + 1, 2 * box.level - 1):
                centred(row, child, "│")
    lines = []
    for row in sorted(rows, reverse=True):
        pieces, column = [], 0
        for start, text in sorted(rows[row].items()):
            pieces.append(" " * (start - column) + text)
            column = start + columns(text)
        lines.append("".join(pieces))
    return "\n".join(lines)


def _bar(box: Box) -> dict[int, str]:
    """The line from a phrase to its children, by column."""
    below = {child.centre for child in box.children}
    points = below | {box.centre}
    first, last = min(points), max(points)
    cells = dict.fromkeys(range(first, last + 1), "─")
    for point in points:
        place = 0 if first == last else 1 if point == first else 3 if point == last else 2
        cells[point] = _JUNCTIONS[point == box.centre, point in below][place]
    return cells


def _sideways(tree: Tree, width: int, pad: str) -> list[str]:
    """The tree, and then each phrase that had to be continued. `pad` surrounds the branches."""
    longest = max(map(columns, tree.words()), default=0)
    room = width - max(min(longest, width // 3), _REFERENCE_COLUMNS) - 2
    waiting = deque([("", tree)])
    parts, continued = [], 0
    while waiting:
        heading, top = waiting.popleft()
        lines: list[tuple[str, str, str]] = []  # branches, tag, word
        stack = [(top, heading, " " * len(heading))]  # a node; its first line's start; the others'
        while stack:
            node, first, others = stack.pop()
            if not node.children:
                lines.append((first, node.label, node.word or ""))
                continue
            branches = _branches(node, first, others, pad)
            if node is top or all(columns(at + child.label) <= room for child, at, _ in branches):
                stack += reversed(branches)
            else:
                continued += 1
                lines.append((first, node.label, f"→ [{continued}]"))
                waiting.append((f"[{continued}] ", node))
        parts.append(_align_words(lines))
    return parts


def _branches(phrase: Tree, first: str, others: str, pad: str) -> list[tuple[Tree, str, str]]:
    first += phrase.label + pad
    others += " " * columns(phrase.label) + pad
    if len(phrase.children) == 1:
        return [(phrase.children[0], f"{first}─{pad}", f"{others} {pad}")]
    eldest, *middle, youngest = phrase.children
    return [
        (eldest, f"{first}┬{pad}", f"{others}│{pad}"),
        *((child, f"{others}├{pad}", f"{others}│{pad}") for child in middle),
        (youngest, f"{others}└{pad}", f"{others} {pad}"),
    ]


def _align_words(lines: list[tuple[str, str, str]]) -> str:
    """Put the words in one column, so that the sentence reads down it."""
    widths = [columns(branches + tag) for branches, tag, _ in lines]
    widest = max(widths)
    return "\n".join(
        f"{branches}{tag} {'·' * (widest - used)} {word}".rstrip()
        for (branches, tag, word), used in zip(lines, widths, strict=True)
    )
