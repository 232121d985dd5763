"""The decorators that compile kernels: cached on disk, without the GIL and without fastmath."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event

from factored_astar import _progress
from factored_astar._kernels import fallback

Function = TypeVar("Function", bound=Callable[..., Any])

# Widening an argument spares its callee a compilation for each integer type.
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
    """Compile a step that makes no array, without reference counts and to be inlined."""
    return _compile(function, _nrt=False, forceinline=True)


def plain(function: Function) -> Function:
    """Return a kernel's Python function, which is not compiled and may take arrays."""
    return getattr(function, "py_func", function)


def _compile(function: Function, **options: bool) -> Function:
    if numba.config.DISABLE_JIT:
        return function
    if not fallback.active:
        try:
            from factored_astar._kernels.dispatchers import Kernel

            return cast(Function, Kernel(function, options))
        except (ImportError, AttributeError, TypeError) as error:
            fallback.activate(error)
    return cast(Function, fallback.PlainKernel(function))


class _CompileListener(event.Listener):
    """Announces a compilation. numba raises this event only for what is not in the cache."""

    def on_start(self, _: Any) -> None:
        _progress.compiling()

    def on_end(self, _: Any) -> None:
        pass


event.register("numba:compile", _CompileListener())
