"""Getting a user's treebank ready to train on."""

import os
import random
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any, Generic, NamedTuple, TypeVar

from factored_astar._files import StrPath
from factored_astar.errors import InputError, warn
from factored_astar.text.spelling import canonical
from factored_astar.text.tokeniser import Tokeniser
from factored_astar.treebank.heads import HeadRules, infer_rules
from factored_astar.treebank.prepare import markup_in, prepare
from factored_astar.treebank.reader import as_tree, read_treebank
from factored_astar.treebank.tree import Tree, unescape
from factored_astar.ud.treebank import DependencyTree, read_dependency_trees

# A path, or any number of paths, bracketed strings and `nltk.Tree`s.
Treebank = StrPath | Iterable[Any]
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


def load_corpus(
    treebank: Treebank, dev: Treebank | None, head_rules: StrPath | None, seed: int
) -> Corpus:
    rules, markup = HeadRules.load(head_rules), set[str]()
    trees, sentences = _both_kinds(treebank, markup)
    dev_trees, dev_sentences = ([], []) if dev is None else _both_kinds(dev, markup)
    tokeniser = Tokeniser.learn(
        [[unescape(word) for word in tree.words()] for tree in trees] + [s.words for s in sentences]
    )
    for tree in trees + dev_trees:
        leaves = [node for node in tree.nodes() if node.word is not None]
        for leaf, word in zip(leaves, canonical(tree.words()), strict=True):
            leaf.word = word
    if trees:
        rules = _complete(rules, trees, markup, chosen=head_rules is not None)
    phrases, dependencies = _split(trees, dev_trees, seed), _split(sentences, dev_sentences, seed)
    return Corpus(phrases, [], dependencies, rules, tokeniser)


def _split(train: list[Item], dev: list[Item], seed: int) -> Split[Item]:
    if dev or len(train) < _FEWEST_TO_HOLD_OUT:
        return Split(train, dev, False)
    size = min(int(_HELD_OUT_SHARE * len(train)), _MOST_HELD_OUT)
    # One run of trees, not a scatter, so that their articles are as unseen as new text is.
    start = random.Random(seed).randrange(len(train) - size)
    return Split(train[:start] + train[start + size :], train[start : start + size], True)


def _both_kinds(treebank: Treebank, markup: set[str]) -> tuple[list[Tree], list[DependencyTree]]:
    is_single = isinstance(treebank, str | os.PathLike) or hasattr(treebank, "label")
    items: list[Any] = [treebank] if is_single else list(treebank)  # type: ignore[arg-type]
    conllu = [i for i in items if _is_path(i) and str(i).endswith(".conllu")]
    others = [i for i in items if not (_is_path(i) and str(i).endswith(".conllu"))]
    return _prepared(others, markup) if others or not conllu else [], list(
        read_dependency_trees(conllu)
    )


def _prepared(treebank: Treebank, markup: set[str]) -> list[Tree]:
    is_single = isinstance(treebank, str | os.PathLike) or hasattr(treebank, "label")
    items: list[Any] = [treebank] if is_single else list(treebank)  # type: ignore[arg-type]
    trees = []
    for tree in _read(items):
        markup |= markup_in(tree)
        if (prepared := prepare(tree)).children:
            trees.append(prepared)
    if not trees:
        source = items[0] if len(items) == 1 and _is_path(items[0]) else None
        raise InputError("the treebank has no tree with words in it", source)
    return trees


def _read(items: list[Any]) -> Iterator[Tree]:
    for item in items:
        yield from read_treebank([item]) if _is_path(item) else [as_tree(item)]


def _is_path(item: Any) -> bool:
    if isinstance(item, str):
        return not (item.lstrip().startswith("(") and item.rstrip().endswith(")"))
    return isinstance(item, os.PathLike)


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
