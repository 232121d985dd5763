"""What `train --from` gains on a new domain from a few trees, and what it costs elsewhere."""

import argparse
from pathlib import Path
from statistics import fmean

from parser_common import COMMAND, evaluate, header, measure, row


def main() -> None:
    options = argparse.ArgumentParser(description=__doc__)
    options.add_argument("data", type=Path, help="holds the domain, mctb and ud")
    options.add_argument("work", type=Path)
    options.add_argument("--domain", default="wsj", help="one whose trees the model has not read")
    options.add_argument("--model", default="bundled")
    options.add_argument("--trees", type=int, default=200)
    given = options.parse_args()
    given.work.mkdir(parents=True, exist_ok=True)
    domain, sample, model = (
        given.data / given.domain,
        given.work / "few.mrg",
        given.work / "new.model",
    )
    trees = (domain / "train.mrg").read_text("utf-8").splitlines(keepends=True)
    few, rest = trees[:: len(trees) // given.trees][: given.trees], given.work / "rest.mrg"
    sample.write_text("".join(few), "utf-8")
    rest.write_text("".join(tree for tree in trees if tree not in few), "utf-8")
    cost = measure(
        [*COMMAND, "train", sample, "--from", given.model, "-o", model], given.work / "out"
    )

    header(
        "Model",
        "F1, the other training trees",
        "F1, the test trees",
        "F1, MCTB dev",
        "LAS, EWT dev",
    )
    for title, name in ((given.model, given.model), (f"after {given.trees} trees", model)):
        scores = (
            evaluate(rest, "--model", name)["f1"],
            evaluate(domain / "test.mrg", "--model", name)["f1"],
            fmean(evaluate(f, "--model", name)["f1"] for f in (given.data / "mctb/dev").iterdir()),
            evaluate(given.data / "ud/english-ewt/dev.conllu", "--model", name)["las"],
        )
        row(title, *(f"{score:.2f}" for score in scores))
    print(f"\nTraining took {cost.seconds:.0f} s and {cost.megabytes:.0f} MB.")


if __name__ == "__main__":
    main()
