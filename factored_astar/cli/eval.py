"""`factored-astar eval`"""

import json
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import click

from factored_astar._progress import progress_bar
from factored_astar.cli._common import columns, load_parser
from factored_astar.evaluation import by_label, by_length, evalb, paired_bootstrap, summarise
from factored_astar.evaluation.testset import Analysis, GoldTrees
from factored_astar.text.decoding import source_name
from factored_astar.treebank.heads import HeadRules
from factored_astar.treebank.tree import unescape

if TYPE_CHECKING:
    from factored_astar import Parser

_COLLINS = "collins"
_BREAKDOWNS: dict[str, Callable[..., Any]] = {"label": by_label, "length": by_length}
_TITLES = {"f1": "F1", "p_value": "p", "interval": "95% interval"}


@click.command()
@click.argument("gold", nargs=-1, required=True)
@click.option("--model", metavar="MODEL", help="Parse the gold words with MODEL, or `bundled`.")
@click.option("--parsed", metavar="FILE", help="Score the trees in FILE instead.")
@click.option(
    "--max-length", type=click.IntRange(1), metavar="N", help="Leave out longer sentences."
)
@click.option(
    "--evalb",
    "prm",
    is_flag=False,
    flag_value=_COLLINS,
    metavar="[PRM]",
    help="Print evalb's report, with a parameter file or else Collins's settings.",
)
@click.option(
    "--by",
    type=click.Choice(list(_BREAKDOWNS)),
    multiple=True,
    help="Break the scores down; may be given twice.",
)
@click.option("--against", metavar="FILE", help="Test the difference from the trees in FILE.")
@click.option(
    "--head-rules",
    metavar="FILE",
    help="Turn trees into dependencies with FILE.  [default: the model's rules, or English]",
)
@click.option(
    "--projection",
    type=click.Choice(["both", "pcfg", "dep"]),
    help="With --model: the part of it to use.  [default: both]",
)
@click.option(
    "--search",
    type=click.Choice(["astar", "uniform", "exhaustive"]),
    help="With --model: how to search.  [default: astar]",
)
@click.option(
    "--jobs", type=click.IntRange(1), default=1, metavar="N", help="Parse N sentences at once."
)
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
def command(
    gold: tuple[str, ...],
    *,
    model: str | None,
    parsed: str | None,
    max_length: int | None,
    prm: str | None,
    by: tuple[str, ...],
    against: str | None,
    head_rules: str | None,
    projection: str | None,
    search: str | None,
    jobs: int,
    as_json: bool,
) -> None:
    """Score a model, or a file of trees, against GOLD trees.

    GOLD is any number of treebank files or folders. Scores are in percent. The gold tags say
    which words are punctuation, and those are not scored.

    \b
    Examples:
      factored-astar eval test.mrg --model bundled --max-length 40
      factored-astar eval test.mrg --parsed ours.mrg --by label
      factored-astar eval test.mrg --parsed ours.mrg --against theirs.mrg
      factored-astar eval test.mrg --parsed ours.mrg --evalb COLLINS.prm
    """
    if (model is None) == (parsed is None):
        raise click.UsageError("give either --model or --parsed")
    if model is None and (projection or search):
        raise click.UsageError("--projection and --search need --model")
    if prm is not None and (by or against):
        raise click.UsageError("--by and --against cannot be used with --evalb")
    settings = None if prm is None else evalb.Settings.load(None if prm == _COLLINS else prm)
    parser = None if model is None else load_parser(model)
    own_rules = parser._model.head_rules if parser and head_rules is None else None
    rules = own_rules or HeadRules.load(head_rules)
    trees = GoldTrees(gold, rules, max_length)
    rival = None
    if against is not None:
        rival = trees.compare(trees.read_parses(against), source_name(against))

    extras: dict[str, Any] = {}
    if parser is None:
        parses = trees.read_parses(str(parsed))
    else:
        options = {"projection": projection or "both", "search": search or "astar", "jobs": jobs}
        parses, extras["proved_exact"] = _parse(parser, trees, options)
        if own_rules is None:
            parses = [parse._replace(heads=rules.dependencies(parse.tree)) for parse in parses]

    if settings is not None:
        rows = trees.evalb_rows(parses, settings, as_written=parser is None)
        if as_json:
            extras["dependency_accuracy"] = trees.dependency_accuracy(parses, rows)
            click.echo(json.dumps(evalb.summarise(rows) | extras))
        else:
            click.echo(evalb.report(rows, settings))
        return
    comparisons = trees.compare(parses, parsed and source_name(parsed))
    summary = summarise(comparisons) | extras
    tables = {f"by_{name}": _BREAKDOWNS[name](comparisons) for name in by}
    if rival:
        tables["against"] = paired_bootstrap(comparisons, rival)
    click.echo(json.dumps(summary | tables) if as_json else _readable(summary, tables))


def _parse(
    parser: "Parser", trees: GoldTrees, options: dict[str, Any]
) -> tuple[list[Analysis], float]:
    """The model's parse of each gold sentence, and the percentage proved exact."""
    sentences = [[unescape(word) for word in gold.tree.words()] for gold in trees.sentences]
    parses: list[Analysis] = []
    exact = 0
    with progress_bar("parsing", len(sentences), "sentences") as bar:
        for parse in parser.parse_sents(sentences, **options):
            parses.append(Analysis(parse._tree, parse._tree, parse.heads, len(parses) + 1))
            exact += parse.exact
            bar.update()
    return parses, 100 * exact / len(parses)


def _readable(summary: dict[str, Any], tables: dict[str, Any]) -> str:
    blocks = [columns([[_title(key), _cell(key, value)] for key, value in summary.items()])]
    for name, rows in tables.items():
        if name == "against":
            rows = [{"score": _title(key), **row} for key, row in rows.items()]
        elif name == "by_length":
            bands = [f"{row.pop('min_length')}-{row.pop('max_length')}" for row in rows]
            rows = [{"length": band, **row} for band, row in zip(bands, rows, strict=True)]
        if rows:
            cells = [[_cell(key, value) for key, value in row.items()] for row in rows]
            blocks.append(columns([[_title(key) for key in rows[0]], *cells]))
    return "\n\n".join(blocks)


def _title(key: str) -> str:
    return _TITLES.get(key, key.replace("_", " "))


def _cell(key: str, value: Any) -> str:
    if key == "interval":
        return f"{value[0]:+.2f} to {value[1]:+.2f}"
    if isinstance(value, float):
        return format(value, {"difference": "+.2f", "p_value": ".4f"}.get(key, ".2f"))
    return str(value)
