"""A binary min-heap in two parallel arrays: priorities (any numeric type) and integer items.

The caller owns the arrays and the size, and makes sure of room before a push. Of equal
priorities the larger item comes first: where items are numbered as they are made, that is the
newest, which takes A* straight through a plateau of ties.
"""

import numpy as np

from factored_astar._kernels.jit import inline


@inline
def _before(priority: float, item: int, other_priority: float, other_item: int) -> bool:
    return priority < other_priority or (priority == other_priority and item > other_item)


@inline
def push(priorities: np.ndarray, items: np.ndarray, size: int, priority: float, item: int) -> int:
    """Add `item` and return the new size."""
    hole = size
    while hole > 0:
        parent = (hole - 1) >> 1
        if not _before(priority, item, priorities[parent], items[parent]):
            break
        priorities[hole], items[hole] = priorities[parent], items[parent]
        hole = parent
    priorities[hole], items[hole] = priority, item
    return size + 1


@inline
def pop(priorities: np.ndarray, items: np.ndarray, size: int) -> int:
    """Remove the first entry, which the caller reads at index 0 beforehand. Return the new size."""
    size -= 1
    priority, item = priorities[size], items[size]
    hole = 0
    while 2 * hole + 1 < size:
        child = 2 * hole + 1
        if child + 1 < size and _before(
            priorities[child + 1], items[child + 1], priorities[child], items[child]
        ):
            child += 1
        if not _before(priorities[child], items[child], priority, item):
            break
        priorities[hole], items[hole] = priorities[child], items[child]
        hole = child
    priorities[hole], items[hole] = priority, item
    return size
