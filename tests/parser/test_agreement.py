"""`exact`, given tags and `score` tell one story, in bounded memory."""

import json
import math
import pickle
import tracemalloc

import pytest

from factored_astar import LimitError, Parser
from factored_astar.parser.models import base
from tests.parser.conftest import TREEBANK, toy_parser

WORDS = ["the", "dog", "saw", "the", "cat", "."]
COUNTING = ["counts", "joint"]

pytestmark = pytest.mark.filterwarnings("ignore:these are not Penn Treebank tags")


@pytest.mark.parametrize("estimator", COUNTING)
def test_given_tags_never_outscore_an_exact_parse_and_score_agrees(estimator):
    parser = toy_parser(estimator)
    free, penalised = parser.parse(WORDS), 0
    assert free.exact
    for place in range(len(WORDS)):
        for tag in parser.describe()["tags"]:
            tags = [tag if other == place else None for other in range(len(WORDS))]
            given = parser.parse(WORDS, tags=tags)
            if given.tree[0].label() != "X":
                assert given.score == parser.score(given.tree).total <= free.score
                penalised += given.score < -base.RULED_OUT_NATS
    assert penalised > 5


@pytest.mark.parametrize("estimator", COUNTING)
def test_a_ruled_out_tag_loses_though_the_grammar_loves_it(estimator):
    trees = ["(S (A a) (B b))"] * 60 + ["(S (C x) (C c) (C c))"] * 60 + ["(S (C c) (C c))"]
    parser = Parser.train([*trees, "(S (C x) (B y))"], estimator=estimator)
    free, given = parser.parse(["x", "b"]), parser.parse(["x", "b"], tags=["A", "B"])
    assert free.exact and given.exact and given.tags == ["A", "B"]
    assert parser.score(given.tree).total == given.score < free.score


@pytest.mark.parametrize("estimator", COUNTING)
def test_a_tree_found_with_every_tag_allowed_scores_as_it_does_when_supplied(estimator):
    parser = Parser.train(["(S (A a) (B b))"] * 150, estimator=estimator)
    parse = parser.parse(["b", "a"])
    assert (parse.reason, parse.tags) == ("underivable", ["A", "B"])
    assert parser.score(parse.tree).total == parse.score < -2 * base.RULED_OUT_NATS


@pytest.mark.parametrize(
    ("tree", "reason"),
    [
        ("(S (-NONE- *))", "the tree has no words"),
        ("(NP (DET the) (NN dog))", "the model has no tag DET (word 1: the)"),
        ("(ZZ (DT the) (NN dog))", "the model has no label ZZ (words 1 to 2: the dog)"),
        (
            "(S (NP (PRP We)) (VP (VBD saw) (PP (DT the) (NP (DT a) (NN dog)))) (. .))",
            "the grammar cannot build PP -> DT NP (words 3 to 5: the a dog)",
        ),
        (
            "(S (PP (VP (PRP We))) (VP (VBD barked)) (. .))",
            "the grammar cannot build PP -> VP -> PRP (word 1: We)",
        ),
        (
            "(PP (IN with) (NP (DT a) (NN hat)))",
            "the grammar cannot build ROOT -> PP -> IN NP (words 1 to 3: with a hat)",
        ),
    ],
)
def test_an_underivable_tree_has_its_reason(toy, tree, reason):
    score = pickle.loads(pickle.dumps(toy.score(tree)))
    assert (score, score.reason) == ((-math.inf,) * 3, reason)


def test_the_score_command_gives_a_score_or_else_a_reason(run, counts_file):
    trees = f"(ZZ (NN a))\n(NP {'(NN a) ' * 400})\n{TREEBANK.read_text()}"
    result = run("score", "--model", counts_file, stdin=trees)
    unknown, long, *others = map(json.loads, result.stdout.splitlines())
    assert unknown["total"] is None and "no label ZZ" in unknown["reason"]
    assert long["total"] is None and "limit of 300 words" in long["reason"]
    assert others and all(each["total"] < 0 and "reason" not in each for each in others)


@pytest.mark.parametrize("estimator", COUNTING)
@pytest.mark.parametrize("bracket", [(0, 2, "NPP"), (0, 1, "PP")])
def test_impossible_brackets_cost_bounded_memory(estimator, bracket, monkeypatch):
    parser, words = toy_parser(estimator), ("the dog saw a cat" + " with a hat" * 9).split()
    parser.parse(words[:5])
    monkeypatch.setattr(base, "MAX_TABLE_BYTES", 40 << 20)
    tracemalloc.start()
    try:
        parse = parser.parse(words, brackets=[bracket], max_edges=2000)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert (parse.reason, parse.tokens) == ("brackets", words)
    assert peak < 40 << 20


@pytest.mark.parametrize("estimator", COUNTING)
def test_words_with_too_many_tags_between_them_are_parsed_in_pieces(estimator, monkeypatch):
    parser, words = toy_parser(estimator), ["zork"] * 40
    monkeypatch.setattr(base, "MAX_TABLE_BYTES", 1 << 20)
    parse = parser.parse(words)
    assert (parse.reason, parse.tokens) == ("length", words)
    with pytest.raises(LimitError, match="scores need more than"):
        parser.score(f"(NP {'(NN zork) ' * 40})")
