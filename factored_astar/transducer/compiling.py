"""Kernels that allocate nothing, compiled without reference counts.

numba otherwise counts a reference to every array of a NamedTuple at each call, inlined or not,
which here costs many times the work itself.
"""

from collections.abc import Callable
from typing import cast

import numpy as np

from factored_astar._jit import Function, _compile

# Widening an argument spares its callee a compilation for each type, and for each literal.
wide = cast(Callable[[int], int], np.int64)


def lean_kernel(function: Function) -> Function:
    """Compile a kernel that makes no array."""
    return _compile(function, _nrt=False)


def lean_inline(function: Function) -> Function:
    """Compile a small step of such a kernel."""
    return _compile(function, _nrt=False, forceinline=True)
