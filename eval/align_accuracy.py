"""Agreement with reference alignments, beside MUSCLE 5 and MAFFT L-INS-i (Linux only).

    python eval/align_accuracy.py DATA/benchmark/balibase/test --results FOLDER [--run ALIGNER...]

Each alignment is kept in FOLDER/ALIGNER/FAMILY.json with its times, and is never made again: delete
an aligner's folder to measure it afresh. Families run from the smallest up. The tables cover those
that every aligner in FOLDER has finished, or every one named by --show.
"""

import argparse
import json
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import mean

from align_references import agreement, as_fasta, cells, read_reference, read_rows, unaligned

EFFORTS = ("prove", "refine", "draft")
PEERS = ("muscle", "mafft")
TIME_LIMIT = 20
PROVABLE = 12


def command(aligner: str, family: Path, arguments: argparse.Namespace) -> list:
    if aligner == "muscle":
        return [arguments.muscle, "-align", family, "-output", "/dev/stdout", "-threads", "1"]
    if aligner == "mafft":
        return [arguments.mafft, "--quiet", "--localpair", "--maxiterate", "1000", family]
    flags = f"--objective accuracy --effort {aligner} --time-limit {TIME_LIMIT} --format json"
    return [sys.executable, "-m", "factored_astar", "align", family, *flags.split()]


def cpu_seconds() -> float:
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])


def measure(aligner: str, sequences: dict[str, str], arguments: argparse.Namespace) -> dict:
    """Run one whole command, start-up included."""
    with tempfile.TemporaryDirectory() as folder:
        family = Path(folder, "family.fasta")
        family.write_text(as_fasta(sequences))
        start, cpu_start = time.perf_counter(), cpu_seconds()
        done = subprocess.run(command(aligner, family, arguments), capture_output=True, check=True)
        times = {"seconds": time.perf_counter() - start, "cpu_seconds": cpu_seconds() - cpu_start}
    if aligner in PEERS:
        return times | {"rows": read_rows(done.stdout.decode())}
    result = json.loads(done.stdout)
    outcome = {key: result[key] for key in ("score", "bound", "exact", "stopped_by", "confidence")}
    return times | outcome | {"rows": dict(zip(result["ids"], result["rows"], strict=True))}


def report(folders: list[Path], references: dict[str, dict]) -> None:
    names = [n for n in sorted(references) if all((f / f"{n}.json").exists() for f in folders)]
    if not names:
        return
    sets = sorted({name[:4] for name in names if name.startswith("BB")})
    groups = {f"RV{key[2:]}": [n for n in names if n.startswith(key)] for key in sets}
    small = [name for name in names if len(references[name]) <= PROVABLE]
    groups |= {f"up to {PROVABLE}": small, "all": names}
    groups = {label: members for label, members in groups.items() if members}
    print(f"core pairs / whole columns, on {len(names)} of {len(references)} families")
    headings = [f"{label} ({len(members)})" for label, members in groups.items()]
    print("aligner", *headings, "CPU seconds", "elapsed", "proved", sep=" | ")
    for folder in folders:
        results = {name: json.loads((folder / f"{name}.json").read_text()) for name in names}
        found = {name: agreement(results[name]["rows"], references[name]) for name in names}
        shares = [
            " / ".join(f"{mean(found[name][kind] for name in members):.1f}" for kind in range(2))
            for members in groups.values()
        ]
        times = [
            f"{sum(r[key] for r in results.values()):.0f}" for key in ("cpu_seconds", "seconds")
        ]
        proved = sum(results[name].get("exact", False) for name in small)
        print(folder.name, *shares, *times, f"{proved} of {len(small)}", sep=" | ")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("references", type=Path)
    parser.add_argument("--results", type=Path, required=True)
    parser.add_argument("--run", nargs="*", choices=EFFORTS + PEERS, default=EFFORTS + PEERS)
    parser.add_argument("--show", nargs="+", choices=EFFORTS + PEERS)
    parser.add_argument("--most-cells", type=float, default=1e18, help="leave out larger families")
    parser.add_argument("--most-sequences", type=int, default=10**6)
    parser.add_argument("--mafft", default="mafft")
    parser.add_argument("--muscle", default="muscle")
    arguments = parser.parse_args()
    references = {path.stem: read_reference(path) for path in arguments.references.glob("*.fasta")}
    names = [
        name
        for size, name in sorted((cells(rows), name) for name, rows in references.items())
        if size <= arguments.most_cells and len(references[name]) <= arguments.most_sequences
    ]
    for aligner in arguments.run:
        (arguments.results / aligner).mkdir(parents=True, exist_ok=True)
        for name in names:
            if not (path := arguments.results / aligner / f"{name}.json").exists():
                if name == names[0]:  # a first run compiles the kernels
                    measure(aligner, unaligned(references[name]), arguments)
                result = measure(aligner, unaligned(references[name]), arguments)
                path.write_text(json.dumps(result))
    folders = [arguments.results / aligner for aligner in arguments.show or EFFORTS + PEERS]
    report([f for f in folders if f.is_dir()], {name: references[name] for name in names})


if __name__ == "__main__":
    main()
