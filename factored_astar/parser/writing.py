"""The output formats of `factored-astar parse`. To add one, add a row to `FORMATS`."""

import json
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

from factored_astar._batch.records import Answer, Record
from factored_astar.parser.result import Parse
from factored_astar.pictures.output import html_document, svg_document
from factored_astar.text import conllu
from factored_astar.text.tokens import Token, placed

if TYPE_CHECKING:
    from factored_astar.pictures.picture import Picture

_BREAKS = re.compile(r"[^\S ]")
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


@dataclass(frozen=True)
class Writer:
    """Turns a parse into its answer, in whichever process found it."""

    form: OutputFormat
    k: int
    width: int | None  # of the terminal
    labels: tuple[str, ...] | None = None  # of the phrases in a table; None for all

    def __call__(self, record: Record, parse: Parse) -> Answer:
        if record.fault:  # already reported; whatever was proved, it is not what was asked
            parse = replace(parse, reason="malformed")
        content = self.form.render(self, record, parse)
        return Answer(content, parse.reason, _REMARKS.get(parse.reason or ""))


def _brackets(show: Callable[[Parse], str], writer: Writer, _: Record, parse: Parse) -> str:
    """With -k, a blank line ends each sentence's trees."""
    return "".join(show(each) + "\n" for each in parse._ranked()) + "\n" * (writer.k > 1)


def _json(writer: Writer, _: Record, parse: Parse) -> str:
    content = parse.to_json()
    if writer.k > 1:
        content.setdefault("alternatives", [])
    return json.dumps(content, ensure_ascii=False) + "\n"


def phrase_table_header(confidence: bool) -> str:
    columns = ["file", "sentence", "label", "start", "end", "from", "to", "head", "text"]
    return "\t".join(columns + ["confidence"] * confidence) + "\n"


def _phrase_rows(writer: Writer, record: Record, parse: Parse) -> str:
    rows = []
    for phrase in parse.phrases(writer.labels):
        cells = [record.source, record.number, phrase.label, phrase.start, phrase.end]
        cells += [*(phrase.offsets or ("", "")), phrase.head_word, phrase.text]
        cells += [] if phrase.confidence is None else [f"{phrase.confidence:.3f}"]
        rows.append("\t".join(_BREAKS.sub(" ", str(cell)) for cell in cells) + "\n")
    return "".join(rows)


def _pretty(writer: Writer, _: Record, parse: Parse) -> str:
    k, width = writer.k, writer.width
    return "".join(
        f"{rank}. score {each.score:.2f}\n" * (k > 1) + each.pretty(width).rstrip("\n") + "\n\n"
        for rank, each in enumerate(parse._ranked(), 1)
    )


def _conllu(writer: Writer, record: Record, parse: Parse) -> str:
    tokens: list[Token] | list[str] = parse.tokens
    if parse.offsets is not None:
        tokens = placed(parse.tokens, parse.offsets)
    block = record.original or conllu.Block.from_tokens(tokens, record.number, parse.ud is not None)
    if record.original is not None and record.fault:
        return conllu.write_conllu(block, [], [])
    if ud := parse.ud:
        marks = {"exact": str(parse.exact).lower()} | _confidence_note(parse)
        columns = {
            name: getattr(ud, name)
            for name in ("lemmas", "upos", "xpos", "feats", "heads", "deprels")
        }
        return conllu.write_ud(block, record.number, **columns, deps=ud.deps, notes=marks)
    written = []
    for rank, each in enumerate(parse._ranked(), 1):
        notes = {"tree": each, "score": each.score, "exact": str(each.exact).lower()}
        notes |= _confidence_note(each)
        if writer.k > 1:
            notes["rank"] = rank
        if rank > 1:  # no two sentences of a file may share an id
            notes["sent_id"] = f"{block.identifier or record.number}-{rank}"
        written.append(conllu.write_conllu(block, each.tags, each.heads, notes))
    return "".join(written)


def _confidence_note(parse: Parse) -> dict[str, str]:
    return {} if parse.confidence is None else {"confidence": f"{parse.confidence:.3f}"}


def _pictures(writer: Writer, record: Record, parse: Parse) -> list["Picture"]:
    if writer.k == 1:
        return [parse._picture()]
    return [
        each._picture()._replace(title=f"Sentence {record.number}, tree {rank}")
        for rank, each in enumerate(parse._ranked(), 1)
    ]


FORMATS = {
    "ptb": OutputFormat(partial(_brackets, str), shows_confidence=False),
    "pretty": OutputFormat(_pretty),
    "lexicalised": OutputFormat(partial(_brackets, Parse.lexicalised), shows_confidence=False),
    "conllu": OutputFormat(_conllu, shows_phrases_with_ud=False),
    "json": OutputFormat(_json),
    "svg": OutputFormat(_pictures, join=svg_document),
    "html": OutputFormat(_pictures, join=html_document),
}
PHRASE_TABLE = OutputFormat(_phrase_rows)  # --phrases chooses this one
