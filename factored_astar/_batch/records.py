"""A command's input records and their answers. Every record gets an answer, even a bad one."""

import os
import stat
import sys
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from factored_astar._batch.backlog import Supply
from factored_astar._batch.task import Task
from factored_astar.errors import InputError, warn
from factored_astar.text.decoding import STDIN, argument_lines, read_lines, source_name


class Record(NamedTuple):
    sentence: Any  # what the task takes
    place: str  # for messages
    original: Any = None  # what it was read from, to be written back
    fault: bool = False  # it was malformed, and has been reported
    number: int = 0  # from 1, over all the sources
    source: str = ""


class Answer(NamedTuple):
    content: Any  # the text to print, or pictures
    reason: str | None = None  # why it is not proved exact, in a word
    remark: str | None = None  # the same, for a message
    place: str = ""
    fault: bool = False


class Source(NamedTuple):
    """A file, standard input or `--text`."""

    path: str
    text: str | None = None

    @property
    def name(self) -> str:
        return source_name(self.path) if self.text is None else "--text"

    def lines(self) -> Iterator[str]:
        return read_lines(self.path) if self.text is None else argument_lines(self.text)

    def is_live(self) -> bool:
        """Return whether reading may block, as on a pipe or a terminal."""
        if self.text is not None:
            return False
        try:
            status = os.fstat(sys.stdin.fileno()) if self.path == STDIN else Path(self.path).stat()
        except (OSError, ValueError):
            return False
        return not (stat.S_ISREG(status.st_mode) or stat.S_ISDIR(status.st_mode))


def sources_of(files: Sequence[str], text: str | None) -> list[Source]:
    return [Source(path, text) for path in files or [STDIN]]


def supply_from(sources: Iterable[Source]) -> Supply:
    return "live" if any(source.is_live() for source in sources) else "stored"


def numbered_records(
    sources: Iterable[Source],
    read: Callable[[Source], Iterable[Record]],
    report: Callable[[InputError], None],
) -> Iterator[Record]:
    """Yield the records of all sources. An unreadable source is reported and then skipped."""
    number = 0
    for source in sources:
        try:
            for record in read(source):
                number += 1
                yield record._replace(number=number, source=source.name)
        except InputError as error:
            report(error)


@dataclass(frozen=True)
class RecordTask(Task[Record, Answer]):
    """Runs a task and formats its results, so that the workers do both."""

    task: Task[Any, Any]
    write: Callable[[Record, Any], Answer]

    def run(self, batch: list[Record]) -> list[Answer]:
        results = self.task.run([record.sentence for record in batch])
        return [self._answer(*pair) for pair in zip(batch, results, strict=True)]

    def stand_in(self, item: Record, cause: str) -> Answer:
        answer = self._answer(item, self.task.stand_in(item.sentence, cause))
        return answer._replace(remark=cause, fault=True)

    def tokens(self, item: Record) -> int:
        return self.task.tokens(item.sentence)

    def warm_up(self) -> None:
        self.task.warm_up()

    def _answer(self, record: Record, result: Any) -> Answer:
        return self.write(record, result)._replace(place=record.place, fault=record.fault)


@dataclass
class Tally:
    """Counts the answers that are not proved exact, and names the first few and every failure."""

    most_named: int = 10
    answered: int = 0
    inexact: Counter[str] = field(default_factory=Counter)

    def add(self, answer: Answer) -> None:
        self.answered += 1
        if answer.reason is not None:
            self.inexact[answer.reason] += 1
        if answer.remark and (answer.fault or self.inexact.total() <= self.most_named):
            warn(answer.remark, answer.place)

    def conclude(self) -> None:
        if self.inexact:
            causes = ", ".join(f"{reason}: {count}" for reason, count in self.inexact.most_common())
            warn(f"{self.inexact.total()} of {self.answered} sentences not proved exact ({causes})")
