"""The head of every phrase at once, by the rules in `grammars/tregex.heads`."""

from functools import cache

import numpy as np

from factored_astar._files import bundled
from factored_astar.query.corpus import NONE
from factored_astar.query.strings import Strings
from factored_astar.treebank.heads import HeadRules


def head_children(categories: Strings, parent: np.ndarray, by_level: np.ndarray) -> np.ndarray:
    """Return each node's head child, or `NONE`. In `by_level`, sisters are adjacent and in order.

    Unlike a model's rules, Tregex's take the child at the edge when they name no child, even if it
    is punctuation.
    """
    rules, numbers, ranks, directions = _table()
    children = by_level[parent[by_level] != NONE]
    size, places = len(children), np.arange(len(children))
    known = np.zeros(len(categories.numbers), np.intp)
    for name in numbers.keys() & categories.numbers.keys():
        known[categories.numbers[name]] = numbers[name]
    pair = known[categories.codes[parent[children]]], known[categories.codes[children]]
    firsts = np.flatnonzero(np.diff(parent[children], prepend=NONE))

    # The least key among sisters has the best rank, and is the first in its rule's direction.
    keys = ranks[pair] * 2 * size + np.where(directions[pair], places, 2 * size - 1 - places)
    rank, best = np.divmod(np.minimum.reduceat(keys, firsts), 2 * size)
    best = np.minimum(best, 2 * size - 1 - best)

    # A head that a rule names moves back over a conjunction, unless punctuation precedes that.
    moves = (rank < ranks[pair[0][firsts], 0]) & (best - 2 >= firsts)
    moves &= categories.among(rules._classes[":conjunction"])[children[best - 1]]
    moves &= ~categories.among(rules._classes[":punctuation"])[children.take(best - 2, mode="clip")]
    best -= 2 * moves

    heads = np.full(len(parent), NONE)
    heads[parent[children[firsts]]] = children[best]
    return heads


@cache
def _table() -> tuple[HeadRules, dict[str, int], np.ndarray, np.ndarray]:
    """Return the rules, their categories' numbers, and two arrays by phrase and child.

    The first has the child's rank as a head, and the second says whether it is sought from the
    left. The number 0 stands for any other category.
    """
    rules = HeadRules.load(bundled("grammars/tregex.heads"))
    groups = {
        phrase: [(step.from_left, group) for step in steps for group in step.groups]
        for phrase, steps in rules._steps.items()
    }
    names = {name for listed in groups.values() for _, group in listed for name in group}
    numbers = {name: number for number, name in enumerate(names | groups.keys(), 1)}
    ranks = np.zeros((len(numbers) + 1,) * 2, np.intp)
    directions = np.ones(ranks.shape, bool)
    for phrase, listed in groups.items():
        row = numbers[phrase]
        ranks[row], directions[row] = len(listed), rules._steps[phrase][-1].from_left
        for rank, (from_left, group) in reversed(list(enumerate(listed))):
            columns = [numbers[name] for name in group]
            ranks[row, columns], directions[row, columns] = rank, from_left
    return rules, numbers, ranks, directions
