"""Compiled kernels on disk, each valid only for the sources that it was compiled from.

numba's own cache watches only the file that holds a kernel. After an upgrade it would serve code
with the old callees, constants and tuples compiled in, and so wrong answers marked exact.

Each compilation has a file of its own, so processes share no index. The file has three parts: a
line that lists the kernel's sources with their fingerprint, a line with a checksum, and the code.
"""

import os
import shutil
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from numba import types
from numba.core import caching

from factored_astar import _progress
from factored_astar._kernels import sources
from factored_astar._kernels.folders import cache_folders, library_versions
from factored_astar._kernels.machine_code import from_bytes, to_bytes
from factored_astar._kernels.sources import digest


class KernelCache(caching.NullCache):
    """The compilations of one function. What cannot be kept is compiled in each process."""

    def __init__(self, function: Callable[..., Any], options: Mapping[str, Any]) -> None:
        self._function = function
        self._options = sorted(options.items())

    def load_overload(self, signature: Any, context: Any) -> Any:
        name = self._file_name(signature, context.codegen())
        for folder in cache_folders() if name else ():
            try:
                header, check, code = (folder / str(name)).read_bytes().split(b"\n", 2)
                files = _current_sources(header)
                if sources.edited_while_running(files) or check != digest(header, code).encode():
                    continue
            except (OSError, ValueError):
                continue
            return from_bytes(code, context)
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        name = self._file_name(signature, compiled.codegen)
        source = sources.source_of(self._function.__module__)
        if name is None or source is None or compiled.library.has_dynamic_globals:
            return
        try:
            files = sources.dependencies(source)
            header = " ".join([sources.fingerprint(files), *files]).encode()
            if sources.edited_while_running(files):
                return
        except (OSError, SyntaxError):  # a source is being edited
            return
        code = to_bytes(compiled)
        for folder in cache_folders():
            try:
                _write(folder / name, b"\n".join([header, digest(header, code).encode(), code]))
                return
            except OSError as error:
                cause = error.strerror
        _progress.compilation_not_kept(folder, cause)

    def _file_name(self, signature: Any, codegen: Any) -> str | None:
        """Return a key for all that decides the code but the sources, or None if there is none."""
        function = self._function
        if not function.__module__.startswith("factored_astar."):
            return None
        # A closure or a function among the arguments can bring in code from any module.
        arguments = [part for argument in signature for part in _parts(argument)]
        if function.__closure__ or any(isinstance(part, types.Callable) for part in arguments):
            return None
        # numba's name for a NamedTuple's type gives neither its module nor its fields.
        tuples = [
            (part.instance_class.__module__, part.fields)
            for part in arguments
            if isinstance(part, types.BaseNamedTuple)
        ]
        place = function.__module__, function.__qualname__, function.__code__.co_firstlineno
        target = library_versions(), codegen.magic_tuple()
        key = place, signature, tuples, function.__defaults__, self._options, target
        return f"{function.__name__}-{digest(repr(key).encode())}"


def _parts(kind: Any) -> Iterator[Any]:
    """Yield a numba type, and the types nested in it."""
    yield kind
    if isinstance(kind, types.BaseTuple):
        for member in kind:
            yield from _parts(member)
    elif isinstance(kind, types.List):
        yield from _parts(kind.dtype)


def _current_sources(header: bytes) -> list[str]:
    """Return the files that a header lists. Raise `ValueError` or `OSError` if any has changed."""
    fingerprint, *files = header.decode().split()
    if sources.fingerprint(files) != fingerprint:
        raise ValueError("the sources have changed")
    return files


def _write(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    _remove_stale(path.parent)
    draft = path.with_name(f"{os.urandom(8).hex()}.tmp")
    try:
        draft.write_bytes(content)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


@cache
def _remove_stale(folder: Path) -> None:
    """Once in a process, delete all but the kernels whose sources are unchanged."""
    for entry in list(folder.iterdir()):
        if entry.is_dir():
            shutil.rmtree(entry, ignore_errors=True)
            continue
        try:
            with entry.open("rb") as file:
                _current_sources(file.readline())
        except (OSError, ValueError):
            with suppress(OSError):
                entry.unlink()
