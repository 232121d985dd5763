"""The command line's standard streams: UTF-8 whatever the locale, and safe when they are closed.

A message that cannot be written is dropped, and the work goes on. A result that cannot be written
ends the command.
"""

import errno
import io
import os
import sys
from typing import Any

import click

from factored_astar.text.controls import spelt_out


class ReaderGoneError(BrokenPipeError):
    """The reader of standard output has what it wants, as `head` has."""


def prepare_streams() -> None:
    """Replace the three streams in `sys`."""
    # A closed stream's descriptor would go to the next file that is opened.
    while (spare := os.open(os.devnull, os.O_RDWR)) <= 2:
        os.set_inheritable(spare, True)
    os.close(spare)
    sys.stdin = sys.stdin or io.TextIOWrapper(io.BufferedReader(_Closed()), "utf-8")
    sys.stdout, sys.stderr = _Results.over(sys.stdout), _Messages.over(sys.stderr)


class _Closed(io.RawIOBase):
    """Stands for a stream that was closed at the start. Only a command that uses it fails."""

    def readable(self) -> bool:
        return True

    def readinto(self, _: Any) -> int:
        raise OSError(errno.EBADF, "it is closed", "<stdin>")  # `_Results` gives its own name

    writable, write = readable, readinto


class _Messages(io.TextIOWrapper):
    """A stream whose failure is ignored."""

    @classmethod
    def over(cls, stream: Any) -> Any:
        if stream is None:
            return cls(_Closed(), "utf-8", "replace")  # type: ignore[arg-type]
        if type(stream) is not io.TextIOWrapper:  # a caller has redirected it
            return stream
        buffering = stream.line_buffering, stream.write_through
        return cls(stream.buffer, "utf-8", "replace", None, *buffering)

    def write(self, text: str) -> int:
        try:
            super().write(text)
        except OSError as error:
            self._give_up(error)
        return len(text)

    def flush(self) -> None:
        try:
            super().flush()
        except OSError as error:
            self._give_up(error)

    def close(self) -> None:
        """The buffer is still that of the interpreter's own stream."""

    def _give_up(self, error: OSError) -> None:
        """Send the rest nowhere, so that the flush at exit does not fail again."""
        if not isinstance(self.buffer, _Closed):
            os.dup2(os.open(os.devnull, os.O_WRONLY), self.fileno())


class _Results(_Messages):
    """A stream whose failure is raised, with its name."""

    _fault: OSError | None = None

    def write(self, text: str) -> int:
        if self._fault:  # click tests a stream by writing to it, and ignores any error
            raise self._fault
        return super().write(text)

    def _give_up(self, error: OSError) -> None:
        super()._give_up(error)
        named = OSError(error.errno, f"cannot write: {error.strerror}", "<stdout>")
        self._fault = ReaderGoneError() if isinstance(error, BrokenPipeError) else named
        raise self._fault from None


def complain(kind: str, message: object) -> None:
    """Print an error or a warning. It may quote a file's text, which must not drive a terminal."""
    click.echo(spelt_out(f"{kind}: {message}"), err=True)
