"""The `accurate` model's scores. It is slow, so each test set is parsed only once."""

import argparse
from pathlib import Path
from statistics import fmean

from bundled_accuracy import DOMAINS, confidence, f1
from parser_common import evaluate, header, row

from factored_astar import Parser
from factored_astar.evaluation import compare
from factored_astar.evaluation.parseval import function_scores
from factored_astar.treebank.loading import load_trees


def main() -> None:
    options = argparse.ArgumentParser(description=__doc__)
    options.add_argument("data", type=Path, help="holds mctb, wsj and ud")
    options.add_argument("treebanks", type=Path, help="as accurate_model.py wrote them")
    options.add_argument("--model", default="accurate")
    options.add_argument("--split", default="test", choices=["dev", "test"])
    options.add_argument("--jobs", type=int, default=2)
    given = options.parse_args()
    data, split, parser = given.data, given.split, Parser.load(given.model)

    def parsed(file: Path, functions: bool = False) -> list:
        trees = load_trees(file, keep_functions=functions)[0]
        words = [tree.words() for tree in trees]
        parses = parser.parse_sents(words, confidence=True, functions=functions, jobs=given.jobs)
        return list(zip(trees, parses, strict=True))

    domains = [parsed(data / f"mctb/{split}/{name}.mrg") for name in DOMAINS]
    scores, mctb = list(map(f1, domains)), [pair for pairs in domains for pair in pairs]
    header("MCTB", *DOMAINS, "Mean", "Not proved")
    row("F1", *scores, f"{fmean(scores):.2f}", sum(not parse.exact for _, parse in mctb))
    confidence(mctb)

    masc = parsed(given.treebanks / f"masc-{split}.mrg", functions=True)
    functions = function_scores([compare(gold, parse._tree) for gold, parse in masc])
    header("WSJ sample, F1", "MASC, F1", "Its function tags, F1")
    row(f"{f1(parsed(data / f'wsj/{split}.mrg')):.2f}", f1(masc), functions["function_f1"])

    keys = "las", "uas", "upos", "ufeats", "lemmas"
    ewt = data / f"ud/english-ewt/{split}.conllu"
    scores = evaluate(ewt, "--model", given.model, "--jobs", given.jobs)
    header("EWT, from gold tokens", *keys)
    row("", *(f"{scores[key]:.2f}" for key in keys))


if __name__ == "__main__":
    main()
