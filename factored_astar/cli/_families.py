"""Runs `factored-astar align` on one file or on many."""

import warnings
from collections.abc import Iterable, Sequence
from contextlib import closing
from dataclasses import dataclass, field, fields
from functools import partial
from inspect import signature
from pathlib import Path
from typing import Any, NamedTuple

import click

from factored_astar._batch.backlog import BATCH_TOKENS
from factored_astar._batch.ordering import run_in_order
from factored_astar._batch.task import Task
from factored_astar._files import atomic_write
from factored_astar._progress import progress_bar
from factored_astar.alignment import Alignment, align, options, score_alignment
from factored_astar.alignment.formats.reading import gather
from factored_astar.alignment.formats.writing import (
    check_names,
    fasta_pieces,
    json_line,
    json_record,
)
from factored_astar.alignment.options import ACCURACY, SUM_OF_PAIRS
from factored_astar.alignment.request import Request
from factored_astar.alignment.sequences.records import SequenceRecord, check_aligned
from factored_astar.cli._streams import complain
from factored_astar.errors import InputError, InputWarning, LimitError, warn
from factored_astar.text.controls import spelt_out

_FRAGMENT_PART, _FRAGMENT_LACKS = 0.6, 10  # of the longest sequence; residues
_HARD_COUNT, _HARD_LENGTH = 7, 60  # sum-of-pairs seldom proves so many sequences this long


class FileReport(NamedTuple):
    """The output and the messages for one file."""

    text: str
    summary: str = ""
    warnings: Sequence[str] = ()
    error: str | None = None
    rest: Iterable[str] = ()  # of the text, made as it is written. Only a lone file has any.


@dataclass
class Aligner(Task[str, FileReport]):
    """The command's options, to be applied to any file."""

    keywords: dict[str, Any]  # of `align`
    format: str
    colour: bool
    assess: bool  # whether the files are alignments to be scored
    named: bool  # whether results and messages must say which file they are of
    trees: dict[str, Path] = field(default_factory=dict)  # where each file's guide tree goes

    def stated_objective(self) -> str | None:
        """Return the objective that the options ask for. Raise `InputError` if they conflict."""
        return self._request().stated

    def report(self, file: str) -> FileReport:
        if self.assess:
            return FileReport(self._assess(file))
        stated = self.stated_objective()
        records = gather(
            file, options.MAX_SEQUENCES if stated == SUM_OF_PAIRS else options.MAX_FAMILY
        )
        others = self.keywords["add"] or self.keywords["merge"] or []
        check_names([record.id for record in records + others], self.format)
        source = file if self.named else None
        if stated is None:
            self._advise(records, source)
        keywords: dict[str, Any] = self.keywords | {"tree": self.trees.get(file)}
        best = align(records, **keywords)
        rest: Iterable[str] = ()
        if self.format == "json":
            text = self._json(file, json_record(best))
        elif self.format == "fasta" and not self.named:
            text, rest = "", fasta_pieces(best)
        else:
            text = best.format(self.format, colour=self.colour)
        if best.stopped_by in ("time", "memory"):
            warn(f"not proved optimal: {_summary(best)}", source)
            return FileReport(text, rest=rest)
        return FileReport(text, _summary(best), rest=rest)

    def run(self, batch: list[str]) -> list[FileReport]:
        return [self._with_messages(file) for file in batch]

    def stand_in(self, item: str, cause: str) -> FileReport:
        return self._failure(item, InputError(cause, item))

    def tokens(self, item: str) -> int:
        return BATCH_TOKENS  # a family is a batch

    def _request(self) -> Request:
        known = {each.name: self.keywords[each.name] for each in fields(Request)}
        known.update({name: known[name] is not None for name in ("add", "merge", "tree")})
        return Request(**known)

    def _advise(self, records: list[SequenceRecord], source: str | None) -> None:
        """Say before the search if the default objective is not used, or is a poor choice."""
        memory = options.search_memory(options.parse_size(self.keywords["memory_limit"]))
        shortest, *_, longest = sorted(2 * records, key=lambda record: len(record.residues))
        least, most = len(shortest.residues), len(longest.residues)
        if self._request().objective_for(records, memory) == ACCURACY:
            warn("too large for sum-of-pairs, so aligned with --objective accuracy", source)
        elif least <= min(_FRAGMENT_PART * most, most - _FRAGMENT_LACKS):
            warn(
                f"{shortest.id} is much shorter than {longest.id}, and sum-of-pairs may tear off "
                "its ends; --objective accuracy keeps a fragment whole",
                shortest.source,
            )
        elif len(records) >= _HARD_COUNT and least >= _HARD_LENGTH:
            warn(
                f"sum-of-pairs may search {len(records)} sequences until the time limit; "
                "--objective accuracy is quicker, and closer to the biology",
                source,
            )

    def _with_messages(self, file: str) -> FileReport:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", InputWarning)
            try:
                report = self.report(file)
            except InputError as error:
                report = self._failure(
                    file, error if error.source else InputError(error.cause, file)
                )
        return report._replace(warnings=[str(warning.message) for warning in caught])

    def _failure(self, file: str, error: InputError) -> FileReport:
        text = self._json(file, {"error": str(error)}) if self.format == "json" else ""
        return FileReport(text, error=str(error))

    def _json(self, file: str, record: dict[str, Any]) -> str:
        return json_line(({"file": file} if self.named else {}) | record)

    def _assess(self, file: str) -> str:
        objective = self.stated_objective() or SUM_OF_PAIRS
        records = gather(
            file, options.MAX_FAMILY if objective == ACCURACY else options.MAX_SCORED_SEQUENCES
        )
        keywords: dict[str, Any] = {**self.keywords, "objective": objective}
        scoring = {name: keywords[name] for name in list(signature(score_alignment).parameters)[1:]}
        check_aligned(records)
        try:
            best = align(records, **keywords)
        except LimitError as error:
            given = score_alignment(records, **scoring)
            warn(f"the optimum was not sought: {error.cause}", error.source)
            return (
                self._json(file, {"input_score": given})
                if self.format == "json"
                else f"score      {given}\n"
            )
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", InputWarning)  # all have just been given
            given = score_alignment(records, **best.scoring)
        if self.format == "json":
            return self._json(file, json_record(best) | {"input_score": given})
        least, most = (f"{round(value - given, 3):.15g}" for value in (best.score, best.bound))
        if best.exact:
            optimum, shortfall = f"{best.score}, proved", least
        else:
            optimum = f"{best.score} to {best.bound}, at the {best.stopped_by} limit"
            shortfall = f"{least} to {most}"
        return f"score      {given}\noptimum    {optimum}\nshortfall  {shortfall}\n"


def align_many(
    aligner: Aligner, files: Sequence[str], targets: Sequence[Path], jobs: int, quiet: bool
) -> bool:
    """Write the results in order, or with no `targets` print them. Return whether all were good."""
    reports, good = run_in_order(aligner, files, "stored", min(jobs, len(files))), True
    # Printing waits for the last tree, since a reader that stops early ends the command.
    waiting: list[str] = []
    show = waiting.append if aligner.trees else partial(click.echo, nl=False)
    with closing(reports), progress_bar("aligning", len(files), "families", show=not quiet) as bar:
        for number, (file, report) in enumerate(zip(files, reports, strict=True)):
            bar.clear()
            for message in report.warnings:
                warn(message)
            if report.error is not None:
                good = False
                complain("error", report.error)
            if not targets:
                pretty = aligner.format == "pretty" and report.text
                show((f"==> {spelt_out(file)} <==\n" if pretty else "") + report.text)
            elif report.error is None:
                with atomic_write(targets[number]) as stream:
                    stream.write(report.text.encode("utf-8", "replace"))
            if report.summary and not quiet:
                click.echo(spelt_out(f"{file}: {report.summary}"), err=True)
            bar.update()
    for text in waiting:
        click.echo(text, nl=False)
    return good


def _summary(best: Alignment) -> str:
    unit = best.scoring.get("matrix", "expected right pairs")
    if best.exact:
        return f"score {best.score} ({unit}), proved optimal"
    if best.stopped_by in ("time", "memory"):
        return f"score {best.score} at the {best.stopped_by} limit; none is above {best.bound}"
    return f"score {best.score} ({unit}), not proved optimal; none is above {best.bound}"
