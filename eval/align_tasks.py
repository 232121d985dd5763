"""Placing, merging and trimming, beside MAFFT and trimAl: whole commands (Linux only).

    python eval/align_tasks.py place DATA/benchmark/16s
    python eval/align_tasks.py merge DATA/benchmark/balibase/test
    python eval/align_tasks.py trim DATA/benchmark/balibase/test --results FOLDER/refine

`merge` joins the first and second half of each reference's rows. `trim` takes the alignments that
`align_accuracy.py` left in a folder, and needs pip's pytrimal.
"""

import argparse
import gzip
import json
import re
import subprocess
import sys
import tempfile
from collections import defaultdict
from difflib import SequenceMatcher
from pathlib import Path

import numpy as np
from align_accuracy import cpu_seconds
from align_references import (
    Rows,
    agreement,
    as_fasta,
    cells,
    core,
    places,
    read_reference,
    read_rows,
)

OURS = [sys.executable, "-m", "factored_astar", "align", "-q"]


def run(command: list) -> tuple[Rows, float]:
    start = cpu_seconds()
    done = subprocess.run(command, capture_output=True, check=True, text=True)
    return read_rows(done.stdout), cpu_seconds() - start


def place(arguments: argparse.Namespace) -> None:
    backbone, fragments = (arguments.folder / f"{x}.fasta" for x in ("backbone", "fragments"))
    truth = read_rows(
        gzip.decompress((arguments.folder / "fragments-placed.fasta.gz").read_bytes()).decode()
    )
    mafft = [arguments.mafft, "--quiet", "--keeplength"]
    commands = {
        "factored-astar": [*OURS, backbone, "--add", fragments, "--keep-length"],
        "6merpair": [*mafft, "--6merpair", "--addfragments", fragments, backbone],
        "mafft": [*mafft, "--addfragments", fragments, backbone],
    }
    reads = read_reference(fragments)
    wanted = on_backbone(truth, reads)
    for aligner in arguments.run or commands:
        rows, seconds = run(commands[aligner])
        share = 100 * len(on_backbone(rows, reads) & wanted) / len(wanted)
        print(f"{aligner} | residues {share:.2f} | CPU seconds {seconds:.2f}")


def on_backbone(rows: Rows, fragments: Rows) -> set[tuple[str, int, int]]:
    """Return the fragments' residues in the backbone's columns: name, position and column.

    If a row has lost residues, the positions of the others are found by comparing the texts.
    """
    used = np.unique(np.concatenate([places(rows[x]) for x in rows if x not in fragments]))
    number, found = {column: at for at, column in enumerate(used.tolist())}, set()
    for name, whole in fragments.items():
        columns = places(rows[name]).tolist()
        left = "".join(rows[name][at] for at in columns).upper()
        for a, b, size in SequenceMatcher(None, whole, left, autojunk=False).get_matching_blocks():
            pairs = zip(range(a, a + size), columns[b:], strict=False)
            found |= {(name, at, number[column]) for at, column in pairs if column in number}
    return found


def without_empty_columns(rows: Rows) -> Rows:
    used = np.unique(np.concatenate([places(row) for row in rows.values()]))
    return {name: "".join(row[at] for at in used).upper() for name, row in rows.items()}


def merge(arguments: argparse.Namespace) -> None:
    results = defaultdict(list)
    for reference in references(arguments).values():
        rows = [(name, row.replace(".", "-")) for name, row in reference.items()]
        middle = len(rows) // 2
        halves = [as_fasta(without_empty_columns(dict(x))) for x in (rows[:middle], rows[middle:])]
        numbers = [str(number + 1) for number in range(len(rows))]
        groups = "".join(" ".join(x) + "\n" for x in (numbers[:middle], numbers[middle:]))
        with tempfile.TemporaryDirectory() as folder:
            first, second, both, table = paths = [Path(folder, name) for name in "abcd"]
            for path, text in zip(paths, [*halves, "".join(halves), groups], strict=True):
                path.write_text(text)
            mafft = [arguments.mafft, "--quiet", "--merge", table]
            commands = {
                "factored-astar": [*OURS, first, "--merge", second],
                "mafft": [*mafft, both],
                "linsi": [*mafft, "--localpair", "--maxiterate", "100", both],
            }
            for aligner in arguments.run or commands:
                merged, seconds = run(commands[aligner])
                results[aligner].append([*agreement(merged, reference), seconds])
    for aligner, figures in results.items():
        pairs, columns, seconds = np.mean(figures, axis=0)
        print(
            f"{aligner} | families {len(figures)} | pairs {pairs:.2f} | columns {columns:.2f} | "
            f"CPU seconds {seconds * len(figures):.0f}"
        )


def pairs_by_column(rows: Rows, reference: Rows) -> np.ndarray:
    """Return `[right and wrong, column]`: the numbers of pairs that have a residue of the core."""
    width = len(next(iter(rows.values())))
    found = np.concatenate([places(rows[name]) for name in reference])
    wanted = np.concatenate([places(row) for row in reference.values()])
    trusted = np.concatenate([core(row) for row in reference.values()])
    (columns, _), sizes = np.unique([found[trusted], wanted[trusted]], axis=1, return_counts=True)
    right = np.bincount(columns, sizes * (sizes - 1) / 2, width)
    every, others = (np.bincount(x, minlength=width) for x in (found, found[~trusted]))
    return np.array([right, (every * (every - 1) - others * (others - 1)) / 2 - right])


def trim(arguments: argparse.Namespace) -> None:
    """We keep the most confident columns: as many as trimAl, and then as many pairs as it does."""
    import pytrimal

    results = defaultdict(list)
    for family, reference in references(arguments).items():
        best = json.loads((arguments.results / f"{family}.json").read_text())
        rows, confidence = best["rows"], np.array(best["confidence"])
        pairs, ranked = pairs_by_column(rows, reference), np.argsort(-confidence, kind="stable")
        sizes = np.bincount(np.concatenate([*map(places, rows.values())]))
        all_pairs = sizes * (sizes - 1)
        texts = [re.sub("[BZJUO]", "X", row) for row in rows.values()]  # trimAl refuses those
        table = pytrimal.Alignment([name.encode() for name in rows], texts)
        ways = {
            f"--trim {least}": np.flatnonzero(confidence >= least) for least in (0, 0.3, 0.5, 0.7)
        }
        for method in ("gappyout", "automated1"):
            theirs = np.flatnonzero(pytrimal.AutomaticTrimmer(method).trim(table).residues_mask)
            enough = np.searchsorted(all_pairs[ranked].cumsum(), all_pairs[theirs].sum()) + 1
            ways[f"trimAl {method}"] = theirs
            ways[f"as many columns as {method}"] = ranked[: len(theirs)]
            ways[f"as many pairs as {method}"] = ranked[:enough]
        for label, kept in ways.items():
            left = pairs[:, kept].sum(axis=1)
            shares = left / pairs.sum(axis=1).clip(min=1)
            figures = [len(kept) / len(ranked), *shares, left[1] / max(left.sum(), 1)]
            results[label].append(100 * np.array(figures))
    print("% kept of: columns | right pairs | wrong pairs | % of kept pairs that are wrong")
    for label, figures in results.items():
        print(label, *(f"{mean:.1f}" for mean in np.mean(figures, axis=0)), sep=" | ")


def references(arguments: argparse.Namespace) -> dict[str, Rows]:
    found = {path.stem: read_reference(path) for path in sorted(arguments.folder.glob("*.fasta"))}
    return {name: rows for name, rows in found.items() if cells(rows) <= arguments.most_cells}


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    tasks = {task.__name__: task for task in (place, merge, trim)}
    parser.add_argument("task", choices=tasks)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--results", type=Path)
    parser.add_argument("--run", nargs="+", help="factored-astar, mafft, and 6merpair or linsi")
    parser.add_argument("--most-cells", type=float, default=1e18, help="leave out larger families")
    parser.add_argument("--mafft", default="mafft")
    arguments = parser.parse_args()
    tasks[arguments.task](arguments)


if __name__ == "__main__":
    main()
