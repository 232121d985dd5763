"""CoNLL-U as a treebank: sentences whose arcs are known to form a tree."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from factored_astar._files import StrPath
from factored_astar.errors import InputError
from factored_astar.text.conllu import Block, read_conllu
from factored_astar.text.decoding import read_lines, source_name
from factored_astar.treebank.reader import read_each

BLANK = "_"
ROOT_RELATION = "root"


class DependencyTree(NamedTuple):
    """The columns of a sentence's words, as written. `_` stands where the file has no value."""

    words: list[str]
    lemmas: list[str]
    upos: list[str]
    xpos: list[str]
    feats: list[str]
    heads: list[int]  # 1-based, 0 for the root
    deprels: list[str]
    block: Block  # with its comments, multiword tokens and line


def read_dependency_trees(paths: Iterable[StrPath]) -> Iterator[DependencyTree]:
    """Stream the sentences of files and folders. The first fault is an error."""
    return read_each(paths, lambda file: dependency_trees(read_lines(file), source_name(file)))


def dependency_trees(lines: Iterable[str], source: str | None = None) -> Iterator[DependencyTree]:
    for block in read_conllu(lines, source):
        if block.error is not None:
            raise block.error
        if block.rows:
            yield _checked(block, source)


def account_of(trees: Sequence[DependencyTree], files: int) -> str:
    """What training makes of these sentences, in a line or two."""
    ids = [row[0] for tree in trees for row in tree.block.rows]
    counts = {
        "words": sum(len(tree.words) for tree in trees),
        "multiword tokens": sum("-" in name for name in ids),
        "UPOS": len({tag for tree in trees for tag in tree.upos} - {"_"}),
        "feature sets": len({feats for tree in trees for feats in tree.feats} - {"_"}),
        "relations": len({relation for tree in trees for relation in tree.deprels} - {"_"}),
    }
    account = f"read {len(trees):,} sentences from {files} file{'s' * (files != 1)} (CoNLL-U): "
    account += ", ".join(f"{count:,} {name}" for name, count in counts.items())
    empty = sum("." in name for name in ids)
    return account + f"\n  empty nodes left out: {empty:,}" * bool(empty)


def _checked(block: Block, source: str | None) -> DependencyTree:
    first_line = (block.line or 1) + len(block.comments)
    numbered = [(line, row) for line, row in enumerate(block.rows, first_line) if row[0].isdigit()]
    lines, heads = [line for line, _ in numbered], []
    for line, row in numbered:
        head = row[6]
        if not (head.isascii() and head.isdigit()):
            raise InputError(f"HEAD is {head[:30]!r}, not a number", source, line)
        if len(head) > 9 or int(head) > len(numbered):
            cause = f"HEAD {head[:30]} is out of range: the sentence has {len(numbered)} words"
            raise InputError(cause, source, line)
        heads.append(int(head))
    if cycle := _cycle(heads):
        path = " -> ".join(map(str, [*cycle, cycle[0]][:20]))
        raise InputError(f"the heads form a cycle: {path}", source, lines[cycle[0] - 1])
    roots = [line for line, head in zip(lines, heads, strict=True) if head == 0]
    if len(roots) > 1:
        raise InputError(f"a second root; the first is on line {roots[0]}", source, roots[1])
    words, lemmas, upos, xpos, feats, deprels = (
        [row[column] for _, row in numbered] for column in (1, 2, 3, 4, 5, 7)
    )
    return DependencyTree(words, lemmas, upos, xpos, feats, heads, deprels, block)


def _cycle(heads: list[int]) -> list[int]:
    """The words of the first cycle, if there is one."""
    reached_from = [-1] + [0] * len(heads)
    for start in range(1, len(heads) + 1):
        path, word = [], start
        while not reached_from[word]:
            reached_from[word] = start
            path.append(word)
            word = heads[word - 1]
        if reached_from[word] == start:
            return path[path.index(word) :]
    return []
