"""Worker processes, each at the end of its own pipe.

The parent shares no lock with them, so it survives Ctrl-C at any point. In `ProcessPoolExecutor`,
Ctrl-C can leave a lock held, and the shutdown then hangs.
"""

import gc
import multiprocessing
import os
import pickle
import signal
import sys
import threading
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from multiprocessing import resource_tracker
from multiprocessing.connection import wait
from queue import SimpleQueue
from types import ModuleType
from typing import Any

import cloudpickle

from factored_astar._batch.task import Task

_DIED = "a worker process died; the machine may be out of memory"


def may_have_children() -> bool:
    """Return false in a daemonic process, such as a worker of a `multiprocessing.Pool`."""
    return not multiprocessing.current_process().daemon


def may_fork() -> bool:
    """Return whether forking is safe.

    A child would inherit any lock that another thread holds, and could not use its parent's GPU.
    """
    if (cuda := sys.modules.get("torch.cuda")) and cuda.is_initialized():
        return False
    return sys.platform == "linux" and threading.active_count() == 1 and may_have_children()


@contextmanager
def process_workers(task: Task[Any, Any], jobs: int) -> Iterator["_Pool"]:
    task.warm_up()
    forking = may_fork()  # and so share the model and the kernels
    context: Any = multiprocessing.get_context("fork" if forking else "spawn")
    pool, workers = _Pool(), []
    try:
        for _ in range(jobs):
            ours, theirs = context.Pipe()
            pool.owed[ours] = deque()
            arguments = (theirs, task if forking else None)
            worker = context.Process(target=_serve, args=arguments, daemon=True)
            with theirs, _main_script_hidden(), _ctrl_c_held_back(forking):
                worker.start()
            workers.append(worker)
        if not forking:
            pickled = cloudpickle.dumps(task)  # it may hold a function of the hidden script
            for pipe in pool.owed:
                _send(pipe, pickled)
        yield pool
    finally:
        for worker in workers:
            worker.kill()
            worker.join()
        for pipe in pool.owed:
            pipe.close()


@contextmanager
def _main_script_hidden() -> Iterator[None]:
    """Keep a fresh process from running the user's script again. Workers need nothing in it."""
    main, sys.modules["__main__"] = sys.modules["__main__"], ModuleType("__main__")
    try:
        yield
    finally:
        sys.modules["__main__"] = main


@contextmanager
def _ctrl_c_held_back(forking: bool) -> Iterator[None]:
    """A worker inherits the mask, so Ctrl-C cannot end it with a traceback while it starts."""
    if sys.platform == "win32":
        yield
        return
    if not forking:
        resource_tracker.ensure_running()  # its start would lift the mask
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


@dataclass
class _Future:
    outcome: list[Any] | Exception | None = None

    def done(self) -> bool:
        return self.outcome is not None

    def result(self) -> Any:
        if isinstance(self.outcome, Exception):
            raise self.outcome
        return self.outcome


class _Pool:
    def __init__(self) -> None:
        self.owed: dict[Any, deque[_Future]] = {}  # by each worker's pipe, oldest first

    def count(self) -> int:
        return len(self.owed)

    def submit(self, batch: list[Any]) -> _Future:
        pipe = min(self.owed, key=lambda pipe: len(self.owed[pipe]))
        _send(pipe, pickle.dumps(batch))
        self.owed[pipe].append(_Future())
        return self.owed[pipe][-1]

    def wait(self, seconds: float | None) -> None:
        ready: list[Any] = wait(list(self.owed), seconds)
        for pipe in ready:
            try:
                outcome = pipe.recv()
            except (EOFError, OSError):
                raise ChildProcessError(_DIED) from None
            self.owed[pipe].popleft().outcome = outcome


def _send(pipe: Any, content: bytes) -> None:
    try:
        pipe.send_bytes(content)
    except OSError:
        raise ChildProcessError(_DIED) from None


def _serve(pipe: Any, inherited: Task[Any, Any] | None) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent handles Ctrl-C
    gc.freeze()  # a scan of what it inherited would copy every page of it
    received: SimpleQueue[bytes] = SimpleQueue()
    threading.Thread(target=_receive, args=(pipe, received), daemon=True).start()
    pickled = b"" if inherited else received.get()  # from the parent, never from a file
    task = inherited
    while True:
        batch = received.get()
        try:
            task = task or pickle.loads(pickled)  # here, so that the parent hears why it fails
            pickled = b""
            pipe.send(task.results(pickle.loads(batch)))
        except Exception as error:
            pipe.send_bytes(cloudpickle.dumps(error))  # its class may be the hidden script's


def _receive(pipe: Any, received: SimpleQueue[bytes]) -> None:
    """Keep the pipe drained, so that the parent never blocks on it, and die with the parent.

    This thread must not unpickle. That imports modules, and two threads that import the same
    package at once can each meet the other's half-made modules.
    """
    parent: Any = multiprocessing.parent_process()
    try:
        while parent.sentinel not in wait([pipe, parent.sentinel]):
            received.put(pipe.recv_bytes())
    finally:
        os._exit(1)
