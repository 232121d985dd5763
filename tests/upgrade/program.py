"""A user's program, written for the first release: `program.py train|answer EXAMPLES MODELS`."""

import json
import sys
from pathlib import Path

import factored_astar
from factored_astar import Parser
from factored_astar.forest import ForestBuilder
from factored_astar.lcfrs import TreebankParser, read_trees, to_export
from factored_astar.loglinear import Example, Model, fit_conditional

PARSERS, DISCONTINUOUS = ("counts", "joint", "loglinear"), ("counts", "loglinear")
SENTENCES = ["We saw the boat with a hat .", "Zebras dock in the harbour ."]


def forest():
    builder = ForestBuilder()
    builder.add("VP", ["saw her"], {"high": 1}, label="verb attachment")
    builder.add("VP", [], {"low": 1}, label="noun attachment")
    builder.add("saw her")
    return builder.build("VP")


def train(examples, models):
    for kind in PARSERS:
        Parser.train(examples / "treebank.mrg", estimator=kind).save(models / kind)
    trees = list(read_trees(examples / "lcfrs/dutch.discbracket"))
    for kind in DISCONTINUOUS:
        TreebankParser.train(trees, estimator=kind).save(models / f"lcfrs-{kind}")
    choice = forest()
    fit_conditional([Example(choice, choice.best({"low": 1.0}))]).save(models / "selector")


def answers(examples, models):
    """For each model, what it chose and the score of that."""
    for kind in (*PARSERS, "bundled"):
        for parse in Parser.load(models / kind).parse_sents(SENTENCES):
            yield kind, [str(parse), parse.heads, parse.exact], parse.score
    for kind in DISCONTINUOUS:
        parser = TreebankParser.load(models / f"lcfrs-{kind}")
        for tree in read_trees(examples / "lcfrs/dutch.discbracket"):
            parse = parser.parse(tree.tokens, tree.tags)
            yield f"lcfrs-{kind}", [to_export(parse.tree), parse.exact], parse.score
    chosen = Model.load(models / "selector").select(forest())
    yield "selector", chosen.edges, chosen.score


if __name__ == "__main__":
    assert Path(factored_astar.__file__).is_relative_to(sys.prefix)
    folders = [Path(name) for name in sys.argv[2:]]
    if sys.argv[1] == "train":
        train(*folders)
    print(json.dumps(list(answers(*folders))))
