"""Rebuild the bundled English model, as models/README.md describes it.

Run it again after an interruption, and it goes on from where it stopped.
"""

import argparse
from pathlib import Path

from bundled_data import write_treebanks

from factored_astar import Parser

# General English is the small part of the data, and most of what users parse.
TEACHER_COPIES = {"masc": 4, "gum": 3, "craft": 1, "gum-ud": 1, "ewt": 2}
TEACHER_EPOCHS = 2


def main() -> None:
    options = argparse.ArgumentParser(description=__doc__)
    options.add_argument("data", type=Path, help="holds data/ and benchmark/")
    options.add_argument("encoder", type=Path, help="the folder of all-MiniLM-L6-v2")
    options.add_argument("work", type=Path, help="for the teacher, its labels and checkpoints")
    given = options.parse_args()
    files, dev = write_treebanks(given.data, given.work / "treebanks")

    teacher = given.work / "teacher.model"
    if not teacher.exists():
        Parser.train(
            [files[name] for name, copies in TEACHER_COPIES.items() for _ in range(copies)],
            dev=dev,
            encoder=given.encoder,
            epochs=TEACHER_EPOCHS,
            checkpoint=given.work / "teacher.checkpoint",
            resume=True,
        ).save(teacher)


if __name__ == "__main__":
    main()
