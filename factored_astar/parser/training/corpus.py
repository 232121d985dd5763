"""Getting a user's treebank ready to train on."""

import os
import random
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from factored_astar._files import StrPath
from factored_astar.errors import InputError, warn
from factored_astar.text.spelling import canonical
from factored_astar.text.tokeniser import Tokeniser
from factored_astar.treebank.heads import HeadRules, infer_rules
from factored_astar.treebank.prepare import markup_in, prepare
from factored_astar.treebank.reader import as_tree, read_treebank
from factored_astar.treebank.tree import Tree, unescape

# A path, or any number of paths, bracketed strings and `nltk.Tree`s.
Treebank = StrPath | Iterable[Any]

_HELD_OUT_SHARE = 0.05
_MOST_HELD_OUT = 600
_FEWEST_TO_HOLD_OUT = 200
_MOST_NAMED = 12


class Corpus(NamedTuple):
    """Normalised trees with canonical words."""

    train: list[Tree]
    dev: list[Tree]
    held_out: bool  # `dev` was taken from the training trees
    head_rules: HeadRules
    tokeniser: Tokeniser


def load_corpus(
    treebank: Treebank, dev: Treebank | None, head_rules: StrPath | None, seed: int
) -> Corpus:
    rules, markup = HeadRules.load(head_rules), set[str]()
    trees = _prepared(treebank, markup)
    dev_trees = [] if dev is None else _prepared(dev, markup)
    tokeniser = Tokeniser.learn([unescape(word) for word in tree.words()] for tree in trees)
    for tree in trees + dev_trees:
        leaves = [node for node in tree.nodes() if node.word is not None]
        for leaf, word in zip(leaves, canonical(tree.words()), strict=True):
            leaf.word = word
    rules = _complete(rules, trees, markup, chosen=head_rules is not None)

    held_out = dev is None and len(trees) >= _FEWEST_TO_HOLD_OUT
    if held_out:
        size = min(int(_HELD_OUT_SHARE * len(trees)), _MOST_HELD_OUT)
        # One run of trees, not a scatter, so that their articles are as unseen as new text is.
        start = random.Random(seed).randrange(len(trees) - size)
        dev_trees = trees[start : start + size]
        del trees[start : start + size]
    return Corpus(trees, dev_trees, held_out, rules, tokeniser)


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
