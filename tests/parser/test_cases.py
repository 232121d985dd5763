"""Inputs that trip other parsers, through the command line."""

import json

import nltk
import pytest

from tests.parser.conftest import TREEBANK


@pytest.fixture
def parse(run):
    def records(text, *options):
        result = run("parse", "--format", "json", *options, stdin=text)
        assert result.exit_code == 0, result.stderr
        return [json.loads(line) for line in result.stdout.splitlines()]

    return records


def shape(record):
    tree = nltk.Tree.fromstring(record["tree"])
    return [
        (position, tree[position].label())
        for position in tree.treepositions()
        if not isinstance(tree[position], str)
    ]


def test_brackets_in_the_text_stay_one_leaf_each(parse):
    (text,), (given,) = parse("Ann (my aunt) left."), parse("Open file(s) :)", "--input", "tokens")
    assert text["tokens"] == ["Ann", "(", "my", "aunt", ")", "left", "."]
    assert given["tokens"] == ["Open", "file(s)", ":)"]
    for record in (text, given):
        assert len(nltk.Tree.fromstring(record["tree"]).leaves()) == len(record["tokens"])


def test_escaped_and_plain_brackets_are_the_same_word(parse):
    plain, escaped = parse("Ann ( 5 ) left\nAnn -LRB- 5 -RRB- left", "--input", "tokens")
    assert (plain["tree"], plain["score"]) == (escaped["tree"], escaped["score"])


def test_a_line_end_does_not_end_a_sentence(parse):
    assert [record["tokens"] for record in parse("We\n  left.")] == [["We", "left", "."]]


def test_given_tokens_are_never_merged_or_split(parse):
    first, second = parse("Dial 555 0100\nDial 555\u00a00100 don't", "--input", "tokens")
    assert nltk.Tree.fromstring(first["tree"]).leaves() == ["Dial", "555", "0100"]
    assert len(nltk.Tree.fromstring(second["tree"]).leaves()) == len(second["tokens"]) == 3


@pytest.mark.parametrize("mode", ["lines", "tokens", "tagged"])
def test_a_blank_line_is_a_record(run, parse, mode):
    text = "Go/VB\n\nStop/VB\n" if mode == "tagged" else "Go.\n\nStop.\n"
    assert [bool(record["tokens"]) for record in parse(text, "--input", mode)] == [
        True,
        False,
        True,
    ]
    assert len(run("parse", "--input", mode, stdin=text).stdout.splitlines()) == 3


@pytest.mark.slow
def test_jobs_keep_the_input_order_and_the_output(parse):
    lines = [
        " and ".join(["the dog saw a cat"] * size) + f" {n}"
        for n, size in enumerate([9, 1, 4] * 20)
    ]
    text = "\n".join(lines)
    records = parse(text, "--input", "tokens", "--jobs", 2)
    assert [" ".join(record["tokens"]) for record in records] == lines
    assert records == parse(text, "--input", "tokens")


def test_curly_quotes_and_dashes_parse_as_straight_ones(parse):
    curly, straight = parse('“Don’t”—go.\n"Don\'t"--go.', "--input", "lines")
    assert curly["tokens"] == ["“", "Do", "n’t", "”", "—", "go", "."]
    assert (shape(curly), curly["score"]) == (shape(straight), straight["score"])


@pytest.mark.parametrize("word", ["(JJ low-key)", "(ADJP (JJ low) (HYPH -) (NN key))"])
def test_hyphens_split_as_the_training_treebank_splits_them(run, parse, tmp_path, word):
    (tmp_path / "trees").write_text(f"(NP (DT a) {word} (NN poet))\n" * 5)
    run("train", tmp_path / "trees", "-o", tmp_path / "model", "--estimator", "counts")
    (record,) = parse("a well-known author", "--model", tmp_path / "model")
    assert len(record["tokens"]) == (5 if "HYPH" in word else 3)


def test_a_word_may_take_a_tag_that_it_never_had(parse, counts_file):
    (record,) = parse("May your days be long", "--model", counts_file)
    assert record["tree"].startswith("(ROOT (SQ (MD May) (NP")
    assert parse("May your days be long")[0]["exact"]


def test_an_overlong_line_is_flagged_and_the_rest_are_parsed(run):
    text = f"Go .\n{'the dog saw a cat , ' * 66}and we left .\nStop .\n"
    result = run("parse", "--input", "tokens", "--format", "json", stdin=text)
    records = [json.loads(line) for line in result.stdout.splitlines()]
    assert [record["exact"] for record in records] == [True, False, True]
    assert len(nltk.Tree.fromstring(records[1]["tree"]).leaves()) == 400
    assert "<stdin>:2: longer than" in result.stderr
    assert "1 of 3 sentences not proved exact" in result.stderr


def test_an_underivable_sentence_is_said_to_be(run, tmp_path):
    (tmp_path / "trees").write_text("(S (NP (DT the) (NN dog)) (VP (VBD barked)))")
    run("train", tmp_path / "trees", "-o", tmp_path / "model", "--estimator", "counts")
    result = run("parse", "--model", tmp_path / "model", "--text", "the the", "--format", "json")
    record = json.loads(result.stdout)
    assert (record["tree"], record["exact"]) == ("(ROOT (X (DT the) (DT the)))", False)
    assert "the grammar cannot derive it" in result.stderr


def test_given_tags_are_obeyed_and_the_last_slash_separates(parse):
    ships, half, odd = parse("Ships/NNS dock/VBP\n1/2/CD\nthe/VB dock/JJ", "--input", "tagged")
    assert (ships["tags"], odd["tags"]) == (["NNS", "VBP"], ["VB", "JJ"])
    assert (half["tokens"], half["tags"]) == (["1/2"], ["CD"])


@pytest.mark.parametrize("estimator", ["counts", "loglinear"])
@pytest.mark.parametrize(
    "tree",
    [
        "(NP " + "(NN x) " * 1500 + ")",
        "(NP (NN x) " * 1500 + ")" * 1500,
        "(NP " * 1500 + "(NN x)" + ")" * 1500,
    ],
    ids=["wide", "deep", "unary"],
)
@pytest.mark.slow
def test_huge_trees_do_not_overflow_the_stack(run, tmp_path, estimator, tree):
    (tmp_path / "trees").write_text(tree)
    trained = run(
        "train", tmp_path / "trees", TREEBANK, "-o", tmp_path / "m", "--estimator", estimator
    )
    assert trained.exit_code == 0
    assert (
        json.loads(
            run("eval", tmp_path / "trees", "--parsed", tmp_path / "trees", "--json").stdout
        )["f1"]
        == 100
    )


def test_a_missing_bracket_is_named_with_its_line(run, tmp_path):
    (tmp_path / "trees").write_text("(S (NN a))\n(S (NP (NN b))\n(S (NN c))\n")
    result = run("train", tmp_path / "trees", "-o", tmp_path / "model")
    assert result.exit_code == 1
    assert result.stderr == f"error: {tmp_path / 'trees'}:2: this tree lacks a closing bracket\n"


def test_labels_without_a_head_rule_get_one_warning(run, tmp_path):
    (tmp_path / "trees").write_text("(CAPTION (NEW (NN a) (CIT (CD 1))))\n(CODE <p>)\n" * 3)
    result = run("train", tmp_path / "trees", "-o", tmp_path / "model", "--estimator", "counts")
    assert (result.exit_code, result.stderr.count("warning")) == (0, 1)
    assert all(label in result.stderr for label in ("CAPTION", "CIT", "CODE", "NEW"))


@pytest.mark.parametrize("estimator", ["counts", "loglinear"])
def test_words_spelt_like_markers_are_ordinary(run, parse, tmp_path, estimator):
    tree = "(ROOT (S (NP (NN STOP) (NNS ROOT)) (VP (VBP UNK))))"
    (tmp_path / "trees").write_text(tree)
    run("train", tmp_path / "trees", TREEBANK, "-o", tmp_path / "model", "--estimator", estimator)
    assert parse("STOP ROOT UNK", "--model", tmp_path / "model")[0]["tree"] == tree
