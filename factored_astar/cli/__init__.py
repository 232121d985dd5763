"""The `factored-astar` command. Each subcommand is a module here with a click `command`."""

import atexit
import gc
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from typing import Any

import click

from factored_astar import __version__, _progress
from factored_astar.cli._streams import ReaderGoneError, complain, prepare_streams
from factored_astar.errors import InputError, InputWarning

__all__: list[str] = []

_COMMANDS = [
    "parse",
    "find",
    "train",
    "eval",
    "score",
    "describe",
    "align",
    "fst",
    "forest",
    "loglinear",
    "lcfrs",
]


class _Commands(click.Group):
    """Imports a subcommand only when it is asked for, and reports failures in one line."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return _COMMANDS

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        return import_module(f"{__name__}.{cmd_name}").command if cmd_name in _COMMANDS else None

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        with _failures_reported(ctx):  # --help and --version print here
            return super().parse_args(ctx, args)

    def invoke(self, ctx: click.Context) -> Any:
        with _failures_reported(ctx), warnings.catch_warnings():
            warnings.simplefilter("always", InputWarning)
            warnings.showwarning = _show_warning
            return super().invoke(ctx)


@contextmanager
def _failures_reported(ctx: click.Context) -> Iterator[None]:
    try:
        yield
        sys.stdout.flush()
        return
    except ReaderGoneError:
        ctx.exit(0)
    except KeyboardInterrupt:
        click.echo("interrupted", err=True)
        ctx.exit(130)
    except InputError as error:
        cause = str(error)
    except OSError as error:
        cause = f"{error.filename}: {error.strerror}" if error.filename else str(error)
    except MemoryError:
        cause = "out of memory"
    complain("error", cause)
    ctx.exit(1)


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    complain("warning", message)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="factored-astar")
def cli() -> None:
    """Exact parsing, sequence alignment and transducer search by factored A*.

    \b
    Examples:
      factored-astar parse --text "Factory payrolls fell in September."
      factored-astar train treebank/ -o my.model
      factored-astar align family.fasta
    """


def main() -> None:
    """Run the command line."""
    prepare_streams()
    _progress.announce_compilation = True
    # Scanning numba's many objects, as they are made and again at exit, takes half a second.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
    cli(prog_name="factored-astar")
