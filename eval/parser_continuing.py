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
    sample.write_text("".join(trees[:: len(trees) // given.trees][: given.trees]), "utf-8")
    cost = measure(
        [*COMMAND, "train", sample, "--from", given.model, "-o", model], given.work / "out"
    )

    header("Model", f"F1, {given.domain} test", "F1, MCTB dev", "LAS, EWT dev")
    for title, name in ((given.model, given.model), (f"after {given.trees} trees", model)):
        scores = (
            evaluate(domain / "test.mrg", "--model", name)["f1"],
            fmean(evaluate(f, "--model", name)["f1"] for f in (given.data / "mctb/dev").iterdir()),
            evaluate(given.data / "ud/english-ewt/dev.conllu", "--model", name)["las"],
        )
        row(title, *(f"{score:.2f}" for score in scores))
    print(f"\nTraining took {cost.seconds:.0f} s and {cost.megabytes:.0f} MB.")


if __name__ == "__main__":
    main()
