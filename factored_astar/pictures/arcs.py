"""Dependency arcs, and the levels at which they run so that none lies along another."""

from typing import NamedTuple

from factored_astar.pictures.picture import Picture, marked


class Arc(NamedTuple):
    head: int  # 0-based; the arc from the root has its own dependent
    dependent: int
    level: int  # from 1, nearest the words
    label: str
    confidence: float | None
    is_highlighted: bool = False

    @property
    def is_root(self) -> bool:
        return self.head == self.dependent


def arcs_of(picture: Picture) -> list[Arc]:
    """An arc to each word: the shortest first, and those from the root last and lowest."""
    heads = picture.heads if picture.heads is not None else []
    levels = [0] * len(heads)  # of the arcs so far under the gap after each word
    arcs = []
    for word in sorted(range(len(heads)), key=lambda w: (not heads[w], abs(heads[w] - 1 - w))):
        head = heads[word] - 1 if heads[word] else word
        left, right = sorted((head, word))
        level = 1 + max(levels[left:right] or levels)
        levels[left:right] = [level] * (right - left)
        label = "root" * (head == word) if picture.relations is None else picture.relations[word]
        sure = None if picture.confidence.arcs is None else picture.confidence.arcs[word]
        label = marked(label, sure) if label else ""
        arcs.append(Arc(head, word, level, label, sure, word in picture.highlights.arcs))
    return arcs
