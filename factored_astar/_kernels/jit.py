"""The one way that kernels are compiled: cached on disk, without the GIL, without fastmath."""

import gc
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event, types
from numba.core.registry import CPUDispatcher

from factored_astar import _progress
from factored_astar._kernels.cache import KernelCache
from factored_astar._kernels.interrupts import handlers_postponed
from factored_astar._kernels.pipelines import KernelPipeline, StepPipeline

Function = TypeVar("Function", bound=Callable[..., Any])

# Widening an argument spares its callee a compilation for each integer type.
wide = cast(Callable[[Any], int], np.int64)

_OPTIONS = {"nopython": True, "nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}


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
    """A compiled function as Python, which needs no compiling and may take arrays for numbers."""
    return getattr(function, "py_func", function)


def _compile(function: Function, **options: bool) -> Function:
    return function if numba.config.DISABLE_JIT else cast(Function, _Kernel(function, options))


class _Kernel(CPUDispatcher):
    """A function as Python calls it."""

    def __init__(self, function: Callable[..., Any], options: dict[str, bool]) -> None:
        super().__init__(function, {}, _OPTIONS | options, KernelPipeline)
        self._cache = KernelCache(function, options)

    @cached_property
    def _step(self) -> "_Callee":
        options = self.targetoptions | {"no_cpython_wrapper": True}
        return _Callee(self.py_func, {}, options, StepPipeline)

    @property
    def _numba_type_(self) -> Any:
        return types.Dispatcher(self._step)

    def _compile_for_args(self, *arguments: Any, **keywords: Any) -> Any:
        """numba calls this for argument types that it has not met in this process."""
        with handlers_postponed(), _collector_paused():
            return super()._compile_for_args(*arguments, **keywords)


class _Callee(CPUDispatcher):
    """A function as kernels call it."""

    def get_call_template(self, arguments: Any, keywords: Any) -> Any:
        """numba would compile it again for each integer constant that it is given."""
        plain = [types.int64 if isinstance(a, types.IntegerLiteral) else a for a in arguments]
        return super().get_call_template(tuple(plain), keywords)

    def add_overload(self, compiled: Any) -> None:
        self.overloads[tuple(compiled.signature.args)] = compiled


@contextmanager
def _collector_paused() -> Iterator[None]:
    """The compiler makes millions of objects, and keeps most."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if gc.get_freeze_count() == 0:  # this makes them old without a scan
            gc.freeze()
            gc.unfreeze()
        if was_enabled:
            gc.enable()


class _CompileListener(event.Listener):
    """numba raises this event only for what is not in its cache."""

    def on_start(self, _: Any) -> None:
        _progress.compiling()

    def on_end(self, _: Any) -> None:
        pass


event.register("numba:compile", _CompileListener())
