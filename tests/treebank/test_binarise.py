import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from factored_astar.parser.search.trees import build_tree
from factored_astar.pcfg.grammar import build_grammar
from factored_astar.treebank.annotate import Annotation, lexicalise
from factored_astar.treebank.binarise import Kind, binarise
from factored_astar.treebank.heads import HeadRules
from factored_astar.treebank.reader import parse_tree
from factored_astar.treebank.tree import Tree

RULES = HeadRules.load()
leaves = st.builds(
    Tree, st.sampled_from(["NN", "VBZ", "IN", "CC", "NP"]), word=st.sampled_from(["is", "x"])
)
nodes = st.recursive(
    leaves,
    lambda below: st.builds(
        Tree, st.sampled_from(["NP", "VP", "S"]), st.lists(below, min_size=1, max_size=5)
    ),
    max_leaves=12,
)
trees = st.builds(Tree, st.just("ROOT"), st.lists(nodes, min_size=1, max_size=3))


def post_order(derivation, numbering):
    """The steps as the parser would give them."""
    at_span = {}
    for step in derivation.steps:
        at_span.setdefault((step.start, step.end), []).append(step)

    def walk(start, end):
        steps = at_span[start, end]
        if end == start + 1:
            below = [-1 - numbering.states[derivation.tags[start]]]
        else:
            below = walk(start, steps[0].split) + walk(steps[0].split, end)
        return below + [numbering.rules[step.rule] for step in steps]

    return np.array(walk(0, len(derivation.words)))


@pytest.mark.parametrize("preset", ["basic", "pa", "ling"])
@given(trees)
def test_a_derivation_spells_its_tree_and_its_dependencies(preset, tree):
    (derivation,) = binarise([lexicalise(tree, RULES)], Annotation.named(preset))
    grammar, numbering = build_grammar(step.rule for step in derivation.steps)
    assert str(build_tree(grammar, post_order(derivation, numbering), tree.words())) == str(tree)
    heads = [0] * len(tree.words())
    for step in derivation.steps:
        if step.dependent >= 0:
            heads[step.dependent] = step.head + 1
    assert heads == RULES.dependencies(tree)


def test_rare_marks_and_histories_are_dropped():
    common, rare = (
        "(ROOT (S (NP (A x) (B x) (C x) (NN x)) (VB x)))",
        "(ROOT (PP (IN x) (NP (A x) (D x) (C x) (NN x))))",
    )
    preset = {
        "markov_order": 2,
        "markov_min_count": 2,
        "split": [{"on": ["NP"], "by": "parent", "min_count": 2}],
    }
    derivations = binarise(
        [lexicalise(parse_tree(t), RULES) for t in (common, common, rare)], Annotation(preset)
    )
    parts = [
        [step.rule.parent[2:] for step in derivation.steps if step.rule.parent.kind == Kind.PART]
        for derivation in derivations
    ]
    assert parts[0] == [("S", ("left", "NN", "C")), ("S", ("left", "C", "B"))]
    assert parts[2] == [("", ("left", "C")), ("", ("left", "D"))]
