"""Runs `factored-astar align` on one file or on many."""

import json
import warnings
from collections import Counter
from collections.abc import Iterable, Sequence
from contextlib import closing
from dataclasses import asdict, dataclass, fields
from inspect import signature
from pathlib import Path
from typing import Any, NamedTuple

import click

from factored_astar._batch.backlog import BATCH_TOKENS
from factored_astar._batch.ordering import run_in_order
from factored_astar._batch.task import Task
from factored_astar._files import atomic_write, check_writable
from factored_astar._progress import progress_bar
from factored_astar.alignment import Alignment, align, options, score_alignment
from factored_astar.alignment.formats.reading import gather
from factored_astar.alignment.formats.writing import SUFFIXES, check_names, fasta_pieces
from factored_astar.alignment.options import ACCURACY, SUM_OF_PAIRS
from factored_astar.alignment.request import Request
from factored_astar.alignment.sequences.records import SequenceRecord, check_aligned
from factored_astar.errors import InputError, InputWarning, LimitError, warn

_FRAGMENT_PART, _FRAGMENT_LACKS = 0.6, 10  # of the longest sequence; residues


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

    def stated_objective(self) -> str | None:
        """Return the objective that the options ask for. Raise `InputError` if they conflict."""
        known = {field.name: self.keywords[field.name] for field in fields(Request)}
        known["add"] = known["add"] is not None
        return Request(**known).stated

    def report(self, file: str) -> FileReport:
        if self.assess:
            return FileReport(self._assess(file))
        stated = self.stated_objective()
        records = gather(
            file, options.MAX_SEQUENCES if stated == SUM_OF_PAIRS else options.MAX_FAMILY
        )
        check_names([record.id for record in records + (self.keywords["add"] or [])], self.format)
        best, source = align(records, **self.keywords), file if self.named else None
        if stated is None and best.objective == ACCURACY:
            warn("too large for sum-of-pairs, so aligned with --objective accuracy", source)
        elif stated is None:
            _warn_of_fragments(records)
        rest: Iterable[str] = ()
        if self.format == "json":
            text = self._json(file, asdict(best))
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
        return (
            json.dumps(({"file": file} if self.named else {}) | record, ensure_ascii=False) + "\n"
        )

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
            return self._json(file, asdict(best) | {"input_score": given})
        least, most = (f"{round(value - given, 3):.15g}" for value in (best.score, best.bound))
        if best.exact:
            optimum, shortfall = f"{best.score}, proved", least
        else:
            optimum = f"{best.score} to {best.bound}, at the {best.stopped_by} limit"
            shortfall = f"{least} to {most}"
        return f"score      {given}\noptimum    {optimum}\nshortfall  {shortfall}\n"


def align_many(
    aligner: Aligner, files: Sequence[str], folder: str | None, jobs: int, quiet: bool
) -> bool:
    """Write the results in order. A bad file stops no other. Return whether all were good."""
    targets: Sequence[Path | None] = [None] * len(files)
    if folder is not None:
        targets = _targets(
            files,
            Path(folder),
            "txt" if aligner.assess and aligner.format != "json" else SUFFIXES[aligner.format],
        )
    reports, good = run_in_order(aligner, files, "stored", min(jobs, len(files))), True
    with closing(reports), progress_bar("aligning", len(files), "families", show=not quiet) as bar:
        for file, target, report in zip(files, targets, reports, strict=True):
            bar.clear()
            for message in report.warnings:
                warn(message)
            if report.error is not None:
                good = False
                click.echo(f"error: {report.error}", err=True)
            if target is None:
                heading = f"==> {file} <==\n" if aligner.format == "pretty" and report.text else ""
                click.echo(heading + report.text, nl=False)
            elif report.error is None:
                with atomic_write(target) as stream:
                    stream.write(report.text.encode("utf-8", "replace"))
            if report.summary and not quiet:
                click.echo(f"{file}: {report.summary}", err=True)
            bar.update()
    return good


def _targets(files: Sequence[str], folder: Path, suffix: str) -> list[Path]:
    """Return where each result goes, having made sure that none replaces another, or an input."""
    stems = [Path(file.removesuffix(".gz")).stem for file in files]
    for stem, times in Counter(stem.casefold() for stem in stems).items():
        if times > 1:
            raise click.UsageError(f"{times} of the files would be written to {stem}.{suffix}")
    targets = [folder / f"{stem}.{suffix}" for stem in stems]
    if clashes := {Path(file).resolve() for file in files} & {path.resolve() for path in targets}:
        raise click.UsageError(f"-o would overwrite the input {min(clashes)}")
    if folder.exists() and not folder.is_dir():
        raise InputError("is a file; with several inputs, -o names a folder", folder)
    folder.mkdir(parents=True, exist_ok=True)
    check_writable(targets[0])
    return targets


def _summary(best: Alignment) -> str:
    unit = best.scoring.get("matrix", "expected right pairs")
    if best.exact:
        return f"score {best.score} ({unit}), proved optimal"
    if best.stopped_by in ("time", "memory"):
        return f"score {best.score} at the {best.stopped_by} limit; none is above {best.bound}"
    return f"score {best.score} ({unit}), not proved optimal; none is above {best.bound}"


def _warn_of_fragments(records: list[SequenceRecord]) -> None:
    shortest, *_, longest = sorted(2 * records, key=lambda record: len(record.residues))
    least, most = len(shortest.residues), len(longest.residues)
    if least <= min(_FRAGMENT_PART * most, most - _FRAGMENT_LACKS):
        warn(
            f"{shortest.id} is much shorter than {longest.id}, and sum-of-pairs may tear off its "
            "ends; --objective accuracy keeps a fragment whole",
            shortest.source,
        )
