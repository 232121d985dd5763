"""Gold trees, and lining up each system's trees with them."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from factored_astar._files import StrPath
from factored_astar.errors import InputError, warn
from factored_astar.evaluation import evalb
from factored_astar.evaluation.parseval import Comparison, compare, summarise
from factored_astar.treebank.heads import HeadRules
from factored_astar.treebank.normalise import category, is_root, normalise
from factored_astar.treebank.prepare import prepare
from factored_astar.treebank.reader import Reader, read_each
from factored_astar.treebank.tree import ROOT, Tree, unescape


class Analysed(NamedTuple):
    written: Tree  # as in its file but in Penn's convention, which is what evalb scores
    tree: Tree  # normalised, with its function tags
    heads: Sequence[int]
    number: int  # its place among its source's trees, from 1


class GoldTrees:
    """The sentences of a treebank that have words, and no more than `max_length` of them."""

    def __init__(self, files: Iterable[StrPath], rules: HeadRules, max_length: int | None) -> None:
        self._rules = rules
        reader = Reader()
        trees = read_each(files, lambda file: filter(None, reader.file(file)))
        self._all = [self._analysis(tree, number) for number, tree in enumerate(trees, 1)]
        self.conventions = list(+reader.conventions)
        lengths = [len(gold.heads) for gold in self._all]
        self._worded = [index for index, length in enumerate(lengths) if length]
        self._chosen = [i for i in self._worded if max_length is None or lengths[i] <= max_length]
        if not self._chosen:
            wanted = "any words" if max_length is None else f"1 to {max_length} tokens"
            raise InputError(f"no gold tree has {wanted}")
        self.sentences = [self._all[index] for index in self._chosen]

    def read_parses(self, files: Iterable[StrPath], source: str) -> list[Analysed]:
        """One parse for each of `sentences`, from files of just those or of all the treebank's.

        If the trees are too few, blank lines may make up the number, as failed parses.
        """
        reader = Reader()
        entries = [entry for file in files for entry in reader.file(file)]
        trees = [tree for tree in entries if tree is not None]
        if not trees:
            raise InputError("no trees found", source)
        root = self._foreign_root(trees)
        for candidates in (trees, entries):
            for covered in (self._chosen, self._worded, range(len(self._all))):
                if len(candidates) >= len(covered) and not any(candidates[len(covered) :]):
                    numbered = dict(zip(covered, enumerate(candidates, 1), strict=False))
                    chosen = (numbered[index] for index in self._chosen)
                    return [self._analysis(tree or Tree(""), n, root) for n, tree in chosen]
        raise InputError(self._miscount(trees), source)

    def of_model(self, tree: Tree, heads: Sequence[int] | None, number: int) -> Analysed:
        """A model's parse, with its own heads or else those of the head rules."""
        analysis = self._analysis(tree, number)
        return analysis if heads is None else analysis._replace(heads=heads)

    def compare(self, parses: Sequence[Analysed], source: str | None = None) -> list[Comparison]:
        comparisons = []
        for gold, parse in zip(self.sentences, parses, strict=True):
            try:
                comparisons.append(compare(gold.tree, parse.tree, gold.heads, parse.heads))
            except InputError as error:
                raise InputError(f"tree {parse.number}: {error.cause}", source) from None
        if empty := sum(not parse.heads for parse in parses):
            warn(f"{empty:,} of the trees are empty, and count as wholly wrong", source)
        return comparisons

    def evalb_rows(
        self, parses: Sequence[Analysed], settings: evalb.Settings, *, as_written: bool
    ) -> list[evalb.Row]:
        """Score the trees as their files have them, or else normalised and spelt alike."""
        pairs = [
            [side.written if as_written else _unescaped(side.tree) for side in pair]
            for pair in zip(self.sentences, parses, strict=True)
        ]
        if not as_written:
            # Normalising put this root on both trees, so a match there would be a gift.
            settings = replace(settings, deleted=settings.deleted | {ROOT})
        elif any(tree.tags() and (gold.label == "") != (tree.label == "") for gold, tree in pairs):
            warn("only one side has unlabelled outer brackets, which evalb scores as phrases")
        tops = {tree.label for pair in pairs for tree in pair if tree.label and tree.children}
        if scored := sorted(filter(is_root, tops - settings.deleted)):
            warn(f"evalb scores the root {', '.join(scored)} as a phrase: no DELETE_LABEL names it")
        return [evalb.score(gold, parse, settings) for gold, parse in pairs]

    def dependency_accuracy(
        self, parses: Sequence[Analysed], rows: Sequence[evalb.Row]
    ) -> float | None:
        """The accuracy on the sentences that evalb keeps, if their words are the gold ones."""
        comparisons = []
        for gold, parse, row in zip(self.sentences, parses, rows, strict=True):
            if row.status == evalb.VALID:
                with suppress(InputError):  # evalb lets punctuation and EQ_WORD pairs differ
                    comparisons.append(compare(gold.tree, parse.tree, gold.heads, parse.heads))
        return summarise(comparisons)["dependency_accuracy"]

    def _analysis(self, written: Tree, number: int, root: str | None = None) -> Analysed:
        rooted = Tree(ROOT, written.children) if written.label == root else written
        tree = prepare(rooted, keep_functions=True)
        return Analysed(written, tree, self._rules.dependencies(normalise(tree)), number)

    def _foreign_root(self, parses: Sequence[Tree]) -> str | None:
        """A label that stands over every parse, nowhere else, and is no phrase that we know."""
        worded = [tree for tree in parses if tree.words()]
        if len({tree.label for tree in worded}) != 1 or is_root(label := worded[0].label):
            return None
        below = [child for tree in worded for child in tree.children]
        others = (*below, *(gold.tree for gold in self._all))
        used = {category(node.label) for tree in others for node in tree.nodes()}
        is_phrase = category(label) in used or self._rules.names(category(label))
        if is_phrase or any(len(tree.children) != 1 for tree in worded):
            return None
        warn(f"{label} is taken for the parses' root, not for a phrase")
        return label

    def _miscount(self, parses: Sequence[Tree]) -> str:
        cause = f"{len(parses):,} trees for {len(self._chosen):,} gold trees"
        golds = self._all if len(parses) > len(self._chosen) else self.sentences
        for number, (gold, parse) in enumerate(zip(golds, parses, strict=False), 1):
            if len(prepare(parse).words()) not in (0, len(gold.heads)):
                return f"{cause}; tree {number} is the first of another length"
        return cause


def _unescaped(tree: Tree) -> Tree:
    return tree.fold(lambda node, below: Tree(node.label, below, node.word and unescape(node.word)))
