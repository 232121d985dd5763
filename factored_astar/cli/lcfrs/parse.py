"""`factored-astar lcfrs parse`"""

import sys
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import click

from factored_astar._batch.records import RecordTask, Tally, sources_of
from factored_astar._batch.task import Task
from factored_astar.cli._answers import answer_records, terminal_width
from factored_astar.cli._common import jobs_option, output_option, quiet_option, scheduler_option
from factored_astar.cli.lcfrs._common import (
    given,
    grammar_option,
    grammar_task,
    max_edges_option,
    model_option,
    search_option,
    treebank_task,
)
from factored_astar.errors import InputError, warn
from factored_astar.lcfrs import limits
from factored_astar.pictures.output import html_document, svg_document

if TYPE_CHECKING:
    from factored_astar.lcfrs import TreebankParser

_UNTAGGED_MODES = ("text", "markdown", "lines", "tokens")
_GRAMMAR_MODES = ("tokens", "lattice")
_PICTURE_FORMATS: dict[str, Any] = {"svg": svg_document, "html": html_document}
_FORMATS = ("discbracket", "export", "json", "derivation", "pretty", *_PICTURE_FORMATS)


@dataclass
class _PlainTally(Tally):
    """Keeps the messages that scripts for tagged input and written grammars rely on."""

    most_named: int = sys.maxsize

    def conclude(self) -> None:
        if self.inexact:
            warn(f"{self.inexact.total()} of {self.answered} sentences were not proved exact")


@click.command()
@click.argument("files", nargs=-1, metavar="[FILE]...")
@click.option("--text", metavar="TEXT", help="Parse TEXT instead of files.")
@model_option
@grammar_option
@click.option(
    "--input",
    "mode",
    type=click.Choice([*_UNTAGGED_MODES, "tagged", "trees", "lattice"]),
    help="Running text or Markdown; a sentence a line: raw, split at spaces, or as word/TAG; a "
    "treebank's words and tags; or an OpenFst text lattice in each FILE.  "
    "[default: text for a neural model, tagged for the others, tokens for a grammar]",
)
@click.option(
    "--format",
    "form",
    type=click.Choice(_FORMATS),
    help="derivation is a written grammar's derivation tree.  "
    "[default: discbracket; derivation for an RCG]",
)
@click.option(
    "-k",
    type=click.IntRange(1, limits.MAX_LISTED),
    default=1,
    metavar="N",
    help="Give the N best trees (up to 1,000), or a written grammar's N best derivations.",
)
@max_edges_option
@click.option(
    "--max-length",
    type=click.IntRange(1, limits.MAX_LENGTH),
    metavar="N",
    help="With a treebank's model: parse longer sentences in pieces. Above 62, it must be neural.  "
    f"[default: {limits.DEFAULT_LENGTH}; neural {limits.MAX_LENGTH}]",
)
@search_option
@jobs_option
@scheduler_option
@output_option
@quiet_option
def command(
    files: tuple[str, ...],
    *,
    text: str | None,
    model: str | None,
    grammar: str | None,
    mode: str | None,
    form: str | None,
    k: int,
    max_edges: int | None,
    max_length: int | None,
    search: str,
    **batching: Any,
) -> None:
    """Parse sentences from files or standard input.

    Every sentence gets a tree. Those not proved to be the best are counted on standard error, and
    have `exact: false` in JSON.

    \b
    Examples:
      factored-astar lcfrs parse -m neural.model story.txt --format html -o story.html
      factored-astar lcfrs parse -m neural.model corpus.txt --input tokens --jobs 4
      factored-astar lcfrs parse -m dutch.model --input trees test.xml --format export
      factored-astar lcfrs parse -g my.tag -m weights.json sentences.txt -k 5
      factored-astar lcfrs parse -g my.lcfrs --input lattice speech.txt
    """
    from factored_astar.lcfrs.reading import InputReader
    from factored_astar.lcfrs.writing import DiscontinuousWriter

    if model is None and grammar is None:
        raise click.UsageError("give either --model or --grammar")
    if text is not None and (files or mode in ("trees", "lattice")):
        raise click.UsageError("--text cannot be used with FILE, --input trees or --input lattice")
    task: Task[Any, Any]
    if grammar is None:
        parser = _parser_for(str(model), mode, form, k)
        task = treebank_task(parser, max_edges, k=k, max_length=max_length, search=search)
        mode, is_neural = mode or ("tagged" if parser.needs_tags else "text"), not parser.needs_tags
    else:
        if mode not in (None, *_GRAMMAR_MODES):
            raise click.UsageError(f"--input {mode} needs --model, without --grammar")
        if given("max_length", "search"):
            raise click.UsageError("--max-length and --search need --model, without --grammar")
        task = written = grammar_task(grammar, model, max_edges, k)
        if not written.grammar._linear:
            if form not in (None, "derivation", "json"):
                raise InputError("an RCG derives no tree; use --format derivation or json", grammar)
            form = form or "derivation"
        parser, mode, is_neural = None, mode or "tokens", False
    form, width = form or "discbracket", terminal_width(batching["output"])
    answer_records(
        RecordTask(task, DiscontinuousWriter(form, k, width, remarks=is_neural or parser is None)),
        sources_of(files, text),
        InputReader(mode, parser),
        join=_PICTURE_FORMATS.get(form, iter),
        tally=Tally() if is_neural else _PlainTally(),
        also_read=filter(None, [model, grammar]),
        **batching,
    )


def _parser_for(model: str, mode: str | None, form: str | None, k: int) -> "TreebankParser":
    """Load the model, and refuse options that need a grammar or another kind of model."""
    from factored_astar.lcfrs import TreebankParser

    if mode == "lattice":
        raise click.UsageError("--input lattice needs --grammar")
    if form == "derivation":
        raise click.UsageError("derivations need --grammar")
    needs = f"--input {mode} needs {'--grammar or ' * (mode == 'tokens')}a neural --model"
    try:
        parser = TreebankParser.load(model)
    except InputError as error:
        if mode == "tokens" or k > 1:
            needs = needs if mode == "tokens" else "the k best need --grammar or a --model"
            raise click.UsageError(f"{needs} ({error})") from None
        raise
    if mode in _UNTAGGED_MODES and parser.needs_tags:
        raise click.UsageError(f"{needs}; {model} takes word/TAG")
    return parser
