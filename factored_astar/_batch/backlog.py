"""Cuts a stream into batches, without waiting for input that has not yet arrived."""

import sys
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from queue import Empty, Queue
from typing import Any, Generic, Literal

from factored_astar._batch.task import Item

BATCH_TOKENS = 1000
_MOST_QUEUED = 1024

# stored: all there, as in a list or a file, so it is read ahead freely.
# live:   a pipe or a terminal. A thread reads it, and a batch is what that thread has finished.
# lazy:   a caller's iterator, which may depend on the results so far, or belong to its thread.
#         One process reads it only at need. Several must read ahead to have any work.
Supply = Literal["stored", "live", "lazy"]


def supply_of(items: Iterable[Any]) -> Supply:
    try:
        len(items)  # type: ignore[arg-type]
    except TypeError:
        return "lazy"
    return "stored"


class Backlog(Generic[Item]):
    """Items that have been read, but not yet handed out."""

    def __init__(self, items: Iterable[Item], tokens: Callable[[Item], int], live: bool) -> None:
        self._items = iter(items)
        self._tokens = tokens
        self._listener = _Listener(self._items) if live else None
        self._waiting: deque[tuple[Item, int]] = deque()
        self._size = 0
        self.ended = False
        self.failure: Exception | None = None  # what ended the reading, to be raised in its turn

    def take(self, shares: int = 1, *, wait: bool = True) -> list[Item]:
        """Return the next batch, which is at most `1 / shares` of the items read so far.

        So batches shrink as the input runs out, and workers finish together. The batch is empty at
        the end, or if nothing has arrived and `wait` is false.
        """
        self._read(shares * BATCH_TOKENS, wait)
        batch: list[Item] = []
        left = self._size - min(BATCH_TOKENS, self._size / shares)
        while self._size > left:
            item, size = self._waiting.popleft()
            batch.append(item)
            self._size -= size
        return batch

    def close(self) -> None:
        if self._listener:
            self._listener.close()

    def _read(self, wanted: int, wait: bool) -> None:
        while self._size < wanted and not self.ended:
            if self._listener and not self._listener.ready(wait and not self._waiting):
                return
            try:
                item = self._listener.pop() if self._listener else next(self._items)
            except StopIteration:
                self.ended = True
            except Exception as error:
                self.ended, self.failure = True, error
            else:
                size = self._tokens(item) + 1  # a blank line is work too
                self._waiting.append((item, size))
                self._size += size


class _Listener(Generic[Item]):
    """Reads in a thread, since only the reader itself can tell that a whole record has come.

    A descriptor may be readable with half a sentence, or idle while decoders hold several. The
    thread starts at the first request, which is after any workers have been forked.
    """

    def __init__(self, items: Iterator[Item]) -> None:
        self._queue: Queue[Item | BaseException] = Queue(_MOST_QUEUED)
        self._next: list[Item | BaseException] = []
        self._closed = False
        self._thread = threading.Thread(target=self._listen, args=(items, sys.stdin), daemon=True)

    def ready(self, wait: bool) -> bool:
        if self._thread.ident is None:
            self._thread.start()
        try:
            self._next = self._next or [self._queue.get(wait)]
        except Empty:
            return False
        return True

    def pop(self) -> Item:
        item = self._next.pop()
        if isinstance(item, BaseException):
            self._thread.join()
            raise item
        return item

    def close(self) -> None:
        self._closed = True
        while not self._queue.empty():
            self._queue.get()

    def _listen(self, items: Iterator[Item], _held_open: object) -> None:
        # Python aborts at exit if it closes standard input while a thread waits on it.
        try:
            while not self._closed:
                self._queue.put(next(items))
        except BaseException as ending:
            self._queue.put(ending)
