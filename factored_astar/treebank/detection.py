"""Detects from a file's trees which treebank convention they follow."""

import re
from collections import Counter
from itertools import takewhile

from factored_astar.treebank.conventions import Convention, conventions, listed, markup
from factored_astar.treebank.normalise import category, is_root
from factored_astar.treebank.tree import ROOT, Tree

# Hyphenated words are a few in a hundred, and their halves seldom start alike. Of words written
# with their lemmas, nearly all have the separator, and most start as the lemma does.
_PAIRED_SHARE, _ALIKE_SHARE = 0.8, 0.5
_FEWEST_PAIRS = 3  # unless the wrapper speaks for the convention too
_FEWEST_PAIRS_UNDER_ROOT = 100
_MOST_SEPARATORS = 100


class ConventionDetector:
    """Collects the labels and leaves of one file, and infers its convention from them."""

    def __init__(self) -> None:
        self.tags: set[str] = set()  # over a word: (NN Kera)
        self.tags_of_bracketed: set[str] = set()  # over a bracketed word: (NN (Kera))
        self._labels: set[str] = set()
        self._under_wrapper: set[str] = set()
        self._leaves: Counter[tuple[str, str]] = Counter()
        self._bracketed = 0

    def add(self, tree: Tree) -> None:
        if tree.label == "":
            self._under_wrapper.update(child.label for child in tree.children)
        for node in tree.nodes():
            self._labels.add(node.label)
            if node.word is not None:
                self.tags.add(node.label)
                self._leaves[node.label, node.word] += 1
            elif holds_bracketed_word(node):
                self.tags_of_bracketed.add(node.label)
                self._bracketed += 1

    def convention(self) -> Convention:
        return next(each for each in conventions() if each.is_plain or self._shows(each))

    def has_spaced_words(self) -> bool:
        """Return whether few words have spaces. If many do, the trees lack their tags."""
        spaced = sum(count for (_, word), count in self._leaves.items() if " " in word)
        return 2 * spaced < self._leaves.total()

    def _shows(self, convention: Convention) -> bool:
        if convention.bracketed_words:
            # `(NN (nasi goreng))` looks like a phrase over a leaf, so leaves may be many.
            return 2 * self._bracketed > self._leaves.total()
        marked = _any_match(convention.any_label, self._labels) or _any_match(
            convention.under_wrapper, self._under_wrapper
        )
        if convention.lemma_separator:
            # A few parses of our own, such as that of `bye-bye bye-bye bye-bye`, prove nothing.
            is_ours = ROOT in self._labels and not _any_match(
                convention.under_wrapper, self._labels
            )
            fewest = 1 if marked else _FEWEST_PAIRS_UNDER_ROOT if is_ours else _FEWEST_PAIRS
            return self._has_lemmas(convention, fewest)
        return marked

    def _has_lemmas(self, convention: Convention, fewest: int) -> bool:
        ignored = {*convention.metadata, *markup().drop}
        words = pairs = alike = 0
        for (tag, leaf), count in self._leaves.items():
            if tag in ignored or re.fullmatch(convention.empty, leaf):
                continue
            word, lemma = split_lemma(leaf, convention.lemma_separator)
            words += count
            if lemma:
                pairs += count
                alike += count * (word[0].casefold() == lemma[0].casefold())
        return pairs >= max(fewest, _PAIRED_SHARE * words) and alike >= _ALIKE_SHARE * pairs


def holds_bracketed_word(node: Tree) -> bool:
    """Return whether `node` has the form `(NN (Kera))`."""
    if len(node.children) != 1:
        return False
    child = node.children[0]
    if child.word is not None or child.children or not child.label:
        return False
    return not is_root(node.label) and category(child.label) not in listed("phrases")


def split_lemma(leaf: str, separator: str) -> tuple[str, str]:
    """Return the word and the lemma, which is empty if there is none.

    Of several separators, as in `e-mails-e-mail`, the right one leaves the two most alike.
    """
    places = [match.start() for match in re.finditer(f"(?<=.){re.escape(separator)}(?=.)", leaf)]
    if not places:
        return leaf, ""

    def likeness(place: int) -> int:
        letters = zip(leaf[:place].lower(), leaf[place + len(separator) :].lower(), strict=False)
        return len(list(takewhile(lambda pair: pair[0] == pair[1], letters)))

    place = places[0] if len(places) == 1 else max(places[:_MOST_SEPARATORS], key=likeness)
    return leaf[:place], leaf[place + len(separator) :]


def _any_match(pattern: str, labels: set[str]) -> bool:
    return bool(pattern) and any(map(re.compile(pattern).fullmatch, labels))
