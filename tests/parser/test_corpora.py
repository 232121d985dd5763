"""On real treebanks. The full measurements are in eval/."""

import pytest

from factored_astar import Parser
from factored_astar.treebank.prepare import prepare
from factored_astar.treebank.reader import read_treebank

pytestmark = pytest.mark.slow


@pytest.mark.filterwarnings("ignore:.*closing bracket too many")
@pytest.mark.parametrize(
    ("name", "trees"), [("craft", 24124), ("gum", 13263), ("masc", 5859), ("wsj-sample", 3914)]
)
def test_treebanks_are_read_as_distributed(corpora, name, trees):
    assert sum(1 for _ in read_treebank([corpora / "data" / name])) == trees


def test_normalising_gives_the_benchmark_s_trees(corpora):
    ours = [str(prepare(tree)) for tree in read_treebank([corpora / "data/wsj-sample/train"])]
    assert ours == (corpora / "benchmark/wsj/train.mrg").read_text().splitlines()


@pytest.mark.parametrize("model", ["counts", "bundled"])
def test_astar_equals_the_exhaustive_chart_on_short_sentences(corpora, model):
    folder = corpora / "benchmark/wsj"
    parser = (
        Parser.load() if model == "bundled" else Parser.train(folder / "train.mrg", estimator=model)
    )
    short = [
        words for tree in read_treebank([folder / "test.mrg"]) if len(words := tree.words()) <= 12
    ]
    assert len(short) > 30
    for words in short:
        astar, chart = parser.parse(words), parser.parse(words, search="exhaustive")
        assert astar.exact and chart.exact, words
        assert astar.score == chart.score
