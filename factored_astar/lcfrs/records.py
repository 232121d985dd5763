"""Batches for the command line: one record out for each sentence in, whatever befalls it."""

import json
from collections.abc import Callable, Iterator, Sequence
from decimal import Decimal
from typing import TYPE_CHECKING, Any, NamedTuple

from factored_astar.errors import InputError, LimitError, warn
from factored_astar.lcfrs import limits
from factored_astar.lcfrs.formats import read_trees
from factored_astar.lcfrs.formats.export import to_export
from factored_astar.lcfrs.tree import DiscontinuousTree, TreeBuilder
from factored_astar.text.decoding import STDIN, argument_lines, read_lines, source_name
from factored_astar.text.given import given_tags

if TYPE_CHECKING:
    from factored_astar.lcfrs.formalism.automaton import Automaton
    from factored_astar.lcfrs.formalism.grammar import Grammar

NO_TAG = "--"


class Input(NamedTuple):
    tokens: Sequence[str]
    tags: Sequence[str] = ()
    source: str | None = None
    line: int | None = None
    lattice: "Automaton | None" = None
    refused: bool = False


class Analysis(NamedTuple):
    tree: DiscontinuousTree
    score: float | None
    derivation: str | None = None


class Record(NamedTuple):
    analyses: list[Analysis]  # the best first; never empty
    exact: bool
    edges: int
    derivations: int | None = None  # how many a written grammar has


def read_inputs(
    files: Sequence[str], text: str | None, mode: str, report: Callable[[InputError], None]
) -> Iterator[Input]:
    """The sentences or lattices. One that cannot be read is reported, and stands as a blank."""
    for path in files or [STDIN]:
        source = source_name(path) if text is None else "--text"
        if mode == "trees":
            yield from (Input(tree.tokens, tree.tags, source) for tree in read_trees(path))
        elif mode == "lattice":
            from factored_astar.lcfrs.formalism.automaton import Automaton

            try:
                yield Input((), source=source, lattice=Automaton.read(path))
            except InputError as error:
                report(error)
                yield Input((), refused=True)
        else:
            lines = read_lines(path) if text is None else argument_lines(text)
            for number, line in enumerate(lines, 1):
                items = line.split()
                if len(items) > limits.MAX_TOKENS:
                    cause = f"more than the limit of {limits.MAX_TOKENS:,} tokens"
                    report(LimitError(cause, source, number))
                    yield Input((), refused=True)
                else:
                    yield (_tagged if mode == "tagged" else _untagged)(items, source, number)


def _untagged(tokens: list[str], source: str, line: int) -> Input:
    return Input(tokens, (), source, line)


def _tagged(items: list[str], source: str, line: int) -> Input:
    words, tags = given_tags(items)
    if None in tags:
        bare = words[tags.index(None)]
        warn(f"{bare[:40]!r} is not word/TAG, and this parser needs tags", source, line)
    return Input(words, [tag or NO_TAG for tag in tags], source, line)


def with_model(path: str, **options: Any) -> Callable[[Input], Record]:
    """Parse with a trained model. Options that are None keep their defaults."""
    from factored_astar.lcfrs.parser.model import TreebankParser

    parser = TreebankParser.load(path)
    options = {name: value for name, value in options.items() if value is not None}
    reported = {NO_TAG, *parser.tags}

    def analyse(sentence: Input) -> Record:
        for tag in sentence.tags:
            if tag not in reported:
                reported.add(tag)
                warn(f"the model does not know the tag {tag!r}", sentence.source, sentence.line)
        found = parser.parse(sentence.tokens, sentence.tags, **options)
        exact = found.exact and not sentence.refused
        return Record([Analysis(found.tree, found.score)], exact, found.edges)

    return analyse


def with_grammar(grammar: "Grammar", k: int, max_edges: int | None) -> Callable[[Input], Record]:
    """Parse with a written grammar. A sentence without a derivation gets a flat tree."""

    def analyse(sentence: Input) -> Record:
        failure = Record([Analysis(_flat(sentence.tokens), None)], False, 0, 0)
        if sentence.refused:
            return failure
        try:
            chart = grammar.parse(
                sentence.lattice or sentence.tokens,
                max_edges=max_edges or limits.DEFAULT_CHART_EDGES,
            )
        except InputError as error:
            warn(error.cause, sentence.source, sentence.line)
            return failure._replace(derivations=None)
        analyses = [
            Analysis(d.tree() if grammar._linear else _flat(d.tokens), d.score, str(d))
            for d in chart.derivations(k)
        ]
        if analyses:
            return Record(analyses, True, chart.forest.edge_count, chart.count())
        if not (sentence.tokens or sentence.lattice):
            return failure._replace(exact=True)
        unknown = [token for token in sentence.tokens if token not in grammar.words]
        reason = f"; the grammar has no word {unknown[0][:40]!r}" if unknown else ""
        warn(f"no derivation{reason}", sentence.source, sentence.line)
        return failure

    return analyse


def _flat(tokens: Sequence[str]) -> DiscontinuousTree:
    builder = TreeBuilder()
    for position, token in enumerate(tokens):
        builder.token(position, token, "")
    return builder.build()


def written(record: Record, layout: str, number: int, several: bool) -> str:
    """A record's text. Where `several` analyses were asked for, a blank line ends their list."""
    if layout == "json":
        return _json(record, several)
    if layout == "export":
        return "\n".join(to_export(tree, number=number) for tree, _, _ in record.analyses)
    lines = [
        (derivation or "") if layout == "derivation" else _line(tree)
        for tree, _, derivation in record.analyses
    ]
    return "\n".join(lines) + "\n" * several


def _line(tree: DiscontinuousTree) -> str:
    return str(tree) if tree.tokens else ""


def _json(record: Record, several: bool) -> str:
    def fields(analysis: Analysis) -> dict[str, Any]:
        tree, score, derivation = analysis
        common = {"tokens": tree.tokens, "tags": tree.tags, "tree": _line(tree), "score": score}
        return common if derivation is None else common | {"derivation": derivation}

    best, *others = map(fields, record.analyses)
    best |= {"exact": record.exact, "edges": record.edges}
    if several:
        best["alternatives"] = others
    text = json.dumps(best, ensure_ascii=False)
    if record.derivations is None:
        return text
    # Python's own `str` refuses integers of more than a few thousand digits.
    return f'{text[:-1]}, "count": {Decimal(record.derivations)}}}'
