"""The output formats of `factored-astar parse`: from parses to pieces of text."""

import json
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from factored_astar._batch.records import Answer, Record
from factored_astar.parser.result import Parse
from factored_astar.text import conllu
from factored_astar.text.scanner import Token

if TYPE_CHECKING:
    from factored_astar.pictures.drawing import Picture

FORMATS = ("ptb", "pretty", "lexicalised", "conllu", "json", "svg", "html")

_REMARKS = {
    "budget": "the search passed --max-edges",
    "length": "longer than --max-length, so parsed in pieces",
    "underivable": "the grammar cannot derive it",
    "brackets": "no tree has the required brackets",
    "unknown-tag": "the model does not know a given tag",
}


@dataclass(frozen=True)
class Writer:
    """Turns a parse into its answer, in whichever process found it."""

    form: str
    k: int
    width: int | None  # of the terminal

    def __call__(self, record: Record, parse: Parse) -> Answer:
        if record.fault:  # already reported; whatever was proved, it is not what was asked
            parse = replace(parse, reason="malformed")
        return Answer(self._content(record, parse), parse.reason, _REMARKS.get(parse.reason or ""))

    def _content(self, record: Record, parse: Parse) -> "str | list[Picture]":
        if self.form in ("svg", "html"):
            return _pictures(parse, record.number, self.k)
        if self.form == "json":
            content = parse.to_json()
            if self.k > 1:
                content.setdefault("alternatives", [])
            return json.dumps(content, ensure_ascii=False) + "\n"
        if self.form == "conllu":
            return _conllu(record, parse, self.k)
        if self.form == "pretty":
            return _pretty(parse, self.k, self.width)
        show = str if self.form == "ptb" else Parse.lexicalised
        # With -k, a blank line ends each sentence's trees.
        return "".join(show(each) + "\n" for each in _ranked(parse)) + "\n" * (self.k > 1)


def _ranked(parse: Parse) -> list[Parse]:
    return [parse, *parse.alternatives]


def _pretty(parse: Parse, k: int, width: int | None) -> str:
    return "".join(
        f"{rank}. score {each.score:.2f}\n" * (k > 1) + each.pretty(width).rstrip("\n") + "\n\n"
        for rank, each in enumerate(_ranked(parse), 1)
    )


def _conllu(record: Record, parse: Parse, k: int) -> str:
    tokens: list[Token] | list[str] = parse.tokens
    if parse.offsets is not None:
        tokens = [Token(t, *place) for t, place in zip(parse.tokens, parse.offsets, strict=True)]
    block = record.original or conllu.Block.from_tokens(tokens, record.number)
    if record.original is not None and record.fault:
        return conllu.write_conllu(block, [], [])
    written = []
    for rank, each in enumerate(_ranked(parse), 1):
        notes = {"tree": each, "score": each.score, "exact": str(each.exact).lower()}
        if k > 1:
            notes["rank"] = rank
        if rank > 1:  # no two sentences of a file may share an id
            notes["sent_id"] = f"{block.identifier or record.number}-{rank}"
        written.append(conllu.write_conllu(block, each.tags, each.heads, notes))
    return "".join(written)


def _pictures(parse: Parse, number: int, k: int) -> list["Picture"]:
    if k == 1:
        return [parse._picture()]
    return [
        each._picture()._replace(title=f"Sentence {number}, tree {rank}")
        for rank, each in enumerate(_ranked(parse), 1)
    ]
