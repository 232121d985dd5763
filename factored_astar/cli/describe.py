"""`factored-astar describe`"""

import json
import textwrap

import click

from factored_astar.cli._common import BUNDLED, load_parser

_KEY_WIDTH = 19


@click.command()
@click.argument("model", default=BUNDLED)
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
def command(model: str, as_json: bool) -> None:
    """Describe a parser's model file, by default the bundled one.

    \b
    Examples:
      factored-astar describe
      factored-astar describe my.model --json
    """
    facts = load_parser(model).describe()
    if as_json:
        click.echo(json.dumps(facts, ensure_ascii=False))
        return
    for key, value in facts.items():
        if isinstance(value, dict):
            value = ", ".join(f"{name.replace('_', ' ')} {part}" for name, part in value.items())
        text = " ".join(value) if isinstance(value, list) else str(value)
        lines = textwrap.wrap(text, 80 - _KEY_WIDTH, break_on_hyphens=False)
        click.echo(key.replace("_", " ").ljust(_KEY_WIDTH) + ("\n" + " " * _KEY_WIDTH).join(lines))
