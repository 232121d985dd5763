"""Gold trees, and lining up each system's trees with them."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import NamedTuple

from factored_astar._files import StrPath
from factored_astar.errors import InputError, warn
from factored_astar.evaluation import evalb
from factored_astar.evaluation.parseval import Comparison, compare, summarise
from factored_astar.text.decoding import source_name
from factored_astar.treebank.heads import HeadRules
from factored_astar.treebank.prepare import prepare
from factored_astar.treebank.reader import read_treebank
from factored_astar.treebank.tree import Tree, unescape


class Analysis(NamedTuple):
    written: Tree  # as in its file, which is what evalb scores
    tree: Tree  # normalised
    heads: Sequence[int]
    number: int  # its place among its source's trees, from 1


class GoldTrees:
    """The sentences of a treebank that have words, and no more than `max_length` of them."""

    def __init__(self, paths: Iterable[StrPath], rules: HeadRules, max_length: int | None) -> None:
        self._rules = rules
        self._all = self._read(paths)
        lengths = [len(gold.heads) for gold in self._all]
        self._worded = [index for index, length in enumerate(lengths) if length]
        self._chosen = [i for i in self._worded if max_length is None or lengths[i] <= max_length]
        if not self._chosen:
            wanted = "any words" if max_length is None else f"1 to {max_length} tokens"
            raise InputError(f"no gold tree has {wanted}")
        self.sentences = [self._all[index] for index in self._chosen]

    def read_parses(self, path: StrPath) -> list[Analysis]:
        """One parse for each of `sentences`, from a file of just those or of all the treebank's."""
        parses = self._read([path])
        for covered in (self._chosen, self._worded, range(len(self._all))):
            if len(covered) == len(parses):
                by_index = dict(zip(covered, parses, strict=True))
                return [by_index[index] for index in self._chosen]
        cause = f"{len(parses):,} trees for {len(self._chosen):,} gold trees"
        complete = len(parses) > len(self._chosen)
        for gold, parse in zip(self._all if complete else self.sentences, parses, strict=False):
            if parse.heads and len(parse.heads) != len(gold.heads):
                cause += f"; tree {parse.number} is the first of another length"
                break
        raise InputError(cause, source_name(path))

    def compare(self, parses: Sequence[Analysis], source: str | None = None) -> list[Comparison]:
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
        self, parses: Sequence[Analysis], settings: evalb.Settings, *, as_written: bool
    ) -> list[evalb.Row]:
        """Score the trees as their files have them, or else normalised and spelt alike."""
        pairs = [
            [side.written if as_written else _unescaped(side.tree) for side in pair]
            for pair in zip(self.sentences, parses, strict=True)
        ]
        if any(parse.tags() and (gold.label == "") != (parse.label == "") for gold, parse in pairs):
            warn("only one side has unlabelled outer brackets, which evalb scores as phrases")
        return [evalb.score(gold, parse, settings) for gold, parse in pairs]

    def dependency_accuracy(
        self, parses: Sequence[Analysis], rows: Sequence[evalb.Row]
    ) -> float | None:
        """The accuracy on the sentences that evalb keeps, if their words are the gold ones."""
        comparisons = []
        for gold, parse, row in zip(self.sentences, parses, rows, strict=True):
            if row.status == evalb.VALID:
                with suppress(InputError):  # evalb lets punctuation and EQ_WORD pairs differ
                    comparisons.append(compare(gold.tree, parse.tree, gold.heads, parse.heads))
        return summarise(comparisons)["dependency_accuracy"]

    def _read(self, paths: Iterable[StrPath]) -> list[Analysis]:
        analyses = []
        for number, written in enumerate(read_treebank(paths), 1):
            tree = prepare(written)
            analyses.append(Analysis(written, tree, self._rules.dependencies(tree), number))
        return analyses


def _unescaped(tree: Tree) -> Tree:
    return tree.fold(lambda node, below: Tree(node.label, below, node.word and unescape(node.word)))
