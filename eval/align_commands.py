"""Whole commands, start-up included, beside PA-Star's serial `msa_astar` (Linux only).

    python eval/align_commands.py DATA [--pastar PATH/msa_astar] [--families N]

DATA has data/balibase2/*.fasta and reference/pastar.{matrix,tsv}. The families are those that
pastar.tsv lists as solved, and every score is checked against it.
"""

import argparse
import csv
import json
import re
import resource
import subprocess
import time
from pathlib import Path


def timed(commands: list[list]) -> tuple[str, float, float]:
    """Run commands in turn. Return their output, and the elapsed and CPU seconds."""
    start, before = time.perf_counter(), resource.getrusage(resource.RUSAGE_CHILDREN)
    output = "".join(subprocess.check_output(command, text=True) for command in commands)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return output, time.perf_counter() - start, sum(after[:2]) - sum(before[:2])


def proved_scores(output: str) -> list[int | None]:
    return [r["score"] if r["exact"] else None for r in map(json.loads, output.splitlines())]


def peer_scores(output: str) -> list[int]:
    return [-int(cost) for cost in re.findall(r"g - (\d+)", output)]


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("data", type=Path)
    parser.add_argument("--pastar", help="the path of msa_astar")
    parser.add_argument("--families", type=int, help="take only the first so many")
    arguments = parser.parse_args()
    with (arguments.data / "reference/pastar.tsv").open() as stream:
        solved = [row for row in csv.DictReader(stream, delimiter="\t") if row["score"] != "-"]
    solved = solved[: arguments.families]
    files = [arguments.data / f"data/balibase2/{row['family']}.fasta" for row in solved]
    ours = ["factored-astar", "align", "--matrix", arguments.data / "reference/pastar.matrix"]
    ours += ["--gap-open=0", "--gap-extend=30", "--gap-gap=30", "--format=json", "--quiet"]
    timed([[*ours, *files]])  # a first run compiles the kernels

    runs = {
        "one command": ([[*ours, *files]], proved_scores),
        "separate commands": ([[*ours, file] for file in files], proved_scores),
    }
    if arguments.pastar:
        runs = {"msa_astar": ([[arguments.pastar, file] for file in files], peer_scores)} | runs
    print("run | published scores | elapsed | CPU seconds | times less, elapsed | times less, CPU")
    peer: list[float] = []
    for label, (commands, scores_in) in runs.items():
        output, *times = timed(commands)
        scores = zip(scores_in(output), solved, strict=True)
        same = sum(score == int(row["score"]) for score, row in scores)
        peer = times if label == "msa_astar" else peer
        figures = [*times, *(theirs / own for theirs, own in zip(peer, times, strict=False))]
        print(label, f"{same} of {len(solved)}", *(f"{x:.1f}" for x in figures), sep=" | ")


if __name__ == "__main__":
    main()
