"""Keeping the garbage collector from scanning objects that are all still in use."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def collector_paused() -> Iterator[None]:
    """Use this round work that makes millions of objects and keeps most, as compiling does."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if gc.get_freeze_count() == 0:  # this makes them old without a scan
            gc.freeze()
            gc.unfreeze()
        if was_enabled:
            gc.enable()
