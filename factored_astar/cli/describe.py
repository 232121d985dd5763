"""`factored-astar describe`"""

import json
import textwrap
from pathlib import Path
from typing import Any

import click

from factored_astar.cli._common import (
    BUNDLED,
    json_option,
    output_option,
    quiet_option,
    results_to,
)
from factored_astar.errors import InputError
from factored_astar.text.controls import escaped_in_json, spelt_out

_KEY_WIDTH = 19
_GRAMMARS = {".cfg", ".fcfg", ".pcfg"}


@click.command()
@click.argument("path", required=False, metavar="[MODEL]")
@click.option("-m", "--model", metavar="MODEL", help="Another way to give MODEL.")
@click.option("--acceptor", is_flag=True, help="MODEL is a machine with one label on each arc.")
@json_option
@output_option
@quiet_option
def command(
    path: str | None, model: str | None, acceptor: bool, as_json: bool, output: str | None
) -> None:
    """Describe a model file, by default the bundled parser.

    MODEL is from train, lcfrs train or loglinear train. It may also be a transducer, a language
    model or an NLTK grammar.

    \b
    Examples:
      factored-astar describe
      factored-astar describe my.model --format json
    """
    if path is not None and model is not None:
        raise click.UsageError("give one model")
    path = path or model or BUNDLED
    facts = _load(path, acceptor).describe()
    with results_to(output, [path]) as write:
        text = escaped_in_json(json.dumps(facts, ensure_ascii=False)) if as_json else _table(facts)
        write(text + "\n")


def _load(path: str, acceptor: bool) -> Any:
    """Open a model of any kind."""
    if path == BUNDLED or not Path(path).is_file():
        return _load_parser(path)
    with Path(path).open("rb") as stream:
        if stream.read(2) == b"PK":
            return _load_archive(path)
    if _GRAMMARS.intersection(Path(path.lower()).suffixes):
        from factored_astar.forest import Grammar

        return Grammar.load(path)
    if _first_character(path) == "{":
        from factored_astar.loglinear import Model

        return Model.load(path)
    from factored_astar.transducer import Transducer

    try:
        return Transducer.read(path, acceptor=acceptor)
    except InputError as error:
        cause = f"not a factored-astar model; as a transducer: {error.cause}"
        raise InputError(cause, error.source, error.line) from None


def _load_parser(path: str) -> Any:
    """A description needs no download of an encoder."""
    from factored_astar import Parser
    from factored_astar.parser.model_file import ParserModel, shipped_model

    return Parser(ParserModel.read(shipped_model(path) if path == BUNDLED else path))


def _load_archive(path: str) -> Any:
    from factored_astar._archive import is_archive_of

    if not is_archive_of(path, "lcfrs"):
        return _load_parser(path)
    from factored_astar.lcfrs import TreebankParser

    return TreebankParser.load(path)


def _first_character(path: str) -> str:
    from factored_astar.text.decoding import read_lines

    try:
        return next(filter(None, map(str.strip, read_lines(path))), " ")[0]
    except InputError:  # binary
        return ""


def _table(facts: dict[str, Any]) -> str:
    width = max(_KEY_WIDTH, *(len(key) + 1 for key in facts))
    rows = []
    for key, value in facts.items():
        words = spelt_out(_in_words(value))
        lines = textwrap.wrap(words, max(80 - width, 20), break_on_hyphens=False)
        name = spelt_out(key).replace("_", " ")
        rows.append(name.ljust(width) + ("\n" + " " * width).join(lines))
    return "\n".join(rows)


def _in_words(value: Any) -> str:
    if isinstance(value, dict):
        named = ((str(name), _in_words(part)) for name, part in value.items())
        # A key is a name of ours; a feature's name, which has its kind before a colon, is not.
        return ", ".join(f"{n if ':' in n else n.replace('_', ' ')} {part}" for n, part in named)
    return " ".join(map(_in_words, value)) if isinstance(value, list | tuple) else str(value)
