"""Options and helpers that the `lcfrs` commands share."""

from typing import TYPE_CHECKING, Any

import click
from click.core import ParameterSource

from factored_astar.errors import InputError
from factored_astar.lcfrs import limits

if TYPE_CHECKING:
    from factored_astar.lcfrs import TreebankParser
    from factored_astar.lcfrs.formalism.task import GrammarParsing
    from factored_astar.lcfrs.parser.engine import TreebankParsing

model_option = click.option(
    "-m",
    "--model",
    metavar="MODEL",
    help="A model from `lcfrs train`. With --grammar, the weights trained for it.",
)
grammar_option = click.option("-g", "--grammar", metavar="FILE", help="A written grammar.")
max_edges_option = click.option(
    "--max-edges",
    type=click.IntRange(1, limits.MAX_EDGES),
    metavar="N",
    help=f"The search's budget for one sentence.  [default: {limits.DEFAULT_EDGES}; "
    f"with a written grammar {limits.DEFAULT_CHART_EDGES}]",
)
search_option = click.option(
    "--search",
    type=click.Choice(["astar", "uniform"]),
    default="astar",
    help="With a counted --model, uniform does without the bound.  [default: astar]",
)


def given(*names: str) -> list[str]:
    """Return the flags of those of the named options that the user gave."""
    context = click.get_current_context()
    return [
        "--" + name.replace("_", "-")
        for name in names
        if context.get_parameter_source(name) != ParameterSource.DEFAULT
    ]


def treebank_task(
    parser: "TreebankParser", max_edges: int | None, **options: Any
) -> "TreebankParsing":
    return parser._task(max_edges=max_edges or limits.DEFAULT_EDGES, **options)


def grammar_task(
    path: str, model: str | None, max_edges: int | None, k: int = 1
) -> "GrammarParsing":
    from factored_astar.lcfrs import Grammar
    from factored_astar.lcfrs.formalism.task import GrammarParsing

    grammar = Grammar.load(path)
    if model is not None:
        from factored_astar.lcfrs.formalism.training import with_weights
        from factored_astar.loglinear import Model

        try:
            grammar = with_weights(grammar, Model.load(model))
        except InputError as error:
            raise type(error)(error.cause, model, error.line) from None
    return GrammarParsing(grammar, k, max_edges or limits.DEFAULT_CHART_EDGES)
