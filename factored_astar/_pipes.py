"""Input that must be read twice, although a pipe can be read only once."""

import math
import os
import sys
import tempfile
import weakref
from contextlib import nullcontext
from pathlib import Path

from factored_astar._files import StrPath, naming_write_faults
from factored_astar.text.decoding import STDIN, source_name


def rereadable(path: StrPath, limit: float = math.inf) -> StrPath:
    """Return `path`, or a copy of its content if it is standard input, a pipe or a device.

    A copy stops once it is longer than `limit` bytes, which the caller must then refuse.
    """
    is_pipe = path == STDIN or Path(path).is_fifo() or Path(path).is_char_device()
    return _PipeCopy(path, limit) if is_pipe else path


class _PipeCopy(os.PathLike[str]):
    """A temporary file that lasts as long as this object. Messages call it by the pipe's name."""

    def __init__(self, pipe: StrPath, limit: float) -> None:
        self._name = source_name(pipe)
        handle, self._path = tempfile.mkstemp()
        weakref.finalize(self, os.unlink, self._path)
        with (
            naming_write_faults(self._path),
            os.fdopen(handle, "wb") as copy,
            nullcontext(sys.stdin.buffer) if pipe == STDIN else Path(pipe).open("rb") as stream,
        ):
            while copy.tell() <= limit and (chunk := stream.read(1 << 16)):
                copy.write(chunk)

    def __fspath__(self) -> str:
        return self._path

    def __str__(self) -> str:
        return self._name
