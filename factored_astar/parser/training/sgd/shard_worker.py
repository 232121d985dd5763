"""A forked process that keeps in step with this one, and sees the arrays that it shares.

Training makes many short calls, so a second thread would spend a third of its time waiting for the
interpreter.
"""

import gc
import mmap
import multiprocessing
import signal
from collections.abc import Iterator
from typing import Any, Generic, Self, TypeVar

import numpy as np

from factored_astar import _progress

Answer = TypeVar("Answer")

_DIED = "the second training process died; the machine may be out of memory"


def shared_copy(array: np.ndarray) -> np.ndarray:
    """A copy whose changes reach processes forked later, and theirs this one."""
    copy = np.ndarray(array.shape, array.dtype, mmap.mmap(-1, array.nbytes))
    copy[...] = array
    return copy


class ShardWorker(Generic[Answer]):
    """Takes the next of `answers` each time that it is asked. This process never advances them."""

    def __init__(self, answers: Iterator[Answer]) -> None:
        context = multiprocessing.get_context("fork")
        self._pipe, theirs = context.Pipe()
        self._process = context.Process(target=self._serve, args=(theirs, answers), daemon=True)
        with theirs:
            self._process.start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._process.kill()
        self._process.join()
        self._pipe.close()

    def ask(self) -> None:
        try:
            self._pipe.send_bytes(b"")
        except OSError:
            raise ChildProcessError(_DIED) from None

    def answer(self) -> Answer:
        try:
            answer = self._pipe.recv()
        except (EOFError, OSError):
            raise ChildProcessError(_DIED) from None
        if isinstance(answer, Exception):
            raise answer
        return answer

    def _serve(self, pipe: Any, answers: Iterator[Answer]) -> None:
        signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent handles Ctrl-C
        _progress.quiet = True  # and reports progress
        gc.freeze()  # a scan of what it inherited would copy every page of it
        self._pipe.close()  # so that the parent's death ends the pipe
        try:
            while True:
                pipe.recv_bytes()
                try:
                    pipe.send(next(answers))
                except Exception as error:
                    pipe.send(error)
        except (EOFError, OSError):
            return
