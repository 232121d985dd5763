"""Section 4.3's joint model, parsed through max-projected bounds, beside the factored model."""

from statistics import mean

from parser_common import arguments, evaluate, header, row, sentences, trained

from factored_astar import Parser

LONGEST, EXHAUSTIVE_LENGTH = 25, 10


def main() -> None:
    options = arguments(__doc__)
    options.add_argument("--corpus", default="wsj")
    given = options.parse_args()
    test = given.data / given.corpus / "test.mrg"
    header("ParserModel", "F1", "Dependencies", "Proved", "Mean edges", "A* = chart")
    for estimator in ("counts", "joint"):
        model, _ = trained(given.data, given.work, given.corpus, "--estimator", estimator)
        scores, parser = (
            evaluate(test, "--model", model, "--max-length", LONGEST),
            Parser.load(model),
        )
        parses = list(parser.parse_sents(s for s in sentences(test) if len(s) <= LONGEST))
        short = [parse for parse in parses if len(parse.tokens) <= EXHAUSTIVE_LENGTH]
        equal = sum(p.score == parser.parse(p.tokens, search="exhaustive").score for p in short)
        figures = [scores[key] for key in ("f1", "dependency_accuracy", "proved_exact")]
        edges = mean(parse.edges for parse in parses)
        row(estimator, *figures, f"{edges:,.0f}", f"{equal} of {len(short)}")


if __name__ == "__main__":
    main()
