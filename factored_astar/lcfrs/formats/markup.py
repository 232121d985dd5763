"""Alpino XML and TIGER-XML, streamed a sentence at a time. Secondary edges are left out."""

from collections.abc import Iterable, Iterator
from itertools import chain
from typing import NamedTuple
from unicodedata import normalize
from xml.parsers import expat

from factored_astar.errors import InputError
from factored_astar.lcfrs.tree import NO_FUNCTION, TOP, DiscontinuousTree, TreeBuilder


class _Element(NamedTuple):
    name: str
    attributes: dict[str, str]
    parent: int  # its index in the sentence's list of elements
    line: int

    def require(self, *names: str) -> str:
        """The first of these attributes that is given."""
        for name in names:
            if self.attributes.get(name):
                return normalize("NFC", self.attributes[name])
        raise InputError(f"<{self.name}> has no {names[0]} attribute", line=self.line)


def read_xml(lines: Iterable[str], source: str) -> Iterator[DiscontinuousTree]:
    for elements in _sentences(lines, source):
        try:
            yield _tiger(elements) if elements[0].name == "graph" else _alpino(elements)
        except InputError as error:
            raise type(error)(error.cause, source, error.line or elements[0].line) from None


def _sentences(lines: Iterable[str], source: str) -> Iterator[list[_Element]]:
    """The elements of each outermost <node> or <graph>, in document order."""
    parser = expat.ParserCreate("utf-8")  # the text is decoded already, whatever it declares
    finished: list[list[_Element]] = []
    elements: list[_Element] = []
    stack = [TOP]
    skipped = 0  # blank lines, which XML forbids before its declaration

    def start(name: str, attributes: dict[str, str]) -> None:
        if elements or name in ("node", "graph"):
            line = parser.CurrentLineNumber + skipped
            elements.append(_Element(name, attributes, stack[-1], line))
            stack.append(len(elements) - 1)

    def end(_: str) -> None:
        if elements and stack.pop() == 0:
            finished.append(elements.copy())
            elements.clear()

    def refuse_entity(*_: object) -> None:
        line = parser.CurrentLineNumber + skipped
        raise InputError("entity declarations are not supported", source, line)

    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.EntityDeclHandler = refuse_entity
    lines = iter(lines)
    while not (first := next(lines).lstrip()):
        skipped += 1
    try:
        for line in chain([first], lines, [None]):
            parser.Parse(b"" if line is None else f"{line}\n".encode(), line is None)
            yield from finished
            finished.clear()
    except expat.ExpatError as error:
        cause = f"damaged XML: {expat.ErrorString(error.code)}"
        raise InputError(cause, source, error.lineno + skipped) from None


def _alpino(elements: list[_Element]) -> DiscontinuousTree:
    builder = TreeBuilder()
    phrases = {TOP: TOP}
    for index, element in enumerate(elements):
        if element.name != "node":
            continue
        if element.parent not in phrases:
            raise InputError("this <node> is not inside a phrase", line=element.line)
        parent, function = phrases[element.parent], element.attributes.get("rel", NO_FUNCTION)
        if "word" in element.attributes:
            begin = element.require("begin").strip()
            if not (begin.isdecimal() and len(begin) < 10):
                raise InputError(f"begin={begin[:30]!r} is not a position", line=element.line)
            word, tag = element.require("word"), element.require("pos", "pt", "postag")
            builder.token(int(begin), word, tag, parent, function)
        else:  # a node that only repeats another's index has no words, and is dropped
            phrases[index] = builder.phrase(element.attributes.get("cat"), parent, function)
    return builder.build()


def _tiger(elements: list[_Element]) -> DiscontinuousTree:
    builder = TreeBuilder()
    nodes: dict[str, int] = {}
    for index, element in enumerate(elements):
        if element.name in ("t", "nt"):
            name = element.require("id")
            if name in nodes:
                raise InputError(f"the id {name[:30]!r} is used twice", line=element.line)
            if element.name == "t":
                nodes[name] = builder.token(index, element.require("word"), element.require("pos"))
            else:
                nodes[name] = builder.phrase(element.require("cat"))
    for edge in elements:
        if edge.name == "edge" and elements[edge.parent].name == "nt":
            name = edge.require("idref")
            if name not in nodes:
                raise InputError(f"there is no node {name[:30]!r}", line=edge.line)
            if builder.parents[nodes[name]] != TOP:
                raise InputError(f"the node {name[:30]!r} has two parents", line=edge.line)
            builder.parents[nodes[name]] = nodes[elements[edge.parent].require("id")]
            builder.functions[nodes[name]] = edge.attributes.get("label", NO_FUNCTION)
    return builder.build()
