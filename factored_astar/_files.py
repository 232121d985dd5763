"""Finding the files that ship with the package, and reading and writing users' files safely."""

import os
import secrets
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from factored_astar.errors import InputError, LimitError

StrPath = str | os.PathLike[str]


def bundled(relative: str) -> Path:
    """Return a path under `grammars/` or `models/`, in a checkout or an installed wheel."""
    package = Path(__file__).parent
    installed = package / "_data"
    return (installed if installed.is_dir() else package.parent) / relative


def all_lines(lines: Iterable[str], limit: int, source: str | None = None) -> list[str]:
    """Gather lines that have no line ends, but stop as soon as they pass `limit` characters."""
    kept, size = [], 0
    for line in lines:
        size += len(line) + 1
        if size > limit:
            raise LimitError(f"larger than the limit of {limit:,} characters", source)
        kept.append(line)
    return kept


def check_writable(path: StrPath) -> None:
    """Fail now, not after long work, if `atomic_write(path)` could not succeed."""
    target = Path(path)
    if target.is_dir():
        raise InputError("is a folder; give a file name", path)
    if not target.parent.is_dir():
        raise InputError(f"cannot write: there is no folder {target.parent}", path)
    if not os.access(target.parent, os.W_OK):
        raise InputError(f"cannot write: the folder {target.parent} is read-only", path)


@contextmanager
def atomic_write(path: StrPath) -> Iterator[BinaryIO]:
    """Open a file that replaces `path` only once the block has ended without error."""
    check_writable(path)
    target = Path(path)
    if target.exists() and not target.is_file():  # a pipe or device must not be replaced
        with target.open("wb") as stream:
            yield stream
        return
    target = target.resolve()
    draft = target.with_name(f".{target.name}.{secrets.token_hex(4)}.tmp")
    try:
        with draft.open("xb") as stream:
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
