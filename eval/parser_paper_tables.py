"""Klein and Manning's figures 7 and 8: each projection alone, and all six pairs."""

from parser_common import arguments, evaluate, header, row, trained

PCFGS, DEPENDENCY_MODELS = ("basic", "pa", "ling"), ("basic", "val")
BRACKETS = ("precision", "recall", "f1", "exact_match")


def main() -> None:
    options = arguments(__doc__)
    options.add_argument("--corpus", default="wsj")
    given = options.parse_args()
    where, test = (given.data, given.work, given.corpus), given.data / given.corpus / "test.mrg"
    models = {
        (pcfg, dep): trained(*where, "--pcfg", pcfg, "--dep", dep)[0]
        for pcfg in PCFGS
        for dep in DEPENDENCY_MODELS
    }

    header("PCFG", "Dependency model", "Precision", "Recall", "F1", "Exact", "Dependencies")
    for pcfg in PCFGS:
        scores = evaluate(test, "--model", models[pcfg, "val"], "--projection", "pcfg")
        row(pcfg.upper(), "none", *[scores[key] for key in BRACKETS], scores["dependency_accuracy"])
    for dep in DEPENDENCY_MODELS:
        scores = evaluate(test, "--model", models["ling", dep], "--projection", "dep")
        row("none", dep.upper(), *[""] * len(BRACKETS), scores["dependency_accuracy"])
    for (pcfg, dep), model in models.items():
        scores = evaluate(test, "--model", model)
        row(
            pcfg.upper(),
            dep.upper(),
            *[scores[key] for key in BRACKETS],
            scores["dependency_accuracy"],
        )


if __name__ == "__main__":
    main()
