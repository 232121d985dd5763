"""Discontinuous parsing of the Alpino treebank: accuracy, speed, and A* against uniform cost.

    python eval/lcfrs_alpino.py DATA MODELS [--split dev|test] [--only neural|tagged|search]

DATA/data/alpino/alpino.xml.gz is NLTK's copy of the treebank. Its first 80% of sentences are for
training, the next 10% are dev and the last 10% test. `neural` parses plain tokens. The others parse
sentences of up to 25 tokens, with gold tags. Trained models are kept in the folder MODELS, and are
reused if they are there.
"""

import argparse
import statistics
import sys
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from factored_astar.lcfrs import DiscontinuousTree, Parse, TreebankParser, evaluate, read_trees

LONGEST = 25
UNIFORM_EDGES = 100_000
TAGGED_SYSTEMS: dict[str, dict[str, Any]] = {
    "cfg-counts": {"estimator": "counts", "fan_out": 1},
    "lcfrs-counts": {"estimator": "counts"},
    "cfg-maxent": {"fan_out": 1},
    "lcfrs-maxent": {},
}
HEADING = (
    "| Model | Sentences | F1 | Discontinuous F1 | Exact match | Tagging | Proved exact "
    "| Items popped | Sentences/s | in CPU time |"
)

Trees = list[DiscontinuousTree]


@dataclass
class Models:
    folder: Path
    training: Trees
    dev: Trees

    def get(self, name: str, **options: Any) -> TreebankParser:
        path = self.folder / name
        if not path.exists():
            self.folder.mkdir(parents=True, exist_ok=True)
            start, cpu = time.perf_counter(), time.process_time()
            TreebankParser.train(self.training, progress=True, **options).save(path)
            print(
                f"{name}: {len(self.training)} trees, {time.perf_counter() - start:.0f} s, "
                f"{time.process_time() - cpu:.0f} s of CPU, {path.stat().st_size / 1e6:.1f} MB",
                file=sys.stderr,
            )
        return TreebankParser.load(path)


def up_to(longest: int, trees: Trees) -> Trees:
    return [tree for tree in trees if len(tree.tokens) <= longest]


def parse_all(
    parser: TreebankParser, trees: Trees, tagged: bool = True, **options: Any
) -> tuple[list[Parse], float, float]:
    """The parses, and sentences a second by the clock and in CPU time, after loading."""
    given = [list(zip(t.tokens, t.tags, strict=True)) if tagged else t.tokens for t in trees]
    parser.parse(given[0][:2], **options)
    start, cpu = time.perf_counter(), time.process_time()
    parses = list(parser.parse_sents(given, **options))
    seconds = time.perf_counter() - start, time.process_time() - cpu
    return parses, len(trees) / seconds[0], len(trees) / seconds[1]


def print_row(name: str, parser: TreebankParser, trees: Trees, tagged: bool = True) -> None:
    parses, speed, cpu_speed = parse_all(parser, trees, tagged)
    scores = evaluate(trees, [parse.tree for parse in parses])
    gapped = scores["discontinuous"]
    proved = 100 * statistics.mean(parse.exact for parse in parses)
    popped = statistics.mean(parse.edges for parse in parses)
    print(
        f"| {name} | {len(trees)} | {scores['f1']:.2f} | {gapped['f1']:.2f} of {gapped['gold']} "
        f"| {scores['exact_match']:.1f} | {scores['tagging']:.2f} | {proved:.1f}% | {popped:.0f} "
        f"| {speed:.0f} | {cpu_speed:.0f} |",
        flush=True,
    )


def neural(trees: Trees, models: Models) -> None:
    parser = models.get("lcfrs-neural", estimator="neural", dev=models.dev)
    print(HEADING)
    for longest in (LONGEST, 40, 120):
        print_row(f"tokens, up to {longest}", parser, up_to(longest, trees), tagged=False)
    print_row(f"gold tags, up to {LONGEST}", parser, up_to(LONGEST, trees))


def tagged(trees: Trees, models: Models) -> None:
    print(HEADING)
    for name, options in TAGGED_SYSTEMS.items():
        print_row(name, models.get(name, **options), up_to(LONGEST, trees))


def search(trees: Trees, models: Models) -> None:
    parser, trees = models.get("lcfrs-counts", estimator="counts"), up_to(LONGEST, trees)
    guided, guided_speed, _ = parse_all(parser, trees)
    blind, blind_speed, _ = parse_all(parser, trees, search="uniform", max_edges=UNIFORM_EDGES)
    pairs = list(zip(guided, blind, strict=True))
    finished = [(a, b) for a, b in pairs if b.exact]
    print("| Sentences | How many | A* pops | Uniform-cost pops | Ratio |")
    for name, rows in (("uniform cost finished", finished), ("all", pairs)):
        ours, theirs = (statistics.mean(row[side].edges for row in rows) for side in (0, 1))
        print(f"| {name} | {len(rows)} | {ours:.0f} | {theirs:.0f} | {theirs / ours:.0f} |")
    print(f"different best scores: {sum(a.score != b.score for a, b in finished)}")
    print(f"sentences/s: A* {guided_speed:.0f}, uniform cost {blind_speed:.1f}")


def main() -> None:
    reports = {report.__name__: report for report in (neural, tagged, search)}
    options = argparse.ArgumentParser(description=__doc__.split("\n")[0])
    options.add_argument("data", type=Path)
    options.add_argument("models", type=Path)
    options.add_argument("--split", choices=["dev", "test"], default="test")
    options.add_argument("--only", choices=reports)
    arguments = options.parse_args()

    trees = list(read_trees(arguments.data / "data/alpino/alpino.xml.gz"))
    dev, test = len(trees) * 8 // 10, len(trees) * 9 // 10
    models = Models(arguments.models, trees[:dev], trees[dev:test])
    for name in [arguments.only] if arguments.only else reports:
        reports[name](models.dev if arguments.split == "dev" else trees[test:], models)


if __name__ == "__main__":
    main()
