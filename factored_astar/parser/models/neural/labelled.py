"""The teachers' labels, kept on disk and streamed, so that memory does not grow with the text."""

import os
from collections import Counter, deque
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from itertools import pairwise
from pathlib import Path

import numpy as np

from factored_astar._archive import Arrays, open_archive, write_archive
from factored_astar._long_task import LongTask
from factored_astar.encoder.course import Item, count_tokens
from factored_astar.encoder.lessons import Lesson, Target
from factored_astar.parser.models.neural.teachers import Teachers

_KIND, _VERSION = "labels", 1
_FILE_TOKENS = 5000
_FILES_AT_ONCE = 24  # are shuffled together
_MOST_THREADS = 4  # more would only wait for the interpreter
_MOST_TYPES = 1_000_000


class LabelledText:
    """Numbered files in `folder`. Labelling that was stopped goes on from the last whole one."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._files: list[Path] = []

    def label(self, lessons: Iterable[Lesson], teachers: Teachers, task: LongTask) -> None:
        def fill(number: int, file: Path, run: list[Lesson]) -> int:
            _write(file, teachers.complete(run, np.random.default_rng(number)))
            return count_tokens(run)

        self._folder.mkdir(parents=True, exist_ok=True)
        threads, busy = min(_MOST_THREADS, os.cpu_count() or 1), deque[Future[int]]()
        with teachers.shared_by(threads), ThreadPoolExecutor(threads) as pool:
            for number, run in enumerate(_runs(lessons, _FILE_TOKENS)):
                run.sort(key=lambda lesson: len(lesson.words))
                self._files.append(file := self._folder / f"{number}.labels")
                if file.exists() and _sentences(file) == [list(words) for words, _ in run]:
                    task.skip(count_tokens(run))
                    continue
                busy.append(pool.submit(fill, number, file, run))
                if len(busy) > threads:
                    task.advance(busy.popleft().result())
            for filling in busy:
                task.advance(filling.result())

    def word_counts(self) -> tuple[Counter[str], int]:
        """The counts of all but the rarest words, and the number of tokens."""
        counts, tokens, floor = Counter[str](), 0, 0
        for sentences in map(_sentences, self._files):
            counts.update(word for words in sentences for word in words)
            tokens += sum(map(len, sentences))
            while len(counts) > _MOST_TYPES:
                floor += 1
                counts = Counter({word: seen for word, seen in counts.items() if seen > floor})
        return counts, tokens

    def lessons(self) -> Iterator[Lesson]:
        for file in self._files:
            yield from _read(file)

    def samples(self, random: np.random.Generator) -> Iterator[list[Lesson]]:
        """One pass, as lists of lessons from all over the text."""
        order = random.permutation(len(self._files))
        for chosen in np.array_split(order, max(len(order) // _FILES_AT_ONCE, 1)):
            yield [lesson for index in chosen for lesson in _read(self._files[index])]


def _runs(items: Iterable[Item], tokens: int) -> Iterator[list[Item]]:
    run, size = [], 0
    for item in items:
        run.append(item)
        size += len(item.words)
        if size >= tokens:
            yield run
            run, size = [], 0
    if run:
        yield run


def _write(file: Path, lessons: Sequence[Lesson]) -> None:
    arrays: Arrays = {}
    names = sorted({name for lesson in lessons for name in lesson.targets})
    for name in names:
        targets = [lesson.targets[name] for lesson in lessons if name in lesson.targets]
        arrays[f"{name}.owners"] = np.flatnonzero([name in lesson.targets for lesson in lessons])
        arrays[f"{name}.bounds"] = np.cumsum([0, *(len(target.places) for target in targets)])
        arrays[f"{name}.places"] = np.concatenate([target.places for target in targets])
        arrays[f"{name}.shares"] = np.concatenate([t.shares for t in targets]).astype(np.float16)
    header = {"sentences": [lesson.words for lesson in lessons], "targets": names}
    write_archive(file, _KIND, _VERSION, header, arrays)


def _sentences(file: Path) -> list[list[str]]:
    with open_archive(file, _KIND, _VERSION) as (header, _):
        return header["sentences"]


def _read(file: Path) -> list[Lesson]:
    with open_archive(file, _KIND, _VERSION) as (header, arrays):
        targets: list[dict[str, Target]] = [{} for _ in header["sentences"]]
        for name in header["targets"]:
            places, shares = arrays[f"{name}.places"], arrays[f"{name}.shares"].astype(np.float32)
            bounds = pairwise(arrays[f"{name}.bounds"].tolist())
            for owner, (start, end) in zip(arrays[f"{name}.owners"].tolist(), bounds, strict=True):
                targets[owner][name] = Target(places[start:end], shares[start:end])
        return list(map(Lesson, header["sentences"], targets))
