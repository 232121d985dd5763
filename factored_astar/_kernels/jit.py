"""The one way that kernels are compiled: cached on disk, without the GIL, without fastmath."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event

from factored_astar import _progress
from factored_astar._kernels.cache import KernelCache

Function = TypeVar("Function", bound=Callable[..., Any])

# Widening an argument spares its callee a compilation for each integer type, and for each literal.
wide = cast(Callable[[Any], int], np.int64)


def kernel(function: Function) -> Function:
    """Compile `function` on its first call."""
    return _compile(function)


def inline(function: Function) -> Function:
    """Compile a small step of a kernel, to be inlined by LLVM where it is called."""
    return _compile(function, forceinline=True)


def lean_kernel(function: Function) -> Function:
    """Compile a kernel that makes no array, without reference counts.

    numba otherwise counts a reference to every array of a NamedTuple at each call, inlined or
    not, which in a search's inner loop costs many times the work itself.
    """
    return _compile(function, _nrt=False)


def lean_inline(function: Function) -> Function:
    """Compile a step that makes no array. Only kernels can call it, so it compiles quickly."""
    return _compile(
        function, _nrt=False, forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True
    )


def _compile(function: Function, **options: bool) -> Function:
    compiled = numba.njit(nogil=True, error_model="numpy", **options)(function)
    # The digest covers only this package; anyone else's kernel is compiled in each process.
    if not numba.config.DISABLE_JIT and function.__module__.startswith("factored_astar."):
        compiled._cache = KernelCache(function)
    return cast(Function, compiled)


class _CompileListener(event.Listener):
    """numba raises this event only for what is not in its cache."""

    def on_start(self, _: Any) -> None:
        _progress.compiling()

    def on_end(self, _: Any) -> None:
        pass


event.register("numba:compile", _CompileListener())
