"""`factored-astar parse`"""

import sys
from typing import Any, get_args

import click

from factored_astar._batch.records import RecordTask
from factored_astar.cli._answers import answer_records, terminal_width
from factored_astar.cli._common import (
    BUNDLED,
    jobs_option,
    load_parser,
    output_option,
    quiet_option,
    scheduler_option,
)
from factored_astar.cli._documents import DocumentInputs, document_options
from factored_astar.errors import InputError
from factored_astar.parser.options import (
    DEFAULT_MAX_EDGES,
    DEFAULT_MAX_LENGTH,
    MAX_LENGTH,
    Dependencies,
    Options,
    Projection,
    Search,
)
from factored_astar.parser.writing import FORMATS, PHRASE_TABLE, Writer


@click.command()
@document_options()
@click.option(
    "-m",
    "--model",
    metavar="MODEL",
    default=BUNDLED,
    help="A model file, or `accurate`.  [default: bundled]",
)
@click.option(
    "--format",
    "format_name",
    type=click.Choice(list(FORMATS)),
    help="[default: ptb; conllu for Universal Dependencies]",
)
@click.option(
    "--dependencies",
    type=click.Choice(get_args(Dependencies)),
    help="The phrases' heads, or labelled Universal Dependencies, basic or enhanced.  "
    "[default: phrase, if the model has phrases]",
)
@click.option(
    "--confidence", is_flag=True, help="Say how likely each phrase, tag and arc is to be right."
)
@click.option("--functions", is_flag=True, help="Add function tags, as in NP-SBJ and PP-TMP.")
@click.option(
    "--phrases",
    metavar="LABELS",
    help="Print a table of the phrases with these labels, such as NP,PP; or `all`.",
)
@click.option(
    "-k", type=click.IntRange(1), default=1, metavar="N", help="Give the N best trees, up to 1,000."
)
@click.option(
    "--explain",
    is_flag=True,
    help="Show the parts of the score. With -k or brackets, show how trees differ from the best.",
)
@click.option(
    "--projection",
    type=click.Choice(get_args(Projection)),
    default="both",
    show_default=True,
    help="The part of the model to use.",
)
@click.option(
    "--search",
    type=click.Choice(get_args(Search)),
    default="astar",
    show_default=True,
    help="The others find the same score, slowly.",
)
@click.option(
    "--max-length",
    type=click.IntRange(1, MAX_LENGTH),
    default=DEFAULT_MAX_LENGTH,
    metavar="N",
    help=f"Parse longer sentences in pieces.  [default: {DEFAULT_MAX_LENGTH}]",
)
@click.option(
    "--max-edges",
    type=click.IntRange(1),
    metavar="N",
    help=f"The search budget of a sentence.  [default: {DEFAULT_MAX_EDGES['astar']:,} for astar]",
)
@jobs_option
@scheduler_option
@output_option
@quiet_option
def command(
    files: tuple[str, ...],
    *,
    text: str | None,
    mode: str | None,
    text_field: str,
    id_field: str | None,
    model: str,
    format_name: str | None,
    phrases: str | None,
    output: str | None,
    jobs: int,
    scheduler: str | None,
    **options: Any,
) -> None:
    """Parse text from files, folders or standard input.

    Every sentence gets a tree. Those not proved to be the model's best are counted on standard
    error, and have `exact: false` in JSON.

    \b
    Examples:
      factored-astar parse --text "Factory payrolls fell in September."
      factored-astar parse story.txt --dependencies ud > story.conllu
      factored-astar parse essays/ --format json > essays.jsonl
      factored-astar parse reviews.csv --input csv --id-field id --phrases NP
      factored-astar parse notes.md --input markdown --phrases NP --confidence
      factored-astar parse story.txt --format html > story.html
      factored-astar parse corpus.txt --input tokens --format json --jobs 4
      factored-astar parse --text "I saw her duck." -k 3 --format pretty
      factored-astar parse --text "She ate the pizza with a fork." -k 2 --explain
      factored-astar parse --input bracketed --text "I saw [NP her duck ] ."
    """
    from factored_astar.parser.task import Parsing

    inputs = DocumentInputs(files, text, mode, text_field, id_field)
    if options["k"] > 1 and options["search"] == "exhaustive":
        raise click.UsageError("-k needs --search astar or uniform")
    if phrases is not None and (format_name or options["k"] > 1):
        raise click.UsageError("--phrases prints a table of the best tree: give no --format or -k")
    if text is None and not files and sys.stdin.isatty():
        click.echo("Type text, and a blank line to parse it. Ctrl-D ends.", err=True)
    parser = load_parser(model)
    is_ud = options["dependencies"] in ("ud", "enhanced") or parser._model.projections is None
    format_name = format_name or ("conllu" if is_ud else "ptb")
    form = FORMATS[format_name] if phrases is None else PHRASE_TABLE
    if is_ud and not form.shows_phrases_with_ud and options["projection"] == "both":
        options["projection"] = "dep"
    if options["confidence"] and not form.shows_confidence:
        raise click.UsageError("brackets have no room for --confidence; give --format or --phrases")
    if options["explain"] and not form.shows_explanations:
        able = ", ".join(name for name, each in FORMATS.items() if each.shows_explanations)
        raise click.UsageError(f"--explain needs one of these formats: {able}")
    labels = None if phrases is None else _labels(phrases, parser.describe())
    options["functions"] |= any("-" in label.strip("-") for label in labels or ())
    writer = Writer(
        form,
        options["k"],
        terminal_width(output),
        labels,
        options["confidence"],
        inputs.is_collection,
    )
    answer_records(
        RecordTask(Parsing(parser._model, Options(**options)), writer),
        inputs.sources,
        inputs.reader(parser).records,
        join=form.join,
        heading=form.header(writer),
        output=output,
        jobs=jobs,
        scheduler=scheduler,
        also_read=[model],
        faults=inputs.faults,
    )


def _labels(listed: str, facts: dict[str, Any]) -> tuple[str, ...] | None:
    """Return the labels that --phrases asks for, as the model spells them."""
    if "labels" not in facts:
        raise InputError("this model has no phrases, as it was trained on CoNLL-U alone")
    if listed == "all":
        return None
    known = {name.upper(): name for name in [*facts.get("functions", ()), *facts["labels"]]}
    labels = []
    for label in listed.split(","):
        parts = [known.get(part.upper()) for part in label.strip().split("-")]
        if None in parts or parts[0] not in facts["labels"]:
            raise InputError(
                f"the model has no label {label!r}; it has {' '.join(facts['labels'])}"
            )
        labels.append("-".join(map(str, parts)))
    return tuple(labels)
