"""Kernels compiled by numba's documented `njit`, for a numba that the hooks do not fit.

The results are the same, but compiling and running take longer.
"""

import shutil
import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import cache, cached_property, update_wrapper
from pathlib import Path
from typing import Any

import numba
from numba.extending import typeof_impl

from factored_astar._kernels import sources
from factored_astar._kernels.folders import cache_folders, is_writable, library_versions
from factored_astar._kernels.interrupts import handlers_postponed

active = False


class FallbackWarning(RuntimeWarning):
    """The compiler hooks have failed, and plain `njit` is used in their place."""


def activate(cause: Exception) -> None:
    """Compile everything with `njit` from now on, and say so once."""
    global active
    if not active:
        summary = f"{type(cause).__name__}: {cause}".splitlines()[0]
        warnings.warn(
            f"factored-astar cannot use its compiler hooks with numba {numba.__version__} "
            f"({summary}); results are the same, but slower to come",
            FallbackWarning,
            stacklevel=2,
        )
        active = True


class PlainKernel:
    """A function that both Python and other kernels can call."""

    def __init__(self, function: Callable[..., Any]) -> None:
        update_wrapper(self, function)
        self.py_func = function

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        # A handler that raised while numba converts the result would crash: see boxing.py.
        with handlers_postponed():
            return self.dispatcher(*arguments, **keywords)

    @cached_property
    def dispatcher(self) -> Any:
        with suppress(OSError, RuntimeError):  # numba raises the second if it has no cache folder
            if cached := _cached_njit(self.py_func):
                return cached
        return _njit(self.py_func, cache=False)


@typeof_impl.register(PlainKernel)
def _type_of(kernel: PlainKernel, _: Any) -> Any:
    return numba.typeof(kernel.dispatcher)


def _njit(function: Callable[..., Any], *, cache: bool) -> Any:
    return numba.njit(function, nogil=True, error_model="numpy", cache=cache)


def _cached_njit(function: Callable[..., Any]) -> Any:
    """numba's cache misses changes to callees, so it gets a new folder when any source changes."""
    if sources.source_of(function.__module__) is None:
        return None
    folder = _folder()
    if folder is None or sources.edited_while_running(sources.all_sources()):
        return None
    usual, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
    try:
        dispatcher = _njit(function, cache=True)
    finally:
        numba.config.CACHE_DIR = usual
    return dispatcher if Path(dispatcher.stats.cache_path).is_relative_to(folder) else None


@cache
def _folder() -> Path | None:
    key = sources.fingerprint(sources.all_sources()), library_versions()
    name = f"njit-{sources.digest(repr(key).encode())}"
    for home in filter(is_writable, cache_folders()):
        for stale in set(home.glob("njit-*")) - {home / name}:
            shutil.rmtree(stale, ignore_errors=True)
        return home / name
    return None
