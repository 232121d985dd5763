"""The limits on a file's size, checked in one quick pass over its bytes.

Parsing up to a limit would take minutes and gigabytes, only to refuse the file.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from io import BufferedReader
from pathlib import Path

import numpy as np
from isal import igzip, isal_zlib  # the standard gzip takes over twice as long to reach a limit

from factored_astar._files import StrPath
from factored_astar._pipes import rereadable
from factored_astar.errors import InputError, LimitError
from factored_astar.text.decoding import lines_as_written, source_name

MAX_ARCS = 20_000_000
MAX_LINES = 2 * MAX_ARCS  # a final state for each arc
MAX_BYTES = 1 << 30

_CHUNK_BYTES = 1 << 18


@contextmanager
def opened(path: StrPath) -> Iterator[tuple[StrPath, BufferedReader]]:
    """Give a file that can be read again, even for a pipe, and its bytes after any gzip."""
    name = source_name(path)
    try:
        file = rereadable(path, MAX_BYTES)
        _check_bytes(Path(file).stat().st_size, name)
        with Path(file).open("rb") as stream:
            is_gzip = stream.peek(2)[:2] == b"\x1f\x8b"
            yield file, BufferedReader(igzip.GzipFile(fileobj=stream)) if is_gzip else stream
    except (igzip.BadGzipFile, EOFError, isal_zlib.error) as error:
        raise InputError(f"damaged gzip data ({error})", name) from None
    except OSError as error:
        raise InputError(f"cannot read: {error.strerror}", name) from None


def check_arcs(count: int, name: str | None, line: int | None = None) -> None:
    if count > MAX_ARCS:
        raise LimitError(f"more than the limit of {MAX_ARCS:,} arcs", name, line)


def binary_size(stream: BufferedReader, name: str) -> int:
    return sum(map(len, _chunks(stream, name)))


def check_text(stream: BufferedReader, name: str) -> None:
    """Refuse too many bytes, lines or arcs. An arc is a line of three fields or more."""
    arcs = returns = feeds = 0
    last, recent = b"\n", np.ones(1, bool)  # what the next chunk continues
    for chunk in _chunks(stream, name):
        text = last + chunk.replace(b"\0", b"")  # so that UTF-16 counts alike
        codes = np.frombuffer(text, np.uint8)
        is_return, is_feed, is_blank = codes[1:] == 13, codes[1:] == 10, codes <= 32
        returns += int(np.count_nonzero(is_return))
        feeds += int(np.count_nonzero(is_feed))
        if max(returns, feeds) > MAX_LINES:
            raise LimitError(f"more than the limit of {MAX_LINES:,} lines", name)
        # In order, True for each line's end and False for each field's start.
        is_end = is_return | is_feed
        ends = np.append(recent, is_end.compress(is_end | (is_blank[:-1] & ~is_blank[1:])))
        arcs += int(np.count_nonzero(ends[:-3] & ~(ends[1:-2] | ends[2:-1] | ends[3:])))
        check_arcs(arcs, name)
        last, recent = text[-1:], ends[-3:]


def symbol_lines(path: StrPath) -> Iterator[str]:
    """Yield the lines of a symbol table or a projection, once it is known to be within limits."""
    with opened(path) as (file, stream):
        check_text(stream, source_name(path))
    yield from lines_as_written(file)


def _chunks(stream: BufferedReader, name: str) -> Iterator[bytes]:
    stream.seek(0)
    for chunk in iter(partial(stream.read, _CHUNK_BYTES), b""):
        _check_bytes(stream.tell(), name)
        yield chunk


def _check_bytes(count: int, name: str) -> None:
    if count > MAX_BYTES:
        raise LimitError(f"larger than the limit of {MAX_BYTES >> 30} GB", name)
