"""Reading a user's treebanks, and splitting off a dev set."""

import random
from collections import Counter
from itertools import groupby
from typing import Generic, NamedTuple, TypeVar

from factored_astar._files import StrPath
from factored_astar._messages import named
from factored_astar.errors import InputError, warn
from factored_astar.parser.model_file import ParserModel
from factored_astar.parser.training.continuing import in_labels_of
from factored_astar.text.spelling import canonical
from factored_astar.text.tokeniser import Tokeniser
from factored_astar.treebank.files import Treebank, sort_treebank
from factored_astar.treebank.heads import HeadRules, infer_rules
from factored_astar.treebank.loading import Report, load_trees
from factored_astar.treebank.normalise import normalise, split_label
from factored_astar.treebank.tree import Tree, unescape
from factored_astar.ud.treebank import BLANK, DependencyTree, account_of, read_dependency_trees

Item = TypeVar("Item")

_HELD_OUT_SHARE = 0.05
_MOST_HELD_OUT = 600
_FEWEST_TO_HOLD_OUT, _FEWEST_TO_HOLD_OUT_IN_CONTINUING = 200, 2000
_MOST_UNMARKED = 100  # trees in a row without a function tag, in a corpus that has them


class Split(NamedTuple, Generic[Item]):
    train: list[Item]
    dev: list[Item]
    held_out: bool  # `dev` was taken from the training sentences


class Corpus(NamedTuple):
    """The training data. Either kind of treebank may be empty."""

    phrases: Split[Tree]  # normalised, with canonical words
    with_functions: list[Tree | None]  # each of `phrases.train`, if it has its function tags
    dependencies: Split[DependencyTree]
    head_rules: HeadRules
    tokeniser: Tokeniser
    account: str  # of what was read and what was left out, for the user

    @property
    def tokens(self) -> int:
        """In the training sentences of both kinds."""
        in_phrases = sum(len(tree.words()) for tree in self.phrases.train)
        return in_phrases + sum(len(tree.words) for tree in self.dependencies.train)


def load_corpus(
    treebank: Treebank,
    dev: Treebank | None,
    head_rules: StrPath | None,
    seed: int,
    keep_functions: bool = False,
    start: ParserModel | None = None,
) -> Corpus:
    """With `start`, the corpus has that model's labels, head rules and tokeniser."""
    rules = start.head_rules if start else HeadRules.load(head_rules)
    with_functions = bool(start.neural and start.neural.functions) if start else keep_functions
    marked, sentences, reports = _read(treebank, with_functions)
    dev_trees, dev_sentences, dev_reports = ([], [], []) if dev is None else _read(dev, False)
    found = [report for report in reports + dev_reports if isinstance(report, Report)]
    if (dev_trees or dev_sentences) and not (
        (dev_trees and marked) or (dev_sentences and sentences)
    ):
        raise InputError("the dev trees must be of the treebank's kind: bracketed, or CoNLL-U")
    if keep_functions and not (marked and found[0].functions):
        raise InputError("keep-functions needs bracketed trees with function tags, such as NP-SBJ")
    tokeniser = start.tokeniser if start else _learn_tokeniser(marked, sentences)
    for tree in marked + dev_trees:
        leaves = [node for node in tree.nodes() if node.word is not None]
        for leaf, word in zip(leaves, canonical(tree.words()), strict=True):
            leaf.word = word
    if start:
        marked = in_labels_of(start, marked, sentences)
    trees = [normalise(tree) for tree in marked] if with_functions else marked
    if trees and not start:
        markup = set[str]().union(*(report.markup for report in found))
        rules = _complete(rules, trees, markup, chosen=head_rules is not None)

    def split(train: list[Item], dev: list[Item]) -> Split[Item]:
        fewest = _FEWEST_TO_HOLD_OUT_IN_CONTINUING if start else _FEWEST_TO_HOLD_OUT
        return Split(train, dev, False) if dev or len(train) < fewest else _hold_out(train, seed)

    return Corpus(
        split(trees, dev_trees),
        _where_marked(split(marked, dev_trees).train),
        split(sentences, dev_sentences),
        rules,
        tokeniser,
        "\n".join([*map(str, reports), *(f"dev: {report}" for report in dev_reports)]),
    )


def _learn_tokeniser(trees: list[Tree], sentences: list[DependencyTree]) -> Tokeniser:
    plain = [[unescape(word) for word in tree.words()] for tree in trees]
    if sentences:
        return Tokeniser.learn_from_conllu([tree.block for tree in sentences], plain)
    return Tokeniser.learn(plain)


def _where_marked(trees: list[Tree]) -> list[Tree | None]:
    """None for the trees of a corpus without function tags, which would teach leaving them off."""

    def has_functions(tree: Tree) -> bool:
        return any(split_label(node.label)[1] for node in tree.nodes() if node.word is None)

    runs = [(is_marked, list(run)) for is_marked, run in groupby(trees, has_functions)]
    return [
        tree if is_marked or (len(run) <= _MOST_UNMARKED and len(runs) > 1) else None
        for is_marked, run in runs
        for tree in run
    ]


def _hold_out(train: list[Item], seed: int) -> Split[Item]:
    size = min(int(_HELD_OUT_SHARE * len(train)), _MOST_HELD_OUT)
    # One run of trees, not a scatter, so that their articles are as unseen as new text is.
    start = random.Random(seed).randrange(len(train) - size)
    return Split(train[:start] + train[start + size :], train[start : start + size], True)


def _read(
    treebank: Treebank, keep_functions: bool
) -> tuple[list[Tree], list[DependencyTree], list[Report | str]]:
    files = sort_treebank(treebank)
    trees: list[Tree] = []
    reports: list[Report | str] = []
    if files.bracketed or not files.conllu:
        trees, report = load_trees(files, keep_functions)
        reports.append(report)
    by_file = [list(read_dependency_trees([file])) for file in files.conllu]
    if sentences := [sentence for own in by_file for sentence in own]:
        reports.append(account_of(sentences, len(files.conllu)))
    return trees, [s for own in by_file for s in _without_blank_columns(own)], reports


def _without_blank_columns(sentences: list[DependencyTree]) -> list[DependencyTree]:
    """A file that lacks XPOS or features must not teach that words have none."""
    for column in ("xpos", "feats"):
        if all(value == BLANK for tree in sentences for value in getattr(tree, column)):
            for tree in sentences:
                getattr(tree, column)[:] = [""] * len(tree.words)
    return sentences


def _complete(rules: HeadRules, trees: list[Tree], markup: set[str], chosen: bool) -> HeadRules:
    """Infer the head rules that are missing, and say in one warning what had none."""
    labels: set[str] = set()
    tags: Counter[str] = Counter()
    for tree in trees:
        for node in tree.nodes():
            if node.word is not None:
                tags[node.label] += 1
            elif node is not tree:
                labels.add(node.label)
    notes = [f"removed the markup {named(sorted(markup))}"] if markup else []
    familiar = sum(count for tag, count in tags.items() if rules.mentions(tag))
    if not chosen and familiar < tags.total() / 2:
        notes.append(
            "these are not Penn Treebank tags, so all head rules were inferred from the trees; "
            "a head-rule file would do better"
        )
        rules = HeadRules(infer_rules(trees, {*labels, trees[0].label}))
    elif missing := {label for label in labels if not rules.covers(label)}:
        notes.append(f"no head rule for {named(sorted(missing))}; inferred from the trees")
        rules = HeadRules(rules.text + infer_rules(trees, missing))
    if notes:
        warn("; ".join(notes))
    return rules
