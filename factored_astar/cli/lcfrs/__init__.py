"""`factored-astar lcfrs`: parsing with discontinuous constituents."""

import click

from factored_astar.cli.lcfrs import eval, parse, train

__all__: list[str] = []


@click.group(commands={"train": train.command, "parse": parse.command, "eval": eval.command})
def command() -> None:
    """Parse with crossing branches, from a treebank or a written grammar.

    A TREEBANK is any number of files or folders of Alpino XML, TIGER-XML, NEGRA export or
    discbracket trees.

    \b
    Examples:
      factored-astar lcfrs train alpino/ --estimator neural -o dutch.model
      factored-astar lcfrs parse -m dutch.model --text "De krant heeft Jan gekocht."
      factored-astar lcfrs parse -g grammars/lcfrs/copy.lcfrs --text "a b a b"
    """
