"""`factored-astar lcfrs eval`"""

import json
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, cast

import click

from factored_astar._batch.task import Task
from factored_astar._progress import progress_bar
from factored_astar.cli._common import (
    jobs_option,
    json_option,
    output_option,
    quiet_option,
    results_to,
)
from factored_astar.cli._scores import readable
from factored_astar.cli.lcfrs._common import (
    given,
    grammar_option,
    grammar_task,
    max_edges_option,
    model_option,
    search_option,
    treebank_task,
)
from factored_astar.errors import InputError

if TYPE_CHECKING:
    from factored_astar.lcfrs import DiscontinuousTree, Parse
    from factored_astar.lcfrs.conventions import Conventions
    from factored_astar.lcfrs.scoring import Counts


@click.command()
@click.argument("gold", nargs=-1, required=True)
@model_option
@grammar_option
@click.option("--parsed", metavar="FILE", help="Score the trees in FILE instead.")
@click.option(
    "--input",
    "mode",
    type=click.Choice(["tokens", "tagged"]),
    help="Give the model the gold words alone, or their tags too.  "
    "[default: tokens for a neural model, tagged for the others]",
)
@click.option(
    "--max-length", type=click.IntRange(1), metavar="N", help="Leave out longer sentences."
)
@click.option(
    "--prm",
    metavar="FILE",
    help="A parameter file of disco-dop's or evalb's.  [default: as disco-dop's proper.prm]",
)
@click.option(
    "--by",
    type=click.Choice(["label", "length"]),
    multiple=True,
    help="Break the scores down; may be repeated.",
)
@click.option("--against", metavar="FILE", help="Test the difference from the trees in FILE.")
@max_edges_option
@search_option
@jobs_option
@json_option
@output_option
@quiet_option
def command(
    gold: tuple[str, ...],
    *,
    parsed: str | None,
    max_length: int | None,
    prm: str | None,
    by: tuple[str, ...],
    against: str | None,
    as_json: bool,
    output: str | None,
    **parsing: Any,
) -> None:
    """Score a model, a written grammar or a file of trees against a GOLD treebank.

    Scores are in percent. Punctuation and function tags are not scored.

    \b
    Examples:
      factored-astar lcfrs eval test.export -m german.model --max-length 25
      factored-astar lcfrs eval test.xml --parsed ours.discbracket --by label
      factored-astar lcfrs eval test.xml --parsed ours.export --against theirs.export
      factored-astar lcfrs eval test.xml --parsed ours.export --prm proper.prm --format json
    """
    from factored_astar.lcfrs import scoring
    from factored_astar.lcfrs.conventions import Conventions

    model, grammar = parsing["model"], parsing["grammar"]
    if (model is None and grammar is None) == (parsed is None):
        raise click.UsageError("give either --model (or --grammar) or --parsed")
    if parsed is not None and given("max_edges", "search"):
        raise click.UsageError("--max-edges and --search need --model")
    if (parsed is not None or grammar is not None) and given("mode", "search"):
        raise click.UsageError("--input and --search need --model, without --grammar")

    with results_to(output, filter(None, [*gold, model, grammar, parsed, against, prm])) as write:
        test_set = _TestSet(gold, max_length, Conventions.load(prm))
        rival = None if against is None else test_set.compare_file(against)
        extras: dict[str, Any] = {}
        if parsed is not None:
            rows = test_set.compare_file(parsed)
        else:
            parses = _parse(test_set.trees, **parsing)
            rows = test_set.compare([parse.tree for parse in parses])
            extras["proved_exact"] = 100 * sum(parse.exact for parse in parses) / len(parses)
        summary = scoring.summarise(rows, test_set.conventions.cutoff) | extras
        tables = {f"by_{name}": getattr(scoring, f"by_{name}")(rows) for name in by}
        if rival:
            tables["against"] = scoring.against(rows, rival)
        write((json.dumps(summary | tables) if as_json else _readable(summary, tables)) + "\n")


class _TestSet:
    def __init__(self, paths: Sequence[str], longest: int | None, conventions: "Conventions"):
        self.conventions, self._longest, self._all = conventions, longest, _trees_in(paths)
        self.trees = list(filter(self._is_short, self._all))
        if not self.trees:
            raise InputError("no gold sentence is left to score")

    def compare(self, parses: list["DiscontinuousTree"]) -> list["Counts"]:
        from factored_astar.lcfrs.scoring import compare_all

        return compare_all(self.trees, parses, self.conventions)

    def compare_file(self, path: str) -> list["Counts"]:
        """Score a file that has a tree for each gold one, or for each that is short enough."""
        parses = _trees_in([path])
        measured = self._all if len(parses) == len(self._all) else parses
        pairs = zip(parses, measured, strict=True)
        try:
            return self.compare([parse for parse, tree in pairs if self._is_short(tree)])
        except InputError as error:
            raise InputError(error.cause, path) from None

    def _is_short(self, tree: "DiscontinuousTree") -> bool:
        return self._longest is None or len(tree.tokens) <= self._longest


def _trees_in(paths: Sequence[str]) -> list["DiscontinuousTree"]:
    from factored_astar.lcfrs import read_trees

    return [tree for tree in read_trees(paths) if tree.tokens]


def _parse(
    trees: list["DiscontinuousTree"],
    *,
    model: str | None,
    grammar: str | None,
    mode: str | None,
    max_edges: int | None,
    search: str,
    jobs: int,
) -> list["Parse"]:
    from factored_astar._batch.ordering import run_in_order
    from factored_astar.lcfrs import TreebankParser
    from factored_astar.lcfrs.reading import InputReader

    task: Task[Any, Any]
    if grammar is None:
        parser = TreebankParser.load(str(model))
        if mode == "tokens" and parser.needs_tags:
            raise click.UsageError("--input tokens needs a neural --model")
        task = treebank_task(parser, max_edges, search=search)
        reader = InputReader(mode or ("tagged" if parser.needs_tags else "tokens"), parser)
    else:
        written = grammar_task(grammar, model, max_edges)
        if not written.grammar._linear:
            raise InputError("an RCG derives no tree to score", grammar)
        task, reader = written, InputReader("tokens", None)
    sentences = [reader.of_tree(tree, f"sentence {n}") for n, tree in enumerate(trees, 1)]
    parses: list[Parse] = []
    with progress_bar("parsing", len(trees), "sentences") as bar:
        for parse in run_in_order(cast("Task[Any, Parse]", task), sentences, "stored", jobs):
            parses.append(parse)
            bar.update()
    return parses


def _readable(summary: dict[str, Any], tables: dict[str, Any]) -> str:
    def flat(scores: dict[str, Any]) -> dict[str, Any]:
        gapped = scores.pop("discontinuous")
        return scores | {f"discontinuous {key}": value for key, value in gapped.items()}

    short = summary.pop("cutoff", None)
    blocks = [readable(flat(summary), tables)]
    return "\n\n".join(blocks + ([readable(flat(short), {})] if short else []))
