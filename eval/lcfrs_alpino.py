"""Discontinuous parsing of the Alpino treebank: accuracy, speed, and A* against uniform cost.

    python eval/lcfrs_alpino.py DATA MODELS [--split dev|test] [--only train|accuracy|search]

DATA/data/alpino/alpino.xml.gz is NLTK's copy of the treebank. Its first 80% of sentences are for
training, the next 10% are dev and the last 10% test. Sentences of up to 25 tokens are parsed, with
gold tags. Trained models are kept in the folder MODELS, and are reused if they are there.
"""

import argparse
import statistics
import time
from pathlib import Path
from typing import Any

from factored_astar.lcfrs import DiscontinuousTree, Parse, TreebankParser, evaluate, read_trees

LONGEST = 25
UNIFORM_EDGES = 100_000
SYSTEMS: dict[str, dict[str, Any]] = {
    "cfg-counts": {"estimator": "counts", "fan_out": 1},
    "lcfrs-counts": {"estimator": "counts"},
    "cfg-maxent": {"fan_out": 1},
    "lcfrs-maxent": {},
}

Trees = list[DiscontinuousTree]


def train(trees: Trees, folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for name, options in SYSTEMS.items():
        if not (folder / name).exists():
            start = time.process_time()
            TreebankParser.train(trees, progress=True, **options).save(folder / name)
            seconds, size = time.process_time() - start, (folder / name).stat().st_size / 1e6
            print(f"{name}: {len(trees)} trees, {seconds:.0f} s of CPU, {size:.1f} MB", flush=True)


def parse_all(parser: TreebankParser, trees: Trees, **options: Any) -> tuple[list[Parse], float]:
    """The parses, and sentences a second once the kernels are loaded."""
    parser.parse(trees[0].tokens[:2], trees[0].tags[:2], **options)
    start = time.perf_counter()
    parses = [parser.parse(tree.tokens, tree.tags, **options) for tree in trees]
    return parses, len(trees) / (time.perf_counter() - start)


def accuracy(trees: Trees, folder: Path) -> None:
    print("| Model | F1 | Discontinuous F1 | Exact match | Proved exact | Pops | Sentences/s |")
    for name in SYSTEMS:
        parses, speed = parse_all(TreebankParser.load(folder / name), trees)
        scores = evaluate(trees, [parse.tree for parse in parses])
        gapped = scores["discontinuous"]
        proved = 100 * statistics.mean(parse.exact for parse in parses)
        popped = statistics.mean(parse.edges for parse in parses)
        print(
            f"| {name} | {scores['f1']:.2f} | {gapped['f1']:.2f} | {scores['exact_match']:.1f} "
            f"| {proved:.1f} | {popped:.0f} | {speed:.0f} |",
            flush=True,
        )
    print(f"{len(trees)} sentences, with {gapped['gold']} discontinuous phrases")


def search(trees: Trees, folder: Path) -> None:
    parser = TreebankParser.load(folder / "lcfrs-counts")
    guided, guided_speed = parse_all(parser, trees)
    blind, blind_speed = parse_all(parser, trees, search="uniform", max_edges=UNIFORM_EDGES)
    pairs = list(zip(guided, blind, strict=True))
    finished = [(a, b) for a, b in pairs if b.exact]
    print("| Sentences | How many | A* pops | Uniform-cost pops | Ratio |")
    for name, rows in (("uniform cost finished", finished), ("all", pairs)):
        ours, theirs = (statistics.mean(row[side].edges for row in rows) for side in (0, 1))
        print(f"| {name} | {len(rows)} | {ours:.0f} | {theirs:.0f} | {theirs / ours:.0f} |")
    print(f"different best scores: {sum(a.score != b.score for a, b in finished)}")
    print(f"sentences/s: A* {guided_speed:.0f}, uniform cost {blind_speed:.1f}")


def main() -> None:
    options = argparse.ArgumentParser(description=__doc__.split("\n")[0])
    options.add_argument("data", type=Path)
    options.add_argument("models", type=Path)
    options.add_argument("--split", choices=["dev", "test"], default="test")
    options.add_argument("--only", choices=["train", "accuracy", "search"])
    arguments = options.parse_args()

    trees = list(read_trees(arguments.data / "data/alpino/alpino.xml.gz"))
    dev, test = len(trees) * 8 // 10, len(trees) * 9 // 10
    held_out = trees[dev:test] if arguments.split == "dev" else trees[test:]
    train(trees[:dev], arguments.models)
    for report in (accuracy, search):
        if arguments.only in (None, report.__name__):
            report([tree for tree in held_out if len(tree.tokens) <= LONGEST], arguments.models)


if __name__ == "__main__":
    main()
