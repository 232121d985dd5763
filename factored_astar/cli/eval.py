"""`factored-astar eval`"""

import json
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from factored_astar import _progress
from factored_astar._files import StrPath
from factored_astar._progress import progress_bar
from factored_astar.cli._common import (
    jobs_option,
    json_option,
    load_parser,
    output_option,
    quiet_option,
    results_to,
)
from factored_astar.cli._scores import readable
from factored_astar.errors import InputError, warn
from factored_astar.evaluation import evalb, paired_bootstrap, parseval, ud_scores
from factored_astar.evaluation.testset import GoldTrees
from factored_astar.evaluation.ud_testset import GoldDependencies
from factored_astar.text.decoding import source_name
from factored_astar.treebank.files import SortedTreebank, is_path, is_treebank, sort_treebank
from factored_astar.treebank.heads import HeadRules
from factored_astar.treebank.tree import unescape

if TYPE_CHECKING:
    from factored_astar import Parser

_COLLINS = "collins"

_Scores = dict[str, Any]


@dataclass(frozen=True)
class _Options:
    model: str | None
    parsed: str | None
    input_form: str | None
    max_length: int | None
    prm: str | None
    by: tuple[str, ...]
    against: str | None
    head_rules: str | None
    projection: str | None
    search: str | None
    jobs: int
    as_json: bool


class _Command(click.Command):
    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        """The value of `--evalb` is optional, so a treebank that follows it is GOLD."""
        words = list(args)
        for place, (word, following) in enumerate(pairwise(args)):
            if word == "--evalb" and is_treebank(following):
                words[place] = f"--evalb={_COLLINS}"
        return super().parse_args(ctx, words)


@click.command(cls=_Command)
@click.argument("gold", nargs=-1, metavar="GOLD...")
@click.option(
    "-m", "--model", metavar="MODEL", help="Parse the gold words with MODEL, or `bundled`."
)
@click.option("--parsed", metavar="FILE", help="Score the parses in FILE instead.")
@click.option(
    "--input",
    "input_form",
    type=click.Choice(["tokens", "text"]),
    help="With --model: parse the gold words, or the raw text of CoNLL-U.  [default: tokens]",
)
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
    type=click.Choice(["label", "length", "function"]),
    multiple=True,
    help="Break the scores down; may be repeated.",
)
@click.option("--against", metavar="FILE", help="Test the difference from the parses in FILE.")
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
@jobs_option
@json_option
@output_option
@quiet_option
def command(gold: tuple[str, ...], output: str | None, **given: Any) -> None:
    """Score a model, or a file of its output, against the GOLD treebank.

    GOLD is any number of files or folders of bracketed trees or of CoNLL-U. Scores are in
    percent. In trees, the gold tags say which words are punctuation, and those are not scored.
    CoNLL-U is scored as the official Universal Dependencies scorer does it.

    \b
    Examples:
      factored-astar eval test.mrg --model bundled --max-length 40
      factored-astar eval test.mrg --parsed ours.mrg --by label
      factored-astar eval test.mrg --parsed ours.mrg --against theirs.mrg
      factored-astar eval test.mrg --parsed ours.mrg --evalb COLLINS.prm
      factored-astar eval test.conllu --model my.model --input text
    """
    if not gold and given["prm"] not in (None, _COLLINS) and not Path(given["prm"]).is_file():
        gold, given["prm"] = (given["prm"],), _COLLINS  # a pipe, which could not be looked into
    options = _Options(**given)
    _check_usage(gold, options)

    treebank = _sorted(gold)
    parsed = _sorted([options.parsed]) if options.parsed is not None else None
    is_conllu = bool(treebank.conllu)
    if treebank.bracketed and treebank.conllu:
        if parsed is None:
            raise InputError("GOLD has both bracketed trees and CoNLL-U; name files of one kind")
        is_conllu = bool(parsed.conllu)
        warn(f"passed over the gold {'bracketed trees' if is_conllu else 'CoNLL-U'}")
    score = _score_conllu if is_conllu else _score_trees
    named = [options.model, options.parsed, options.against, options.prm, options.head_rules]
    read = [*treebank.bracketed, *treebank.conllu, *filter(None, named)]
    with results_to(output, map(str, read)) as write:
        write(score(treebank, parsed, options) + "\n")


def _check_usage(gold: tuple[str, ...], options: _Options) -> None:
    if not gold:
        raise click.UsageError("Missing argument 'GOLD...'.")
    if (options.model is None) == (options.parsed is None):
        raise click.UsageError("give either --model or --parsed")
    if options.model is None and (options.projection or options.search):
        raise click.UsageError("--projection and --search need --model")
    if options.model is None and options.input_form:
        raise click.UsageError("--input needs --model")
    if options.prm is not None and (options.by or options.against):
        raise click.UsageError("--by and --against cannot be used with --evalb")


def _sorted(paths: Iterable[str]) -> SortedTreebank:
    return sort_treebank([path if is_path(path) else Path(path) for path in paths])


def _files(system: SortedTreebank, path: str | None, *, conllu: bool) -> list[StrPath]:
    """Return a system's files that are of the same kind as the gold ones."""
    files = system.conllu if conllu else system.bracketed
    if not files:
        kind = "CoNLL-U" if conllu else "bracketed trees"
        raise InputError(f"found no {kind}, which is what GOLD has", source_name(str(path)))
    return files


def _score_trees(gold: SortedTreebank, parsed: SortedTreebank | None, options: _Options) -> str:
    if options.input_form == "text":
        raise click.UsageError("--input text needs GOLD in CoNLL-U, which keeps the raw text")
    prm = options.prm
    settings = None if prm is None else evalb.Settings.load(None if prm == _COLLINS else prm)
    parser = None if options.model is None else load_parser(options.model)
    if parser and parser._model.projections is None:
        raise InputError("this model has no phrases; score it against CoNLL-U", options.model)
    own_rules = parser._model.head_rules if parser and options.head_rules is None else None
    rules = own_rules or HeadRules.load(options.head_rules)
    trees = GoldTrees(gold.bracketed, rules, options.max_length)
    if trees.conventions != ["Penn"] and not _progress.quiet:
        click.echo(f"gold trees read as {', '.join(trees.conventions)}", err=True)
    rival = None
    if options.against is not None:
        files = _files(_sorted([options.against]), options.against, conllu=False)
        name = source_name(options.against)
        rival = trees.compare(trees.read_parses(files, name), name)

    extras: _Scores = {}
    source = options.parsed and source_name(options.parsed)
    if parsed is not None:
        parses = trees.read_parses(_files(parsed, options.parsed, conllu=False), str(source))
    elif parser is not None:
        words = [[unescape(word) for word in tree.tree.words()] for tree in trees.sentences]
        how: dict[str, Any] = {"projection": options.projection or "both"}
        how["search"] = options.search or "astar"
        how["functions"] = "functions" in parser.describe()
        parses = [
            trees.of_model(parse._tree, parse.heads if own_rules else None, number)
            for number, parse in enumerate(_parse(parser, words, how, options, extras), 1)
        ]

    if settings is not None:
        rows = trees.evalb_rows(parses, settings, as_written=parser is None)
        if not options.as_json:
            return evalb.report(rows, settings)
        extras["dependency_accuracy"] = trees.dependency_accuracy(parses, rows)
        return json.dumps(evalb.summarise(rows) | extras)
    comparisons = trees.compare(parses, source)
    summary = parseval.summarise(comparisons) | parseval.function_scores(comparisons) | extras
    tables = {f"by_{name}": getattr(parseval, f"by_{name}")(comparisons) for name in options.by}
    if rival:
        tables["against"] = paired_bootstrap(comparisons, rival)
    return json.dumps(summary | tables) if options.as_json else readable(summary, tables)


def _score_conllu(gold: SortedTreebank, parsed: SortedTreebank | None, options: _Options) -> str:
    for_trees = {
        "--evalb": options.prm,
        "--head-rules": options.head_rules,
        "--projection": options.projection,
        "--search": options.search,
        "--by function": "function" in options.by,
    }
    for name in filter(for_trees.get, for_trees):
        raise click.UsageError(f"{name} is for bracketed trees, and GOLD is CoNLL-U")
    sentences = GoldDependencies(gold.conllu, options.max_length)
    rival = None
    if options.against is not None:
        files = _files(_sorted([options.against]), options.against, conllu=True)
        rival = sentences.compare_files(files)

    extras: _Scores = {}
    how = {"dependencies": "ud", "projection": "dep"}
    if parsed is not None:
        comparisons = sentences.compare_files(_files(parsed, options.parsed, conllu=True))
    elif options.input_form == "text":
        text, parser = sentences.text(), load_parser(str(options.model))
        parses = _parse(parser, list(parser.split(text)), how, options, extras)
        comparisons = sentences.compare_parsed_text(parses)
    else:
        parses = _parse(load_parser(str(options.model)), sentences.words(), how, options, extras)
        comparisons = sentences.compare_parsed_words(parses)

    summary = ud_scores.summarise(comparisons) | extras
    tables = {f"by_{name}": getattr(ud_scores, f"by_{name}")(comparisons) for name in options.by}
    if rival:
        tables["against"] = ud_scores.paired_bootstrap(comparisons, rival)
    if options.as_json:
        return json.dumps(summary | tables)
    is_segmented_alike = all(summary[key] == 100 for key in ud_scores.SEGMENTATION_SCORES)
    if is_segmented_alike and options.input_form != "text":
        for row in (summary, *tables.get("by_length", ())):
            for key in ud_scores.SEGMENTATION_SCORES:
                del row[key]
    return readable(summary, tables)


def _parse(
    parser: "Parser", sentences: list[Any], how: dict[str, Any], options: _Options, extras: _Scores
) -> list[Any]:
    """Return the model's parses, and put the percentage proved exact into `extras`."""
    parses = []
    with progress_bar("parsing", len(sentences), "sentences") as bar:
        for parse in parser.parse_sents(sentences, jobs=options.jobs, **how):
            parses.append(parse)
            bar.update()
    extras["proved_exact"] = parseval.percent(sum(parse.exact for parse in parses), len(parses))
    return parses
