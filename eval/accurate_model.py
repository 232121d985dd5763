"""Train the `accurate` English model: adapters on RoBERTa large, for phrases, functions and UD.

Run it again after an interruption, and it goes on from where it stopped. The last step needs
WordNet; see english_annotation.py.
"""

import argparse
from dataclasses import replace
from pathlib import Path

from english_annotation import refit
from english_treebanks import write_treebanks

from factored_astar.encoder.pretrained.interface import AdapterDepth
from factored_astar.parser.training.plan import Plan
from factored_astar.parser.training.recipe import ADAPTERS
from factored_astar.parser.training.train import train

BASE = "FacebookAI/roberta-large"
# One pass leaves little to overfit, so dropout is low.
RECIPE = replace(
    ADAPTERS,
    adapters=AdapterDepth(kept=16 / 24, frozen=6 / 24),
    rates=replace(ADAPTERS.rates, dropout=0.1),
    max_tokens=780_000,
)
# GUM's two files have the same sentences, which are read once for both.
COPIES = {"masc": 1, "gum": 1, "gum-ud": 1, "craft-sample": 1, "ewt": 2}
CRAFT_STEP = 8


def main() -> None:
    options = argparse.ArgumentParser(description=__doc__)
    options.add_argument("data", type=Path, help="holds data/ and benchmark/")
    options.add_argument("work", type=Path, help="for the treebanks and the checkpoint")
    options.add_argument("output", type=Path)
    given = options.parse_args()
    files, dev = write_treebanks(given.data, given.work / "treebanks")
    files["craft-sample"] = given.work / "treebanks/craft-sample.mrg"
    craft = files["craft"].read_text("utf-8").splitlines(keepends=True)
    files["craft-sample"].write_text("".join(craft[::CRAFT_STEP]), "utf-8")

    plan = Plan.resolve(
        encoder=BASE,
        adapter=True,
        keep_functions=True,
        recipe=RECIPE,
        epochs=1,
        checkpoint=given.work / "checkpoint",
        resume=True,
        progress=True,
    )
    treebank = [files[name] for name, count in COPIES.items() for _ in range(count)]
    model = train(treebank, dev, None, plan)
    model.neural.functions.on_request = True
    refit(model, given.data).save(given.output)


if __name__ == "__main__":
    main()
