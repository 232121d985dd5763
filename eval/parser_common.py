"""What the parser's benchmarks share: measured commands, trained models and Markdown tables."""

import argparse
import json
import os
import subprocess
import sys
import time
from pathlib import Path
from typing import Any, NamedTuple

from factored_astar.treebank.reader import read_treebank

COMMAND = [sys.executable, "-m", "factored_astar"]


class Cost(NamedTuple):
    seconds: float
    megabytes: float  # the peak of the largest process


def arguments(description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("data", type=Path, help="holds CORPUS/{train,dev,test}.mrg")
    parser.add_argument("work", type=Path, help="where models are kept, to be reused")
    return parser


def measure(
    command: list[Any], output: Path, *, one_core: bool = False, **environment: str
) -> Cost:
    """Run a whole process, with its standard output in `output` and its errors beside that."""

    def pin() -> None:
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})

    # A fresh launcher: a child's peak memory is never reported below its parent's size.
    launcher = (
        "import os, subprocess, sys\n"
        "_, status, usage = os.wait4(subprocess.Popen(sys.argv[1:]).pid, 0)\n"
        "print(usage.ru_maxrss, file=sys.stderr)\n"
        "sys.exit(os.waitstatus_to_exitcode(status))"
    )
    log = output.with_suffix(".log")
    with output.open("wb") as out, log.open("wb") as errors:
        started = time.perf_counter()
        subprocess.run(
            [sys.executable, "-S", "-c", launcher, *map(str, command)],
            stdout=out,
            stderr=errors,
            env=os.environ | environment,
            preexec_fn=pin if one_core else None,
            check=True,
        )
    return Cost(time.perf_counter() - started, int(log.read_bytes().split()[-1]) / 1024)


def trained(data: Path, work: Path, corpus: str, *options: str) -> tuple[Path, Cost]:
    """The model for these `train` options, and what it cost to train."""
    work.mkdir(parents=True, exist_ok=True)
    model = work / ("-".join([corpus, *options[1::2]]) + ".model")
    record = model.with_suffix(".json")
    if not record.exists():
        trees = [data / corpus / "train.mrg", "--dev", data / corpus / "dev.mrg"]
        cost = measure(
            [*COMMAND, "train", *trees, "-o", model, *options], model.with_suffix(".out")
        )
        record.write_text(json.dumps(cost))
    return model, Cost(*json.loads(record.read_text()))


def evaluate(gold: Path, *options: Any) -> dict[str, Any]:
    command = [*COMMAND, "eval", gold, "--json", *options]
    return json.loads(subprocess.check_output(list(map(str, command))))


def sentences(treebank: Path) -> list[list[str]]:
    return [tree.words() for tree in read_treebank([treebank])]


def write_sentences(path: Path, tokens: list[list[str]]) -> Path:
    path.write_text("".join(" ".join(sentence) + "\n" for sentence in tokens), "utf-8")
    return path


def header(*titles: str) -> None:
    print()
    row(*titles)
    row(*["---"] * len(titles))


def row(*cells: Any) -> None:
    shown = [f"{cell:.1f}" if isinstance(cell, float) else str(cell) for cell in cells]
    print("|", " | ".join(shown), "|", flush=True)
