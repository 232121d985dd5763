"""What each part of the log-linear model is worth on dev trees, and where its errors lie.

Most variants are not options of `train`, so this script reaches into the trainer.
"""

import argparse
from dataclasses import replace
from pathlib import Path

from parser_common import header, row

from factored_astar import Parser
from factored_astar.encoder.encoder import EncoderSizes
from factored_astar.evaluation import by_label, compare, summarise
from factored_astar.parser.training.plan import Plan
from factored_astar.parser.training.recipe import PHRASES
from factored_astar.parser.training.train import train
from factored_astar.treebank.heads import HeadRules
from factored_astar.treebank.loading import load_trees

VARIANTS = {
    "default": {},
    "no scores for phrase ends": {"valence": False},
    "no words hidden as unknown": {"word_dropout": 0.0},
    "rules name only the head child": {"anonymous_dependents": True},
    "one LSTM layer": {"sizes": EncoderSizes(layers=1)},
    "64 units, not 192": {"sizes": EncoderSizes(units=64), "span_features": 64},
}
WORST_LABELS = 6


def main() -> None:
    options = argparse.ArgumentParser(description=__doc__)
    options.add_argument("corpus", type=Path, help="holds train.mrg and dev.mrg")
    options.add_argument("--epochs", type=int, default=3)
    given = options.parse_args()
    files, rules = (given.corpus / "train.mrg", given.corpus / "dev.mrg"), HeadRules.load(None)
    dev = [tree for tree in load_trees(files[1])[0] if len(tree.words()) <= 40]

    def compared(parser: Parser, projection: str) -> list:
        parses = parser.parse_sents([tree.words() for tree in dev], projection=projection)
        return [
            compare(tree, parse._tree, rules.dependencies(tree), parse.heads)
            for tree, parse in zip(dev, parses, strict=True)
        ]

    header("Variant", "F1", "Dependencies", "Tags")
    labels = []
    for name, changes in VARIANTS.items():
        recipe = replace(PHRASES, **changes)
        dep = "val" if recipe.valence else "basic"
        plan = Plan.resolve("loglinear", dep=dep, epochs=given.epochs, recipe=recipe, progress=True)
        parser = Parser(train(*files, None, plan))
        runs = {name: compared(parser, "both")}
        if not changes:
            labels = by_label(runs[name])
            runs["no dependency projection"] = compared(parser, "pcfg")
        for title, comparisons in runs.items():
            scores = summarise(comparisons)
            row(title, scores["f1"], scores["dependency_accuracy"], scores["tagging"])

    header("Label", "Gold brackets", "Missed", "F1")
    for entry in sorted(labels, key=lambda entry: entry["matched"] - entry["gold"])[:WORST_LABELS]:
        row(entry["label"], entry["gold"], entry["gold"] - entry["matched"], entry["f1"])


if __name__ == "__main__":
    main()
