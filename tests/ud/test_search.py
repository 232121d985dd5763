"""The search for the best valid tree against a list of all the labelled trees."""

import tomllib
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from factored_astar._files import bundled
from factored_astar.ud.constraints import Constraints
from factored_astar.ud.search import FORBIDDEN, best_valid_tree
from factored_astar.ud.tags import Tag
from tests.ud.test_decoder import all_trees

RULES = tomllib.loads(bundled("grammars/ud-constraints.toml").read_text("utf-8"))
# Each has few enough labels to enumerate, and between them they have every kind of constraint.
INVENTORIES = [
    (4, ["NOUN _", "PUNCT _"], ["nsubj", "punct"]),
    (4, ["NOUN _"], ["obl", "nsubj", "conj"]),
    (4, ["X _", "X Typo=Yes"], ["goeswith", "obj"]),
    (3, ["AUX _", "PART Polarity=Neg", "NOUN _"], ["aux", "advmod", "obj"]),
    (5, ["PUNCT _"], ["punct"]),
    (5, ["X _"], ["punct", "dep"]),
]


def inventory(number):
    length, tags, relations = INVENTORIES[number]
    rules = RULES if length < 5 else {"crossing": RULES["punct-is-nonproj"]}
    tags = [Tag(tag.split()[0], "_", tag.split()[1]) for tag in tags]
    return length, Constraints(rules, tags, [*relations, "root"])


@pytest.fixture(scope="module", params=range(len(INVENTORIES)))
def case(request):
    """Constraints, and all their valid trees as [heads or groups or relations, tree, word]."""
    length, constraints = inventory(request.param)
    groups, relations = constraints.label_shape
    valid = []
    for heads in all_trees(length):
        choices = [[relations - 1] if h == w else range(relations - 1) for w, h in enumerate(heads)]
        for tags, labels in product(product(range(groups), repeat=length), product(*choices)):
            if not constraints.broken(*(tree := (heads, np.array(tags), np.array(labels)))):
                valid.append(tree)
    return constraints, np.array(valid).transpose(1, 0, 2)


def random_scores(constraints, length, spread, seed):
    random, (groups, relations) = np.random.default_rng(seed), constraints.label_shape
    arcs = -random.integers(spread, size=(length, length))
    tags = random.integers(spread, size=(length, groups))
    losses = random.integers(spread, size=(length, length, relations))
    losses[:, :, -1] = FORBIDDEN
    losses[np.diag_indices(length)] = [FORBIDDEN] * (relations - 1) + [0]
    return arcs, tags - tags.min(axis=1, keepdims=True), losses


@settings(max_examples=40)
@given(st.sampled_from([2, 10, 10_000]), st.integers(0, 2**32))
def test_the_search_finds_the_best_valid_tree(case, spread, seed):
    constraints, valid = case
    words = np.arange(valid.shape[2])
    arcs, tags, losses = random_scores(constraints, len(words), spread, seed)

    def score(heads, groups, relations):
        return (arcs[words, heads] - tags[words, groups] - losses[words, heads, relations]).sum(-1)

    tree, is_exact = best_valid_tree(constraints, arcs, tags, lambda w, h: losses[w, h], 10**5)
    assert is_exact and (valid == np.array(tree)[:, None]).all(axis=(0, 2)).any()
    assert score(*tree) == score(*valid).max()


def test_past_its_budget_the_search_says_so_and_still_mends_the_tree():
    constraints = Constraints(RULES, [Tag("VERB", "_", "_")], ["nsubj", "obj", "dep", "root"])
    arcs, tags, losses = random_scores(constraints, 9, 10_000, seed=1)
    arcs[:, 0] += 20_000  # all words want one head, and few want to be its `dep`
    losses[:, :, 2] += 10_000
    tree, is_exact = best_valid_tree(constraints, arcs, tags, lambda w, h: losses[w, h], 60)
    assert not is_exact and not constraints.broken(*tree)
    tree, is_exact = best_valid_tree(constraints, arcs, tags, lambda w, h: losses[w, h], 1)
    assert not is_exact and (tree.heads == np.arange(9)).sum() == 1


def test_where_no_tree_is_valid_one_is_given_but_not_as_exact():
    rules = {"nothing": {"kind": "word", "word": {}}}
    constraints = Constraints(rules, [Tag("X", "_", "_")], ["dep", "root"])
    arcs, tags, losses = random_scores(constraints, 3, 10, seed=0)
    tree, is_exact = best_valid_tree(constraints, arcs, tags, lambda w, h: losses[w, h])
    assert not is_exact and (all_trees(3) == tree.heads).all(axis=1).any()
