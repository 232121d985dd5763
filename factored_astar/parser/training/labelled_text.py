"""The teachers' labels, kept on disk and streamed, so that memory does not grow with the text."""

import os
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from itertools import pairwise
from pathlib import Path

import numpy as np

from factored_astar._archive import Arrays, open_archive, write_archive
from factored_astar._long_task import LongTask
from factored_astar.encoder.targets import Target, TrainingExample
from factored_astar.errors import InputError, warn
from factored_astar.parser.training.sgd.batching import Item, count_tokens
from factored_astar.parser.training.sgd.checkpoint import claim, digest, remove_drafts
from factored_astar.parser.training.teachers import Teachers

_KIND, _VERSION = "labels", 1
_FILE_TOKENS = 5000
_FILES_AT_ONCE = 24  # are shuffled together
_MOST_THREADS = 4  # more would only wait for the interpreter


class LabelledText:
    """Numbered files in `folder`. Labelling that was stopped goes on from the last whole one."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._files: list[Path] = []
        self.tokens = 0
        self.identity = folder.parent.name  # of the teachers, and then of the text too

    def label(
        self, examples: Iterable[TrainingExample], teachers: Teachers, task: LongTask
    ) -> None:
        def fill(number: int, file: Path, run: list[TrainingExample]) -> int:
            _write(file, teachers.complete(run, np.random.default_rng(number)))
            return count_tokens(run)

        self._folder.mkdir(parents=True, exist_ok=True)
        remove_drafts(self._folder)
        threads, busy = min(_MOST_THREADS, os.cpu_count() or 1), deque[Future[int]]()
        with teachers.shared_by(threads), ThreadPoolExecutor(threads) as pool:
            for number, run in enumerate(_runs(examples, _FILE_TOKENS)):
                self.tokens += count_tokens(run)
                run.sort(key=lambda example: len(example.words))
                sentences = [list(words) for words, _ in run]
                self.identity = digest(self.identity, sentences)
                file, is_done = self._file_for(number, sentences)
                self._files.append(file)
                claim(file)
                if is_done:
                    task.skip(count_tokens(run))
                    continue
                busy.append(pool.submit(fill, number, file, run))
                if len(busy) > threads:
                    task.advance(busy.popleft().result())
            for filling in busy:
                task.advance(filling.result())

    def _file_for(self, number: int, sentences: list[list[str]]) -> tuple[Path, bool]:
        """Return where these sentences' labels belong, and whether they are there already."""
        usual = self._folder / f"{number}.labels"
        spare = self._folder / f"{number}.{digest(sentences)}.labels"
        if not spare.exists() and (found := _sentences(usual)) in (None, sentences):
            return usual, found is not None
        return spare, _sentences(spare) is not None  # the usual file is of another run's text

    def examples(self) -> Iterator[TrainingExample]:
        for file in self._files:
            yield from _read(file)

    def samples(self, random: np.random.Generator) -> Iterator[list[TrainingExample]]:
        """One pass, as lists of examples from all over the text."""
        order = random.permutation(len(self._files))
        for chosen in np.array_split(order, max(len(order) // _FILES_AT_ONCE, 1)):
            yield [example for index in chosen for example in _read(self._files[index])]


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


def _write(file: Path, examples: Sequence[TrainingExample]) -> None:
    arrays: Arrays = {}
    names = sorted({name for example in examples for name in example.targets})
    for name in names:
        targets = [example.targets[name] for example in examples if name in example.targets]
        arrays[f"{name}.owners"] = np.flatnonzero([name in example.targets for example in examples])
        arrays[f"{name}.bounds"] = np.cumsum([0, *(len(target.places) for target in targets)])
        arrays[f"{name}.places"] = np.concatenate([target.places for target in targets])
        arrays[f"{name}.counts"] = np.concatenate([t.counts for t in targets]).astype(np.float16)
    header = {"sentences": [example.words for example in examples], "targets": names}
    write_archive(file, _KIND, _VERSION, header, arrays)


def _sentences(file: Path) -> list[list[str]] | None:
    """Return None if the file is missing or damaged, so that it is made again."""
    if not file.exists():
        return None
    try:
        with open_archive(file, _KIND, _VERSION) as (header, _):
            return header["sentences"]
    except InputError as error:
        warn(f"{error.cause}; these labels are made again", file)
        return None


def _read(file: Path) -> list[TrainingExample]:
    with open_archive(file, _KIND, _VERSION) as (header, arrays):
        targets: list[dict[str, Target]] = [{} for _ in header["sentences"]]
        for name in header["targets"]:
            places, counts = arrays[f"{name}.places"], arrays[f"{name}.counts"].astype(np.float32)
            bounds = pairwise(arrays[f"{name}.bounds"].tolist())
            for owner, (start, end) in zip(arrays[f"{name}.owners"].tolist(), bounds, strict=True):
                targets[owner][name] = Target(places[start:end], counts[start:end])
        return list(map(TrainingExample, header["sentences"], targets))
