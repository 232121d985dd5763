"""Kernels that allocate nothing, compiled without reference counting.

numba would otherwise count every array of a NamedTuple at each call, which takes far longer than
the search itself.
"""

from factored_astar._jit import Function, _compile


def lean_kernel(function: Function) -> Function:
    return _compile(function, _nrt=False)


def lean_inline(function: Function) -> Function:
    return _compile(function, _nrt=False, forceinline=True, no_cpython_wrapper=True)
