"""The one way that kernels are compiled: cached on disk, without the GIL, without fastmath."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from factored_astar import _progress

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile `function` on its first call."""
    return _compile(function)


def inline(function: Function) -> Function:
    """Compile a small step of a kernel, to be inlined by LLVM where it is called."""
    return _compile(function, forceinline=True)


def _compile(function: Function, **options: bool) -> Function:
    compiled = numba.njit(nogil=True, error_model="numpy", **options)(function)
    if not numba.config.DISABLE_JIT:
        # Beside the source, else in the user's cache folder, else compiled in each process.
        with suppress(RuntimeError):
            compiled.enable_caching()
    return cast(Function, compiled)


class _CompileListener(event.Listener):
    """numba raises this event only for what is not in its cache."""

    def on_start(self, _: Any) -> None:
        _progress.compiling()

    def on_end(self, _: Any) -> None:
        pass


event.register("numba:compile", _CompileListener())
