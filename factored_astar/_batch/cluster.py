"""Workers on a Dask cluster. Each must have factored-astar installed.

The scheduler sends the task once to each worker, including those that join later, and runs the
batches of a lost worker again elsewhere.
"""

import threading
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from distributed import Client, KilledWorker, WorkerPlugin, get_worker

from factored_astar._batch.task import Task
from factored_astar.errors import InputError, warn

_CONNECT_SECONDS = 10
_RECOUNT_SECONDS = 1.0  # workers may join while none finishes


@contextmanager
def cluster_workers(task: Task[Any, Any], address: str) -> Iterator["_Cluster"]:
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None
    name = f"factored-astar-{uuid.uuid4()}"
    with client:
        try:
            client.register_plugin(_TaskHolder(task), name=name)
            if not client.nthreads():
                warn(f"waiting for workers to join {address}")
            yield _Cluster(client, name)
        except KilledWorker:
            raise ChildProcessError("the same batch ended several workers") from None
        except ImportError as error:
            raise InputError(f"the cluster needs factored-astar installed: {error}") from None
        finally:
            with suppress(Exception):  # the scheduler may be gone
                client.unregister_worker_plugin(name)


class _Cluster:
    def __init__(self, client: Client, name: str) -> None:
        self._client = client
        self._name = name
        self._finished = threading.Event()

    def count(self) -> int:
        return max(1, sum(self._client.nthreads().values()))

    def submit(self, batch: list[Any]) -> Any:
        future = self._client.submit(_work, self._name, _Opaque(batch), pure=False)
        future.add_done_callback(lambda _: self._finished.set())
        return future

    def wait(self, seconds: float | None) -> None:
        self._finished.wait(seconds or _RECOUNT_SECONDS)
        self._finished.clear()


class _TaskHolder(WorkerPlugin):
    def __init__(self, task: Task[Any, Any]) -> None:
        self.task = task


class _Opaque:
    """Hides a batch from Dask, which would search a list for keys and calls, and rebuild it."""

    def __init__(self, batch: list[Any]) -> None:
        self.batch = batch


def _work(name: str, sent: _Opaque) -> list[Any]:
    return get_worker().plugins[name].task.results(sent.batch)
