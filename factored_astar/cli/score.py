"""`factored-astar score`"""

import json

import click

from factored_astar.cli._common import BUNDLED, load_parser
from factored_astar.errors import LimitError, warn
from factored_astar.text.decoding import STDIN
from factored_astar.treebank.reader import read_treebank


@click.command()
@click.argument("treebank", nargs=-1)
@click.option("--model", metavar="MODEL", default=BUNDLED, help="A model file.  [default: bundled]")
def command(treebank: tuple[str, ...], model: str) -> None:
    """Print the model's score for each tree, split by projection.

    Trees come from files, folders or standard input. Each gets a line of JSON with `total`,
    `constituency` and `dependency` in nats, which are null if the model cannot derive the tree;
    `reason` then says why.

    \b
    Examples:
      factored-astar score readings.mrg
      echo "(S (NP (NNS Ships)) (VP (VBP dock)))" | factored-astar score
    """
    from factored_astar import TreeScore

    parser = load_parser(model)
    for number, tree in enumerate(read_treebank(treebank or [STDIN]), 1):
        try:
            scores = parser.score(tree)
            reason = scores.reason
        except LimitError as error:
            warn(f"tree {number}: {error}")
            reason = str(error)
        record = (
            dict.fromkeys(TreeScore._fields) | {"reason": reason} if reason else scores._asdict()
        )
        click.echo(json.dumps(record))
