"""Train the bundled English model: an earlier one goes on learning, with `accurate` as its teacher.

Run it again after an interruption, and it goes on from where it stopped. It needs WordNet; see
english_annotation.py.
"""

import argparse
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from english_annotation import refit
from english_teacher import quantised_teacher
from english_text import write_long_sentences, write_text
from english_transplant import transplant
from english_treebanks import sample, write_treebanks

from factored_astar import Parser
from factored_astar.parser.model_file import ParserModel
from factored_astar.parser.training.corpus import load_corpus
from factored_astar.parser.training.distillation import PlainText
from factored_astar.parser.training.neural import train_neural
from factored_astar.parser.training.plan import Plan
from factored_astar.parser.training.recipe import DISTILLING, Recipe
from factored_astar.parser.training.teachers import Teacher

# `accurate` read its treebanks about once, so it is hardly too sure of itself.
TEMPERATURE = 1.1
# The tokens of each text, by its seed. It is chosen at the start of the first stage that reads it.
DOUBTED_TOKENS = {1: 500_000, 3: 1_200_000, 4: 900_000}
LONG_TOKENS = {5: 2_400_000}


class Stage(NamedTuple):
    texts: tuple[int, ...]
    text_passes: int
    treebank_passes: dict[str, float]
    rate: float
    epochs: int = 1  # multiplies the treebanks' passes
    batch_tokens: int = DISTILLING.batch_tokens


STAGES = (
    Stage(
        (1,),
        2,
        {"masc": 0.6, "gum": 1, "gum-ud": 1, "ewt": 1, "craft": 0.4, "craft-long": 0.2},
        1e-3,
    ),
    Stage((1,), 1, {"masc": 0.15, "gum": 1, "gum-ud": 1, "ewt": 1, "craft": 1}, 4e-4),
    Stage(
        (1, 3, 4),
        2,
        {"masc": 0.6, "gum": 2, "gum-ud": 2, "ewt": 3, "craft": 2, "craft-long": 1},
        1e-3,
    ),
    Stage(
        (1, 3, 4, 5),
        6,
        {"masc": 1, "gum": 1, "gum-ud": 2, "ewt": 3, "craft": 3, "craft-long": 2},
        1.5e-3,
        epochs=3,
        batch_tokens=2400,
    ),
    Stage(
        (1, 3, 4, 5),
        1,
        {"masc": 0.25, "gum": 0.5, "gum-ud": 1, "ewt": 1, "craft": 2, "craft-long": 1},
        7e-4,
        epochs=2,
        batch_tokens=2400,
    ),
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
        for seed in stage.texts:
            if not (text := given.work / f"text{seed}.txt").exists():
                student, earlier = Parser.load(models[number - 1]), given.work.glob("text*.txt")
                choice = seed, earlier, text
                if seed in LONG_TOKENS:
                    write_long_sentences(student, given.data, LONG_TOKENS[seed], *choice)
                else:
                    write_text(student, given.data, files, DOUBTED_TOKENS[seed], *choice)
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
    first = list(islice(PlainText(plan.unlabelled, student.tokeniser).sentences(), 40))
    teacher = Teacher("accurate", quantised_teacher(first), TEMPERATURE)
    return train_neural(corpus, plan, recipe(number, stage), student, [teacher])


def recipe(number: int, stage: Stage) -> Recipe:
    """The teacher's phrases keep to one style better than the treebanks do, so its text ends."""
    return replace(
        DISTILLING,
        rates=replace(DISTILLING.rates, rate=stage.rate, embedding_rate=10 * stage.rate),
        epochs=stage.epochs,
        batch_tokens=stage.batch_tokens,
        text_epochs=stage.text_passes,
        text_ends_at=1.1,
        fills_treebank=False,
        checked_sentences=400,
        seed=number,
    )


if __name__ == "__main__":
    main()
