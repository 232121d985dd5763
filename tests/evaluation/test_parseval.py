import pytest
from hypothesis import given

from factored_astar.errors import InputError
from factored_astar.evaluation import by_label, by_length, compare, evalb, summarise
from factored_astar.evaluation.parseval import right_phrases
from factored_astar.treebank.reader import parse_tree
from factored_astar.treebank.tree import Tree
from tests.evaluation.strategies import tree_pairs

GOLD = parse_tree(
    "(ROOT (S (NP (PRP I)) (VP (VBD saw) (NP (NNS men)) (PP (IN with) (NP (NNS hats)))) (. .)))"
)
PARSED = parse_tree(
    "(ROOT (S (NP (PRP I)) (VP (VBP saw)"
    " (NP (NP (NNS men)) (PP (IN with) (NP (NNS hats) (NN .)))))))"
)


def test_a_worked_example_in_which_punctuation_is_mistagged():
    comparison = compare(GOLD, PARSED, [2, 0, 2, 2, 4, 2], [2, 0, 2, 3, 4, 5])
    assert summarise([comparison]) == pytest.approx(
        {
            "sentences": 1,
            "precision": 600 / 7,
            "recall": 100,
            "f1": 1200 / 13,
            "exact_match": 0,
            "tagging": 80,
            "dependency_accuracy": 80,
        }
    )


def test_collins_conventions_and_bracket_spellings():
    gold = parse_tree("(ROOT (VP (-LRB- -LRB-) (VB go) (PRT (RP up)) (X (. !))))")
    parsed = parse_tree("(ROOT (VP (-LRB- x) (VB go) (ADVP (RP up))) (. !))")
    parsed.children[0].children[0].word = "("
    summary = summarise([compare(gold, parsed)])
    assert (summary["exact_match"], summary["dependency_accuracy"]) == (100, None)


def test_nltk_trees_and_strings_are_normalised():
    written = str(GOLD).replace("ROOT", "").replace("(NP (PRP", "(NP-SBJ (-NONE- *) (PRP")
    assert compare(written, PARSED.to_nltk()) == compare(GOLD, PARSED)


def test_a_repeated_bracket_matches_once():
    summary = summarise([compare(parse_tree("(NP (N a))"), parse_tree("(NP (NP (N a)))"))])
    assert (summary["precision"], summary["recall"]) == (50, 100)


def test_a_failed_parse_costs_recall():
    summary = summarise([compare(GOLD, GOLD), compare(GOLD, Tree("ROOT"))])
    assert (summary["precision"], summary["recall"], summary["tagging"]) == (100, 50, 50)


def test_different_words_are_refused():
    with pytest.raises(InputError, match="word 2 is 'see' in the parse but 'saw' in the gold"):
        compare(GOLD, parse_tree(str(GOLD).replace("saw", "see")))
    with pytest.raises(InputError, match="word 2 is missing"):
        compare(GOLD, parse_tree("(PRP I)"))
    with pytest.raises(InputError, match="one head for each word"):
        compare(GOLD, GOLD, [0], [0])


def test_no_sentences():
    assert set(summarise([]).values()) == {0}


def test_breakdowns():
    short = parse_tree("(ROOT (NP (NN Yes)))")
    comparisons = [compare(GOLD, PARSED), compare(short, short)]
    counts = [(r["label"], r["gold"], r["parsed"], r["matched"]) for r in by_label(comparisons)]
    assert counts == [("NP", 4, 5, 4), ("PP", 1, 1, 1), ("S", 1, 1, 1), ("VP", 1, 1, 1)]
    bands = by_length(comparisons, step=3)
    assert [(b["min_length"], b["max_length"], b["exact_match"]) for b in bands] == [
        (1, 3, 100),
        (4, 6, 0),
    ]


@given(tree_pairs)
def test_counts_are_evalbs_when_the_tags_agree(pair):
    ours, row = compare(*pair), evalb.score(*pair, evalb.Settings.load())
    counts = (ours.matched.total(), ours.gold.total(), ours.parsed.total(), ours.words)
    assert counts == (row.matched, row.gold, row.parsed, row.words)


@pytest.mark.parametrize(
    "text", ["(X (A a) " * 1500 + ")" * 1500, "(X " + "(A a)" * 1500 + ")"], ids=["deep", "wide"]
)
@pytest.mark.slow
def test_huge_trees(text):
    tree = parse_tree(text)
    assert summarise([compare(tree, tree)])["f1"] == 100
    assert evalb.summarise([evalb.score(tree, tree, evalb.Settings.load())])["f1"] == 100


@given(tree_pairs)
def test_the_phrases_marked_right_are_those_that_are_counted(pair):
    assert sum(right_phrases(*pair)) == compare(*pair).matched.total()
