"""Runs a task over a stream of sentences, in order and in bounded memory."""

from collections import deque
from collections.abc import Generator, Iterable, Iterator
from contextlib import AbstractContextManager, closing, nullcontext
from importlib.util import find_spec
from typing import Any, Protocol

from factored_astar._batch.backlog import Backlog, Supply
from factored_astar._batch.task import Item, Result, Task
from factored_astar.errors import InputError

_UNFINISHED_PER_WORKER = 2  # one to work on, and the next
_HELD_PER_WORKER = 16  # with the finished batches that wait behind a slow one
_GLANCE_SECONDS = 0.01  # between looks at live input, while some workers are busy and some not


class Workers(Protocol):
    def count(self) -> int: ...

    def submit(self, batch: list[Any]) -> Any:
        """Return a future, with `done()` and `result()`."""

    def wait(self, seconds: float | None) -> None:
        """Return when another batch is done, or after `seconds`."""


def run_in_order(
    task: Task[Item, Result],
    items: Iterable[Item],
    supply: Supply,
    jobs: int = 1,
    scheduler: str | None = None,
) -> Generator[Result, None, None]:
    """Yield each item's result, computed here, in `jobs` processes or on a Dask cluster.

    If reading fails, what was read before the fault is answered first.
    """
    if jobs < 1:
        raise InputError("jobs must be at least 1")
    workers: AbstractContextManager[Workers | None] = nullcontext()
    if scheduler is not None:
        if find_spec("distributed") is None:
            raise InputError("a scheduler needs Dask: install the `cluster` extra")
        from factored_astar._batch.cluster import cluster_workers

        workers = cluster_workers(task, scheduler)
    elif jobs > 1:
        from factored_astar._batch.processes import may_have_children, process_workers

        if may_have_children():  # otherwise this process does the work
            workers = process_workers(task, jobs)
    elif supply == "lazy":
        return (task.results([item])[0] for item in items)
    return _batched(task, Backlog(items, task.tokens, live=supply == "live"), workers)


def _batched(
    task: Task[Item, Result],
    backlog: Backlog[Item],
    starting: AbstractContextManager[Workers | None],
) -> Generator[Result, None, None]:
    with starting as workers, closing(backlog):
        if workers is None:
            while batch := backlog.take():
                yield from task.results(batch)
        else:
            yield from _shared_out(backlog, workers)
    if backlog.failure is not None:
        raise backlog.failure


def _shared_out(backlog: Backlog[Any], workers: Workers) -> Iterator[Any]:
    pending: deque[Any] = deque()
    while True:
        while pending and pending[0].done():
            yield from pending.popleft().result()
        count = workers.count()
        shares = _UNFINISHED_PER_WORKER * count
        unfinished = sum(not future.done() for future in pending)
        room = unfinished < shares and len(pending) < _HELD_PER_WORKER * count
        if room and (batch := backlog.take(shares, wait=not pending)):
            pending.append(workers.submit(batch))
        elif pending:
            workers.wait(_GLANCE_SECONDS if room and not backlog.ended else None)
        else:
            return
