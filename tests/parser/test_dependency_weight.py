import pytest

from factored_astar import InputError, Parser
from tests.parser.conftest import CONLLU, TREEBANK, toy_parser

TREE = "(S (NP (DT The) (NN dog)) (VP (VBD barked)) (. .))"


@pytest.mark.parametrize("weight", [0, 1, 2.5])
def test_it_scales_the_dependency_score_alone(run, tmp_path, weight):
    path, tuned = tmp_path / "weighted.model", toy_parser("counts")
    options = "--estimator", "counts", "--dependency-weight", weight
    assert run("train", TREEBANK, "-o", path, *options).exit_code == 0
    parser = Parser.load(path)
    assert parser.describe()["dependency_weight"] == weight
    ours, theirs = parser.score(TREE), tuned.score(TREE)
    assert ours.constituency == theirs.constituency
    unweighted = theirs.dependency / tuned.describe()["dependency_weight"]
    assert ours.dependency == pytest.approx(weight * unweighted, abs=0.05)


@pytest.mark.slow
@pytest.mark.parametrize("estimator", ["counts", "neural"])
def test_dev_trees_do_not_change_it(estimator):
    options = {"epochs": 1} if estimator == "neural" else {}
    parser = Parser.train(
        TREEBANK, dev=TREEBANK, estimator=estimator, dependency_weight=0.25, **options
    )
    assert parser.describe()["dependency_weight"] == 0.25


@pytest.mark.parametrize(
    ("trees", "estimator", "weight", "cause"),
    [
        (TREEBANK, "counts", -1, "from 0 to 10"),
        (TREEBANK, "counts", float("nan"), "from 0 to 10"),
        (TREEBANK, "neural", float("inf"), "from 0 to 10"),
        (TREEBANK, "joint", 0.5, "one distribution"),
        (CONLLU, "neural", 1, "for phrase trees"),
    ],
)
def test_a_weight_that_cannot_be_used_is_refused(trees, estimator, weight, cause):
    with pytest.raises(InputError, match=cause):
        Parser.train(trees, estimator=estimator, dependency_weight=weight)
