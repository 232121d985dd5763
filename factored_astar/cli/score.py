"""`factored-astar score`"""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import click

from factored_astar._batch.records import Answer, Record, RecordTask, Source, sources_of
from factored_astar._batch.task import Task
from factored_astar.cli._answers import answer_records
from factored_astar.cli._common import (
    BUNDLED,
    jobs_option,
    load_parser,
    output_option,
    quiet_option,
)
from factored_astar.errors import InputError, LimitError
from factored_astar.text.controls import escaped_in_json
from factored_astar.treebank.brackets import scan
from factored_astar.treebank.reader import Reader, at_least_one, read_treebank
from factored_astar.treebank.tree import Tree

if TYPE_CHECKING:
    from factored_astar import Parser, TreeScore


@click.command()
@click.argument("treebank", nargs=-1)
@click.option("--text", metavar="TEXT", help="Score the trees in TEXT instead of files.")
@click.option(
    "-m",
    "--model",
    metavar="MODEL",
    default=BUNDLED,
    help="A model file, or `accurate`.  [default: bundled]",
)
@click.option(
    "--format", type=click.Choice(["json"]), expose_value=False, help="JSON is the only one."
)
@click.option("--explain", is_flag=True, help="Add `parts`: each rule, tag and arc with its score.")
@jobs_option
@output_option
@quiet_option
def command(
    treebank: tuple[str, ...],
    text: str | None,
    model: str,
    explain: bool,
    jobs: int,
    output: str | None,
) -> None:
    """Print the model's score for each tree, split by projection.

    Trees come from files, folders or standard input. Each gets a line of JSON with `total`,
    `constituency` and `dependency` in nats, which are null if the model cannot derive the tree;
    `reason` then says why.

    \b
    Examples:
      factored-astar score readings.mrg
      factored-astar score --text "(S (NP (NNS Ships)) (VP (VBP dock)))"
    """
    if text is not None and treebank:
        raise click.UsageError("give either --text or files")
    parser = load_parser(model)
    if parser._model.projections is None:
        raise InputError("this model has no phrases, as it was trained on CoNLL-U alone")
    task = RecordTask(_Scoring(parser, explain), partial(_write, explain))
    sources = sources_of(treebank, text)
    answer_records(task, sources, _read, output=output, jobs=jobs, also_read=[model])


def _read(source: Source) -> Iterator[Record]:
    if source.text is None:
        trees = read_treebank([source.path])
    else:
        written = scan(source.lines(), source.name)
        trees = at_least_one(filter(None, Reader().rewritten(written, source.name)), source.name)
    return (Record(tree, f"{source.name}: tree {number}") for number, tree in enumerate(trees, 1))


@dataclass(frozen=True)
class _Scoring(Task[Tree, "TreeScore | str"]):
    """Scores each tree, or says why it cannot be scored."""

    parser: "Parser"
    explain: bool

    def run(self, batch: list[Tree]) -> list["TreeScore | str"]:
        return list(map(self._scores, batch))

    def stand_in(self, item: Tree, cause: str) -> str:
        return cause

    def tokens(self, item: Tree) -> int:
        return len(item.words())

    def _scores(self, tree: Tree) -> "TreeScore | str":
        try:
            return self.parser.score(tree, explain=self.explain)
        except LimitError as error:
            return str(error)


def _write(explain: bool, _: Record, scores: "TreeScore | str") -> Answer:
    from factored_astar import TreeScore

    def nulls(reason: str) -> str:
        return (
            json.dumps(
                dict.fromkeys([*TreeScore._fields, *["parts"] * explain]) | {"reason": reason}
            )
            + "\n"
        )

    if isinstance(scores, str):
        return Answer(nulls(scores), remark=scores)
    if scores.reason:
        return Answer(nulls(scores.reason))
    parts = {"parts": [part.to_json() for part in scores.parts or ()]} if explain else {}
    return Answer(escaped_in_json(json.dumps(scores._asdict() | parts, ensure_ascii=False)) + "\n")
