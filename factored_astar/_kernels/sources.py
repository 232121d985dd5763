"""The source files that a kernel can depend on, and whether they have changed.

A kernel reaches its callees, constants and intrinsics only through its module's imports, so it
depends on that module and on all that it imports from the package, directly or not.
"""

import ast
import hashlib
import os
import sys
import time
from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path

_NAME = "factored_astar"
PACKAGE = Path(sys.modules[_NAME].__path__[0])


def digest(*parts: bytes) -> str:
    return hashlib.sha256(b"\0".join(parts)).hexdigest()[:24]


def source_of(module: str) -> str | None:
    """Return the file of one of the package's modules, relative to the package."""
    top, *parts = module.split(".")
    if top != _NAME:
        return None
    files = "/".join([*parts, "__init__.py"]), "/".join(parts) + ".py"
    # A folder's listing gives the exact case, which tells `Parser` from `parser.py` on any system.
    return next((file for file in files if file in all_sources()), None)


@cache
def all_sources() -> list[str]:
    paths = PACKAGE.rglob("*.py")
    return sorted(path.relative_to(PACKAGE).as_posix() for path in paths if path.is_file())


def dependencies(source: str) -> list[str]:
    """Return `source` and every file of the package that it imports, directly or not."""
    found, pending = set(), [source]
    while pending:
        if (file := pending.pop()) not in found:
            found.add(file)
            pending += _imports((PACKAGE / file).read_bytes())
    return sorted(found)


@cache
def _imports(content: bytes) -> list[str]:
    return [file for file in _imported_files(ast.parse(content)) if file]


def _imported_files(module: ast.Module) -> Iterator[str | None]:
    """Imports inside functions count too. A test keeps all imports absolute."""
    for node in ast.walk(module):
        if isinstance(node, ast.Import):
            for alias in node.names:
                yield source_of(alias.name)
                if not alias.asname:  # this binds the top package, and so all that it offers
                    yield source_of(alias.name.partition(".")[0])
        elif isinstance(node, ast.ImportFrom):
            for alias in node.names:
                yield source_of(f"{node.module}.{alias.name}") or source_of(str(node.module))


def fingerprint(files: Iterable[str]) -> str:
    """Return a digest of the files as they are on disk. A missing one raises `OSError`."""
    return digest(*(_file_digest(file, _stamps(file)) for file in files))


def edited_while_running(files: Iterable[str]) -> bool:
    """Return whether what this process imported may differ from the files on disk."""
    started, now = sys.modules[_NAME]._IMPORTED_AT, time.time()
    return any(started <= stamp <= now for file in files for stamp in _stamps(file))


def _stamps(file: str) -> tuple[float, float]:
    """Return a file's mtime and ctime. An archive or a copy can set back only the first."""
    status = os.stat(f"{PACKAGE}/{file}")  # noqa: PTH116  (a warm start makes hundreds of these)
    return status.st_mtime, status.st_ctime


@cache
def _file_digest(file: str, _stamps: tuple[float, float]) -> bytes:
    return hashlib.sha256((PACKAGE / file).read_bytes()).digest()
