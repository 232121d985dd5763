"""The tokens that an item covers, in one integer: the start and end of each component in turn."""

import numpy as np

from factored_astar._kernels.jit import lean_inline
from factored_astar.lcfrs.limits import MAX_FAN_OUT

POSITION_BITS = 7
COMPONENT_BITS = 2 * POSITION_BITS  # the first component is lowest, and none is zero
EXTENT_BITS = MAX_FAN_OUT * COMPONENT_BITS
LAST_POSITION = (1 << POSITION_BITS) - 1


@lean_inline
def component(start: int, end: int) -> int:
    return start | end << POSITION_BITS


@lean_inline
def first_start(extent: int) -> int:
    return extent & LAST_POSITION


@lean_inline
def first_end(extent: int) -> int:
    return extent >> POSITION_BITS & LAST_POSITION


def masks_of(extents: np.ndarray) -> np.ndarray:
    """The same tokens as bits, in a sentence short enough for that."""
    ends = extents[..., None] >> np.arange(0, EXTENT_BITS, POSITION_BITS) & LAST_POSITION
    return ((1 << ends[..., 1::2]) - (1 << ends[..., ::2])).sum(axis=-1)
