"""Klein and Manning's figures 7 and 8: each projection alone, and all six pairs.

Each pair is scored as the paper's plain product, and with the tuned dependency weight.
"""

from pathlib import Path

from parser_common import arguments, evaluate, header, row, trained

from factored_astar.parser.model_file import ParserModel

PCFGS, DEPENDENCY_MODELS = ("basic", "pa", "ling"), ("basic", "val")
BRACKETS = ("precision", "recall", "f1", "exact_match")
SCORES = (*BRACKETS, "dependency_accuracy", "proved_exact")


def plain_product(tuned: Path) -> tuple[Path, float]:
    """The model that `--dependency-weight 1` would give, and the weight that it replaces."""
    model, path = ParserModel.load(tuned), tuned.with_suffix(".plain.model")
    assert model.projections is not None
    weight, model.projections.dependency_weight = model.projections.dependency_weight, 1.0
    model.save(path)
    return path, weight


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
    plain = {pair: plain_product(model) for pair, model in models.items()}

    titles = "Precision", "Recall", "F1", "Exact match", "Dependencies", "Proved"
    header("PCFG", "Dependency model", "Weight", *titles)
    for pcfg in PCFGS:
        scores = evaluate(test, "--model", plain[pcfg, "val"][0], "--projection", "pcfg")
        row(pcfg.upper(), "none", "", *map(scores.get, SCORES))
    for dep in DEPENDENCY_MODELS:
        scores = evaluate(test, "--model", plain["ling", dep][0], "--projection", "dep")
        row("none", dep.upper(), "", *["" if key in BRACKETS else scores[key] for key in SCORES])
    for (pcfg, dep), tuned in models.items():
        product, chosen = plain[pcfg, dep]
        for model, weight in ((product, 1), (tuned, chosen)):
            scores = evaluate(test, "--model", model)
            row(pcfg.upper(), dep.upper(), weight, *map(scores.get, SCORES))


if __name__ == "__main__":
    main()
