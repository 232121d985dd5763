"""Penn-style bracketed trees, from strings, files and folders, exactly as they are written."""

import re
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any, TypeVar

from factored_astar._files import StrPath
from factored_astar.errors import InputError, warn
from factored_astar.text.decoding import read_lines, source_name
from factored_astar.treebank.tree import TOP_LABELS, Tree, escape

AnyTree = TypeVar("AnyTree")

# A no-break space inside a word belongs to it; anywhere else it is a space.
_TOKEN = re.compile(r"[()]|[^()\s]+(?:[^\S \t\n\r\f\v]+[^()\s]+)*")
_NOTES = re.compile(r"(readme|licen[cs]e|copying|changelog|citation)\b", re.IGNORECASE)
_COMMENT = re.compile(r"\s*(\*x\*|[#%;]|<.*>\s*$)")


def read_treebank(paths: Iterable[StrPath]) -> Iterator[Tree]:
    """Stream the trees of files and folders. A path without any tree is an error."""
    return read_each(paths, lambda file: parse_trees(read_lines(file), source_name(file)))


def read_each(
    paths: Iterable[StrPath], read: Callable[[StrPath], Iterable[AnyTree]]
) -> Iterator[AnyTree]:
    """`read_treebank` for any format, given how to read one file."""
    for path in paths:
        found = False
        for file in _files(path):
            for tree in read(file):
                found = True
                yield tree
        if not found:
            raise InputError("no trees found", source_name(path))


def parse_tree(text: str) -> Tree:
    """Read a string that holds exactly one tree."""
    trees = list(parse_trees(text.splitlines()))
    if len(trees) != 1:
        raise InputError(f"expected one bracketed tree, found {len(trees)}")
    return trees[0]


def as_tree(tree: Any) -> Tree:
    """Take a `Tree`, a bracketed string or an `nltk.Tree`."""
    if isinstance(tree, Tree):
        return tree
    if isinstance(tree, str):
        return parse_tree(tree)
    if not hasattr(tree, "label"):
        raise TypeError(f"expected a tree or a bracketed string, not {type(tree).__name__}")
    root = Tree(escape(str(tree.label())))
    pending = [(root, tree)]
    while pending:
        node, source = pending.pop()
        if len(source) == 1 and isinstance(source[0], str):
            node.word = source[0]
        elif all(hasattr(child, "label") for child in source):
            node.children = [Tree(escape(str(child.label()))) for child in source]
            pending.extend(zip(node.children, source, strict=True))
        else:
            raise InputError(f"a word under {node.label} has no tag of its own")
    return root


def parse_trees(lines: Iterable[str], source: str | None = None) -> Iterator[Tree]:
    """Stream the trees in `lines`. An outer bracket without a label gets the label ''."""
    stack: list[tuple[list[str], list[Tree]]] = []  # the atoms and children of each open bracket
    first_line = 0
    for number, line in enumerate(lines, 1):
        if not stack and _COMMENT.match(line):
            continue
        for index, token in enumerate(_TOKEN.findall(line)):
            if token == "(":
                if not stack:
                    first_line = number
                elif index == 0 and line[0] == "(" and _opens_tree(line):
                    raise InputError("this tree lacks a closing bracket", source, first_line)
                stack.append(([], []))
            elif not stack:
                if token != ")":
                    raise InputError(f"text {token[:30]!r} outside any tree", source, number)
                # Published treebanks have these (MASC does), and the tree before it is whole.
                warn("ignored a closing bracket too many", source, number)
            elif token == ")":
                node = _close(*stack.pop(), source, number)
                if stack:
                    stack[-1][1].append(node)
                else:
                    yield node
            elif stack[-1][1]:
                raise InputError(f"the word {token[:30]!r} has no tag of its own", source, number)
            else:
                stack[-1][0].append(token)
    if stack:
        raise InputError("this tree lacks a closing bracket", source, first_line)


def _opens_tree(line: str) -> bool:
    """Whether a line that starts with a bracket starts a new tree."""
    following = _TOKEN.search(line, 1)
    return following is not None and (following[0] == "(" or following[0] in TOP_LABELS)


def _close(atoms: list[str], children: list[Tree], source: str | None, line: int) -> Tree:
    if len(atoms) < 2:
        return Tree(atoms[0] if atoms else "", children)
    if children:
        raise InputError(
            f"({atoms[0]} {atoms[1]} is followed by a bracket: is a ')' missing?", source, line
        )
    if len(atoms) > 2:
        raise InputError(f"the tag {atoms[0]} has {len(atoms) - 1} words, not one", source, line)
    return Tree(atoms[0], word=atoms[1])


def _files(path: StrPath) -> Iterator[StrPath]:
    if path == "":  # `Path` would take it for the current folder
        raise InputError("a treebank's name is empty")
    folder = Path(path)
    if not folder.is_dir():
        yield path
        return
    for file in sorted(folder.rglob("*")):
        hidden = any(part.startswith(".") for part in file.relative_to(folder).parts)
        if hidden or not file.is_file() or _NOTES.match(file.name):
            continue
        if file.stat().st_size:
            yield file
        else:
            warn("empty file", file)
