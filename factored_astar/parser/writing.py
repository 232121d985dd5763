"""The output formats of `factored-astar parse`. To add one, add a row to `FORMATS`."""

import json
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

from factored_astar._batch.records import Answer, Record
from factored_astar._tables import table_row
from factored_astar.parser.result import Parse
from factored_astar.pictures.output import html_document, svg_document
from factored_astar.text.controls import escaped_in_json, spelt_out

if TYPE_CHECKING:
    from factored_astar.pictures.picture import Picture

_REMARKS = {
    "budget": "the search passed --max-edges",
    "length": "longer than --max-length, so parsed in pieces",
    "underivable": "the grammar cannot derive it",
    "brackets": "no tree has the required brackets",
    "unknown-tag": "the model does not know a given tag",
    "constraints": "the search for a valid dependency tree gave up",
}


class OutputFormat(NamedTuple):
    """How parses are written. `render` runs in the workers, and `join` in the main process."""

    render: Callable[["Writer", Record, Parse], Any]  # one sentence's content
    join: Callable[[Iterator[Any]], Iterable[str]] = iter  # from the contents to pieces of text
    shows_confidence: bool = True
    shows_phrases_with_ud: bool = True  # if not, phrases need not be searched for
    header: Callable[["Writer"], str] = lambda _: ""
    shows_explanations: bool = False


@dataclass(frozen=True)
class Writer:
    """Turns a parse into its answer, in whichever process found it."""

    form: OutputFormat
    k: int
    width: int | None  # of the terminal
    labels: tuple[str, ...] | None = None  # of the phrases in a table; None for all
    confidence: bool = False
    names_documents: bool = False  # in the formats where that is not always done

    def __call__(self, record: Record, parse: Parse) -> Answer:
        if record.fault:  # already reported; whatever was proved, it is not what was asked
            parse = replace(parse, reason="malformed")
        return answer_for(self.form.render(self, record, parse), parse.reason)


def answer_for(content: Any, reason: str | None) -> Answer:
    return Answer(content, reason, _REMARKS.get(reason or ""))


def _brackets(show: Callable[[Parse], str], writer: Writer, _: Record, parse: Parse) -> str:
    """With -k, a blank line ends each sentence's trees."""
    trees = "".join(
        show(each) + "\n" + _explanation(each, n) for n, each in enumerate(parse._ranked(), 1)
    )
    return spelt_out(trees) + "\n" * (writer.k > 1 and not trees.endswith("\n\n"))


def _explanation(parse: Parse, rank: int) -> str:
    if parse.parts is None:
        return ""
    from factored_astar.parser.explanation_tables import in_terminal

    return in_terminal(parse, rank)


def _json(writer: Writer, _: Record, parse: Parse) -> str:
    content = parse.to_json()
    if writer.k > 1:
        content.setdefault("alternatives", [])
    return escaped_in_json(json.dumps(content, ensure_ascii=False)) + "\n"


def _phrase_header(writer: Writer) -> str:
    columns = ["file", "sentence", "label", "start", "end", "from", "to", "head", "text"]
    return table_row(
        columns + ["confidence"] * writer.confidence + ["document"] * writer.names_documents
    )


def _phrase_rows(writer: Writer, record: Record, parse: Parse) -> str:
    rows, origin = [], record.sentence._origin
    number = origin.sentence if writer.names_documents else origin.number
    for phrase in parse.phrases(writer.labels):
        cells = [origin.file, number, phrase.label, phrase.start, phrase.end]
        cells += [*(phrase.offsets or (None, None)), phrase.head_word, phrase.text]
        cells += [] if phrase.confidence is None else [f"{phrase.confidence:.3f}"]
        rows.append(table_row(cells + [origin.document] * writer.names_documents))
    return "".join(rows)


def _sentence_header(writer: Writer) -> str:
    columns = ["document", "sentence", "from", "to", "text", "tree"]
    return table_row(columns + ["confidence"] * writer.confidence + ["rank"] * (writer.k > 1))


def _sentence_rows(writer: Writer, _: Record, parse: Parse) -> str:
    place = [parse.document, parse.sentence, *(_extent(parse) or (None, None)), parse.text]
    return "".join(
        table_row(
            [*place, str(each), *[each.confidence] * writer.confidence, *[rank] * (writer.k > 1)]
        )
        for rank, each in enumerate(parse._ranked(), 1)
    )


def _extent(parse: Parse) -> tuple[int, int] | None:
    return (parse.offsets[0][0], parse.offsets[-1][1]) if parse.offsets else None


def _title(parse: Parse) -> str:
    extent = _extent(parse)
    characters = f", characters {extent[0]}–{extent[1]}" if extent else ""
    return f"{' '.join(str(parse.document).split())}, sentence {parse.sentence}{characters}"


def _pretty(writer: Writer, _: Record, parse: Parse) -> str:
    k, width = writer.k, writer.width
    title = spelt_out(_title(parse)) + "\n" if writer.names_documents else ""
    return title + "".join(
        f"{rank}. score {each.score:.2f}\n" * (k > 1)
        + each.pretty(width).rstrip("\n")
        + "\n\n"
        + _explanation(each, rank)
        for rank, each in enumerate(parse._ranked(), 1)
    )


def _conllu(writer: Writer, _: Record, parse: Parse) -> str:
    return parse._conllu(ranks=writer.k > 1)


def _pictures(writer: Writer, record: Record, parse: Parse) -> list["Picture"]:
    title = _title(parse) if writer.names_documents else ""
    if writer.k == 1:
        return [parse._picture()._replace(title=title)]
    title = title or f"Sentence {record.number}"
    return [
        each._picture()._replace(title=f"{title}, tree {rank}", text=parse.text)
        for rank, each in enumerate(parse._ranked(), 1)
    ]


def _html(writer: Writer, record: Record, parse: Parse) -> list["Picture"]:
    pictures = _pictures(writer, record, parse)
    if parse.parts is None:
        return pictures
    from factored_astar.parser.explanation_tables import in_pictures

    return in_pictures(parse, pictures)


FORMATS = {
    "ptb": OutputFormat(partial(_brackets, str), shows_confidence=False, shows_explanations=True),
    "pretty": OutputFormat(_pretty, shows_explanations=True),
    "lexicalised": OutputFormat(
        partial(_brackets, Parse.lexicalised), shows_confidence=False, shows_explanations=True
    ),
    "conllu": OutputFormat(_conllu, shows_phrases_with_ud=False),
    "json": OutputFormat(_json, shows_explanations=True),
    "table": OutputFormat(_sentence_rows, header=_sentence_header),
    "svg": OutputFormat(_pictures, join=svg_document),
    "html": OutputFormat(_html, join=html_document, shows_explanations=True),
}
PHRASE_TABLE = OutputFormat(_phrase_rows, header=_phrase_header)  # --phrases chooses this one
