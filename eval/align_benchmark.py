"""Proofs and times on BAliBASE 2 Reference 1, beside PA-Star's serial `msa_astar` (Linux only).

    python eval/align_benchmark.py DATA --pastar PATH/msa_astar --results pastar.jsonl
    python eval/align_benchmark.py DATA --objective default --results default.jsonl

DATA has data/balibase2/*.fasta and reference/pastar.{matrix,tsv}. The peer runs on the families
that pastar.tsv lists as solved. Families already in --results are not run again.
"""

import argparse
import json
import os
import re
import resource
import subprocess
import sys
import tempfile
import time
from multiprocessing import get_context
from pathlib import Path
from statistics import median

from factored_astar import align

TIME_LIMIT, MEMORY_LIMIT = 20, 4 << 30
WARM_UP = "1aboA"  # small, yet needs every kernel


def measure(family: Path, objective: dict) -> dict:
    start = time.perf_counter()
    best = align(family, **objective, time_limit=TIME_LIMIT, memory_limit=MEMORY_LIMIT)
    return {
        "family": family.stem,
        "seconds": time.perf_counter() - start,
        "cpu_seconds": time.process_time(),
        "bytes": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024,
        **{key: getattr(best, key) for key in ("score", "bound", "exact", "nodes")},
    }


def measure_peer(program: str, family: Path) -> dict:
    start, cpu_start = time.perf_counter(), sum(os.times()[2:4])
    output = subprocess.check_output([program, family], text=True)
    return {
        "peer_seconds": time.perf_counter() - start,
        "peer_cpu_seconds": sum(os.times()[2:4]) - cpu_start,
        "peer_score": -int(re.search(r"g - (\d+)", output)[1]),
    }


def report_start_up(family: Path) -> None:
    with tempfile.TemporaryDirectory() as cache:
        for label in ("first command, with compilation", "later commands"):
            start = time.perf_counter()
            subprocess.run(
                [sys.executable, "-m", "factored_astar", "align", family],
                env=os.environ | {"NUMBA_CACHE_DIR": cache},
                capture_output=True,
                check=True,
            )
            print(f"{label}: {time.perf_counter() - start:.1f} s")


def report(results: list[dict], published: dict[str, int]) -> None:
    proved = [
        r
        for r in results
        if r["exact"] and r["seconds"] <= TIME_LIMIT and r["bytes"] <= MEMORY_LIMIT
    ]
    print(f"proved within the limits: {len(proved)} of {len(results)}")
    print(f"median time: {median(r['seconds'] for r in results):.2f} s")
    print(f"longest time: {max(r['seconds'] for r in results):.2f} s")
    print(f"most memory: {max(r['bytes'] for r in results) / 2**30:.2f}G")
    print("gaps left:", {r["family"]: r["bound"] - r["score"] for r in results if r not in proved})
    if both := [r for r in results if "peer_score" in r]:
        same = sum(
            r["exact"] and r["score"] == r["peer_score"] == published[r["family"]] for r in both
        )
        print(f"the peer's score, proved: {same} of {len(both)}")
        for key in ("seconds", "cpu_seconds"):
            ours, peer = sum(r[key] for r in both), sum(r[f"peer_{key}"] for r in both)
            print(f"{key} on those: {ours:.2f} against {peer:.1f}, {peer / ours:.0f} times less")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("data", type=Path)
    parser.add_argument("--results", type=Path, required=True)
    parser.add_argument("--objective", choices=["pastar", "default"], default="pastar")
    parser.add_argument("--pastar", help="the path of msa_astar")
    parser.add_argument("--minutes", type=float, default=1e9, help="start no family after this")
    arguments = parser.parse_args()
    folder, reference = arguments.data / "data/balibase2", arguments.data / "reference"
    objective, published = {}, {}
    if arguments.objective == "pastar":
        objective = {
            "matrix": reference / "pastar.matrix",
            "gap_open": 0,
            "gap_extend": 30,
            "gap_gap": 30,
        }
        table = [line.split("\t") for line in (reference / "pastar.tsv").read_text().splitlines()]
        published = {name: int(score) for name, score, _ in table[1:] if score != "-"}

    arguments.results.touch()
    results = [json.loads(line) for line in arguments.results.read_text().splitlines()]
    if not results:
        report_start_up(folder / f"{WARM_UP}.fasta")
    align(folder / f"{WARM_UP}.fasta")
    stop = time.monotonic() + 60 * arguments.minutes
    for family in sorted(folder.glob("*.fasta")):
        if time.monotonic() > stop or any(r["family"] == family.stem for r in results):
            continue
        # A process for each family, so that its peak memory is its own.
        with get_context("fork").Pool(1) as pool:
            result = pool.apply(measure, (family, objective))
        if arguments.pastar and family.stem in published:
            result |= measure_peer(arguments.pastar, family)
        results.append(result)
        with arguments.results.open("a") as stream:
            print(json.dumps(result), file=stream)
    report(results, published)


if __name__ == "__main__":
    main()
