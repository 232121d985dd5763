"""`factored-astar forest`: count and list the parses of sentences without unpacking them."""

from collections.abc import Sequence
from functools import partial
from itertools import chain
from typing import TYPE_CHECKING, Any

import click

from factored_astar._tables import table_row
from factored_astar.cli._common import json_option, output_option
from factored_astar.cli._sentences import (
    FAILED,
    INPUT_HELP,
    MAX_K,
    Inputs,
    attributes_option,
    digits,
    failure_in_json,
    input_options,
    json_with_counts,
)

if TYPE_CHECKING:
    from factored_astar.forest import Sentence


@click.group()
def command() -> None:
    """Count and list the parses in packed forests.

    \b
    Examples:
      factored-astar forest count -g grammar.fcfg --text "I saw the man with the telescope"
      factored-astar forest parses -g grammar.fcfg sentences.txt
      factored-astar forest info analyses.pl profile/ forests.jsonl
    """


@command.command()
@input_options
@json_option
@output_option
def count(
    paths: Sequence[str],
    grammar: str | None,
    as_json: bool,
    output: str | None,
    **given: Any,
) -> None:
    """Print the exact number of parses of each tokenised line.

    Without -g, the first argument is the grammar. Without INPUT, standard input is read. A line
    with an unknown word gets 0 and a warning.

    \b
    Example:
      factored-astar forest count grammar.fcfg sentences.txt
    """
    from factored_astar.forest.formats.gold import count_records

    if grammar is None:
        if not paths:
            raise click.UsageError("give a grammar, as the first argument or with -g")
        grammar, *paths = paths
    inputs = Inputs(paths, grammar, **given)
    lines = inputs.each(
        partial(_count, as_json),
        read=lambda source, _: count_records(source.lines(), source.name),
        failed=failure_in_json if as_json else lambda _: FAILED,
    )
    inputs.print(lines, output)


@command.command(epilog=INPUT_HELP)
@input_options
@click.option(
    "-k",
    type=click.IntRange(1, MAX_K),
    default=20,
    show_default=True,
    help="The most parses to list for a sentence.",
)
@attributes_option
@json_option
@output_option
def parses(k: int, attributes: bool, as_json: bool, output: str | None, **given: Any) -> None:
    """List each sentence's parses under a comment line.

    With a grammar, delete the wrong ones, and what is left trains `loglinear train`.

    \b
    Example:
      factored-astar forest parses -g grammar.fcfg sentences.txt -o to-choose.trees
    """
    inputs = Inputs(**given)
    write = partial(_parses, k, attributes, as_json)
    inputs.print(inputs.each(write, failed=failure_in_json if as_json else None), output)


@command.command(epilog=INPUT_HELP)
@input_options
@json_option
@output_option
def info(as_json: bool, output: str | None, **given: Any) -> None:
    """Tabulate each sentence's numbers of parses, gold parses and edges.

    Width is that of a packed representation's elimination.

    \b
    Example:
      factored-astar forest info analyses.pl profile/ forests.jsonl
    """
    inputs = Inputs(**given)
    heading = [] if as_json else [_row("id", "parses", "gold", "edges", "width", "sentence")]
    rows = inputs.each(partial(_info, as_json), failed=failure_in_json if as_json else None)
    inputs.print(chain(heading, rows), output)


def _count(as_json: bool, counted: tuple[str, int]) -> str:
    text, total = counted
    return json_with_counts({"sentence": text}, parses=total) if as_json else digits(total)


def _parses(k: int, attributes: bool, as_json: bool, sentence: "Sentence") -> str:
    total = sentence.forest.count()
    trees = [sentence.show(parse, attributes=attributes) for parse in sentence.forest.k_best(k)]
    if as_json:
        record = {"id": sentence.name, "sentence": sentence.text, "trees": trees}
        return json_with_counts(record, parses=total)
    shown = f", the first {k} shown" if total > k else ""
    title = " ".join((sentence.text or sentence.name).split())
    return "\n".join([f"# {title}: {digits(total)} parse{'s' * (total != 1)}{shown}", *trees])


def _info(as_json: bool, sentence: "Sentence") -> str:
    forest, edges = sentence.forest, sentence.forest.edge_count
    total, gold = forest.count(), sentence.gold.count() if sentence.gold else 0
    width = getattr(forest, "width", None)
    if as_json:
        record = {"id": sentence.name, "sentence": sentence.text, "edges": edges, "width": width}
        return json_with_counts(record, parses=total, gold=gold)
    counts = digits(total), digits(gold), edges, "-" if width is None else width
    return _row(sentence.name, *counts, sentence.text)


def _row(*cells: object) -> str:
    return table_row(cells).removesuffix("\n")
