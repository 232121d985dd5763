"""Finding the files that ship with the package, and reading and writing users' files safely."""

import errno
import os
import shutil
import signal
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from factored_astar.errors import InputError, LimitError

StrPath = str | os.PathLike[str]

DRAFTS = ".*.????????.tmp"  # matches what `atomic_write` leaves if it is killed outright

_WRITE_FAULTS = {errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EPIPE}
_ENDING_SIGNALS = [number for number in signal.Signals if number.name in ("SIGTERM", "SIGHUP")]
_open_drafts: set[Path] = set()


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


def is_special(path: StrPath) -> bool:
    """Return whether `path` is a pipe or a device, which is written to and never replaced."""
    return Path(path).exists() and not Path(path).is_file()


def check_writable(path: StrPath) -> None:
    """Fail now, not after long work, if `atomic_write(path)` could not succeed."""
    target = Path(path)
    if target.is_dir():
        raise InputError("is a folder; give a file name", path)
    if is_special(target):
        return
    folder = (Path(os.path.realpath(target)) if target.is_symlink() else target).parent
    if not folder.is_dir():
        raise InputError(f"cannot write: there is no folder {folder}", path)
    if not os.access(folder, os.W_OK):
        raise InputError(f"cannot write: the folder {folder} is read-only", path)


@contextmanager
def atomic_write(path: StrPath) -> Iterator[BinaryIO]:
    """Open a file that replaces `path` only once the block has ended without error."""
    check_writable(path)
    with naming_write_faults(path):
        if is_special(path):
            with Path(path).open("wb") as stream:
                yield stream
            return
        target = Path(os.path.realpath(path))
        with _draft_of(target) as draft:
            with draft.open("xb") as stream:
                with suppress(OSError):  # there may be no old file
                    shutil.copymode(target, draft)
                yield stream
                stream.flush()
                os.fsync(stream.fileno())
            draft.replace(target)


@contextmanager
def naming_write_faults(path: StrPath) -> Iterator[None]:
    """Add `path` to an error such as a full disk, which Python raises without a file name."""
    try:
        yield
    except OSError as error:
        if error.errno in _WRITE_FAULTS and error.filename is None:
            error.filename = os.fspath(path)
        raise


@contextmanager
def _draft_of(target: Path) -> Iterator[Path]:
    """Yield a hidden name beside `target`. Its file goes with the block, or with the process."""
    draft = target.with_name(f".{target.name[:50]}.{os.urandom(4).hex()}.tmp")
    is_main = threading.current_thread() is threading.main_thread()  # only it can set handlers
    fatal = [n for n in _ENDING_SIGNALS if is_main and signal.getsignal(n) is signal.SIG_DFL]
    try:
        _open_drafts.add(draft)
        for number in fatal:
            signal.signal(number, _remove_drafts_and_die)
        yield draft
    finally:
        draft.unlink(missing_ok=True)
        _open_drafts.discard(draft)
        for number in fatal:
            signal.signal(number, signal.SIG_DFL)


def _remove_drafts_and_die(number: int, _: object) -> None:
    for draft in list(_open_drafts):
        with suppress(OSError):
            draft.unlink()
    signal.signal(number, signal.SIG_DFL)
    signal.raise_signal(number)
    os._exit(128 + number)  # a container's first process survives the signal
