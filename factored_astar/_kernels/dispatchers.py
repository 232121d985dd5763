"""numba's dispatchers, given this package's compiler and cache.

This module and those that it imports hold all use of numba's internals. Importing it fails if one
that they override has gone, and a kernel turns to `fallback` if another fails when it is used.
"""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numba
from numba import types
from numba.core import caching, codegen, cpu, pythonapi
from numba.core.registry import CPUDispatcher

from factored_astar._collector import collector_paused
from factored_astar._kernels import fallback
from factored_astar._kernels.cache import KernelCache
from factored_astar._kernels.interrupts import handlers_postponed
from factored_astar._kernels.pipelines import KernelPipeline, StepPipeline

_OPTIONS = {"nopython": True, "nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}

# An override of a method that numba has renamed would raise no error: it would never be called.
OVERRIDDEN = {
    CPUDispatcher: ["_compile_for_args", "_numba_type_", "get_call_template", "add_overload"],
    caching.NullCache: ["load_overload", "save_overload"],
    cpu.CPUContext: ["get_python_api", "get_executable"],
    codegen.JITCodeLibrary: [
        "_optimize_functions",
        "_optimize_final_module",
        "_finalize_final_module",
    ],
    pythonapi.PythonAPI: ["from_native_value", "serialize_object", "unserialize"],
}
for _base, _names in OVERRIDDEN.items():
    for _name in _names:
        getattr(_base, _name)


class Kernel(CPUDispatcher):
    """A function as Python calls it."""

    def __init__(self, function: Callable[..., Any], options: dict[str, bool]) -> None:
        super().__init__(function, {}, _OPTIONS | options, KernelPipeline)
        if not hasattr(self, "_cache"):
            raise AttributeError("a dispatcher has no _cache")
        self._cache = KernelCache(function, options)

    @cached_property
    def _step(self) -> "_Callee":
        options = self.targetoptions | {"no_cpython_wrapper": True}
        return _Callee(self.py_func, {}, options, StepPipeline)

    @cached_property
    def _plain(self) -> fallback.PlainKernel:
        return fallback.PlainKernel(self.py_func)

    @property
    def _numba_type_(self) -> Any:
        return numba.typeof(self._plain) if fallback.active else types.Dispatcher(self._step)

    def _compile_for_args(self, *arguments: Any, **keywords: Any) -> Any:
        """numba asks this what to call, for argument types that it has not met in this process."""
        if not fallback.active:
            with handlers_postponed(), collector_paused():
                try:
                    return super()._compile_for_args(*arguments, **keywords)
                except (numba.TypingError, MemoryError, RecursionError):
                    raise  # these are not the hooks' fault
                except Exception as error:
                    fallback.activate(error)
        return self._plain


class _Callee(CPUDispatcher):
    """A function as kernels call it."""

    def get_call_template(self, arguments: Any, keywords: Any) -> Any:
        """numba would compile it again for each integer constant that it is given."""
        plain = [types.int64 if isinstance(a, types.IntegerLiteral) else a for a in arguments]
        return super().get_call_template(tuple(plain), keywords)

    def add_overload(self, compiled: Any) -> None:
        self.overloads[tuple(compiled.signature.args)] = compiled
