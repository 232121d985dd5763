"""Large families and genomes, beside FAMSA and MAFFT: whole commands on one thread (Linux only).

    python eval/align_large.py DATA/benchmark SET... --results FOLDER [--run ALIGNER...]

A SET is one of:

    balifam1000/test, balifam10000/dev...   core pairs / columns; the peer is FAMSA (pip's pyfamsa)
    16s, simulated30                        the same, and the peer is `mafft --auto`
    sars-cov-2                              bases that differ from their column; likewise
    proteins, genomes, long, reads          simulated from those, for time and memory; no peer

Each result is kept in FOLDER/SET/ALIGNER/FAMILY.json, and is never made again. With --fitted, the
families whose references share no sequence with those folders' alignments are shown apart.
"""

import argparse
import gzip
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from random import Random
from statistics import mean

import numpy as np
from align_references import Rows, agreement, as_fasta, read_rows, unaligned

OURS = "factored-astar"
FAMSA = """
import sys, pyfamsa
records = (record.split(b"\\n", 1) for record in open(sys.argv[1], "rb").read().split(b">")[1:])
sequences = [pyfamsa.Sequence(name, text.strip()) for name, text in records]
for row in pyfamsa.Aligner(threads=1).align(sequences):
    sys.stdout.buffer.write(b">%s\\n%s\\n" % (row.id, row.sequence))
"""
SHARED = 20  # residues in a row: a reference that has so many in common with another overlaps it

Family = tuple[Rows, Rows | None]  # the sequences, and a reference for some of them


def read(path: Path) -> Rows:
    data = path.read_bytes()
    return read_rows((gzip.decompress(data) if path.suffix == ".gz" else data).decode())


def dna(path: Path) -> Rows:
    return {name: row.replace("U", "T") for name, row in read(path).items()}


def mutated(random: Random, text: str, changes: int, letters: str) -> str:
    """Return a copy with substitutions, and a twentieth as many short insertions and deletions."""
    residues = list(text)
    for at in random.sample(range(len(text)), changes):
        residues[at] = random.choice(letters)
        if random.random() < 0.05:
            residues[at] = "".join(random.choices(letters, k=random.choice([0, 0, 0, 2, 3, 4])))
    return "".join(residues)


def simulated(name: str, data: Path) -> Family:
    random, reference = Random(0), None
    genomes = list(read(data / "genomes/sars-cov-2.fasta.gz").values())
    if name == "proteins":  # 100,000 of about 220 residues
        real = read(data / "balifam10000/dev/in/PF00009.fasta.gz")
        reference = read(data / "balifam10000/dev/PF00009.fasta")
        texts = random.choices(list(real.values()), k=100_000 - len(real))
        copies = (mutated(random, text, len(text) // 10, "ACDEFGHIKLMNPQRSTVWY") for text in texts)
        return real | {f"copy{n}": text for n, text in enumerate(copies)}, reference
    if name == "genomes":  # 2,000 of 30 kb
        texts = [mutated(random, text, 10, "ACGT") for text in random.choices(genomes, k=2000)]
    elif name == "long":  # 5 of 200 kb
        ancestor = "".join(random.choices("ACGT", k=200_000))
        texts = [mutated(random, ancestor, 4000, "ACGT") for _ in range(5)]
    else:  # a genome of 59 kb, and 1,999 reads of 150 bases
        genome = "".join(random.choices("ACGT", k=59_000))
        starts = random.choices(range(len(genome) - 150), k=1999)
        texts = [genome, *(mutated(random, genome[at : at + 150], 2, "ACGT") for at in starts)]
    return {f"s{n}": text for n, text in enumerate(texts)}, reference


def families(name: str, data: Path) -> tuple[dict[str, Callable[[], Family]], str | None]:
    """Return a way to load each family of a set, and the set's peer."""
    if name.startswith("balifam"):
        return {
            path.stem: lambda path=path: (read(path.parent / "in" / f"{path.name}.gz"), read(path))
            for path in sorted((data / name).glob("*.fasta"))
        }, "famsa"
    files = {
        "16s": ("16s/1500.fasta.gz", "16s/reference.fasta"),
        "simulated30": ("genomes/simulated30.fasta.gz",) * 2,
        "sars-cov-2": ("genomes/sars-cov-2.fasta.gz", None),
    }
    if name not in files:
        return {name: lambda: simulated(name, data)}, None
    sequences, reference = files[name]
    return {name: lambda: (dna(data / sequences), reference and dna(data / reference))}, "mafft"


def differing_bases(rows: Rows) -> int:
    """Count the A, C, G and T that are not their column's commonest."""
    counts = np.zeros((4, len(next(iter(rows.values())))), np.int64)
    for row in rows.values():
        counts += np.frombuffer(row.upper().encode(), np.uint8) == np.array([*b"ACGT"])[:, None]
    return int(counts.sum() - counts.max(axis=0).sum())


def measure(aligner: str, family: Family, arguments: argparse.Namespace) -> dict:
    """Run one whole command. GNU time gives its memory, which a child of this process would not."""
    sequences, reference = unaligned(family[0]), family[1]
    with tempfile.TemporaryDirectory() as folder:
        given, output, usage = (Path(folder, name) for name in ("in", "out", "usage"))
        given.write_text(as_fasta(sequences))
        ours = [sys.executable, "-m", "factored_astar", "align", given, "--objective", "accuracy"]
        command = {
            OURS: [*ours, "-q", *arguments.options.split()],
            "famsa": [sys.executable, "-c", FAMSA, given],
            "mafft": [arguments.mafft, "--quiet", "--auto", given],
        }[aligner]
        start = time.perf_counter()
        with output.open("wb") as stream:
            timed = ["time", "-f", "%U %S %M", "-o", usage, *command]
            subprocess.run(
                timed, stdout=stream, check=True, env=os.environ | {"OMP_NUM_THREADS": "1"}
            )
        seconds, rows = time.perf_counter() - start, read(output)
        user, system, kilobytes = map(float, usage.read_text().split())
    if unaligned(rows) != sequences:
        raise ValueError(f"{aligner} changed the sequences")
    result = {"seconds": seconds, "CPU seconds": user + system, "megabytes": kilobytes / 1024}
    result["width"] = len(next(iter(rows.values())))
    if reference is None:
        return result | {"differing bases": differing_bases(rows)}
    pairs, columns = agreement({name: rows[name] for name in reference}, reference)
    return {"pairs": pairs, "columns": columns} | result


def stretches(rows: Rows) -> set[str]:
    texts = unaligned(rows).values()
    return {text[at : at + SHARED] for text in texts for at in range(len(text) - SHARED + 1)}


def report(title: str, folder: Path, names: list[str]) -> None:
    """Print totals of time, the most memory, and means of the rest."""
    print(f"{title} ({len(names)})")
    for aligner in sorted(folder.iterdir()):
        paths = [aligner / f"{name}.json" for name in names]
        if paths and all(path.exists() for path in paths):
            results = [json.loads(path.read_text()) for path in paths]
            ways = {"seconds": sum, "CPU seconds": sum, "megabytes": max}
            figures = (
                f"{key} {ways.get(key, mean)(result[key] for result in results):,.2f}"
                for key in results[0]
            )
            print(f"  {aligner.name:15}", *figures, sep=" | ")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("data", type=Path)
    parser.add_argument("sets", nargs="+")
    parser.add_argument("--results", type=Path, required=True)
    parser.add_argument("--run", nargs="*", default=[OURS, "famsa", "mafft"])
    parser.add_argument("--fitted", nargs="+", type=Path, default=[])
    parser.add_argument("--options", default="", help="more options for factored-astar")
    parser.add_argument("--mafft", default="mafft")
    arguments = parser.parse_args()
    if OURS in arguments.run:  # a first run compiles the kernels
        measure(OURS, ({f"s{n}": "MKVLAW" + "E" * (n % 9) for n in range(200)}, None), arguments)
    fitted = set().union(*(stretches(read(p)) for f in arguments.fitted for p in f.glob("*.fasta")))
    for name in arguments.sets:
        (loaders, peer), folder = families(name, arguments.data), arguments.results / name
        for family, load in loaders.items():
            for aligner in (each for each in (OURS, peer) if each in arguments.run):
                if not (path := folder / aligner / f"{family}.json").exists():
                    path.parent.mkdir(parents=True, exist_ok=True)
                    path.write_text(json.dumps(measure(aligner, load(), arguments)))
        report(name, folder, [*loaders])
        if fitted and peer == "famsa":
            unseen = [each for each, load in loaders.items() if not stretches(load()[1]) & fitted]
            report(f"{name}, not in the fitting data", folder, unseen)


if __name__ == "__main__":
    main()
