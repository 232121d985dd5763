"""Parsing a stream of sentences in other processes, in order and in bounded memory."""

import multiprocessing
import os
import signal
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from typing import Any

from factored_astar.parser.model import Model
from factored_astar.parser.options import Options
from factored_astar.parser.result import Parse
from factored_astar.parser.sentence import Sentence

_BATCH_TOKENS = 500
BATCHES_PER_WORKER = 4  # under way at once

_worker_model: Model


def parse_batch(model: Model, batch: list[Sentence], options: Options) -> list[Parse]:
    return [model.engine.parse(sentence, options) for sentence in batch]


def in_order(
    submit: Callable[[list[Sentence]], Any],
    sentences: Iterable[Sentence],
    window: Callable[[], int],
) -> Iterator[Parse]:
    """Keep up to `window()` batches under way as futures, and yield their parses in order."""
    pending: deque[Any] = deque()
    batch: list[Sentence] = []
    tokens, remaining = 0, iter(sentences)
    failure: Exception | None = None
    while True:
        try:
            sentence = next(remaining)
        except StopIteration:
            break
        except Exception as error:  # what was read before the fault is still parsed
            failure = error
            break
        batch.append(sentence)
        tokens += len(sentence.tokens) + 1
        if tokens >= _BATCH_TOKENS:
            pending.append(submit(batch))
            batch, tokens = [], 0
            while pending and (pending[0].done() or len(pending) >= window()):
                yield from pending.popleft().result()
    if batch:
        pending.append(submit(batch))
    while pending:
        yield from pending.popleft().result()
    if failure is not None:
        raise failure


def parse_in_processes(
    model: Model, sentences: Iterable[Sentence], options: Options, jobs: int
) -> Iterator[Parse]:
    # Load or compile the kernels once, here; forked workers then share them, and the model.
    model.engine.parse(Sentence(["a", "b"]), options)
    context = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
    pool = ProcessPoolExecutor(jobs, context, _start_worker, (model,))
    try:
        yield from in_order(
            lambda batch: pool.submit(_work, batch, options),
            sentences,
            lambda: BATCHES_PER_WORKER * jobs,
        )
    except BrokenProcessPool:
        raise ChildProcessError("a worker process died; the machine may be out of memory") from None
    finally:
        pool.shutdown(cancel_futures=True)


def _start_worker(model: Model) -> None:
    global _worker_model
    _worker_model = model
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent handles Ctrl-C
    threading.Thread(target=_die_with_parent, daemon=True).start()


def _die_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _work(batch: list[Sentence], options: Options) -> list[Parse]:
    return parse_batch(_worker_model, batch, options)
