"""Ctrl-C that is safe around kernels.

A signal that arrives during a kernel is handled by the next Python code to run. That is numba's
conversion of the kernel's result, which crashes the process if an exception is raised inside it.
"""

import _thread
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

_RETRY_SECONDS = 0.002


@contextmanager
def safe_interrupts() -> Iterator[None]:
    """Within the block, an interrupt that comes at that moment is put off to a later one."""
    previous = signal.getsignal(signal.SIGINT)
    if not callable(previous) or threading.current_thread() is not threading.main_thread():
        yield
        return

    def handle(number: int, frame: FrameType | None) -> None:
        if _is_converting(frame):
            threading.Timer(_RETRY_SECONDS, _thread.interrupt_main).start()
        else:
            previous(number, frame)

    try:
        signal.signal(signal.SIGINT, handle)
        yield
    finally:
        signal.signal(signal.SIGINT, previous)


def _is_converting(frame: FrameType | None) -> bool:
    while frame is not None:
        module = frame.f_globals.get("__name__", "")
        if module == "numba.core.serialize" or module.startswith("namedtuple_"):
            return True
        frame = frame.f_back
    return False
