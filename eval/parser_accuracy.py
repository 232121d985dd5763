"""Test accuracy of the pair and of each projection alone, and A* against the exhaustive chart."""

from parser_common import arguments, evaluate, header, row, sentences, trained

from factored_astar import Parser

EXHAUSTIVE_LENGTH = 12


def main() -> None:
    options = arguments(__doc__)
    options.add_argument("--corpora", nargs="+", default=["craft", "gum", "wsj"])
    options.add_argument("--estimators", nargs="+", default=["loglinear", "counts"])
    given = options.parse_args()
    header(
        *("Estimator", "Corpus", "F1", "PCFG alone", "Dependencies", "Dependency model alone"),
        *("Tags", "Proved", "A* = chart", "Training s", "Training MB"),
    )
    for estimator in given.estimators:
        for corpus in given.corpora:
            model, cost = trained(given.data, given.work, corpus, "--estimator", estimator)
            test = given.data / corpus / "test.mrg"
            both, pcfg, dep = (
                evaluate(test, "--model", model, "--projection", projection)
                for projection in ("both", "pcfg", "dep")
            )
            parser = Parser.load(model)
            short = [tokens for tokens in sentences(test) if len(tokens) <= EXHAUSTIVE_LENGTH]
            pairs = zip(
                parser.parse_sents(short),
                parser.parse_sents(short, search="exhaustive"),
                strict=True,
            )
            equal = sum((a.score, a.reason) == (b.score, b.reason) for a, b in pairs)
            row(
                *(estimator, corpus, both["f1"], pcfg["f1"]),
                *(both["dependency_accuracy"], dep["dependency_accuracy"], both["tagging"]),
                *(f"{both['proved_exact']:.2f}", f"{equal} of {len(short)}"),
                *(round(cost.seconds), round(cost.megabytes)),
            )


if __name__ == "__main__":
    main()
