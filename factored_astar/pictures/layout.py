"""Where the nodes of a tree go when its words stand side by side on one line."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from factored_astar.treebank.tree import Tree


@dataclass(slots=True)
class Box:
    """A node, and the stretch `[left, left + width)` that it and its descendants have alone."""

    node: Tree
    children: list["Box"]
    own_width: int
    width: int
    level: int  # 0 for a word with its tag; a phrase is one above its highest child
    left: int = 0
    centre: int = 0


def lay_out(tree: Tree, own_width: Callable[[Tree], int], gap: int) -> list[Box]:
    """A box for each node: children first, words in order, the root last."""
    boxes: list[Box] = []

    def row_width(children: list[Box]) -> int:
        return sum(child.width + gap for child in children) - gap

    def measure(node: Tree, children: list[Box]) -> Box:
        own = own_width(node)
        level = max((child.level + 1 for child in children), default=0)
        boxes.append(Box(node, children, own, max(own, row_width(children)), level))
        return boxes[-1]

    tree.fold(measure)
    for box in reversed(boxes):
        left = box.left + (box.width - 1) // 2 - (row_width(box.children) - 1) // 2
        for child in box.children:
            child.left = left
            left += child.width + gap
    for box in boxes:
        wanted = box.left + (box.width - 1) // 2
        if box.children:
            wanted = (box.children[0].centre + box.children[-1].centre) // 2
            # A stem that just misses a child's looks like a mistake.
            near = (child.centre for child in box.children if abs(child.centre - wanted) < gap)
            wanted = next(near, wanted)
        least = box.left + (box.own_width - 1) // 2
        box.centre = min(max(wanted, least), least + box.width - box.own_width)
    return boxes


def lay_out_crossing(
    tree: Tree, positions: Sequence[int] | None, own_width: Callable[[Tree], int], gap: int
) -> list[Box]:
    """As `lay_out`, for a tree whose leaves stand at `positions`; its boxes may overlap.

    Each largest subtree in which nothing crosses is laid out alone, as a block. A phrase above the
    blocks stands straight over one of its children, so that every stem has a column of its own.
    """
    if positions is None or list(positions) == sorted(positions):
        return lay_out(tree, own_width, gap)
    firsts: dict[int, int] = {}  # by `id`: the first position of a subtree in which nothing crosses
    upper, run = [], 0  # `run` leaves, up to the latest, are neighbours in the sentence
    for node, start, end in tree.spans():
        if node.word is not None:
            run = run + 1 if start and positions[start] == positions[start - 1] + 1 else 1
        if end - start <= run:
            firsts[id(node)] = positions[start]
        else:
            upper.append(node)
    tops = [child for node in upper for child in node.children if id(child) in firsts]
    blocks = [lay_out(top, own_width, gap) for top in sorted(tops, key=lambda t: firsts[id(t)])]

    box_of = {id(block[-1].node): block[-1] for block in blocks}
    column = {key: number for number, key in enumerate(box_of)}
    extent = {key: (number, number) for key, number in column.items()}  # of all that is below
    stacked: list[list[Box]] = [[] for _ in blocks]
    for node in upper:
        below = sorted(map(id, node.children), key=column.__getitem__)
        ends = [end for child in below for end in extent[child]]
        extent[id(node)] = min(ends), max(ends)
        middle = (column[below[0]] + column[below[-1]]) / 2
        column[id(node)] = min((column[child] for child in below), key=lambda c: abs(c - middle))
        box_of[id(node)] = Box(node, [box_of[child] for child in below], own_width(node), 0, 0)
        stacked[column[id(node)]].append(box_of[id(node)])

    upper.sort(key=lambda node: extent[id(node)][1] - extent[id(node)][0])  # children stay first
    heights = [block[-1].level for block in blocks]
    for node in upper:
        box = box_of[id(node)]
        first, last = (column[id(box.children[side].node)] for side in (0, -1))
        box.level = 1 + max(heights[first : last + 1])
        heights[first : last + 1] = [box.level] * (last - first + 1)
    box_of[id(tree)].width = _side_by_side(blocks, stacked, gap)
    return [box for block in blocks for box in block] + [box_of[id(node)] for node in upper]


def _side_by_side(blocks: list[list[Box]], stacked: list[list[Box]], gap: int) -> int:
    """Move the blocks into a row, with room for the phrases over each. Return its width."""
    reached = 0
    for block, above in zip(blocks, stacked, strict=True):
        top, widest = block[-1], max((box.own_width for box in above), default=1)
        shift = reached + max(0, (widest - 1) // 2 - top.centre)
        for box in block:
            box.left += shift
            box.centre += shift
        for box in above:
            box.centre = top.centre
        reached = max(top.left + top.width, top.centre + widest // 2 + 1) + gap
    return reached - gap
