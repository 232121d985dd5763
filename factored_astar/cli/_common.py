"""Options and helpers that commands share. docs/command-line.md states their conventions."""

import os
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import click

from factored_astar import _progress
from factored_astar._files import atomic_write
from factored_astar.cli._streams import complain
from factored_astar.errors import InputError, InputWarning

if TYPE_CHECKING:
    from factored_astar import Parser

BUNDLED = "bundled"

Command = Callable[..., None]


def _be_quiet(context: click.Context, _: click.Parameter, wanted: bool) -> None:
    if wanted:
        warnings.simplefilter("ignore", InputWarning)  # the command group restores the filters
        _progress.quiet = True
        context.find_root().call_on_close(lambda: setattr(_progress, "quiet", False))


quiet_option = click.option(
    "-q",
    "--quiet",
    is_flag=True,
    expose_value=False,
    callback=_be_quiet,
    help="Show no progress or warnings, only errors.",
)
output_option = click.option(
    "-o", "--output", metavar="FILE", help="Write to FILE, not standard output."
)
jobs_option = click.option(
    "--jobs", type=click.IntRange(1, 1024), default=1, metavar="N", help="Use N processes."
)
scheduler_option = click.option(
    "--scheduler", metavar="ADDRESS", help="Use the Dask cluster at ADDRESS."
)


def json_option(function: Command) -> Command:
    """Add `--format text|json`, and `--json` for short. The command gets `as_json`."""

    @click.option("--format", "form", type=click.Choice(["text", "json"]), help="[default: text]")
    @click.option("--json", "as_json", is_flag=True, help="The same as --format json.")
    @wraps(function)
    def command(*, form: str | None, as_json: bool, **others: Any) -> None:
        if as_json and form == "text":
            raise click.UsageError("--json and --format text contradict each other")
        function(as_json=as_json or form == "json", **others)

    return command


@contextmanager
def results_to(output: str | None, inputs: Iterable[str] = ()) -> Iterator[Callable[[str], object]]:
    """Yield a function that writes to standard output at once, or to a file atomically."""
    if output is None or output in ("-", "/dev/stdout"):
        yield _print_now
        return
    if would_overwrite(output, inputs):
        raise click.UsageError(f"-o would overwrite the input {output}")
    with atomic_write(output) as stream:
        yield lambda text: stream.write(text.encode("utf-8", "replace"))


def would_overwrite(output: str, inputs: Iterable[str]) -> bool:
    """Return whether `output` is one of the inputs, or is inside an input folder."""
    places = [Path(output), *Path(output).resolve().parents] if Path(output).is_file() else []
    given = [status for path in inputs if path and (status := _status(path))]
    return any(os.path.samestat(status, place.stat()) for status in given for place in places)


def _status(path: str) -> os.stat_result | None:
    try:
        return os.fstat(sys.stdin.fileno()) if path == "-" else Path(path).stat()
    except (OSError, ValueError):
        return None


def _print_now(text: str) -> None:
    sys.stdout.write(text)
    sys.stdout.flush()


def load_parser(model: str) -> "Parser":
    from factored_astar import Parser

    return Parser.load(None if model == BUNDLED else model)


class Faults:
    """Reports bad records as they come, and fails the command only at the end of the block."""

    def __init__(self) -> None:
        self.failed = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type | None, *_: Any) -> None:
        if kind is None and self.failed:
            raise click.exceptions.Exit(1)

    def report(self, error: InputError) -> None:
        self.failed = True
        complain("error", error)


def columns(rows: Sequence[Sequence[str]]) -> str:
    """Align a table: the first column to the left, the others to the right."""
    first, *others = (max(map(len, column)) for column in zip(*rows, strict=True))
    return "\n".join(
        "  ".join([name.ljust(first), *map(str.rjust, cells, others)]) for name, *cells in rows
    )
