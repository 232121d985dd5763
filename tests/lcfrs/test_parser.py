import io
import zipfile
from itertools import islice
from pathlib import Path
from random import Random

import numpy as np
import pytest

from factored_astar import InputError, LimitError
from factored_astar.lcfrs import TreebankParser, evaluate, read_trees
from factored_astar.lcfrs.formats.discbracket import read_discbracket
from tests.lcfrs.treebanks import SAMPLE, random_tree

FRONTED = (
    ["De", "krant", "heeft", "Jan", "gekocht", "."],
    ["det", "noun", "verb", "noun", "verb", "punct"],
)
FRONTED_TREE = (
    "(ROOT (smain (ppart (np (det 0=De) (noun 1=krant)) (verb 4=gekocht)) (verb 2=heeft) "
    "(noun 3=Jan)) (punct 5=.))"
)


def trees(*lines):
    return list(read_discbracket(lines, "test"))


@pytest.fixture(scope="module")
def parser():
    return TreebankParser.train(read_trees(SAMPLE))


def test_a_fronted_object_stays_with_its_verb(parser):
    parse = parser.parse(*FRONTED)
    assert (str(parse.tree), parse.exact) == (FRONTED_TREE, True)
    plain = TreebankParser.train(read_trees(SAMPLE), estimator="counts", fan_out=1)
    assert all(p[-1] - p[0] == len(p) - 1 for _, p in plain.parse(*FRONTED).tree.phrases())


def test_counts_are_relative_frequencies():
    low, high = "(S (X (a 0=u) (a 1=u)) (a 2=u))", "(S (X (a 0=u) (a 2=u)) (a 1=u))"
    parser = TreebankParser.train(trees(low, high, high, high), estimator="counts")
    parse = parser.parse(["u"] * 3, ["a"] * 3)
    assert (str(parse.tree), parse.score) == (
        f"(ROOT {high})",
        pytest.approx(np.log(0.75), abs=1e-3),
    )


def test_maximum_entropy_learns_what_counts_cannot():
    near, far = "(S (X (a 0=u) (a 1=u)) (a 2=near))", "(S (X (a 0=u) (a 2=far)) (a 1=u))"
    treebank = trees(near, near, far) * 10

    def f1(estimator):
        parser = TreebankParser.train(treebank, estimator=estimator, epochs=10)
        return evaluate(treebank, [parser.parse(t.tokens, t.tags).tree for t in treebank])["f1"]

    assert f1("counts") < f1("loglinear") == 100


def test_punctuation_at_the_root_makes_no_gap():
    (tree,) = trees("(ROOT (S (a 0=u) (X (a 1=u) (a 3=u))) (punct 2=,) (punct 4=.))")
    parse = TreebankParser.train([tree], estimator="counts").parse(tree.tokens, tree.tags)
    assert str(parse.tree) == "(ROOT (S (a 0=u) (X (a 1=u) (punct 2=,) (a 3=u))) (punct 4=.))"


def test_every_sentence_gets_a_tree(parser):
    tokens, tags = FRONTED
    doubled = parser.parse(tokens * 2, tags * 2)
    assert not doubled.exact and doubled.tokens == tuple(tokens * 2) and "np" in doubled.tree.labels
    starved = parser.parse(tokens, tags, max_edges=3)
    assert (starved.exact, starved.edges, starved.tokens) == (False, 3, tuple(tokens))
    assert starved.score < parser.parse(tokens, tags).score
    unknown = parser.parse(tokens, ["article", *tags[1:]])
    assert not unknown.exact and str(unknown.tree) == FRONTED_TREE.replace("det", "article")
    long = parser.parse(tokens * 70, tags * 70, max_length=6)
    assert not long.exact and long.tree.labels.count("ppart") == 70
    assert str(parser.parse([], []).tree) == "(ROOT)"


def test_a_search_that_outgrows_its_arrays_starts_again():
    random = Random(0)
    treebank = [random_tree(random, tags="a", longest=12) for _ in range(40)]
    parser = TreebankParser.train(treebank, estimator="counts", vertical=1)
    sentence = ["u"] * 18, ["a"] * 18
    blind = parser.parse(*sentence, search="uniform")
    assert blind.edges > 1 << 13 and blind.exact and blind.score == parser.parse(*sentence).score


def test_wide_and_deep_trees():
    wide, deep = "(X " + "(a u)" * 1500 + ")", "(X (a u) " * 1500 + ")" * 1500
    parser = TreebankParser.train(trees(wide, deep), estimator="counts")
    assert parser.parse(["u"] * 5, ["a"] * 5).exact


def test_bad_arguments(parser):
    for call in (
        lambda: parser.parse("a b", "A B"),
        lambda: parser.parse(["a"], []),
        lambda: parser.parse([""], ["A"]),
        lambda: parser.parse(*FRONTED, search="uniform"),
        lambda: TreebankParser.train([]),
        lambda: TreebankParser.train(read_trees(SAMPLE), estimator="em"),
        lambda: TreebankParser.train(read_trees(SAMPLE), max_length=2),
    ):
        with pytest.raises(InputError):
            call()
    with pytest.raises(LimitError, match="62"):
        parser.parse(*FRONTED, max_length=63)


def test_saved_models_parse_alike_and_training_repeats(parser, tmp_path):
    parser.save(tmp_path / "one")
    TreebankParser.train(read_trees(SAMPLE)).save(tmp_path / "two")
    assert (tmp_path / "one").read_bytes() == (tmp_path / "two").read_bytes()
    assert TreebankParser.load(tmp_path / "one").parse(*FRONTED) == parser.parse(*FRONTED)


def test_version_1_still_loads():
    parse = TreebankParser.load(Path(__file__).parent / "version1.model").parse(*FRONTED)
    assert (str(parse.tree), parse.score) == (FRONTED_TREE, pytest.approx(-2.08, abs=0.02))


@pytest.mark.parametrize(
    ("member", "damage"),
    [
        ("rules", lambda rules: rules + 99),
        ("rules", lambda rules: rules[:, ::-1]),
        ("rule_weights", lambda weights: weights * np.nan),
        ("counts", lambda counts: counts[1:]),
        ("columns", lambda columns: columns + 999),
        ("first", lambda first: first[::-1]),
    ],
)
def test_a_damaged_model_is_refused(tmp_path, member, damage):
    path = tmp_path / "damaged"
    with (
        zipfile.ZipFile(Path(__file__).parent / "version1.model") as good,
        zipfile.ZipFile(path, "w") as bad,
    ):
        for name in good.namelist():
            content = io.BytesIO(good.read(name))
            if name == f"{member}.npy":
                array, content = damage(np.load(content)), io.BytesIO()
                np.save(content, array)
            bad.writestr(name, content.getvalue())
    with pytest.raises(InputError, match="damaged"):
        TreebankParser.load(path)


@pytest.mark.filterwarnings("ignore:.*not UTF-8")
def test_alpino(corpora):
    treebank = list(islice(read_trees(corpora / "data/alpino/alpino.xml.gz"), 1100))
    parser = TreebankParser.train(treebank[:1000], estimator="counts", vertical=1)
    held_out = [tree for tree in treebank[1000:] if len(tree.tokens) <= 20]
    scores = evaluate(held_out, [parser.parse(t.tokens, t.tags).tree for t in held_out])
    assert scores["f1"] > 60 and scores["discontinuous"]["matched"] > 0
