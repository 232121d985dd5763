"""Train an English teacher and its student, which gives phrases and Universal Dependencies.

Run it again after an interruption, and it goes on from where it stopped.
"""

import argparse
from pathlib import Path
from typing import Any

from english_annotation import refit
from english_treebanks import write_treebanks

from factored_astar import Parser

# General English is most of what users parse.
TEACHER_COPIES = {"masc": 2, "gum": 3, "craft": 1, "gum-ud": 1, "ewt": 2}
STUDENT_COPIES = {"masc": 2, "gum": 2, "craft": 1, "craft-long": 1, "gum-ud": 1, "ewt": 2}
TEXTS = ("fiction", "news", "reddit", "tatoeba", "speeches", "wikipedia-tokenised")
TEACHER_EPOCHS, STUDENT_EPOCHS = 1, 5
# Syntax is in the middle layers, and the rest would add half to the time.
TEACHER_LAYERS = 8


def main() -> None:
    options = argparse.ArgumentParser(description=__doc__)
    options.add_argument("data", type=Path, help="holds data/ and benchmark/")
    options.add_argument("encoder", type=Path, help="the folder of roberta-base")
    options.add_argument("work", type=Path, help="for the teacher, its labels and checkpoints")
    options.add_argument("output", type=Path)
    given = options.parse_args()
    files, dev = write_treebanks(given.data, given.work / "treebanks")

    def train(role: str, copies: dict[str, int], **choices: Any) -> Parser:
        treebank = [files[name] for name, count in copies.items() for _ in range(count)]
        checkpoint = given.work / f"{role}.checkpoint"
        return Parser.train(treebank, dev=dev, checkpoint=checkpoint, resume=True, **choices)

    teacher = given.work / "teacher.model"
    text = [given.data / f"data/text/{name}.txt.gz" for name in TEXTS]
    if not teacher.exists():
        encoder = lower_layers(given.encoder, given.work / "encoder")
        train("teacher", TEACHER_COPIES, encoder=encoder, epochs=TEACHER_EPOCHS).save(teacher)
    student = train(
        "student", STUDENT_COPIES, teacher=teacher, unlabelled=text, epochs=STUDENT_EPOCHS
    )
    refit(student._model, given.data).save(given.output)


def lower_layers(encoder: Path, folder: Path) -> Path:
    from transformers import AutoModel, AutoTokenizer

    AutoModel.from_pretrained(encoder, num_hidden_layers=TEACHER_LAYERS).save_pretrained(folder)
    AutoTokenizer.from_pretrained(encoder).save_pretrained(folder)
    return folder


if __name__ == "__main__":
    main()
