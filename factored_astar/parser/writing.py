"""The output formats of `factored-astar parse`: from parses to pieces of text."""

import json
import shutil
import sys
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

from factored_astar.parser.reading import Record
from factored_astar.parser.result import Parse
from factored_astar.text import conllu
from factored_astar.text.scanner import Token

if TYPE_CHECKING:
    from factored_astar.pictures.drawing import Picture

FORMATS = ("ptb", "pretty", "lexicalised", "conllu", "json", "svg", "html")

Results = Iterable[tuple[Record, Parse]]


def write_results(results: Results, form: str, k: int) -> Iterator[str]:
    if form in ("svg", "html"):
        from factored_astar.pictures.drawing import svg
        from factored_astar.pictures.page import html_page

        pictures = _pictures(results, k)
        yield from html_page(pictures) if form == "html" else [svg(pictures).rstrip() + "\n"]
        return
    for number, (record, parse) in enumerate(results, 1):
        if form == "json":
            content = parse.to_json()
            if k > 1:
                content.setdefault("alternatives", [])
            yield json.dumps(content, ensure_ascii=False) + "\n"
        elif form == "conllu":
            yield _conllu(record, parse, number, k)
        elif form == "pretty":
            yield _pretty(parse, k)
        else:
            show = str if form == "ptb" else Parse.lexicalised
            # With -k, a blank line ends each sentence's trees.
            yield "".join(show(each) + "\n" for each in _ranked(parse)) + "\n" * (k > 1)


def _ranked(parse: Parse) -> list[Parse]:
    return [parse, *parse.alternatives]


def _pretty(parse: Parse, k: int) -> str:
    width = shutil.get_terminal_size().columns if sys.stdout.isatty() else None
    return "".join(
        f"{rank}. score {each.score:.2f}\n" * (k > 1) + each.pretty(width).rstrip("\n") + "\n\n"
        for rank, each in enumerate(_ranked(parse), 1)
    )


def _conllu(record: Record, parse: Parse, number: int, k: int) -> str:
    tokens: list[Token] | list[str] = parse.tokens
    if parse.offsets is not None:
        tokens = [Token(t, *place) for t, place in zip(parse.tokens, parse.offsets, strict=True)]
    block = record.block or conllu.Block.from_tokens(tokens, number)
    if record.block is not None and record.fault:
        return conllu.write_conllu(block, [], [])
    written = []
    for rank, each in enumerate(_ranked(parse), 1):
        notes = {"tree": each, "score": each.score, "exact": str(each.exact).lower()}
        if k > 1:
            notes["rank"] = rank
        if rank > 1:  # no two sentences of a file may share an id
            notes["sent_id"] = f"{block.identifier or number}-{rank}"
        written.append(conllu.write_conllu(block, each.tags, each.heads, notes))
    return "".join(written)


def _pictures(results: Results, k: int) -> Iterator["Picture"]:
    for number, (_, parse) in enumerate(results, 1):
        for rank, each in enumerate(_ranked(parse), 1):
            picture = each._picture()
            yield picture._replace(title=f"Sentence {number}, tree {rank}") if k > 1 else picture
