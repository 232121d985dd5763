"""The main loop of every command that parses: it reads records and prints an answer for each."""

import shutil
import sys
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import closing
from itertools import chain
from typing import Any

from factored_astar._batch.ordering import run_in_order
from factored_astar._batch.records import (
    Record,
    RecordTask,
    Source,
    Tally,
    numbered_records,
    supply_from,
)
from factored_astar._progress import progress_bar
from factored_astar.cli._common import Faults, results_to


def answer_records(
    task: RecordTask,
    sources: Sequence[Source],
    read: Callable[[Source], Iterable[Record]],
    *,
    join: Callable[[Iterator[Any]], Iterable[str]] = iter,
    heading: str = "",
    output: str | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    also_read: Iterable[str] = (),
    tally: Tally | None = None,
    faults: Faults | None = None,
) -> None:
    """Print each answer as soon as it is known.

    `join` turns the answers' contents into pieces of text. `output` may not be the name of a
    source, or of a file in `also_read`.
    """
    faults = faults or Faults()
    # A bar would be in the way of trees on the same terminal.
    show = bool(output) or not sys.stdout.isatty()
    contents = contents_of(task, sources, read, faults, show, jobs, scheduler, tally)
    inputs = [*(source.path for source in sources), *also_read]
    with faults, results_to(output, inputs) as write, closing(contents):
        for piece in chain(filter(None, [heading]), join(contents)):
            write(piece)


def contents_of(
    task: RecordTask,
    sources: Sequence[Source],
    read: Callable[[Source], Iterable[Record]],
    faults: Faults,
    show_progress: bool,
    jobs: int = 1,
    scheduler: str | None = None,
    tally: Tally | None = None,
) -> Generator[Any, None, None]:
    """Return a stream of the answers' contents, which reports those that are not proved exact."""
    counted = tally or Tally()
    records = numbered_records(sources, read, faults.report)
    answers = run_in_order(task, records, supply_from(sources), jobs, scheduler)

    def contents() -> Generator[Any, None, None]:
        with (
            closing(answers),
            progress_bar("parsing", None, "sentences", show=show_progress) as bar,
        ):
            for answer in answers:
                counted.add(answer)
                if answer.fault:
                    faults.failed = True
                bar.update()
                yield answer.content
        counted.conclude()

    return contents()


def terminal_width(output: str | None) -> int | None:
    """Return the width of the terminal, or None if the output goes elsewhere."""
    return shutil.get_terminal_size().columns if not output and sys.stdout.isatty() else None
