"""Kernels that allocate nothing, compiled without reference counting.

numba counts a reference, atomically, to every array in a tuple that is passed to a step. In these
kernels that would take several times as long as the work itself.
"""

from factored_astar._jit import Function, _compile


def kernel(function: Function) -> Function:
    """Compile `function` on its first call."""
    return _compile(function, _nrt=False)


def inline(function: Function) -> Function:
    """Compile a small step of a kernel, which only other kernels can call."""
    return _compile(
        function, _nrt=False, forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True
    )
