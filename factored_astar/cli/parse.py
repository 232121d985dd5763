"""`factored-astar parse`"""

import sys
from collections import Counter, deque
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, get_args

import click

from factored_astar._progress import progress_bar
from factored_astar.cli._common import BUNDLED, Faults, load_parser
from factored_astar.errors import InputError, warn
from factored_astar.parser.options import (
    DEFAULT_MAX_EDGES,
    DEFAULT_MAX_LENGTH,
    MAX_LENGTH,
    Projection,
    Search,
)
from factored_astar.parser.reading import MODES, Record, read_records
from factored_astar.parser.result import Parse
from factored_astar.parser.sentence import Sentence
from factored_astar.parser.writing import FORMATS, write_results
from factored_astar.text.decoding import STDIN, argument_lines, read_lines, source_name

if TYPE_CHECKING:
    from factored_astar import Parser

_REASONS = {
    "budget": "the search passed --max-edges",
    "length": "longer than --max-length, so parsed in pieces",
    "underivable": "the grammar cannot derive it",
    "brackets": "no tree has the required brackets",
    "unknown-tag": "the model does not know a given tag",
}
_MOST_NAMED = 10


@click.command()
@click.argument("files", nargs=-1, metavar="[FILE]...")
@click.option("--text", metavar="TEXT", help="Parse TEXT instead of files.")
@click.option("--model", metavar="MODEL", default=BUNDLED, help="A model file.  [default: bundled]")
@click.option(
    "--input",
    "mode",
    type=click.Choice(MODES),
    default="text",
    show_default=True,
    help="Running text; or a sentence a line: raw, split at spaces, as word/TAG, or with "
    "[NP required phrases ] marked; or CoNLL-U.",
)
@click.option("--format", "form", type=click.Choice(FORMATS), default="ptb", show_default=True)
@click.option("-k", type=click.IntRange(1), default=1, metavar="N", help="Give the N best trees.")
@click.option(
    "--projection",
    type=click.Choice(get_args(Projection)),
    default="both",
    show_default=True,
    help="The part of the model to use.",
)
@click.option(
    "--search",
    type=click.Choice(get_args(Search)),
    default="astar",
    show_default=True,
    help="The others find the same score, slowly.",
)
@click.option(
    "--max-length",
    type=click.IntRange(1, MAX_LENGTH),
    default=DEFAULT_MAX_LENGTH,
    metavar="N",
    help=f"Parse longer sentences in pieces.  [default: {DEFAULT_MAX_LENGTH}]",
)
@click.option(
    "--max-edges",
    type=click.IntRange(1),
    metavar="N",
    help=f"The search budget of a sentence.  [default: {DEFAULT_MAX_EDGES['astar']:,} for astar]",
)
@click.option(
    "--jobs", type=click.IntRange(1, 1024), default=1, metavar="N", help="Use N processes."
)
@click.option("--scheduler", metavar="ADDRESS", help="Use the Dask cluster at ADDRESS.")
def command(
    files: tuple[str, ...], text: str | None, model: str, mode: str, form: str, **options: Any
) -> None:
    """Parse text from files or standard input.

    Every sentence gets a tree. Those not proved to be the model's best are counted on standard
    error, and have `exact: false` in JSON.

    \b
    Examples:
      factored-astar parse --text "Factory payrolls fell in September."
      factored-astar parse story.txt --format html > story.html
      factored-astar parse corpus.txt --input tokens --format json --jobs 4
      factored-astar parse --text "I saw her duck." -k 3 --format pretty
      factored-astar parse --input bracketed --text "I saw [NP her duck ] ."
    """
    if text is not None and files:
        raise click.UsageError("give either --text or files")
    if options["k"] > 1 and options["search"] == "exhaustive":
        raise click.UsageError("-k needs --search astar or uniform")
    if text is None and not files and sys.stdin.isatty():
        click.echo("Type text, and a blank line to parse it. Ctrl-D ends.", err=True)
    batch = _Batch(load_parser(model), Faults())
    parses: Any = batch.parser.parse_sents(batch.read(files or (STDIN,), text, mode), **options)
    # A bar would be in the way of trees on the same terminal.
    bar = progress_bar("parsing", None, "sentences", show=not sys.stdout.isatty())
    with batch.faults:
        with closing(parses), bar:
            for piece in write_results(batch.pair(parses, bar), form, options["k"]):
                sys.stdout.write(piece)
                sys.stdout.flush()
        batch.conclude()


@dataclass
class _Batch:
    """Keeps records in step with their parses, and counts what went wrong."""

    parser: "Parser"
    faults: Faults
    waiting: deque[Record] = field(default_factory=deque)
    inexact: Counter[str] = field(default_factory=Counter)
    parsed: int = 0

    def read(self, files: tuple[str, ...], text: str | None, mode: str) -> Iterator[Sentence]:
        for file in files:
            lines = read_lines(file) if text is None else argument_lines(text)
            source = source_name(file) if text is None else "--text"
            try:
                for record in read_records(self.parser, lines, mode, source):
                    self.faults.failed |= record.fault
                    self.waiting.append(record)
                    yield record.sentence
            except InputError as error:  # the other files are still parsed
                self.faults.report(error)

    def pair(self, parses: Iterator[Parse], bar: Any) -> Iterator[tuple[Record, Parse]]:
        for parse in parses:
            record = self.waiting.popleft()
            self.parsed += 1
            if record.fault:  # already reported; whatever was proved, it is not what was asked
                parse = replace(parse, reason="malformed")
            if parse.reason is not None:
                self.inexact[parse.reason] += 1
                if self.inexact.total() <= _MOST_NAMED and not record.fault:
                    warn(_REASONS[parse.reason], record.place)
            bar.update()
            yield record, parse

    def conclude(self) -> None:
        if self.inexact:
            causes = ", ".join(f"{reason}: {count}" for reason, count in self.inexact.most_common())
            warn(f"{self.inexact.total()} of {self.parsed} sentences not proved exact ({causes})")
