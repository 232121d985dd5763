import pytest
from hypothesis import given

from factored_astar.errors import InputError, InputWarning
from factored_astar.evaluation import evalb
from factored_astar.treebank.reader import parse_tree
from tests.evaluation.strategies import tree_pairs

COLLINS = evalb.Settings.load()


def score(gold, parsed, settings=COLLINS):
    return evalb.score(parse_tree(gold), parse_tree(parsed), settings)


def test_traces_and_function_tags_are_ignored():
    gold = "(TOP (S (NP-SBJ (-NONE- *)) (VP=2 (VB Go)) (. .)))"
    row = score(gold, "(ROOT (S (VP (VB Go) (. .))))")
    assert row == evalb.Row(2, evalb.VALID, matched=2, gold=2, parsed=2, words=1, correct_tags=1)


def test_dropped_sentences_count_in_no_score():
    gold = "(S (VB Go) (. .))"
    rows = [score(gold, parsed) for parsed in (gold, "(S (VB Go) (NN .))", "(S (VB Do))", "(())")]
    assert [row.status for row in rows] == [evalb.VALID, evalb.ERROR, evalb.ERROR, evalb.SKIPPED]
    summary = evalb.summarise(rows)
    assert (summary["sentences"], summary["valid_sentences"], summary["f1"]) == (4, 1, 100)
    assert "Number of Error sentence  =      2" in evalb.report(rows, COLLINS)


def test_a_parameter_file(tmp_path):
    path = tmp_path / "my.prm"
    path.write_text("## unlabelled\n\nLABELED 0\nCUTOFF_LEN 1\nEQ_WORD colour color\nDEBUG 0\n")
    settings = evalb.Settings.load(path)
    row = score("(NP (NN colour) (. .))", "(VP (NN color) (. .))", settings)
    assert (row.matched, row.words) == (1, 2)
    assert "-- len<=1 --\nNumber of sentence        =      0" in evalb.report([row], settings)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("LABELED yes", "takes a number"),
        ("EQ_LABEL A", "two labels"),
        ("EQ_LABEL A B C", "two labels"),
        ("DELETE_LABEL . ,", "one label"),
        ("DELETE_LABEL . # a stop", "one label"),
        ("COLOUR 1", "unsupported"),
    ],
)
def test_a_bad_setting_is_located(tmp_path, line, cause):
    (tmp_path / "my.prm").write_text(f"DEBUG 0\n{line}\n")
    with pytest.raises(InputError, match=f"my.prm:2: .*{cause}"):
        evalb.Settings.load(tmp_path / "my.prm")


def test_a_setting_that_evalb_would_ignore_gets_a_warning(tmp_path):
    (tmp_path / "my.prm").write_text("CUTOFF_LEN 9 words\n labeled 0\n")
    with pytest.warns(InputWarning, match="my.prm:2: evalb itself would ignore"):
        assert evalb.Settings.load(tmp_path / "my.prm") == evalb.Settings(9, labelled=False)


@pytest.mark.parametrize(("leaf", "words", "matched"), [("(HYPH )", 3, 2), ("(HYPH)", 2, 3)])
def test_a_tag_and_a_space_is_an_empty_word(leaf, words, matched):
    row = score(f"(S (X) (NP (NML (A a) {leaf}) (B b)))", f"(S (NP (NML (A a)) {leaf} (B b)))")
    assert (row.length, row.words, row.matched, row.gold) == (words, words, matched, 3)


def test_an_empty_parameter_file_is_refused(tmp_path):
    (tmp_path / "my.prm").write_text("\n")
    with pytest.raises(InputError, match="no evalb settings"):
        evalb.Settings.load(tmp_path / "my.prm")


@given(tree_pairs)
def test_crossings_equal_those_of_every_pair_of_brackets(pair):
    gold, parsed = ([(a, b) for node, a, b in tree.spans() if node.children] for tree in pair)
    crossing = sum(any(a < c < b < d or c < a < d < b for a, b in gold) for c, d in parsed)
    assert evalb.score(*pair, evalb.Settings()).crossing == crossing


def test_a_quote_that_only_one_tree_deletes_is_put_back(tmp_path):
    (tmp_path / "my.prm").write_text("DELETE_LABEL ''\nQUOTE_LABEL ''\nQUOTE_LABEL POS\n")
    settings = evalb.Settings.load(tmp_path / "my.prm")
    possessive, quote = (
        "(NP (NP (NNS dogs) (POS ')) (NN food))",
        "(NP (NP (NNS dogs)) ('' ') (NN food))",
    )
    row = evalb.Row(3, evalb.VALID, matched=1, gold=2, parsed=2, words=3, correct_tags=2)
    assert score(possessive, quote, settings) == score(quote, possessive, settings) == row
    assert score(possessive, quote).status == evalb.ERROR
