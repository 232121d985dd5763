"""Handing a stream of sentences to workers in batches, in order and in bounded memory."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from factored_astar.parser.model_file import ParserModel
from factored_astar.parser.options import Options
from factored_astar.parser.result import Parse
from factored_astar.parser.sentence import Sentence

_BATCH_TOKENS = 500
BATCHES_PER_WORKER = 4  # under way at once


def parse_batch(model: ParserModel, batch: list[Sentence], options: Options) -> list[Parse]:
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
