"""Reads bracketed trees from strings, files and folders, into the Penn Treebank's convention."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from itertools import takewhile
from typing import Any, TypeVar

from factored_astar._files import StrPath
from factored_astar._messages import named
from factored_astar.errors import InputError, warn
from factored_astar.text.decoding import STDIN, read_lines, source_name
from factored_astar.treebank.brackets import RawTree, scan, too_many_words
from factored_astar.treebank.conventions import attribute_labels
from factored_astar.treebank.detection import ConventionDetector
from factored_astar.treebank.files import files_of, is_folder, sort_treebank
from factored_astar.treebank.rewriting import Rewriter
from factored_astar.treebank.tree import Tree, escape

AnyTree = TypeVar("AnyTree")

_TREES_AHEAD = 1000  # read before the first is rewritten, as evidence of their convention


class Reader:
    """Reads trees, and keeps count of the conventions that it met and of what it changed."""

    def __init__(self) -> None:
        self.conventions: Counter[str] = Counter()  # trees, by the convention's name
        self.changes: Counter[str] = Counter()

    def file(self, file: StrPath) -> Iterator[Tree | None]:
        """Stream a file's trees, and None for each blank line between them."""
        source = source_name(file)
        ahead = 1 if file == STDIN else _TREES_AHEAD  # whoever feeds a pipe may await each answer
        return self.rewritten(scan(read_lines(file), source), source, ahead)

    def rewritten(
        self, trees: Iterable[RawTree | None], source: str | None = None, ahead: int = _TREES_AHEAD
    ) -> Iterator[Tree | None]:
        detector = ConventionDetector()
        for run in _runs(trees, ahead):
            for written in filter(None, run):
                detector.add(written.tree)
            rewriter = Rewriter(detector, source, self.changes)
            for entry in run:
                self.conventions[rewriter.convention.name] += entry is not None
                yield entry and rewriter.rewrite(entry)


def read_treebank(paths: Iterable[StrPath]) -> Iterator[Tree]:
    """Stream the trees of files and folders. A path without any tree is an error."""
    reader = Reader()
    for path in paths:
        files = [path]
        if is_folder(path):
            files, conllu, _ = sort_treebank(path)
            if conllu:
                warn(f"passed over CoNLL-U files: {named(conllu)}")
        trees = (tree for file in files for tree in reader.file(file) if tree is not None)
        yield from at_least_one(trees, path)


def read_each(
    paths: Iterable[StrPath], read: Callable[[StrPath], Iterable[AnyTree]]
) -> Iterator[AnyTree]:
    """Do as `read_treebank` does for any format, given a function that reads one file."""
    for path in paths:
        yield from at_least_one((tree for file in files_of(path) for tree in read(file)), path)


def parse_trees(lines: Iterable[str], source: str | None = None) -> Iterator[Tree]:
    """Stream the trees in `lines` exactly as written, with one word under each tag."""
    for written in filter(None, scan(lines, source)):
        for leaf, line in written.spaced:
            raise too_many_words(leaf, source, line)
        for node in written.tree.nodes():
            if node.word is not None:
                node.children = ()  # its attributes
        yield written.tree


def parse_tree(text: str) -> Tree:
    """Read a string that holds exactly one tree, exactly as written."""
    return _only(list(parse_trees(text.splitlines())))


def as_tree(tree: Any) -> Tree:
    """Take a `Tree` as it is, or a bracketed string or an `nltk.Tree` in any convention."""
    if isinstance(tree, Tree):
        return tree
    written, detector = as_written(tree), ConventionDetector()
    detector.add(written.tree)
    return Rewriter(detector, None, Counter()).rewrite(written)


def as_written(tree: Any) -> RawTree:
    if isinstance(tree, Tree):
        return RawTree(tree)
    if isinstance(tree, str):
        return _only(list(filter(None, scan(tree.splitlines()))))
    if not hasattr(tree, "label"):
        raise TypeError(f"expected a tree or a bracketed string, not {type(tree).__name__}")
    root = Tree(escape(str(tree.label())))
    pending = [(root, tree)]
    while pending:
        node, source = pending.pop()
        words = list(takewhile(lambda child: isinstance(child, str), source))
        below = source[len(words) :]
        labels = [str(child.label()) for child in below if hasattr(child, "label")]
        is_leaf = attribute_labels().issuperset(labels) if below else len(words) == 1
        if len(labels) < len(below) or (words and not is_leaf):
            raise InputError(f"a word under {node.label} has no tag of its own")
        node.word = " ".join(words) if words else None
        node.children = [Tree(escape(label)) for label in labels]
        pending.extend(zip(node.children, below, strict=True))
    return RawTree(root)


def _runs(items: Iterable[AnyTree], size: int) -> Iterator[list[AnyTree]]:
    """Yield lists of `size` items. The items before an error are yielded before it is raised."""
    run: list[AnyTree] = []
    try:
        for item in items:
            run.append(item)
            if len(run) == size:
                yield run
                run = []
    except InputError:
        yield run
        raise
    yield run


def at_least_one(trees: Iterable[AnyTree], path: StrPath) -> Iterator[AnyTree]:
    found = False
    for tree in trees:
        found = True
        yield tree
    if not found:
        raise InputError("no trees found", source_name(path))


def _only(trees: list[AnyTree]) -> AnyTree:
    if len(trees) != 1:
        raise InputError(f"expected one bracketed tree, found {len(trees)}")
    return trees[0]
