"""A model's accuracy on everyday English and other test sets, and how true its confidence is."""

import argparse
from pathlib import Path
from statistics import fmean

import numpy as np
from parser_common import evaluate, header, row

from factored_astar import Parser, Sentence
from factored_astar.evaluation import compare, summarise
from factored_astar.evaluation.parseval import right_phrases
from factored_astar.parser.options import MAX_LENGTH
from factored_astar.treebank.loading import load_trees

DOMAINS = ("dialogue", "forum", "law", "literature", "review")
BINS = 10


def main() -> None:
    options = argparse.ArgumentParser(description=__doc__)
    options.add_argument("data", type=Path, help="holds mctb, gum, wsj, craft and ud")
    options.add_argument("--model", help="[default: bundled]")
    options.add_argument("--split", default="test", choices=["dev", "test"])
    given = options.parse_args()
    data, split, model = given.data, given.split, ("--model", given.model or "bundled")

    header("Test set", "F1", "Dependencies", "Tags", "Proved")
    keys = ("f1", "dependency_accuracy", "tagging", "proved_exact")
    domains = [evaluate(data / f"mctb/{split}/{name}.mrg", *model) for name in DOMAINS]
    for name, scores in zip(DOMAINS, domains, strict=True):
        row(f"MCTB {name}", *(f"{scores[key]:.2f}" for key in keys))
    row("MCTB, mean", *(f"{fmean(scores[key] for scores in domains):.2f}" for key in keys))
    for name in ("gum", "wsj", "craft"):
        scores = evaluate(data / name / f"{split}.mrg", "--max-length", 40, *model)
        row(name, *(f"{scores[key]:.2f}" for key in keys))

    parser, trees = Parser.load(given.model), load_trees(data / f"wsj/{split}.mrg")[0]
    tagged = parser.parse_sents([Sentence(tree.words(), tree.tags()) for tree in trees])
    row("wsj, given its tags", f"{f1(zip(trees, tagged, strict=True)):.2f}", "", "", "")
    mctb = load_trees(data / "mctb" / split)[0]
    parses = list(parser.parse_sents([tree.words() for tree in mctb], confidence=True))
    unproved = [parse.tokens for parse in parses if not parse.exact]
    left = sum(not parse.exact for parse in parser.parse_sents(unproved, max_length=MAX_LENGTH))
    header("MCTB's sentences", "Not proved", f"Not proved with --max-length {MAX_LENGTH}")
    row(len(mctb), len(unproved), left)
    confidence(list(zip(mctb, parses, strict=True)))


def f1(pairs) -> float:
    return summarise(compare(gold, parse._tree) for gold, parse in pairs)["f1"]


def confidence(pairs: list) -> None:
    """A phrase is right if PARSEVAL would count it."""
    answers = []
    for gold, parse in pairs:
        answers += zip(parse.confidences.phrases, right_phrases(gold, parse._tree), strict=True)
    claimed, right = np.array(answers).T
    bins = np.minimum(claimed * BINS, BINS - 1).astype(int)
    error = abs(np.bincount(bins, claimed - right)).sum() / len(bins)
    surest = sorted(pairs, key=lambda pair: -pair[1].confidence)[: len(pairs) // 2]
    header("Calibration error on MCTB", "F1", "F1 of the most confident half")
    row(100 * error, f1(pairs), f1(surest))


if __name__ == "__main__":
    main()
