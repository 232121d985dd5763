"""Keeps signal handlers from running inside the compiler.

An exception from a handler can leave numba's tables half filled, or be dropped by a callback from
LLVM, which then links a kernel without its code. So handlers wait for a compilation or a load from
the cache, as they wait for a running kernel.
"""

import signal
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from types import FrameType


@contextmanager
def handlers_postponed() -> Iterator[None]:
    """Run the Python handlers of the signals that arrive in the block when it ends."""
    if threading.current_thread() is not threading.main_thread():  # only that one runs handlers
        yield
        return
    installed = {number: signal.getsignal(number) for number in range(1, signal.NSIG)}
    handlers = {number: handler for number, handler in installed.items() if callable(handler)}
    arrived: dict[int, FrameType | None] = {}
    postponing = False

    def stand_in(number: int, frame: FrameType | None) -> None:
        # It is harmless if another handler's exception keeps this one from being taken out again.
        if postponing:
            arrived[number] = frame
        else:
            handlers[number](number, frame)

    with ExitStack() as afterwards:
        for number, handler in handlers.items():
            afterwards.callback(signal.signal, number, handler)
            signal.signal(number, stand_in)
        try:
            postponing = True
            yield
        finally:
            postponing = False
            # Those that have waited run last, and all of them, even if one raises.
            with ExitStack() as waiting:
                for number, frame in reversed(arrived.items()):
                    waiting.callback(handlers[number], number, frame)
                afterwards.close()
