"""The input options and the sentence loop that `forest` and `loglinear` share."""

import json
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import click

from factored_astar._progress import progress_bar
from factored_astar.cli._common import Command, Faults, jobs_option, quiet_option, results_to
from factored_astar.errors import InputError, warn
from factored_astar.text.controls import escaped_in_json, spelt_out

MAX_K = 100_000
FAILED = "error"  # stands for a bad record in output that has a line for each
INPUT_HELP = (
    "INPUT is a DELPH-IN profile folder, an XLE Prolog file or JSON Lines; or, with --grammar, "
    "chosen parses in brackets or tokenised lines. Without INPUT, standard input is read."
)

attributes_option = click.option(
    "--attributes", is_flag=True, help="Write a feature grammar's categories in full."
)


def input_options(function: Command) -> Command:
    """Add the arguments that `Inputs` takes, and -q."""
    paths = click.argument("paths", nargs=-1, metavar="[INPUT]...")
    grammar = click.option(
        "-g", "--grammar", metavar="FILE", help="An NLTK .cfg or .fcfg grammar to parse INPUT with."
    )
    text = click.option("--text", metavar="TEXT", help="Take the lines of TEXT as the input.")
    return paths(grammar(text(jobs_option(quiet_option(function)))))


@dataclass
class Inputs:
    """The sentences of some files, of standard input, or of `--text`."""

    paths: Sequence[str]
    grammar: str | None
    text: str | None
    jobs: int

    def __post_init__(self) -> None:
        if self.text is not None and self.paths:
            raise click.UsageError("give either --text or files")
        self.faults = Faults()

    @property
    def name(self) -> str:
        return "--text" if self.text is not None else ", ".join(self.paths) or "<stdin>"

    @property
    def files(self) -> list[str]:
        return [*self.paths, *filter(None, [self.grammar])]

    def each(
        self,
        use: Callable[[Any], Any],
        features: Iterable[Any] = (),
        *,
        read: Callable[..., Iterable[Any]] | None = None,
        failed: Callable[[InputError], Any] | None = None,
        whole: bool = False,
    ) -> Iterator[Any]:
        """Yield `use` of each sentence. A bad one is reported, and yields `failed` of its error.

        An unreadable file is reported too, or raised if the result needs the `whole` input.
        """
        from factored_astar._batch.ordering import run_in_order
        from factored_astar._batch.records import sources_of, supply_from
        from factored_astar.forest.features.templates import Templates
        from factored_astar.forest.formats.reading import read_records
        from factored_astar.forest.formats.record import Tools
        from factored_astar.forest.task import ForestTask

        grammar = None
        if self.grammar is not None:
            from factored_astar.forest import Grammar

            grammar = Grammar.load(self.grammar)
        sources = sources_of(self.paths, self.text)

        def records() -> Iterator[Any]:
            for source in sources:
                try:
                    yield from (read or read_records)(source, grammar is not None)
                except InputError as error:
                    if whole:
                        raise
                    self.faults.report(error)

        task = ForestTask(Tools(grammar, Templates(features)), use)
        supply = supply_from(sources) if self.jobs > 1 else "lazy"
        # A bar would be in the way of results on the same terminal.
        bar = progress_bar("reading", None, "sentences", show=whole or not sys.stdout.isatty())
        with closing(run_in_order(task, records(), supply, self.jobs)) as outcomes, bar:
            for outcome in outcomes:
                if outcome.warnings or outcome.error:
                    bar.clear()
                for warning in outcome.warnings:
                    warn(warning)
                bar.update()
                if outcome.error is None:
                    yield outcome.value
                else:
                    self.faults.report(outcome.error)
                    if failed:
                        yield failed(outcome.error)

    def print(self, lines: Iterable[str], output: str | None, *also_read: str) -> None:
        """Write the results, and then fail if any record did."""
        with self.faults, results_to(output, [*self.files, *also_read]) as write:
            for line in lines:
                write(spelt_out(line) + "\n")


def failure_in_json(error: InputError) -> str:
    return json.dumps({"error": str(error)})


def digits(count: int) -> str:
    """Spell an integer of any size. Python's `str` refuses more than a few thousand digits."""
    return str(Decimal(count))


def json_with_counts(record: dict[str, Any], **counts: int) -> str:
    """Return `record` as JSON with `counts` added, which may be too long for `json` itself."""
    ending = "".join(f', "{key}": {digits(count)}' for key, count in counts.items())
    return escaped_in_json(json.dumps(record, ensure_ascii=False))[:-1] + ending + "}"
