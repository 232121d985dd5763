"""Workers on a Dask cluster. They and the scheduler must have this version of factored-astar.

The scheduler sends the task once to each worker, including those that join later, and runs the
batches of a lost worker again elsewhere. It drops the task when the client goes, however it goes.
"""

import pickle
import pkgutil
import threading
import uuid
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from typing import Any

import cloudpickle
from distributed import Client, KilledWorker, SchedulerPlugin, WorkerPlugin, get_worker
from distributed.comm import CommClosedError

from factored_astar._batch.task import Task
from factored_astar.errors import InputError, warn

_CONNECT_SECONDS = 10
_RECOUNT_SECONDS = 1.0  # workers may join while none finishes
_VERSION_NAME = "factored_astar:__version__"
_VERSION = pkgutil.resolve_name(_VERSION_NAME)
_ASK_VERSION = pkgutil.resolve_name, _VERSION_NAME  # a call that any Python can load

_unpickling = threading.Lock()


@contextmanager
def cluster_workers(task: Task[Any, Any], address: str) -> Iterator["_Cluster"]:
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None
    name = f"factored-astar-{uuid.uuid4()}"
    with client:
        try:
            _check_scheduler(client, address)
            _check_workers(client)
            client.register_plugin(_Sweeper(client.id, name), name=name)
            holder = WorkerPlugin()  # of no class of ours, which could stop a worker from joining
            holder.task = cloudpickle.dumps(task)
            client.register_plugin(holder, name=name)
            if not client.nthreads():
                warn(f"waiting for workers to join {address}")
            yield _Cluster(client, name)
        except KilledWorker:
            raise ChildProcessError("the same batch ended several workers") from None
        except (CancelledError, CommClosedError):
            raise ConnectionError(f"lost the Dask scheduler at {address}") from None
        except (ImportError, TypeError):  # from a late worker that has no `_work` like ours
            _check_workers(client)
            raise


def _check_scheduler(client: Client, address: str) -> None:
    try:
        version = client.run_on_scheduler(*_ASK_VERSION)
    except ImportError as error:
        version = error
    _check_version(f"the scheduler at {address}", version)


def _check_workers(client: Client) -> None:
    for worker, version in client.run(*_ASK_VERSION, on_error="return").items():
        if isinstance(version, str | ImportError):  # otherwise the worker has gone
            _check_version(f"the worker at {worker}", version)


def _check_version(whose: str, version: str | ImportError, wanted: str = _VERSION) -> None:
    if version != wanted:
        found = f"has {version}" if isinstance(version, str) else f"cannot import it ({version})"
        raise InputError(f"the cluster needs factored-astar {wanted}, but {whose} {found}")


class _Cluster:
    def __init__(self, client: Client, name: str) -> None:
        self._client = client
        self._name = name
        self._finished = threading.Event()

    def count(self) -> int:
        return max(1, sum(self._client.nthreads().values()))

    def submit(self, batch: list[Any]) -> Any:
        call = pickle.dumps(_Call(self._name, _VERSION, pickle.dumps(batch)))
        future = self._client.submit(pickle.loads, call, key=f"parse-{uuid.uuid4()}")
        future.add_done_callback(lambda _: self._finished.set())
        return future

    def wait(self, seconds: float | None) -> None:
        self._finished.wait(seconds or _RECOUNT_SECONDS)
        self._finished.clear()


class _Sweeper(SchedulerPlugin):
    """Runs on the scheduler, because a client that is killed cannot tidy up."""

    def __init__(self, client: str, name: str) -> None:
        self._client, self._name = client, name

    def remove_client(self, scheduler: Any, client: str) -> None:
        if client == self._client:
            scheduler.remove_plugin(self._name)
            if self._name in scheduler.worker_plugins:
                scheduler.loop.add_callback(scheduler.unregister_worker_plugin, None, self._name)


class _Call:
    """Calls `_work` when it is unpickled, so Dask sees only bytes.

    A worker that is sent a function which it cannot import dies, and the client waits for ever.
    """

    def __init__(self, *arguments: Any) -> None:
        self._arguments = arguments

    def __reduce__(self) -> tuple[Any, ...]:
        return _work, self._arguments


def _work(name: str, version: str, batch: bytes) -> list[Any]:
    worker = get_worker()
    _check_version(f"the worker at {worker.address}", _VERSION, version)
    holder = worker.plugins[name]
    with _unpickling:  # it imports modules, which two threads must not do at once
        if isinstance(holder.task, bytes):
            holder.task = pickle.loads(holder.task)
        items = pickle.loads(batch)
    return holder.task.results(items)
