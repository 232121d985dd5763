"""Sentences for a grammar to parse: lines of words, or chosen parses in brackets."""

import re
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import chain
from typing import Any

from factored_astar.errors import InputError
from factored_astar.forest.core.sentence import Place, Sentence
from factored_astar.forest.features.trees import GoldNode
from factored_astar.forest.formats.record import ForestRecord, Tools, opening_lines
from factored_astar.forest.grammars.grammar import MAX_WORDS, check_length
from factored_astar.forest.grammars.notation import describe
from factored_astar.forest.grammars.unification import freeze, from_nltk
from factored_astar.text.controls import spelt_out
from factored_astar.treebank.limits import check_size
from factored_astar.treebank.tree import escape, unescape

_TOKEN = re.compile(r"\(\s*(?P<label>[^\s()]*)|\)|[^\s()]+")
_OPENS_TREE = re.compile(r"\s*\((?:[^\s()]|\s*\(|\s*$)")
_HEADING = re.compile(r"# .*: \d+ parse")  # as `forest parses` writes it
_SPACED_SLASH = re.compile(r"\s/")
_WRAPPERS = ("", "ROOT", "TOP")


def count_records(lines: Iterable[str], source: str) -> Iterator[ForestRecord]:
    """Each line makes its text and its number of parses, which needs no forest of trees."""
    for number, line in enumerate(lines, 1):
        yield ForestRecord((source, number), partial(_counted, _words(line), (source, number)))


def grammar_records(lines: Iterable[str], source: str) -> Iterator[ForestRecord]:
    """Read trees if the first line that says anything opens one, and otherwise lines of words."""
    lines = iter(lines)
    start = opening_lines(lines, "#", source)
    numbered = enumerate(chain(start, lines), 1)
    if start and _OPENS_TREE.match(start[-1]):
        for number, text in _tree_texts(numbered, source):
            yield ForestRecord((source, number), partial(_from_tree, text, (source, number)))
    else:
        for number, line in numbered:
            place = (source, number)
            yield ForestRecord(place, partial(_sentence, _words(line), [], place))


def _words(line: str) -> list[str]:
    """Split no further than it takes to show that a sentence is past the limit."""
    return line.split(maxsplit=MAX_WORDS)


def _tree_texts(lines: Iterable[tuple[int, str]], source: str) -> Iterator[tuple[int, str]]:
    """A tree goes on while brackets are open, but a bracket in the first column starts afresh."""
    first = depth = nodes = characters = 0
    parts: list[str] = []
    for number, line in lines:
        if parts and (depth <= 0 or line.startswith("(") or _HEADING.match(line)):
            yield first, " ".join(parts)
            parts = []
        if not parts:
            if not line.strip() or line.lstrip().startswith("#"):
                continue
            first, depth, nodes, characters = number, 0, 0, 0
        parts.append(line)
        opened = line.count("(")
        depth += opened - line.count(")")
        nodes, characters = nodes + opened, characters + len(line)
        check_size(nodes, len(parts), characters, source, first)
    if parts:
        yield first, " ".join(parts)


def _counted(words: list[str], place: Place, tools: Tools) -> tuple[str, int]:
    assert tools.grammar
    return " ".join(words), tools.grammar._count(words, *place)


def _sentence(
    words: list[str], golds: list[list[GoldNode]], place: Place, tools: Tools
) -> Sentence:
    assert tools.grammar
    trees = tools.grammar._trees(words, tools.templates, *place)
    return trees.sentence(str(place[1]), " ".join(words), golds, place)


def _from_tree(text: str, place: Place, tools: Tools) -> Sentence:
    grammar = tools.grammar
    assert grammar
    leaves, gold = read_gold_tree(text, grammar._read_category)
    top = gold[-1]
    if top.category in _WRAPPERS and len(top.children) == 1 and not grammar._is_start(top.category):
        gold.pop()
    known = grammar._vocabulary
    spellings = {spelt_out(escape(word)): word for word in known} if set(leaves) - known else {}
    words = [leaf if leaf in known else spellings.get(leaf, unescape(leaf)) for leaf in leaves]
    return _sentence(words, [gold], place, tools)


def read_gold_tree(text: str, reader: Any) -> tuple[list[str], list[GoldNode]]:
    """Read a tree as NLTK prints it: words may stand beside phrases, and labels have features."""
    words: list[str] = []
    nodes: list[GoldNode] = []
    stack: list[tuple[str, dict[str, str], int, list[int]]] = []
    position = 0
    while token := _TOKEN.search(text, position):
        position = token.end()
        if not stack and (nodes or token["label"] is None):
            raise InputError(f"{token[0][:30]!r} is outside the tree; put one tree on a line")
        if (label := token["label"]) is not None:
            attributes: dict[str, str] = {}
            if "[" in label:
                label, attributes, position = _read_category(text, token.start("label"), reader)
            stack.append((label, attributes, len(words), []))
        elif token[0] == ")":
            label, attributes, start, children = stack.pop()
            if stack:
                stack[-1][3].append(len(nodes))
            nodes.append(GoldNode(label, start, len(words), children, attributes))
        else:
            words.append(token[0])
            check_length(words)
    if stack:
        raise InputError("this tree lacks a closing bracket")
    return words, nodes


def _read_category(text: str, position: int, reader: Any) -> tuple[str, dict[str, str], int]:
    """NLTK would take a word that starts with a slash for part of the category, so stop there."""
    slash = _SPACED_SLASH.search(text, position)
    for part in (text[: slash.start()], text) if slash else (text,):
        try:
            category, end = reader(part, position)
        except (ValueError, TypeError, RecursionError):
            continue
        return *describe(freeze([from_nltk(category, {}, {})])), end
    raise InputError(f"cannot read the category at {text[position:][:40]!r}")
