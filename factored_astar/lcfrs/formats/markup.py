"""Alpino XML and TIGER-XML, streamed a sentence at a time. Secondary edges are left out."""

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple
from unicodedata import normalize
from xml.parsers import expat

from factored_astar.errors import InputError, warn
from factored_astar.lcfrs.tree import NO_FUNCTION, TOP, DiscontinuousTree, TreeBuilder
from factored_astar.treebank.limits import MAX_NODES, check_size

_LINKS = {"subcorpus": "external", "xi:include": "href"}  # the attribute that names another file
_ENTITY = re.compile(r"&(?!(?:amp|lt|gt|quot|apos);)\w+;")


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
    for elements in _XmlSentences(source).read(lines):
        try:
            yield _tiger(elements) if elements[0].name == "graph" else _alpino(elements)
        except InputError as error:
            raise type(error)(error.cause, source, error.line or elements[0].line) from None


class _XmlSentences:
    """Gathers the elements of each outermost <node> or <graph>, in document order.

    All that stands between two sentences counts towards the limits on the second.
    """

    def __init__(self, source: str) -> None:
        self._source = source
        self._parser = expat.ParserCreate("utf-8")  # the text is decoded, whatever it declares
        self._parser.StartElementHandler, self._parser.EndElementHandler = self._start, self._end
        self._parser.StartDoctypeDeclHandler = self._doctype
        self._parser.EntityDeclHandler = self._refuse_entity
        self._finished: list[list[_Element]] = []
        self._elements: list[_Element] = []
        self._stack = [TOP]
        self._skipped = 0  # blank lines, which XML forbids before its declaration
        self._has_dtd = False
        self._first_line, self._nodes = 1, 0  # since the last sentence

    def read(self, lines: Iterable[str]) -> Iterator[list[_Element]]:
        waiting, fed, characters = bytearray(), 0, 0
        for number, line in enumerate(lines, 1):
            if not fed and not (line := line.lstrip()):
                self._skipped, self._first_line = number, number + 1
                continue
            characters += len(line)
            self._check_size(number - self._first_line, characters)
            waiting += f"{line}\n".encode()
            # expat scans an unfinished tag or comment afresh at each call, so let that much gather.
            if len(waiting) >= fed - self._parser.CurrentByteIndex:
                self._parse(waiting, is_last=False)
                waiting, fed = bytearray(), fed + len(waiting)
            if self._has_dtd and _ENTITY.search(line):  # expat would drop it without a word
                raise InputError("entities from a DTD are not supported", self._source, number)
            if self._finished:
                yield from self._finished
                self._finished, characters = [], 0
        self._parse(waiting, is_last=True)
        yield from self._finished

    def _parse(self, data: bytearray, *, is_last: bool) -> None:
        try:
            self._parser.Parse(data, is_last)
        except expat.ExpatError as error:
            cause = f"damaged XML: {expat.ErrorString(error.code)}"
            raise InputError(cause, self._source, error.lineno + self._skipped) from None

    @property
    def _line(self) -> int:
        return self._parser.CurrentLineNumber + self._skipped

    def _check_size(self, lines: int, characters: int) -> None:
        line = self._elements[0].line if self._elements else self._first_line
        check_size(self._nodes, lines, characters, self._source, line)

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        self._nodes += 1
        if self._nodes > MAX_NODES:
            self._check_size(0, 0)
        if self._elements or name in ("node", "graph"):
            self._elements.append(_Element(name, attributes, self._stack[-1], self._line))
            self._stack.append(len(self._elements) - 1)
        elif (link := _LINKS.get(name)) and (other := attributes.get(link)):
            cause = f"the sentences in {other.removeprefix('file:')[:200]} are not read from here"
            warn(f"{cause}; give that file too", self._source, self._line)

    def _end(self, _: str) -> None:
        if self._elements and self._stack.pop() == 0:
            self._finished.append(self._elements)
            self._elements, self._first_line, self._nodes = [], self._line, 0

    def _doctype(self, _: str, address: str | None, *__: object) -> None:
        self._has_dtd = address is not None

    def _refuse_entity(self, *_: object) -> None:
        raise InputError("entity declarations are not supported", self._source, self._line)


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
            builder.leaf(int(begin), word, tag, parent, function)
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
                nodes[name] = builder.leaf(index, element.require("word"), element.require("pos"))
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
