"""Train an English teacher and its student, which gives phrases and Universal Dependencies.

Run it again after an interruption, and it goes on from where it stopped.
"""

import argparse
from pathlib import Path
from typing import Any

from bundled_data import write_treebanks

from factored_astar import Parser

# General English is the small part of the data, and most of what users parse.
TEACHER_COPIES = {"masc": 4, "gum": 3, "craft": 1, "gum-ud": 1, "ewt": 2}
STUDENT_COPIES = {"masc": 2, "gum": 2, "craft": 1, "gum-ud": 1, "ewt": 2}
TEACHER_EPOCHS, STUDENT_EPOCHS = 2, 5


def main() -> None:
    options = argparse.ArgumentParser(description=__doc__)
    options.add_argument("data", type=Path, help="holds data/ and benchmark/")
    options.add_argument("encoder", type=Path, help="the folder of all-MiniLM-L6-v2")
    options.add_argument("work", type=Path, help="for the teacher, its labels and checkpoints")
    options.add_argument("output", type=Path)
    given = options.parse_args()
    files, dev = write_treebanks(given.data, given.work / "treebanks")

    def train(role: str, copies: dict[str, int], **choices: Any) -> Parser:
        treebank = [files[name] for name, count in copies.items() for _ in range(count)]
        checkpoint = given.work / f"{role}.checkpoint"
        return Parser.train(treebank, dev=dev, checkpoint=checkpoint, resume=True, **choices)

    teacher, text = given.work / "teacher.model", given.data / "data/text"
    if not teacher.exists():
        train("teacher", TEACHER_COPIES, encoder=given.encoder, epochs=TEACHER_EPOCHS).save(teacher)
    student = train(
        "student", STUDENT_COPIES, teacher=teacher, unlabelled=text, epochs=STUDENT_EPOCHS
    )
    student.save(given.output)


if __name__ == "__main__":
    main()
