"""Train the bundled English model, as models/README.md describes it."""

import argparse
from collections.abc import Iterable
from pathlib import Path

from factored_astar import Parser
from factored_astar.treebank.normalise import normalise
from factored_astar.treebank.prepare import prepare
from factored_astar.treebank.reader import read_treebank
from factored_astar.treebank.tree import Tree

# The genres whose licences allow commercial use.
GUM_GENRES = ("academic", "bio", "court", "interview", "news", "voyage")
# General English is the small part of the data, and most of what users parse.
GUM_COPIES, MASC_COPIES = 4, 2
EPOCHS = 6


def main() -> None:
    options = argparse.ArgumentParser(description=__doc__)
    options.add_argument("data", type=Path, help="holds craft/train, masc, gum/train and gum/dev")
    options.add_argument("output", type=Path)
    given = options.parse_args()

    def gum(split: str) -> list[Tree]:
        files = sorted((given.data / "gum" / split).glob("GUM_*"))
        return harmonised(file for file in files if file.name.split("_")[1] in GUM_GENRES)

    craft, masc = harmonised([given.data / "craft/train"]), harmonised([given.data / "masc"])
    trees = craft + MASC_COPIES * masc + GUM_COPIES * gum("train")
    Parser.train(trees, dev=gum("dev"), epochs=EPOCHS).save(given.output)


def harmonised(paths: Iterable[Path]) -> list[Tree]:
    """Bring the corpora to GUM's conventions, so that the model's output has one style."""
    trees = [
        normalise(prepare(tree), splice={"NML"}, drop={"EDITED"}) for tree in read_treebank(paths)
    ]
    for phrase in (node for tree in trees for node in tree.nodes()):
        for child in phrase.children:
            if child.label == "TO" and phrase.label in ("PP", "WHPP"):
                child.label = "IN"
            child.label = {"-LSB-": "-LRB-", "-RSB-": "-RRB-"}.get(child.label, child.label)
    return trees


if __name__ == "__main__":
    main()
