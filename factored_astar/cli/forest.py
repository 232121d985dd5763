"""`factored-astar forest`: count and list the parses of sentences without unpacking them."""

from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from typing import TYPE_CHECKING, Any

import click

from factored_astar.cli._common import Faults
from factored_astar.errors import InputError

if TYPE_CHECKING:
    from factored_astar.forest import Sentence

MAX_K = 100_000
FAILED = "error"  # stands for a bad record in output that has a line for each

inputs_argument = click.argument("inputs", nargs=-1, metavar="[INPUT]...")
grammar_option = click.option(
    "-g", "--grammar", metavar="FILE", help="An NLTK .cfg or .fcfg grammar to parse INPUT with."
)
attributes_option = click.option(
    "--attributes", is_flag=True, help="Write a feature grammar's categories in full."
)


class Batch(Faults):
    """Reads sentences, going on past the bad ones."""

    def read(
        self, inputs: Sequence[str], grammar: str | None, features: Iterable[Any] | None
    ) -> Iterator["Sentence"]:
        """The sentences of all the inputs, or of standard input."""
        from factored_astar import forest

        loaded = None if grammar is None else forest.Grammar.load(grammar)
        for path in inputs or ["-"]:
            yield from forest.read_sentences(
                path, grammar=loaded, features=features, on_error=self.report
            )


def digits(count: int) -> str:
    """Python's own `str` refuses integers of more than a few thousand digits."""
    return str(Decimal(count))


@click.group()
def command() -> None:
    """Count and list the parses in packed forests.

    \b
    Examples:
      echo "I saw the man with the telescope" | factored-astar forest count grammar.fcfg
      factored-astar forest parses --grammar grammar.fcfg sentences.txt
      factored-astar forest info analyses.pl profile/ forests.jsonl
    """


@command.command()
@click.argument("grammar")
@click.argument("file", default="-")
def count(grammar: str, file: str) -> None:
    """Print the exact number of parses of each tokenised line of FILE, or of standard input.

    GRAMMAR is an NLTK .cfg or .fcfg file. A line with an unknown word gets 0 and a warning.
    """
    from factored_astar.forest import Grammar
    from factored_astar.text.decoding import read_lines, source_name

    loaded = Grammar.load(grammar)
    with Batch(lambda _: FAILED) as batch:
        for number, line in enumerate(read_lines(file), 1):
            place = source_name(file), number
            try:
                click.echo(digits(loaded._count(line.split(), *place)))
            except InputError as error:
                batch.report(InputError(error.cause, *place))


@command.command()
@inputs_argument
@grammar_option
@click.option(
    "-k",
    type=click.IntRange(1, MAX_K),
    default=20,
    show_default=True,
    help="The most parses to list for a sentence.",
)
@attributes_option
def parses(inputs: Sequence[str], grammar: str | None, k: int, attributes: bool) -> None:
    """List each sentence's parses under a comment line.

    With a grammar, delete the wrong ones, and what is left trains `loglinear train`.
    """
    with Batch() as batch:
        for sentence in batch.read(inputs, grammar, ()):
            total = sentence.forest.count()
            shown = f", the first {k} shown" if total > k else ""
            title = " ".join((sentence.text or sentence.name).split())
            click.echo(f"# {title}: {digits(total)} parse{'s' * (total != 1)}{shown}")
            for parse in sentence.forest.k_best(k):
                click.echo(sentence.show(parse, attributes=attributes))


@command.command()
@inputs_argument
@grammar_option
def info(inputs: Sequence[str], grammar: str | None) -> None:
    """Print a table of each sentence's numbers of parses, gold parses and edges.

    INPUT is a DELPH-IN profile folder, an XLE Prolog file or JSON Lines; or, with --grammar,
    bracketed trees or tokenised lines. Width is that of a packed representation's elimination.
    """
    click.echo("id\tparses\tgold\tedges\twidth\tsentence")
    with Batch() as batch:
        for sentence in batch.read(inputs, grammar, ()):
            forest, gold = sentence.forest, sentence.gold
            counts = digits(forest.count()), digits(gold.count() if gold else 0)
            row = (
                sentence.name,
                *counts,
                forest.edge_count,
                getattr(forest, "width", "-"),
                sentence.text,
            )
            click.echo("\t".join(" ".join(str(cell).split()) for cell in row))
