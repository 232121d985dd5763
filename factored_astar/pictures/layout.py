"""Where the nodes of a tree go when its words stand side by side on one line."""

from collections.abc import Callable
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
