"""The same batches on a Dask cluster, whose workers have factored-astar installed.

The scheduler sends the model once to each worker, including those that join later, and runs the
batches of a lost worker again elsewhere.
"""

import uuid
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import Any

from distributed import Client, KilledWorker, WorkerPlugin, get_worker

from factored_astar._batch.ordering import BATCHES_PER_WORKER, in_order, parse_batch
from factored_astar.errors import InputError, warn
from factored_astar.parser.model_file import ParserModel
from factored_astar.parser.options import Options
from factored_astar.parser.result import Parse
from factored_astar.parser.sentence import Sentence

_CONNECT_SECONDS = 10


class _ModelHolder(WorkerPlugin):
    def __init__(self, model: ParserModel) -> None:
        self.model = model


def parse_on_cluster(
    model: ParserModel, sentences: Iterable[Sentence], options: Options, address: str
) -> Iterator[Parse]:
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None
    name = f"factored-astar-{uuid.uuid4()}"

    def submit(batch: list[Sentence]) -> Any:
        return client.submit(_work, name, batch, options, pure=False)

    def window() -> int:
        return BATCHES_PER_WORKER * max(1, sum(client.nthreads().values()))

    with client:
        try:
            client.register_plugin(_ModelHolder(model), name=name)
            if not client.nthreads():
                warn(f"waiting for workers to join {address}")
            yield from in_order(submit, sentences, window)
        except KilledWorker:
            raise ChildProcessError("the same batch ended several workers") from None
        except ImportError as error:
            raise InputError(f"the cluster needs factored-astar installed: {error}") from None
        finally:
            with suppress(Exception):  # the scheduler may be gone
                client.unregister_worker_plugin(name)


def _work(name: str, batch: list[Sentence], options: Options) -> list[Parse]:
    return parse_batch(get_worker().plugins[name].model, batch, options)
