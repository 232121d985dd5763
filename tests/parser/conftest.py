from functools import cache
from pathlib import Path

import pytest

from factored_astar import Parser

TREEBANK = Path(__file__).parents[2] / "examples" / "treebank.mrg"
CONLLU = TREEBANK.with_suffix(".conllu")
ESTIMATORS = ["counts", "loglinear", "joint"]


@cache
def toy_parser(estimator):
    return Parser.train(TREEBANK, estimator=estimator)


@pytest.fixture(params=ESTIMATORS)
def toy(request):
    """A parser of each kind, trained on the toy treebank."""
    return toy_parser(request.param)


@pytest.fixture(scope="session")
def both():
    """A parser with phrases and Universal Dependencies."""
    return Parser.train([TREEBANK, CONLLU], progress=False)


@pytest.fixture(scope="session")
def both_file(both, tmp_path_factory):
    path = tmp_path_factory.mktemp("models") / "both.model"
    both.save(path)
    return path


@pytest.fixture(scope="session")
def english():
    return Parser.load()


@pytest.fixture(scope="session")
def counts_file(tmp_path_factory):
    path = tmp_path_factory.mktemp("models") / "counts.model"
    toy_parser("counts").save(path)
    return path
