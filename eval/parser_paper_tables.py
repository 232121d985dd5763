"""Klein and Manning's figures 7 and 8, and their section 4.3's joint model beside the factored."""

from statistics import mean

from parser_common import arguments, evaluate, header, row, sentences, trained

from factored_astar import Parser

PCFGS, DEPENDENCY_MODELS = ("basic", "pa", "ling"), ("basic", "val")
BRACKETS = ("precision", "recall", "f1", "exact_match")


def main() -> None:
    options = arguments(__doc__)
    options.add_argument("--corpus", default="wsj")
    options.add_argument("--joint-length", type=int, default=15)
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

    short = [tokens for tokens in sentences(test) if len(tokens) <= given.joint_length]
    shorter = [tokens for tokens in short if len(tokens) <= 10]
    header(
        f"Model, on {len(short)} sentences", "F1", "Dependencies", "Proved", "Edges", "A* = chart"
    )
    joint, _ = trained(*where, "--estimator", "joint")
    for name, model in (("factored", models["ling", "val"]), ("joint", joint)):
        scores = evaluate(test, "--model", model, "--max-length", given.joint_length)
        parser = Parser.load(model)
        edges = mean(parse.edges for parse in parser.parse_sents(short))
        equal = sum(
            parser.parse(s).score == parser.parse(s, search="exhaustive").score for s in shorter
        )
        figures = [scores[key] for key in ("f1", "dependency_accuracy", "proved_exact")]
        row(name, *figures, f"{edges:,.0f}", f"{equal} of {len(shorter)}")


if __name__ == "__main__":
    main()
