"""`factored-astar lcfrs`: parsing with discontinuous constituents."""

import json
from typing import Any

import click
from click.core import ParameterSource

from factored_astar._files import check_writable
from factored_astar._progress import progress_bar
from factored_astar.cli._common import Faults, columns
from factored_astar.errors import InputError
from factored_astar.lcfrs import limits

_MODEL_INPUTS, _GRAMMAR_INPUTS = ("tagged", "trees"), ("tokens", "lattice")

_max_edges_option = click.option(
    "--max-edges",
    type=click.IntRange(1, limits.MAX_EDGES),
    metavar="N",
    help=f"The search's budget for one sentence.  [default: {limits.DEFAULT_EDGES}; "
    f"with a written grammar {limits.DEFAULT_CHART_EDGES}]",
)
_search_option = click.option(
    "--search",
    type=click.Choice(["astar", "uniform"]),
    default="astar",
    help="With a counted --model, uniform does without the bound.  [default: astar]",
)


def _number_option(name: str, lowest: int, highest: int, default: int, help: str) -> Any:
    kind = click.IntRange(lowest, highest)
    return click.option(name, type=kind, default=default, show_default=True, metavar="N", help=help)


@click.group()
def command() -> None:
    """Parse with crossing branches, from a treebank or a written grammar.

    A TREEBANK is any number of files or folders of Alpino XML, TIGER-XML, NEGRA export or
    discbracket trees.

    \b
    Examples:
      factored-astar lcfrs train alpino/ -o dutch.model
      factored-astar lcfrs parse --model dutch.model --text "Hij/noun slaapt/verb ./punct"
      factored-astar lcfrs parse --grammar grammars/lcfrs/copy.lcfrs --text "a b a b"
    """


@command.command()
@click.argument("treebank", nargs=-1, required=True)
@click.option("-o", "--output", metavar="MODEL", required=True, help="The model file to write.")
@click.option(
    "--estimator",
    type=click.Choice(["counts", "loglinear"]),
    default="loglinear",
    show_default=True,
    help="Relative frequencies, or conditional maximum entropy.",
)
@_number_option(
    "--fan-out",
    1,
    limits.MAX_FAN_OUT,
    limits.DEFAULT_FAN_OUT,
    "The most pieces that a phrase may have; 1 is context-free.",
)
@_number_option(
    "--horizontal", 0, limits.MAX_MARKOV, 1, "How many children a partial phrase remembers."
)
@_number_option(
    "--vertical", 1, limits.MAX_MARKOV, 2, "1 for plain labels, 2 to add the parent's, and so on."
)
@_number_option(
    "--epochs", 1, limits.MAX_EPOCHS, limits.DEFAULT_EPOCHS, "Passes of the log-linear estimator."
)
@_number_option(
    "--max-length",
    1,
    limits.MAX_LENGTH,
    limits.DEFAULT_TRAINING_LENGTH,
    "Longer sentences are counted, but the log-linear estimator skips them.",
)
def train(treebank: tuple[str, ...], output: str, **options: Any) -> None:
    """Read a grammar off a TREEBANK and estimate its weights.

    \b
    Examples:
      factored-astar lcfrs train tiger.xml -o german.model
      factored-astar lcfrs train negra.export -o quick.model --estimator counts
    """
    from factored_astar.lcfrs import TreebankParser, read_trees

    check_writable(output)
    TreebankParser.train(read_trees(treebank), progress=True, **options).save(output)


@command.command()
@click.argument("files", nargs=-1, metavar="[FILE]...")
@click.option("--model", metavar="MODEL", help="A model from `lcfrs train`.")
@click.option("-g", "--grammar", metavar="FILE", help="A written LCFRS, TAG or RCG instead.")
@click.option("--text", help="Parse this text, not FILE or standard input.")
@click.option(
    "--input",
    "mode",
    type=click.Choice(_MODEL_INPUTS + _GRAMMAR_INPUTS),
    help="With --model: lines of word/TAG (default), or a treebank's words and tags. "
    "With --grammar: lines of tokens (default), or an OpenFst text acceptor in each FILE.",
)
@click.option(
    "--format",
    "layout",
    type=click.Choice(["discbracket", "export", "json", "derivation"]),
    default="discbracket",
    show_default=True,
    help="derivation is a written grammar's derivation tree, and an RCG's default.",
)
@click.option(
    "-k",
    type=click.IntRange(1, limits.MAX_LISTED),
    default=1,
    metavar="N",
    help="With --grammar: the N best derivations.",
)
@_max_edges_option
@_number_option(
    "--max-length",
    1,
    limits.MAX_LENGTH,
    limits.DEFAULT_LENGTH,
    "With --model: longer sentences are parsed in pieces.",
)
@_search_option
def parse(
    files: tuple[str, ...],
    *,
    model: str | None,
    grammar: str | None,
    text: str | None,
    mode: str | None,
    layout: str,
    k: int,
    **options: Any,
) -> None:
    """Parse sentences, one a line. Each gets a tree, flagged if it is not proved the best.

    \b
    Examples:
      factored-astar lcfrs parse --model dutch.model tagged.txt --format export
      factored-astar lcfrs parse --model dutch.model --input trees test.xml > parsed.discbracket
      factored-astar lcfrs parse --grammar my.tag sentences.txt -k 5 --format derivation
      factored-astar lcfrs parse --grammar my.lcfrs --input lattice speech.txt
    """
    from factored_astar.lcfrs import records

    if (model is None) == (grammar is None):
        raise click.UsageError("give either --model or --grammar")
    modes = _GRAMMAR_INPUTS if model is None else _MODEL_INPUTS
    mode = mode or modes[0]
    if mode not in modes:
        raise click.UsageError(f"--input {mode} needs {'--grammar' if model else '--model'}")
    if text is not None and (files or mode != modes[0]):
        raise click.UsageError(f"--text cannot be used with FILE or --input {modes[1]}")
    if model is not None and (k > 1 or layout == "derivation"):
        raise click.UsageError("-k and --format derivation need --grammar")
    if model is None and _given("max_length", "search"):
        raise click.UsageError("--max-length and --search need --model")

    if model is not None:
        analyse = records.with_model(model, **options)
    else:
        from factored_astar.lcfrs import Grammar

        loaded = Grammar.load(str(grammar))
        if not loaded._linear and layout in ("discbracket", "export"):
            if _given("layout"):
                raise InputError("an RCG derives no tree; use --format derivation or json", grammar)
            layout = "derivation"
        analyse = records.with_grammar(loaded, k, options["max_edges"])
    total = inexact = 0
    with Faults() as faults, progress_bar("parsing", None, "sentences") as bar:
        for total, sentence in enumerate(records.read_inputs(files, text, mode, faults.report), 1):
            record = analyse(sentence)
            inexact += not record.exact
            click.echo(records.written(record, layout, total, k > 1))
            bar.update()
        if inexact:
            click.echo(f"warning: {inexact} of {total} sentences were not proved exact", err=True)


@command.command("eval")
@click.argument("gold", nargs=-1, required=True)
@click.option("--model", metavar="MODEL", help="Parse the gold words and tags with MODEL.")
@click.option("--parsed", metavar="FILE", help="Score the trees in FILE instead.")
@click.option(
    "--max-length", type=click.IntRange(1), metavar="N", help="Leave out longer sentences."
)
@_max_edges_option
@_search_option
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
def evaluate_command(
    gold: tuple[str, ...],
    *,
    model: str | None,
    parsed: str | None,
    max_length: int | None,
    as_json: bool,
    **options: Any,
) -> None:
    """Score a model, or a file of trees, against a GOLD treebank. Punctuation is not scored.

    \b
    Examples:
      factored-astar lcfrs eval test.export --model german.model --max-length 25
      factored-astar lcfrs eval test.xml --parsed parsed.discbracket --json
    """
    from factored_astar.lcfrs import evaluate, read_trees, records

    if (model is None) == (parsed is None):
        raise click.UsageError("give either --model or --parsed")
    if model is None and _given("max_edges", "search"):
        raise click.UsageError("--max-edges and --search need --model")

    def short(paths: Any) -> list[Any]:
        return [t for t in read_trees(paths) if 0 < len(t.tokens) <= (max_length or len(t.tokens))]

    trees = short(gold)
    if not trees:
        raise InputError("no gold sentence is left to score")
    if model is None:
        given = short(parsed)
        try:
            scores = evaluate(trees, given)
        except InputError as error:
            raise InputError(error.cause, parsed) from None
    else:
        analyse, parses = records.with_model(model, **options), []
        with progress_bar("parsing", len(trees), "sentences") as bar:
            for tree in trees:
                parses.append(analyse(records.Input(tree.tokens, tree.tags)))
                bar.update()
        scores = evaluate(trees, [parse.analyses[0].tree for parse in parses])
        scores["proved_exact"] = 100 * sum(parse.exact for parse in parses) / len(parses)
    click.echo(json.dumps(scores) if as_json else _readable(scores))


def _given(*names: str) -> bool:
    context = click.get_current_context()
    return any(context.get_parameter_source(name) != ParameterSource.DEFAULT for name in names)


def _readable(scores: dict[str, Any]) -> str:
    gapped = {f"discontinuous {key}": value for key, value in scores.pop("discontinuous").items()}
    return columns(
        [
            [
                key.replace("_", " ").replace("f1", "F1"),
                format(value, ".2f" if isinstance(value, float) else ""),
            ]
            for key, value in (scores | gapped).items()
        ]
    )
