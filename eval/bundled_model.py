"""Train the bundled English model: an earlier one goes on learning, with `accurate` as its teacher.

Run it again after an interruption, and it goes on from where it stopped. It needs WordNet; see
english_annotation.py.
"""

import argparse
import random
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from english_annotation import refit
from english_text import write_text
from english_transplant import transplant
from english_treebanks import write_treebanks

from factored_astar import Parser
from factored_astar.parser.model_file import ParserModel
from factored_astar.parser.training.corpus import load_corpus
from factored_astar.parser.training.neural import train_neural
from factored_astar.parser.training.plan import Plan
from factored_astar.parser.training.recipe import DISTILLING, Recipe
from factored_astar.parser.training.teachers import Teacher

# `accurate` read its treebanks about once, so it is hardly too sure of itself.
TEMPERATURE = 1.1


class Stage(NamedTuple):
    new_text: int  # tokens, chosen at its start
    texts: tuple[int, ...]  # the stages whose text it reads
    text_passes: int
    treebank_passes: dict[str, float]
    rate: float


STAGES = (
    Stage(
        500_000,
        (1,),
        2,
        {"masc": 0.6, "gum": 1, "gum-ud": 1, "ewt": 1, "craft": 0.4, "craft-long": 0.2},
        1e-3,
    ),
    Stage(0, (1,), 1, {"masc": 0.15, "gum": 1, "gum-ud": 1, "ewt": 1, "craft": 1}, 4e-4),
)


def main() -> None:
    options = argparse.ArgumentParser(description=__doc__)
    options.add_argument("data", type=Path, help="holds data/ and benchmark/")
    options.add_argument("start", type=Path, help="models/english.model of release 0.2.0")
    options.add_argument("work", type=Path, help="for the text, its labels and the checkpoints")
    options.add_argument("output", type=Path)
    given = options.parse_args()
    files, dev = write_treebanks(given.data, given.work / "treebanks", craft_as_published=True)

    models = [given.work / f"stage{number}.model" for number in range(len(STAGES) + 1)]
    done = max((number for number, model in enumerate(models) if model.exists()), default=0)
    if not models[done].exists():
        corpus = load_corpus(list(files.values()), dev, None, 0, keep_functions=True)
        transplant(ParserModel.read(given.start), corpus).save(models[0])
    for number, stage in enumerate(STAGES[done:], done + 1):
        if stage.new_text and not (text := given.work / f"text{number}.txt").exists():
            student = Parser.load(models[number - 1])
            write_text(student, given.data, files, stage.new_text, number, text)
        run_stage(number, stage, models[number - 1], files, dev, given.work).save(models[number])
        for checkpoint in (given.work / "checkpoint").glob("*.checkpoint"):
            checkpoint.unlink()
    model = ParserModel.read(models[-1])
    del model.facts["continued_from"]
    refit(model, given.data).save(given.output)


def run_stage(
    number: int, stage: Stage, start: Path, files: dict[str, Path], dev: list[Path], work: Path
) -> ParserModel:
    plan = Plan.resolve(
        from_=start,
        teacher=["accurate"],
        unlabelled=[work / f"text{own}.txt" for own in stage.texts],
        checkpoint=work / "checkpoint",
        resume=True,
        progress=True,
    )
    treebank = []
    for name, passes in stage.treebank_passes.items():
        treebank += [files[name]] * int(passes)
        if passes % 1:
            treebank.append(sample(files[name], passes % 1, number))
    student = ParserModel.load(start)
    corpus = load_corpus(treebank, dev, None, number, start=student)
    teacher = Teacher("accurate", ParserModel.load("accurate").neural, TEMPERATURE)
    return train_neural(corpus, plan, recipe(number, stage), student, [teacher])


def recipe(number: int, stage: Stage) -> Recipe:
    """The teacher's phrases keep to one style better than the treebanks do, so its text ends."""
    return replace(
        DISTILLING,
        rates=replace(DISTILLING.rates, rate=stage.rate, embedding_rate=10 * stage.rate),
        epochs=1,
        text_epochs=stage.text_passes,
        text_ends_at=1.1,
        fills_treebank=False,
        checked_sentences=400,
        seed=number,
    )


def sample(treebank: Path, share: float, seed: int) -> Path:
    trees, chance = treebank.read_text("utf-8").splitlines(keepends=True), random.Random(seed)
    path = treebank.with_stem(f"{treebank.stem}-sample")
    path.write_text("".join(tree for tree in trees if chance.random() < share), "utf-8")
    return path


if __name__ == "__main__":
    main()
