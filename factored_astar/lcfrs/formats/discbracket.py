"""Bracketed trees whose leaves are numbered: `(S (VP (V 0=is) (A 2=rich)) (N 1=John))`.

Also read: numbered words without a tag, as written grammars derive them; leaves that are bare
numbers, with the sentence after a tab; and plain Penn trees.
"""

import re
from collections.abc import Iterable, Iterator

from factored_astar.errors import InputError
from factored_astar.lcfrs.tree import TOP, DiscontinuousTree, TreeBuilder
from factored_astar.text.given import given_tokens
from factored_astar.treebank.limits import MAX_NODES
from factored_astar.treebank.reader import parse_trees
from factored_astar.treebank.tree import ROOT, Tree, unescape

_NUMBERED = re.compile(r"([0-9]{1,9})=(.+)")
_NUMBER = re.compile(r"[0-9]{1,9}")
_TOKEN = re.compile(r"[()]|[^() \t]+")
_UNTAGGED = "\0"  # a tag that no file has


def read_discbracket(lines: Iterable[str], source: str) -> Iterator[DiscontinuousTree]:
    line_number, sentence = 0, ""

    def brackets() -> Iterator[str]:
        nonlocal line_number, sentence
        for line in lines:
            line_number += 1
            tree, tab, rest = line.strip(" ").partition(")\t")
            whole = tab and tree.startswith("(") and tree.count("(") == tree.count(")") + 1
            sentence = rest if whole else ""
            yield _tag_bare_words(tree + ")" if whole else line)

    for tree in parse_trees(brackets(), source):
        try:
            yield _convert(tree, given_tokens(sentence))
        except InputError as error:
            raise type(error)(error.cause, source, line_number) from None


def _tag_bare_words(line: str) -> str:
    """Put a tag over each numbered word with siblings, in a line that holds a whole tree."""
    if "=" not in line or line.count("(") + line.count(" ") > 2 * MAX_NODES:
        return line  # it has none, or is too large to be one tree
    tokens = _TOKEN.findall(line)
    if tokens[:1] != ["("] or tokens.count("(") != tokens.count(")"):
        return line
    tagged = list(tokens)
    for at in range(2, len(tokens) - 1):
        is_alone = tokens[at - 2] == "(" and tokens[at + 1] == ")"
        is_alone &= at > 2 or tokens[1] != ROOT
        if not is_alone and tokens[at - 1] != "(" and _NUMBERED.fullmatch(tokens[at]):
            tagged[at] = f"({_UNTAGGED} {tokens[at]})"
    return line if tagged == tokens else " ".join(tagged)


def _unescaped(text: str) -> str:
    """disco-dop has its own names for brackets."""
    return unescape(text.replace("#LRB#", "(").replace("#RRB#", ")"))


def _convert(tree: Tree, sentence: list[str]) -> DiscontinuousTree:
    leaves = iter(_leaves(tree.words(), sentence))
    builder = TreeBuilder()
    stack = [(tree, TOP)]
    while stack:
        node, parent = stack.pop()
        if node.word is None:
            phrase = builder.phrase(_unescaped(node.label) or None, parent)
            stack.extend((child, phrase) for child in reversed(node.children))
        else:
            position, word = next(leaves)
            tag = "" if node.label == _UNTAGGED else _unescaped(node.label)
            builder.leaf(position, _unescaped(word), tag, parent)
    return builder.build()


def _leaves(written: list[str], sentence: list[str]) -> list[tuple[int, str]]:
    """The position and word of each leaf."""
    if sentence and written and all(_NUMBER.fullmatch(leaf) for leaf in written):
        first = min(1, *map(int, written))  # disco-dop counts from 0, and treetools from 1
        positions = [int(leaf) - first for leaf in written]
        if sorted(positions) != list(range(len(sentence))):
            raise InputError(f"the leaves do not number the {len(sentence)} words after the tab")
        return [(position, sentence[position]) for position in positions]
    matches = [_NUMBERED.fullmatch(leaf) for leaf in written]
    numbered = [(int(match[1]), match[2]) for match in matches if match]
    if 2 * len(numbered) < len(written):
        return list(enumerate(written))
    if len(numbered) < len(written):
        raise InputError(f"the leaf {written[matches.index(None)][:30]!r} has no position")
    return numbered
