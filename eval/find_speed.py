"""Times whole commands of `find` and of Stanford's Tregex, and checks that their counts agree.

    python eval/find_speed.py stanford-corenlp-3.4.1.jar craft/train.mrg

Tregex's command takes one pattern, so for the complexity set it is run once for each of Lu's. It is
also given them all in one JVM that reads the trees once, which takes a program of one's own.
"""

import argparse
import json
import resource
import tempfile
from pathlib import Path
from statistics import median
from typing import Any

from find_agreement import peer_command
from find_patterns import LU
from parser_common import COMMAND, header, measure, row

ONE_PATTERN = "NP < PP"
COPIES = 8


def cost(commands: list[list[Any]], output: Path) -> tuple[float, float, float]:
    """Return the commands' CPU seconds, wall seconds and peak megabytes."""
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    seconds, megabytes = zip(*(measure(command, output) for command in commands), strict=True)
    cpu = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before
    return cpu, sum(seconds), max(megabytes)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("jar")
    parser.add_argument("trees", type=Path)
    parser.add_argument("--repeats", type=int, default=3)
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        compare(given.jar, given.trees, given.repeats, Path(scratch))


def compare(jar: str, trees: Path, repeats: int, folder: Path) -> None:
    tregex = ["java", "-cp", jar, "edu.stanford.nlp.trees.tregex.TregexPattern"]
    tregex += ["-encoding", "utf-8", "-o", "-s"]
    one = [*COMMAND, "find", "-e", ONE_PATTERN]
    complexity = [*COMMAND, "find", "--patterns", "complexity", "--format", "json"]
    (folder / "lu").write_text("\n".join(pattern for _, pattern in LU))
    (copies := folder / "copies.mrg").write_bytes(trees.read_bytes() * COPIES)
    runs = {
        "find, one pattern": [[*one, trees]],
        "Tregex, one pattern": [[*tregex, ONE_PATTERN, trees]],
        "find, complexity": [[*complexity, trees]],
        "Tregex, a command each": [[*tregex, "-C", pattern, trees] for _, pattern in LU],
        "Tregex, one JVM": [[*peer_command(jar, folder), "count", folder / "lu", trees]],
        f"find, one pattern, {COPIES} copies": [[*one, copies]],
    }
    turns = [[cost(own, folder / name) for name, own in runs.items()] for _ in range(repeats)]
    header("Command", "CPU seconds", "Wall seconds", "Peak MB")
    for name, costs in zip(runs, zip(*turns, strict=True), strict=True):
        row(name, *map(median, zip(*costs, strict=True)))

    def lines(name: str) -> list[str]:
        return list(filter(None, (folder / name).read_text("utf-8").split("\n")))

    assert len(lines("find, one pattern")) - 1 == len(lines("Tregex, one pattern"))
    ours, theirs = json.loads(lines("find, complexity")[0]), dict.fromkeys(dict(LU), 0)
    for (name, _), count in zip(LU, lines("Tregex, one JVM"), strict=True):
        theirs[name] += int(count)
    print("\nCounts, ours and Tregex's:", {name: (ours[name], theirs[name]) for name in theirs})


if __name__ == "__main__":
    main()
