"""Compiled kernels on disk, keyed by the content of all the package's sources.

numba's own cache watches only the file that holds a kernel. After an upgrade it would serve code
with the old callees, constants and tuples compiled in, and so wrong answers marked exact.
"""

import hashlib
import os
import secrets
import shutil
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core import caching, serialize

from factored_astar._kernels.machine_code import from_bytes, to_bytes

_PACKAGE = Path(sys.modules["factored_astar"].__path__[0])


def _digest(*parts: bytes) -> str:
    return hashlib.sha256(b"\0".join(parts)).hexdigest()[:24]


def source_digest() -> str:
    """Changes with the name or content of any module."""
    parts = []
    for folder, subfolders, names in os.walk(_PACKAGE):
        subfolders[:] = sorted(set(subfolders) - {"__pycache__"})
        for name in sorted(names):
            if name.endswith(".py"):
                with suppress(FileNotFoundError):  # an editor's dangling link
                    content = Path(folder, name).read_bytes()
                    parts += [os.fsencode(f"{folder[len(str(_PACKAGE)) :]}/{name}"), content]
    return _digest(*parts)


_SOURCES = source_digest()  # as they were when the first kernels were imported
_DIGESTED_AT = time.time()


def is_digested(function: Callable[..., Any]) -> bool:
    """Whether the digest covers the source from which `function` was just defined.

    It does not for another package's code, nor in an installation without sources, nor if this
    one has been upgraded while the process ran.
    """
    source = Path(function.__code__.co_filename)
    if not (function.__module__.startswith("factored_astar.") and source.is_file()):
        return False
    return source.stat().st_mtime <= _DIGESTED_AT or source_digest() == _SOURCES


def _homes() -> Iterator[Path]:
    """Where this installation may keep kernels, best first."""
    own = Path("factored-astar", _digest(os.fsencode(_PACKAGE)))
    if numba.config.CACHE_DIR and _is_writable(Path(numba.config.CACHE_DIR)):
        yield numba.config.CACHE_DIR / own
        return
    yield _PACKAGE / "__pycache__" / "kernels"
    with suppress(RuntimeError):  # a user without a home
        named = os.environ.get("LOCALAPPDATA" if os.name == "nt" else "XDG_CACHE_HOME")
        yield Path(named or Path.home() / ".cache") / own


def _is_writable(folder: Path) -> bool:
    with suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
    return folder.is_dir() and os.access(folder, os.W_OK)


@cache
def _folders() -> list[Path]:
    return [home / _SOURCES for home in _homes()]


class KernelCache(caching.NullCache):
    """One file for each compilation, named by its key, so that processes share no index."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function

    def load_overload(self, signature: Any, context: Any) -> Any:
        name = self._file_name(signature, context.codegen())
        for folder in _folders():
            try:
                content = (folder / name).read_bytes()
            except OSError:
                continue
            check, _, payload = content.partition(b"\n")
            if check == _digest(payload).encode():
                return from_bytes(payload, context)
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        """Where nothing can be written, the kernel is compiled again in each process."""
        if compiled.library.has_dynamic_globals or source_digest() != _SOURCES:
            return
        payload = to_bytes(compiled)
        name = self._file_name(signature, compiled.codegen)
        for folder in _folders():
            with suppress(OSError):
                _write(folder / name, _digest(payload).encode() + b"\n" + payload)
                return

    def _file_name(self, signature: Any, codegen: Any) -> str:
        versions = sys.version, numba.__version__, llvmlite.__version__, np.__version__
        settings = codegen.magic_tuple(), numba.config.BOUNDSCHECK, int(numba.config.OPT)
        function = self._function
        place = function.__module__, function.__qualname__, function.__code__.co_firstlineno
        # The kernels that one factory makes differ only in what they close over.
        closed = [serialize.dumps(cell.cell_contents) for cell in function.__closure__ or ()]
        key = repr((place, signature, versions, settings)).encode()
        return f"{function.__name__}-{_digest(key, *closed)}"


def _write(path: Path, content: bytes) -> None:
    folder = path.parent
    if not folder.is_dir():
        folder.mkdir(parents=True, exist_ok=True)
        for stale in set(folder.parent.iterdir()) - {folder}:
            shutil.rmtree(stale, ignore_errors=True)
    draft = folder / f"{secrets.token_hex(8)}.tmp"
    try:
        draft.write_bytes(content)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
