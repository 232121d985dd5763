"""Train the `accurate` English model: adapters on RoBERTa large, for phrases, functions and UD.

Run it again after an interruption, and it goes on from where it stopped. The last step needs
WordNet; see english_annotation.py.
"""

import argparse
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from english_annotation import refit
from english_treebanks import sample, write_treebanks

from factored_astar.encoder.pretrained.interface import AdapterDepth
from factored_astar.parser.model_file import ParserModel
from factored_astar.parser.training.plan import Plan
from factored_astar.parser.training.recipe import ADAPTERS, Recipe
from factored_astar.parser.training.train import train

BASE = "FacebookAI/roberta-large"
SAMPLE_SHARE = 1 / 8


class Stage(NamedTuple):
    copies: dict[str, int]  # GUM's two files have the same sentences, which are read once for both
    tokens: int
    rate: float


STAGES = (
    Stage({"masc": 1, "gum": 1, "gum-ud": 1, "craft-sample": 1, "ewt": 2}, 780_000, 2e-3),
    Stage({"masc": 1, "gum": 2, "gum-ud": 1, "craft-sample": 1, "ewt": 1}, 240_000, 1e-3),
    # GUM's phrases are nearest to the Wall Street Journal's style, so the model ends on those.
    Stage({"masc-sample": 1, "gum": 6, "ewt": 1}, 60_000, 4e-4),
)


def main() -> None:
    options = argparse.ArgumentParser(description=__doc__)
    options.add_argument("data", type=Path, help="holds data/ and benchmark/")
    options.add_argument("work", type=Path, help="for the treebanks, stages and checkpoints")
    options.add_argument("output", type=Path)
    given = options.parse_args()
    files, dev = write_treebanks(given.data, given.work / "treebanks")
    files |= {f"{name}-sample": sample(files[name], SAMPLE_SHARE) for name in ("craft", "masc")}

    start: dict = {"encoder": BASE, "adapter": True}
    for number, stage in enumerate(STAGES, 1):
        saved = given.work / f"stage{number}.model"
        if not saved.exists():
            plan = Plan.resolve(
                **start,
                keep_functions=True,
                recipe=recipe(stage),
                epochs=1,
                seed=number - 1,
                checkpoint=saved.with_suffix(".checkpoint"),
                resume=True,
                progress=True,
            )
            treebank = [files[name] for name, count in stage.copies.items() for _ in range(count)]
            train(treebank, dev, None, plan).save(saved)
        start = {"from_": saved}
    model = ParserModel.read(saved)
    model.neural.functions.on_request = True
    del model.facts["continued_from"]
    refit(model, given.data).save(given.output)


def recipe(stage: Stage) -> Recipe:
    """No stage finishes a pass, which leaves little to overfit, so dropout is low."""
    rates = replace(ADAPTERS.rates, rate=stage.rate, embedding_rate=2.5 * stage.rate, dropout=0.1)
    depth = AdapterDepth(kept=16 / 24, frozen=6 / 24)
    return replace(ADAPTERS, adapters=depth, rates=rates, max_tokens=stage.tokens)


if __name__ == "__main__":
    main()
