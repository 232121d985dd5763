"""What several commands share."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, Self

import click

from factored_astar.errors import InputError

if TYPE_CHECKING:
    from factored_astar import Parser

BUNDLED = "bundled"


def load_parser(model: str) -> "Parser":
    from factored_astar import Parser

    return Parser.load(None if model == BUNDLED else model)


class Faults:
    """Reports bad records as they come, and fails the command only at the end of the block."""

    def __init__(self, placeholder: Callable[[InputError], str] | None = None) -> None:
        self._placeholder = placeholder  # what stands for a bad record in the output
        self.failed = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type | None, *_: Any) -> None:
        if kind is None and self.failed:
            raise click.exceptions.Exit(1)

    def report(self, error: InputError) -> None:
        self.failed = True
        click.echo(f"error: {error}", err=True)
        if self._placeholder:
            click.echo(self._placeholder(error))


def columns(rows: Sequence[Sequence[str]]) -> str:
    """Align a table: the first column to the left, the others to the right."""
    first, *others = (max(map(len, column)) for column in zip(*rows, strict=True))
    return "\n".join(
        "  ".join([name.ljust(first), *map(str.rjust, cells, others)]) for name, *cells in rows
    )
