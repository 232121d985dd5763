"""Proofs of the sum-of-pairs optimum on BAliBASE 2 Reference 1 (Linux only).

    python eval/align_benchmark.py DATA --results pastar.jsonl
    python eval/align_benchmark.py DATA --objective default --results default.jsonl

DATA has data/balibase2/*.fasta and reference/pastar.matrix. Families already in --results are not
run again. Times leave out start-up.
"""

import argparse
import json
import resource
import time
from multiprocessing import get_context
from pathlib import Path
from statistics import median

from factored_astar import align

TIME_LIMIT, MEMORY_LIMIT = 20, 4 << 30
WARM_UP = "1aboA"  # small, yet needs nearly every kernel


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


def report(results: list[dict]) -> None:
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


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("data", type=Path)
    parser.add_argument("--results", type=Path, required=True)
    parser.add_argument("--objective", choices=["pastar", "default"], default="pastar")
    parser.add_argument("--minutes", type=float, default=1e9, help="start no family after this")
    arguments = parser.parse_args()
    folder, reference = arguments.data / "data/balibase2", arguments.data / "reference"
    objective = {}
    if arguments.objective == "pastar":
        objective = {
            "matrix": reference / "pastar.matrix",
            "gap_open": 0,
            "gap_extend": 30,
            "gap_gap": 30,
        }

    arguments.results.touch()
    results = [json.loads(line) for line in arguments.results.read_text().splitlines()]
    align(folder / f"{WARM_UP}.fasta")
    stop = time.monotonic() + 60 * arguments.minutes
    for family in sorted(folder.glob("*.fasta")):
        if time.monotonic() > stop or any(r["family"] == family.stem for r in results):
            continue
        # A process for each family, so that its peak memory is its own.
        with get_context("fork").Pool(1) as pool:
            result = pool.apply(measure, (family, objective))
        results.append(result)
        with arguments.results.open("a") as stream:
            print(json.dumps(result), file=stream)
    report(results)


if __name__ == "__main__":
    main()
