"""Rewrites a tree of any convention in that of the Penn Treebank."""

import re
from collections import Counter
from functools import cached_property
from itertools import pairwise

from factored_astar.errors import InputError
from factored_astar.treebank.brackets import RawTree, too_many_words
from factored_astar.treebank.conventions import Convention, listed, markup
from factored_astar.treebank.detection import ConventionDetector, holds_bracketed_word, split_lemma
from factored_astar.treebank.normalise import EMPTY_ELEMENT, category
from factored_astar.treebank.tree import Tree


class Rewriter:
    """Rewrites the trees of one file, and counts in `changes` what they lose."""

    def __init__(
        self, detector: ConventionDetector, source: str | None, changes: Counter[str]
    ) -> None:
        self.convention: Convention = detector.convention()
        self._detector = detector
        self._source = source
        self._changes = changes

    def rewrite(self, written: RawTree) -> Tree:
        """Rewrite one tree. Empty elements get `-NONE-`; function tags, indices and markup stay."""
        if self.convention.is_plain:
            self._check_spaced(written)
            if not written.spaced and not self._detector.tags_of_bracketed:
                return written.tree
        tree = Tree("", [written.tree])  # so that the root has a parent to lose it from
        pending = [tree]
        while pending:
            node = pending.pop()
            try:
                node.children = self._children(node, is_top=node is tree)
            except InputError as error:
                raise InputError(error.cause, self._source, written.line) from None
            pending.extend(child for child in node.children if child.children)
        if self.convention.split_marks:
            self._join_split_words(tree)
        return tree.children[0] if len(tree.children) == 1 else tree

    def _check_spaced(self, written: RawTree) -> None:
        for leaf, line in written.spaced:
            if category(leaf.label) in listed("phrases") or not self._allows_spaces:
                raise too_many_words(leaf, self._source, line)

    @cached_property
    def _allows_spaces(self) -> bool:
        return self._detector.has_spaced_words()

    def _children(self, parent: Tree, *, is_top: bool) -> list[Tree]:
        """Return new nodes for those below `parent`. Their own children are not yet rewritten."""
        convention, children = self.convention, []
        waiting = list(reversed(parent.children))
        while waiting:
            node = waiting.pop()
            label = self._label(node.label)
            if category(label) in convention.metadata:
                self._changes[f"{category(label)} nodes removed"] += 1
            elif node.word is not None:
                self._changes["lemmas and expansions removed"] += len(node.children)
                children.append(self._leaf(label, node.word))
            elif (word := self._bracketed_word(node)) is not None:
                children.append(self._leaf(label, word))
            elif convention.bracketed_words and label and not node.children and not is_top:
                if not re.fullmatch(convention.empty, label):
                    raise InputError(f"the word {label[:30]!r} has no tag of its own")
                children.append(Tree(EMPTY_ELEMENT, word=label))
            elif category(label) in convention.splice:
                self._changes[f"{category(label)} brackets removed"] += 1
                waiting.extend(reversed(node.children))
            else:
                children.append(Tree(label, node.children))
        return children

    def _label(self, label: str) -> str:
        if not self.convention.features:
            return label
        label, found = re.subn(self.convention.features, "", label)
        self._changes["lemmas and features removed"] += found
        return label

    def _bracketed_word(self, node: Tree) -> str | None:
        everywhere = self.convention.bracketed_words
        if holds_bracketed_word(node) and (everywhere or node.label in self._detector.tags):
            return node.children[0].label
        if not everywhere or len(node.children) != 1 or node.children[0].children:
            return None
        inner, tags = node.children[0], self._detector.tags_of_bracketed
        if inner.word is None:
            return inner.label if node.label in tags and inner.label else None
        if inner.label in tags and category(node.label) in listed("phrases"):
            return None  # an ordinary leaf, as in (NP (NN Kera))
        return f"{inner.label} {inner.word}"

    def _leaf(self, tag: str, word: str) -> Tree:
        convention = self.convention
        may_be_empty = convention.empty and category(tag) not in convention.never_empty
        if tag == EMPTY_ELEMENT or (may_be_empty and re.fullmatch(convention.empty, word)):
            return Tree(EMPTY_ELEMENT, word=word)
        if convention.lemma_separator:
            word, lemma = split_lemma(word, convention.lemma_separator)
            self._changes["lemmas removed"] += bool(lemma)
        for spelling, character in convention.spellings.items():
            word = word.replace(spelling, character)
        if " " in word:
            self._changes["words with spaces joined by _"] += 1
        if convention.part_numbers:
            tag = re.sub(convention.part_numbers, "", tag)
        return Tree(tag, word=word.replace(" ", "_"))

    def _join_split_words(self, tree: Tree) -> None:
        """Make `Kommúna$ $n` one word again, as raw text has it, under the first part's tag."""
        ignored = {EMPTY_ELEMENT, *markup().drop}
        leaves = [n for n in tree.nodes() if n.word and category(n.label) not in ignored]
        joined: set[int] = set()
        for host, part in reversed(list(pairwise(leaves))):
            first, second = host.word or "", part.word or ""
            mark = first[-1]
            if mark in self.convention.split_marks and second[0] == mark not in (first, second):
                host.word = first[:-1] + second[1:]
                joined.add(id(part))
        self._changes["parts of split words joined"] += len(joined)
        if joined:
            tree.fold(lambda node, _: _remove(node, joined))
        for leaf in leaves if self.convention.editorial_marks else ():
            leaf.word = re.sub(self.convention.editorial_marks, "", leaf.word or "")


def _remove(parent: Tree, unwanted: set[int]) -> None:
    """Remove nodes from `parent` by identity. If none is left, `parent` is to be removed too."""
    if parent.children:
        parent.children = [child for child in parent.children if id(child) not in unwanted]
        if not parent.children:
            unwanted.add(id(parent))
