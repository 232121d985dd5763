"""Loads and prepares a whole treebank, with a report of what was read and what was left out."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import groupby
from pathlib import Path
from textwrap import fill
from typing import Any

from factored_astar._messages import named
from factored_astar.errors import InputError
from factored_astar.text.decoding import source_name
from factored_astar.treebank.conventions import markup
from factored_astar.treebank.files import SortedTreebank, Treebank, is_path, sort_treebank
from factored_astar.treebank.normalise import EMPTY_ELEMENT, category, split_label
from factored_astar.treebank.prepare import prepare
from factored_astar.treebank.reader import Reader, as_written, read_each
from factored_astar.treebank.tree import Tree

_WIDTH = 100


@dataclass
class Report:
    """A summary of what `load_trees` read, which prints in a few lines."""

    files: int = 0
    conventions: Counter[str] = field(default_factory=Counter)  # trees read in each
    trees: int = 0  # like the next four, of the prepared trees
    tokens: int = 0
    labels: set[str] = field(default_factory=set)  # of phrases, without function tags
    tags: set[str] = field(default_factory=set)
    functions: set[str] = field(default_factory=set)  # as `split_label` gives them, if kept
    changes: Counter[str] = field(default_factory=Counter)  # how often each thing was done
    markup: set[str] = field(default_factory=set)  # the labels of grammars/markup.toml met
    passed_over: list[str] = field(default_factory=list)  # files

    def __str__(self) -> str:
        origin = f" from {_counted(self.files, 'file')}" if self.files else ""
        sizes = [(self.tokens, "token"), (len(self.labels), "label"), (len(self.tags), "tag")]
        sizes += [(len(self.functions), "function")] if self.functions else []
        lines = [
            f"read {_counted(self.trees, 'tree')}{origin} ({', '.join(self.conventions)}): "
            + ", ".join(_counted(*size) for size in sizes)
        ]
        if self.changes:
            # No-break spaces keep each change on one line.
            done = (f"{what}: {n:,}".replace(" ", "\xa0") for what, n in self.changes.most_common())
            wrapped = fill("; ".join(done), _WIDTH, initial_indent="  ", subsequent_indent="  ")
            lines.append(wrapped.replace("\xa0", " "))
        if self.passed_over:
            lines.append(f"  files passed over: {named(Path(f).name for f in self.passed_over)}")
        return "\n".join(lines)


def load_trees(
    treebank: Treebank | SortedTreebank, keep_functions: bool = False
) -> tuple[list[Tree], Report]:
    """Return the prepared bracketed trees that have words. It is an error if there is none.

    With `keep_functions`, phrases keep their function tags, without indices. CoNLL-U files are
    reported as passed over, unless the caller has sorted the treebank and so knows of them.
    """
    if isinstance(treebank, SortedTreebank):
        items, passed_over = treebank.bracketed, treebank.passed_over
    else:
        items, conllu, passed_over = sort_treebank(treebank)
        if conllu and not items:
            raise InputError("this is CoNLL-U, not bracketed trees", source_name(conllu[0]))
        passed_over += conllu
    reader, trees = Reader(), []
    files = [item for item in items if is_path(item)]
    report = Report(len(files), changes=reader.changes, passed_over=list(map(str, passed_over)))
    for tree in _read(items, reader):
        _count_losses(tree, report, keep_functions)
        if (prepared := prepare(tree, keep_functions=keep_functions)).children:
            _count_contents(prepared, report)
            trees.append(prepared)
        else:
            report.changes["trees without words left out"] += 1
    if not trees:
        source = source_name(files[0]) if len(items) == len(files) == 1 else None
        raise InputError("the treebank has no tree with words in it", source)
    report.conventions, report.changes = +reader.conventions, +report.changes
    return trees, report


def _read(items: list[Any], reader: Reader) -> Iterator[Tree]:
    for are_paths, group in groupby(items, is_path):
        if are_paths:
            yield from read_each(group, lambda file: filter(None, reader.file(file)))
        else:
            yield from filter(None, reader.rewritten(map(as_written, group)))


def _count_losses(tree: Tree, report: Report, keep_functions: bool) -> None:
    """Count what `prepare` will remove."""
    splice, drop = markup()
    pending = [tree]
    while pending:
        node = pending.pop()
        label = category(node.label)
        if label in drop:
            report.markup.add(label)
            report.changes[f"words under {label} removed"] += len(node.words())
        elif label == EMPTY_ELEMENT:
            report.changes["empty elements removed"] += 1
        elif node.children:
            pending.extend(node.children)
            if label in splice:
                report.markup.add(label)
                report.changes[f"{label} brackets removed"] += 1
            elif not keep_functions and split_label(node.label)[1]:
                report.changes["function tags removed"] += 1
        elif node.word is None and label:
            report.changes["brackets without a word removed"] += 1


def _count_contents(tree: Tree, report: Report) -> None:
    report.trees += 1
    for node in tree.nodes():
        if node.word is not None:
            report.tokens += 1
            report.tags.add(node.label)
        elif node is not tree:
            bare, functions = split_label(node.label)
            report.labels.add(bare)
            if functions:
                report.functions.add(functions)


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"
