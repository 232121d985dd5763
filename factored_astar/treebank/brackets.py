"""The syntax of bracketed trees, before any treebank's conventions."""

import re
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from factored_astar.errors import InputError, warn
from factored_astar.treebank.conventions import attribute_labels, conventions
from factored_astar.treebank.limits import MAX_NODES, check_size
from factored_astar.treebank.tree import TOP_LABELS, Tree

# A no-break space inside a word belongs to it; anywhere else it is a space.
_TOKEN = re.compile(r"[()]|[^()\s]+(?:[^\S \t\n\r\f\v]+[^()\s]+)*")
_LONE_LABEL = re.compile(r"\(\s*+[^()\s]++(\s*+)\)")
_NEXT_TREE = re.compile(r"\s*+[()]")
_LINE_COMMENT = re.compile(r"\s*(\*x\*|[#%;]|//|<.*>\s*$)")
_BLOCK_COMMENTS = {"/*": "*/", "/~*": "*~/", "<+": "+>"}  # CorpusSearch's


class RawTree(NamedTuple):
    """A tree as its file has it. A node may have both a word and attributes, such as a lemma."""

    tree: Tree
    line: int | None = None
    spaced: Sequence[tuple[Tree, int]] = ()  # each tag over several words, with its line


class BlankLeaf(Tree):
    """A tag and a space, as in `(HYPH )`. It has no word, but evalb counts it as an empty one."""

    __slots__ = ()


class Comments:
    """Takes the comments off lines that stand between trees."""

    def __init__(self) -> None:
        self.closer: str | None = None  # what would end the comment that is open

    def strip(self, line: str) -> str:
        while True:
            if self.closer is not None:
                _, closed, line = line.partition(self.closer)
                if not closed:
                    return ""
                self.closer = None
            text = line.lstrip()
            opener = next((mark for mark in _BLOCK_COMMENTS if text.startswith(mark)), None)
            if opener is None:
                return "" if _LINE_COMMENT.match(line) else line
            self.closer, line = _BLOCK_COMMENTS[opener], text[len(opener) :]


def scan(lines: Iterable[str], source: str | None = None) -> Iterator[RawTree | None]:
    """Stream the trees in `lines`, and None for each blank line between them.

    An outer bracket without a label gets the label ''.
    """
    stack: list[tuple[list[str], list[Tree]]] = []  # the atoms and children of each open bracket
    spaced: list[tuple[Tree, int]] = []
    comments, first_line, nodes, characters = Comments(), 0, 0, 0
    for number, line in enumerate(_unescaped(lines), 1):
        if stack:
            if line.startswith("(") and _opens_tree(line):
                break
            characters += len(line)
            check_size(nodes, number - first_line + 1, characters, source, first_line)
        else:
            if comments.closer is None:
                first_line = number
                if not line.strip():
                    yield None
            line = comments.strip(line)
        lone_labels = _LONE_LABEL.finditer(line)
        for token in _tokens(line, comments, stack):
            if token == "(":
                if not stack:
                    first_line, spaced, nodes, characters = number, [], 0, len(line)
                nodes += 1
                if nodes > MAX_NODES:
                    check_size(nodes, 0, 0, source, first_line)
                stack.append(([], []))
            elif not stack:
                if token != ")":
                    raise InputError(f"text {token[:30]!r} outside any tree", source, number)
                # Published treebanks have these (MASC does), and the tree before it is whole.
                warn("ignored a closing bracket too many", source, number)
            elif token == ")":
                atoms, children = stack.pop()
                if len(atoms) == 1 and not children:
                    node = _close_lone(atoms[0], lone_labels)
                else:
                    node = _close(atoms, children, source, number)
                if len(atoms) > 2:
                    spaced.append((node, number))
                if stack:
                    stack[-1][1].append(node)
                else:
                    yield RawTree(node, first_line, spaced)
            elif stack[-1][1]:
                raise InputError(f"the word {token[:30]!r} has no tag of its own", source, number)
            else:
                stack[-1][0].append(token)
    if stack:
        raise InputError("this tree lacks a closing bracket", source, first_line)
    if comments.closer is not None:
        raise InputError(f"this comment lacks its closing {comments.closer}", source, first_line)


def too_many_words(leaf: Tree, source: str | None, line: int) -> InputError:
    count = (leaf.word or "").count(" ") + 1
    return InputError(f"the tag {leaf.label} has {count} words, not one", source, line)


def _tokens(line: str, comments: Comments, stack: Sequence[object]) -> Iterable[str]:
    """Return the tokens of a line, without a block comment that follows a tree on it."""
    if "/*" not in line and "/~*" not in line:
        if len(line) > MAX_NODES:  # it may be refused long before its end
            return (match[0] for match in _TOKEN.finditer(line))
        if line.isprintable():  # its only white space is the space, so this quicker way is the same
            return line.replace("(", " ( ").replace(")", " ) ").split()
        return _TOKEN.findall(line)

    def lazily(rest: str) -> Iterator[str]:
        place = 0
        while match := _TOKEN.search(rest, place):
            yield match[0]
            place = match.end()
            if not stack and not _NEXT_TREE.match(rest, place):
                rest, place = comments.strip(rest[place:]), 0

    return lazily(line)


def _unescaped(lines: Iterable[str]) -> Iterator[str]:
    """Respell escaped brackets once a file has shown its convention: in others, `\\` is a word."""
    labels = "|".join(each.any_label for each in conventions() if each.escaped_brackets)
    sign, escaping = re.compile(rf"\((?:{labels})\s"), False
    for line in lines:
        escaping = escaping or sign.search(line) is not None
        yield line.replace("\\(", "-LRB-").replace("\\)", "-RRB-") if escaping else line


def _opens_tree(line: str) -> bool:
    """Return whether a line that starts with a bracket starts a new tree."""
    following = _TOKEN.search(line, 1)
    return following is not None and (following[0] == "(" or following[0] in TOP_LABELS)


def _close_lone(atom: str, lone_labels: Iterator[re.Match[str]]) -> Tree:
    """Close a bracket that holds one token, given the line's brackets that hold only a label."""
    label, *word = atom.split(maxsplit=1)
    if word:  # a no-break space follows the tag, as in a tree copied from a web page
        return Tree(label, (), word[0])
    written = next(lone_labels, None)
    return BlankLeaf(label) if written and written[1] else Tree(label, [])


def _close(atoms: list[str], children: list[Tree], source: str | None, line: int) -> Tree:
    if len(atoms) < 2:
        return Tree(atoms[0] if atoms else "", children)
    if children and not all(child.label in attribute_labels() for child in children):
        raise InputError(
            f"({atoms[0]} {atoms[1]} is followed by a bracket: is a ')' missing?", source, line
        )
    return Tree(atoms[0], children or (), " ".join(atoms[1:]))
