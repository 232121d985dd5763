"""Searches batches for patterns, and gives the matches or their counts by document."""

import heapq
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from itertools import chain
from operator import itemgetter
from typing import Any

import numpy as np

from factored_astar._batch.ordering import run_in_order
from factored_astar._batch.task import Task
from factored_astar.errors import InputError, LimitError
from factored_astar.query.batches import BATCH_WORDS, CorpusBatch, Needs
from factored_astar.query.corpus import LABEL, NONE, FlatCorpus
from factored_astar.query.matcher import CONFIDENCE, MAX_STEPS, Matcher, TooManySteps, Ways, united
from factored_astar.query.matches import CorpusText, Match, matches_of
from factored_astar.query.patterns import Pattern, Patterns, compile_all
from factored_astar.query.sources import batches_of
from factored_astar.query.syntax import NODE


def find(
    patterns: Patterns,
    source: Any,
    *,
    dependencies: str | None = None,
    confidence: bool = False,
    jobs: int = 1,
) -> Iterator[Match]:
    """Yield a match for each node at which a pattern matches, in the order of the text.

    `patterns` is one, several, or a mapping from names to patterns. They are Tregex or, with
    `dependencies="ud"` or `"enhanced"`, Semgrex. `source` is a parse, an `nltk.Tree`, a bracketed
    string, or the path of a treebank or of saved parses; or any number of these. `confidence`
    needs parses that were made with it.
    """
    compiled = compile_all(patterns, dependencies)
    batches = batches_of(source, Needs(compiled[0].dependencies, confidence))
    return chain.from_iterable(matches_in(batches, compiled, jobs))


def count(
    patterns: Patterns,
    source: Any,
    *,
    dependencies: str | None = None,
    confidence: bool = False,
    jobs: int = 1,
) -> Iterator[dict[str, Any]]:
    """Yield a row for each document: its id under `document`, and each pattern's matches.

    The arguments are those of `find`. With `confidence`, `NAME (expected right)` is its sum.
    """
    compiled = compile_all(patterns, dependencies)
    batches = batches_of(source, Needs(compiled[0].dependencies, confidence))
    return chain.from_iterable(counts_in(batches, compiled, jobs, confidence))


def count_columns(patterns: Sequence[Pattern], confidence: bool) -> list[str]:
    suffixes = ["", " (expected right)"] if confidence else [""]
    return ["document", *(pattern.name + suffix for pattern in patterns for suffix in suffixes)]


def counts_in(
    batches: Iterable[CorpusBatch], patterns: Sequence[Pattern], jobs: int, confidence: bool
) -> Iterator[list[dict[str, Any]]]:
    """Yield the rows of the documents that each batch completes."""
    columns = count_columns(patterns, confidence)

    def row(document: str, totals: np.ndarray) -> dict[str, Any]:
        cells: list[Any] = [document]
        for found, expected in totals.tolist():
            cells += [int(found), round(expected, 2)] if confidence else [int(found)]
        return dict(zip(columns, cells, strict=True))

    last: tuple[str, np.ndarray] | None = None
    for batch, results in _searched(batches, patterns, jobs):
        size = len(batch.documents)
        totals = np.zeros((size, len(patterns), 2))  # matches, and their confidences
        for column, ways in enumerate(results):
            assert batch.corpus
            owners = np.array(batch.owners)[batch.corpus.sentence[ways.rows]]
            totals[:, column, 0] = np.bincount(owners, minlength=size)
            totals[:, column, 1] = np.bincount(owners, ways.bound.get(CONFIDENCE), size)
        if last and batch.continues:
            totals[0] += last[1]
        elif last:
            yield [row(*last)]
        yield list(map(row, batch.documents[:-1], totals))
        last = batch.documents[-1], totals[-1]
    if last:
        yield [row(*last)]


def matches_in(
    batches: Iterable[CorpusBatch], patterns: Sequence[Pattern], jobs: int
) -> Iterator[Iterator[Match]]:
    """Yield the matches in each batch."""
    for batch, results in _searched(batches, patterns, jobs):
        if batch.corpus:
            text = CorpusText(batch.corpus)
            found = [
                zip(ways.rows.tolist(), matches_of(batch, text, pattern, ways), strict=True)
                for pattern, ways in zip(patterns, results, strict=True)
                if len(ways.rows)
            ]
            yield map(itemgetter(1), heapq.merge(*found, key=itemgetter(0)))


def _searched(
    batches: Iterable[CorpusBatch], patterns: Sequence[Pattern], jobs: int
) -> Iterator[tuple[CorpusBatch, list[Ways]]]:
    """Yield each batch with the ways in which each pattern matches in it."""
    waiting: deque[CorpusBatch] = deque()  # so that workers need not send them back

    def sent() -> Iterator[CorpusBatch]:
        for batch in batches:
            waiting.append(batch)
            yield batch

    seen: list[set[tuple[str | None, ...]]] = [set() for _ in patterns]
    with closing(run_in_order(_Searching(patterns), sent(), "lazy", jobs)) as outcomes:
        for results in outcomes:
            if isinstance(results, InputError):
                raise results
            batch = waiting.popleft()
            for column, ways in enumerate(results):
                if (unique := patterns[column]._unique) is not None and batch.corpus:
                    results[column] = _unseen(batch.corpus, ways, unique, seen[column])
            yield batch, results


def _unseen(corpus: FlatCorpus, ways: Ways, variables: Sequence[str], seen: set[Any]) -> Ways:
    """Keep the first match for each of the variables' values. A node's value is its word."""
    columns = [[None] * len(ways.rows)]
    for variable in variables:
        values = ways.value(variable)
        words = corpus.attribute(LABEL).at(values) if variable[0] == NODE else values
        columns.append([None if v == NONE else word for v, word in zip(values, words, strict=True)])
    kept = []
    for place, key in enumerate(zip(*columns, strict=True)):
        if key not in seen:
            seen.add(key)
            kept.append(place)
    return ways.take(np.array(kept, np.intp))


@dataclass(frozen=True)
class _Searching(Task[CorpusBatch, list[Ways] | InputError]):
    patterns: Sequence[Pattern]

    def run(self, batch: list[CorpusBatch]) -> list[list[Ways] | InputError]:
        return [self._search(each) for each in batch]

    def stand_in(self, item: CorpusBatch, cause: str) -> InputError:
        return LimitError(cause)

    def tokens(self, item: CorpusBatch) -> int:
        return BATCH_WORDS

    def _search(self, batch: CorpusBatch) -> list[Ways]:
        if batch.corpus is None:
            return []
        matcher, sentences = Matcher(batch.corpus), range(batch.corpus.sentences)
        return [_ways(matcher, pattern, batch, sentences) for pattern in self.patterns]


def _ways(matcher: Matcher, pattern: Pattern, batch: CorpusBatch, sentences: range) -> Ways:
    try:
        return matcher.match(pattern._root, sentences)
    except LimitError as error:
        raise LimitError(f"in the pattern {pattern.name}, {error.cause}") from None
    except TooManySteps:
        if len(sentences) == 1:
            raise LimitError(_too_slow(pattern, batch, sentences[0])) from None
    # Small groups come first, since a pattern that takes for ever soon fails on one.
    size = max(len(sentences) // 32, 1)
    groups = (sentences[start : start + size] for start in range(0, len(sentences), size))
    return united([_ways(matcher, pattern, batch, group) for group in groups])


def _too_slow(pattern: Pattern, batch: CorpusBatch, sentence: int) -> str:
    document = batch.documents[batch.owners[sentence]]
    return (
        f"{document and document + ': '}sentence {batch.numbers[sentence]}: the pattern "
        f"{pattern.name} was stopped at the limit of {MAX_STEPS:,} steps; describe its nodes more "
        "narrowly, or refer back to fewer of them"
    )
