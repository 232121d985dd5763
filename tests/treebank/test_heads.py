import pytest

from factored_astar import InputError
from factored_astar.treebank.heads import HeadRules, infer_rules
from factored_astar.treebank.reader import parse_tree


@pytest.mark.parametrize(
    ("tree", "heads"),
    [
        (
            "(S (NP (NN Car) (NNS sales)) (VP (VBD fell) (PP (IN in) (NP (NNP May)))) (. .))",
            [2, 3, 0, 3, 4, 3],
        ),
        ("(NP (NNS cats) (, ,) (CC and) (NNS dogs))", [0, 1, 1, 1]),
        ("(NP (NP (NN end)) (PP (IN of) (NP (PRP it))))", [0, 1, 2]),
        ("(FRAG (ADVP (RB Not)) (NP (NN today)) (. .))", [2, 0, 2]),
        ("(UNHEARD (: -) (A x) (B y))", [2, 0, 2]),
    ],
)
def test_english_heads(tree, heads):
    assert HeadRules.load().dependencies(parse_tree(tree)) == heads


@pytest.mark.parametrize(
    ("rule", "head"),
    [
        ("P left B A", 1),
        ("P left-any B A", 0),
        ("P right A", 2),
        ("P right Z ; left B", 1),
        ("* right", 3),
    ],
)
def test_the_directions(rule, head):
    assert HeadRules(rule).head_child(parse_tree("(P (A x) (B x) (A x) (C x))")) == head


def test_a_bad_rule_is_named_with_its_line(tmp_path):
    (tmp_path / "rules").write_text("# comment\nNP right NN\nVP up VB\n")
    with pytest.raises(InputError, match=r"rules:3: expected one of left.*found 'up'"):
        HeadRules.load(tmp_path / "rules")


def test_inferred_heads_are_the_children_that_a_phrase_seldom_lacks():
    texts = ["(GN (D le) (N chat))", "(GN (N Paris) (P .))", "(GV (V voit) (GN (N tout) (A bleu)))"]
    trees = [parse_tree(text) for text in texts]
    rules = HeadRules(infer_rules(trees, ["GN"]))
    assert [rules.head_child(tree) for tree in trees[:2]] == [1, 0]
