"""Getting a user's treebank ready to train on."""

import gc
import random
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Generic, NamedTuple, TypeVar

from factored_astar._files import StrPath
from factored_astar.errors import InputError, warn
from factored_astar.text.spelling import canonical
from factored_astar.text.tokeniser import Tokeniser
from factored_astar.treebank.files import Treebank, sort_treebank
from factored_astar.treebank.heads import HeadRules, infer_rules
from factored_astar.treebank.loading import Report, load_trees
from factored_astar.treebank.normalise import normalise
from factored_astar.treebank.tree import Tree, unescape
from factored_astar.ud.treebank import DependencyTree, account_of, read_dependency_trees

Item = TypeVar("Item")

_HELD_OUT_SHARE = 0.05
_MOST_HELD_OUT = 600
_FEWEST_TO_HOLD_OUT = 200
_MOST_NAMED = 12


class Split(NamedTuple, Generic[Item]):
    train: list[Item]
    dev: list[Item]
    held_out: bool  # `dev` was taken from the training sentences


class Corpus(NamedTuple):
    """Either kind of treebank may be empty."""

    phrases: Split[Tree]  # normalised, with canonical words
    with_functions: list[Tree]  # `phrases.train` with function tags, if they are kept
    dependencies: Split[DependencyTree]
    head_rules: HeadRules
    tokeniser: Tokeniser
    account: str  # of what was read and what was left out, for the user


def load_corpus(
    treebank: Treebank,
    dev: Treebank | None,
    head_rules: StrPath | None,
    seed: int,
    keep_functions: bool = False,
) -> Corpus:
    rules = HeadRules.load(head_rules)
    marked, sentences, reports = _read(treebank, keep_functions)
    dev_trees, dev_sentences, dev_reports = ([], [], []) if dev is None else _read(dev, False)
    if (dev_trees or dev_sentences) and not (
        (dev_trees and marked) or (dev_sentences and sentences)
    ):
        raise InputError("the dev trees must be of the treebank's kind: bracketed, or CoNLL-U")
    plain = [[unescape(word) for word in tree.words()] for tree in marked]
    if sentences:
        tokeniser = Tokeniser.learn_from_conllu([tree.block for tree in sentences], plain)
    else:
        tokeniser = Tokeniser.learn(plain)
    for tree in marked + dev_trees:
        leaves = [node for node in tree.nodes() if node.word is not None]
        for leaf, word in zip(leaves, canonical(tree.words()), strict=True):
            leaf.word = word
    trees = [normalise(tree) for tree in marked] if keep_functions else marked
    found = [report for report in reports + dev_reports if isinstance(report, Report)]
    if keep_functions and not (marked and found[0].functions):
        raise InputError("keep-functions needs bracketed trees with function tags, such as NP-SBJ")
    if trees:
        markup = set[str]().union(*(report.markup for report in found))
        rules = _complete(rules, trees, markup, chosen=head_rules is not None)
    return Corpus(
        _split(trees, dev_trees, seed),
        _split(marked, dev_trees, seed).train if keep_functions else [],
        _split(sentences, dev_sentences, seed),
        rules,
        tokeniser,
        "\n".join([*map(str, reports), *(f"dev: {report}" for report in dev_reports)]),
    )


def _split(train: list[Item], dev: list[Item], seed: int) -> Split[Item]:
    if dev or len(train) < _FEWEST_TO_HOLD_OUT:
        return Split(train, dev, False)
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
    if sentences := list(read_dependency_trees(files.conllu)):
        reports.append(account_of(sentences, len(files.conllu)))
    return trees, sentences, reports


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
    notes = [f"removed the markup {_listed(markup)}"] if markup else []
    familiar = sum(count for tag, count in tags.items() if rules.mentions(tag))
    if not chosen and familiar < tags.total() / 2:
        notes.append(
            "these are not Penn Treebank tags, so all head rules were inferred from the trees; "
            "a head-rule file would do better"
        )
        rules = HeadRules(infer_rules(trees, {*labels, trees[0].label}))
    elif missing := {label for label in labels if not rules.covers(label)}:
        notes.append(f"no head rule for {_listed(missing)}; inferred from the trees")
        rules = HeadRules(rules.text + infer_rules(trees, missing))
    if notes:
        warn("; ".join(notes))
    return rules


def _listed(labels: set[str]) -> str:
    names = sorted(labels)
    return ", ".join(names[:_MOST_NAMED] + ["..."] * (len(names) > _MOST_NAMED))


@contextmanager
def no_garbage_collection() -> Iterator[None]:
    """A treebank is millions of long-lived objects, which the collector would scan in vain."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()
