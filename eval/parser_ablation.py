"""What each part of the log-linear model is worth on dev trees, and where its errors lie.

Most variants are not options of `train`, so this script reaches into the trainer.
"""

import argparse
from dataclasses import replace
from pathlib import Path

from parser_common import header, row

from factored_astar.evaluation import by_label, compare, summarise
from factored_astar.parser.engine import Engine
from factored_astar.parser.models.neural.training import Recipe, train_loglinear
from factored_astar.parser.options import Options
from factored_astar.parser.sentence import Sentence
from factored_astar.parser.training.corpus import load_corpus
from factored_astar.treebank.annotate import Annotation, lexicalise
from factored_astar.treebank.binarise import binarise

VARIANTS = {
    "default": {},
    "no scores for phrase ends": {"valence": False},
    "no words hidden as unknown": {"word_dropout": 0.0},
    "one LSTM layer": {"sizes": {"layers": 1}},
    "64 units, not 192": {"sizes": {"units": 64, "phrase_features": 64, "dependency_features": 64}},
}
WORST_LABELS = 6


def main() -> None:
    options = argparse.ArgumentParser(description=__doc__)
    options.add_argument("corpus", type=Path, help="holds train.mrg and dev.mrg")
    options.add_argument("--epochs", type=int, default=3)
    given = options.parse_args()
    corpus = load_corpus(given.corpus / "train.mrg", given.corpus / "dev.mrg", None, seed=0)
    rules, dev = corpus.head_rules, [tree for tree in corpus.dev if len(tree.words()) <= 40]
    lexicalised = [lexicalise(tree, rules) for tree in corpus.train]
    derivations = binarise(lexicalised, Annotation({"markov_order": 0}))

    def compared(engine: Engine, options: Options) -> list:
        parses = (engine.parse(Sentence(tree.words()), options) for tree in dev)
        return [
            compare(tree, parse._tree, rules.dependencies(tree), parse.heads)
            for tree, parse in zip(dev, parses, strict=True)
        ]

    header("Variant", "F1", "Dependencies", "Tags")
    labels = []
    for name, changes in VARIANTS.items():
        recipe = replace(Recipe(epochs=given.epochs), **changes)
        engine = Engine(train_loglinear(derivations, lambda _: 0.0, recipe, show_progress=True))
        runs = {name: compared(engine, Options())}
        if not changes:
            labels = by_label(runs[name])
            runs["no dependency projection"] = compared(engine, Options(projection="pcfg"))
        for title, comparisons in runs.items():
            scores = summarise(comparisons)
            row(title, scores["f1"], scores["dependency_accuracy"], scores["tagging"])

    header("Label", "Gold brackets", "Missed", "F1")
    for entry in sorted(labels, key=lambda entry: entry["matched"] - entry["gold"])[:WORST_LABELS]:
        row(entry["label"], entry["gold"], entry["gold"] - entry["matched"], entry["f1"])


if __name__ == "__main__":
    main()
