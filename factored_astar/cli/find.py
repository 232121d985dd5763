"""`factored-astar find`"""

import sys
from collections.abc import Iterable, Iterator
from copy import copy
from functools import cache, partial
from itertools import groupby, islice
from typing import TYPE_CHECKING, Any

import click

from factored_astar._batch.records import Source
from factored_astar._pipes import rereadable
from factored_astar.cli._answers import terminal_width
from factored_astar.cli._common import (
    BUNDLED,
    jobs_option,
    load_parser,
    output_option,
    quiet_option,
    results_to,
)
from factored_astar.cli._documents import DocumentInputs, document_options
from factored_astar.errors import InputError
from factored_astar.parser.options import Options

if TYPE_CHECKING:
    from factored_astar.query import Pattern
    from factored_astar.query.batches import CorpusBatch, Needs
    from factored_astar.query.sources import SavedFiles
    from factored_astar.query.writing import ResultWriter

_SAVED = ("trees", "parses", "conllu")
_COMPLEXITY = "complexity"
_PARSED_WORDS = 2000  # in a batch; few, so that matches soon show
_LINES_AT_ONCE = 100


@click.command()
@click.option(
    "-e", "--pattern", "texts", multiple=True, metavar="PATTERN", help="Search for PATTERN."
)
@click.option(
    "--patterns",
    "pattern_file",
    metavar="FILE|complexity",
    help="A file with a pattern on each line, perhaps after a name and a tab; or Lu's measures of "
    "syntactic complexity.",
)
@click.option(
    "--dependencies",
    type=click.Choice(["ud", "enhanced"]),
    help="Search Universal Dependencies, with Semgrex.  [default: phrase trees, with Tregex]",
)
@document_options("trees", "parses")
@click.option(
    "-m",
    "--model",
    metavar="MODEL",
    default=BUNDLED,
    help="Parse with a model file, or `accurate`.  [default: bundled]",
)
@click.option("--functions", is_flag=True, help="Parse with function tags, as in NP-SBJ.")
@click.option("--count", "counting", is_flag=True, help="Count the matches in each document.")
@click.option("--confidence", is_flag=True, help="Say how likely each match is to be right.")
@click.option(
    "--format",
    "form",
    type=click.Choice(["table", "json", "html"]),
    default="table",
    help="[default: table; in a terminal, matches are aligned]",
)
@jobs_option
@output_option
@quiet_option
def command(
    files: tuple[str, ...],
    *,
    texts: tuple[str, ...],
    pattern_file: str | None,
    text: str | None,
    mode: str | None,
    text_field: str,
    id_field: str | None,
    model: str,
    counting: bool,
    form: str,
    jobs: int,
    output: str | None,
    **parsing: Any,
) -> None:
    """Search text, treebanks or saved parses with Tregex or Semgrex.

    Bracketed trees, CoNLL-U and the JSON of `parse` are searched as they are written. They are
    known by their content, or by --input trees, conllu or parses. Anything else is parsed first.

    \b
    Examples:
      factored-astar find -e 'NP < PP' treebank.mrg
      factored-astar find --dependencies ud -e '{} >aux:pass {}' essays/ --count
      factored-astar find --patterns mine.txt reviews.csv --input csv --confidence
      factored-astar find -e 'VP < VBN=verb' essays/ --format html -o concordance.html
      factored-astar find --patterns complexity essays/
    """
    from factored_astar.query.batches import Needs
    from factored_astar.query.complexity import RATIOS, with_ratios
    from factored_astar.query.search import count_columns, counts_in, matches_in

    options, has_ratios = Options(**parsing), pattern_file == _COMPLEXITY
    counting |= has_ratios and form != "html"
    patterns = _patterns(texts, pattern_file, options.dependencies, counting)
    if text is None and not files and sys.stdin.isatty():
        raise click.UsageError("give files or folders to search, or --text")
    if text is not None and mode in _SAVED:
        raise click.UsageError(f"--text is parsed; give --input {mode} a file, or pipe it in")
    inputs = DocumentInputs(files, text, mode, text_field, id_field)
    read = [*(source.path for source in inputs.sources), model, pattern_file or ""]
    needs = Needs(options.dependencies, options.confidence)
    sources = list(_with_saved_files(inputs, needs))
    batches = _batches(inputs, sources, needs, model, options, jobs, output)
    if not all(saved for _, saved in sources):
        jobs = 1  # the processes parse, which takes far longer than searching
    results: Iterable[Iterable[Any]]
    if counting:
        results = counts_in(batches, patterns, jobs, options.confidence)
        names = count_columns(patterns, options.confidence)
        if has_ratios:
            results, names = (map(with_ratios, rows) for rows in results), [*names, *RATIOS]
        writer = _of_counts(form, patterns, names)
    else:
        results = matches_in(batches, patterns, jobs)
        writer = _of_matches(form, patterns, options.confidence, terminal_width(output))
    with inputs.faults, results_to(output, read) as write:
        opening = writer.opening  # it waits, in case the input is refused
        for some in results:
            lines = map(writer.line, some)
            while piece := "".join(islice(lines, _LINES_AT_ONCE)):
                write(opening + piece)
                opening = ""
        write(opening + writer.closing())


def _patterns(
    texts: Iterable[str], file: str | None, dependencies: str | None, counting: bool
) -> list["Pattern"]:
    from factored_astar.query.complexity import PATTERNS, UNITS
    from factored_astar.query.patterns import compile_all, read_patterns

    if not texts and file is None:
        raise click.UsageError("give a pattern with -e, or --patterns")
    listed = []
    if file == _COMPLEXITY:
        if dependencies:
            raise click.UsageError("--patterns complexity is for phrases, not --dependencies")
        listed = [own for own in compile_all(PATTERNS, None) if counting or own.name not in UNITS]
    elif file is not None:
        listed = read_patterns(file, dependencies)
    return compile_all([*texts, *listed], dependencies)


def _with_saved_files(
    inputs: DocumentInputs, needs: "Needs"
) -> Iterator[tuple[Source, "SavedFiles"]]:
    """Yield each source with its files of trees or parses. One without any is to be parsed."""
    from factored_astar.query.sources import saved_files

    for source in inputs.sources:
        if source.text is not None or inputs.mode not in (None, *_SAVED):
            yield source, {}
            continue
        path: Any = source.path if inputs.mode else rereadable(source.path)
        try:
            yield Source(path), saved_files(path, inputs.mode, needs, inputs.faults.report)
        except InputError as error:
            inputs.faults.report(error)


def _batches(
    inputs: DocumentInputs,
    sources: list[tuple[Source, "SavedFiles"]],
    needs: "Needs",
    model: str,
    options: Options,
    jobs: int,
    output: str | None,
) -> Iterator["CorpusBatch"]:
    """Read what is analysed already, and parse the rest. A model is loaded only for that."""
    from factored_astar.query.batches import in_batches, of_parse
    from factored_astar.query.sources import read_saved

    parser = cache(partial(load_parser, model))
    for are_saved, group in groupby(sources, lambda pair: bool(pair[1])):
        if are_saved:
            for _, files in group:
                yield from read_saved(files, needs, inputs.faults.report)
            continue
        if not needs.dependencies and parser()._model.projections is None:
            raise InputError("this model has no phrases; for Semgrex, give --dependencies ud")
        own = copy(inputs)
        own.sources = [source for source, _ in group]
        use = partial(of_parse, needs=needs)
        documents = own.parses(parser(), options, use, jobs=jobs, output=output)
        yield from in_batches(documents, _PARSED_WORDS)


def _of_counts(form: str, patterns: list["Pattern"], names: list[str]) -> "ResultWriter":
    from factored_astar.query import page, writing

    if form == "html":
        return page.count_page(patterns, names)
    return writing.ResultWriter(writing.json_line) if form == "json" else writing.count_table(names)


def _of_matches(
    form: str, patterns: list["Pattern"], confidence: bool, width: int | None
) -> "ResultWriter":
    from factored_astar.query import page, writing

    if form == "html":
        return page.concordance_page(patterns)
    if form == "json":
        return writing.ResultWriter(lambda match: writing.json_line(match.to_json()))
    if width:
        return writing.terminal_concordance(width, len(patterns) > 1)
    return writing.match_table(patterns, confidence)
