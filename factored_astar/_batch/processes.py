"""Parsing in worker processes, each at the end of its own pipe.

The parent has no threads and no locks, so Ctrl-C can strike anywhere in it. In the standard
library's pools it can leave a lock held, and the shutdown then hangs.
"""

import multiprocessing
import os
import signal
import sys
import threading
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from multiprocessing.connection import wait
from queue import SimpleQueue
from typing import Any

from factored_astar._batch.ordering import BATCHES_PER_WORKER, in_order, parse_batch
from factored_astar.parser.model_file import ParserModel
from factored_astar.parser.options import Options
from factored_astar.parser.result import Parse
from factored_astar.parser.sentence import Sentence

_DIED = "a worker process died; the machine may be out of memory"


def parse_in_processes(
    model: ParserModel, sentences: Iterable[Sentence], options: Options, jobs: int
) -> Iterator[Parse]:
    # Load or compile the kernels once, here; forked workers then share them, and the model.
    model.engine.parse(Sentence(["a", "b"]), options)
    context: Any = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
    pool, workers = _Pool(), []
    try:
        for _ in range(jobs):
            ours, theirs = context.Pipe()
            worker = context.Process(target=_serve, args=(theirs, model, options), daemon=True)
            worker.start()
            theirs.close()
            workers.append(worker)
            pool.owed[ours] = deque()
        yield from in_order(pool.submit, sentences, lambda: BATCHES_PER_WORKER * jobs)
    finally:
        for worker in workers:
            worker.kill()
            worker.join()
        for pipe in pool.owed:
            pipe.close()


class _Pool:
    def __init__(self) -> None:
        self.owed: dict[Any, deque[_Future]] = {}  # by each worker's pipe, oldest first

    def submit(self, batch: list[Sentence]) -> "_Future":
        pipe = min(self.owed, key=lambda pipe: len(self.owed[pipe]))
        try:
            pipe.send(batch)
        except OSError:
            raise ChildProcessError(_DIED) from None
        self.owed[pipe].append(_Future(self))
        return self.owed[pipe][-1]

    def collect(self, timeout: float | None) -> None:
        ready: list[Any] = wait(list(self.owed), timeout)
        for pipe in ready:
            try:
                outcome = pipe.recv()
            except (EOFError, OSError):
                raise ChildProcessError(_DIED) from None
            self.owed[pipe].popleft().outcome = outcome


@dataclass
class _Future:
    pool: _Pool
    outcome: list[Parse] | Exception | None = None

    def done(self) -> bool:
        self.pool.collect(0)
        return self.outcome is not None

    def result(self) -> list[Parse]:
        while self.outcome is None:
            self.pool.collect(None)
        if isinstance(self.outcome, Exception):
            raise self.outcome
        return self.outcome


def _serve(pipe: Any, model: ParserModel, options: Options) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent handles Ctrl-C
    batches: SimpleQueue[list[Sentence]] = SimpleQueue()
    threading.Thread(target=_receive, args=(pipe, batches), daemon=True).start()
    while True:
        try:
            pipe.send(parse_batch(model, batches.get(), options))
        except Exception as error:
            pipe.send(error)


def _receive(pipe: Any, batches: SimpleQueue[list[Sentence]]) -> None:
    """Keep the pipe drained, so that the parent never blocks on it; and die with the parent."""
    parent: Any = multiprocessing.parent_process()
    try:
        while parent.sentinel not in wait([pipe, parent.sentinel]):
            batches.put(pipe.recv())
    finally:
        os._exit(1)
