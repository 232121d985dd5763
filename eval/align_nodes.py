"""Klein and Manning's figure 2: lattice size, uniform-cost nodes and A* nodes.

    python eval/align_nodes.py DATA [--figure docs/images/align-nodes.svg]

DATA has data/balibase2/*.fasta. As in the paper, the bound is from pairs, gaps are linear, and
a name such as kinase-4 means a family's first four sequences. Each search starts from the optimum,
so its last sweep expands just the nodes of higher priority: those that A* must expand, however it
breaks ties. A search that reaches the time limit is left out.
"""

import argparse
import math
from pathlib import Path

from Bio import SeqIO

from factored_astar import align

SETS = [
    ("1aboA", 3), ("1wit", 3), ("1uky", 3), ("kinase", 3),
    ("1aboA", 5), ("1wit", 5), ("kinase", 4), ("1rthA", 5),
]  # fmt: skip
GAPS = {"gap_open": 0, "gap_extend": 6}
SEARCHES = {"uniform-cost": "none", "A*": "pairs"}
# Uniform-cost search visits a good part of the lattice, so beyond this it is not tried.
LARGEST_UNIFORM = 10**8


def count_nodes(sequences: list, time_limit: float) -> dict[str, int]:
    counts = {"lattice": math.prod(len(sequence) + 1 for sequence in sequences)}
    optimum = align(sequences, **GAPS)
    for label, projections in SEARCHES.items():
        if projections == "none" and counts["lattice"] > LARGEST_UNIFORM:
            continue
        best = align(optimum.rows, **GAPS, projections=projections, time_limit=time_limit)
        if best.score != optimum.score:
            raise SystemExit(f"the searches disagree: {best.score} and {optimum.score}")
        if best.exact:
            counts[label] = best.last_sweep_nodes
    return counts


def draw(table: dict[str, dict[str, int]], path: Path) -> None:
    import matplotlib.pyplot as plt

    plt.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "align"})
    figure, axes = plt.subplots(figsize=(8, 3.6), layout="constrained")
    colours = ["#bbbbbb", "#ee7733", "#004488"]
    for place, (label, colour) in enumerate(zip(["lattice", *SEARCHES], colours, strict=True)):
        bars = {
            x + 0.27 * (place - 1): row[label]
            for x, row in enumerate(table.values())
            if label in row
        }
        axes.bar(list(bars), list(bars.values()), 0.27, label=label, color=colour)
    axes.set(yscale="log", ylabel="nodes", ylim=(1, None))
    axes.set_xticks(range(len(table)), list(table))
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False)
    figure.savefig(path, metadata={"Date": None})


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("data", type=Path)
    parser.add_argument("--figure", type=Path)
    parser.add_argument("--time-limit", type=float, default=20)
    arguments = parser.parse_args()
    table, labels = {}, ["lattice", *SEARCHES]
    print("set", *labels, sep="\t")
    for family, count in SETS:
        records = list(SeqIO.parse(arguments.data / f"data/balibase2/{family}.fasta", "fasta"))
        table[f"{family}-{count}"] = row = count_nodes(records[:count], arguments.time_limit)
        print(f"{family}-{count}", *(row.get(label, "-") for label in labels), sep="\t", flush=True)
    if arguments.figure:
        draw(table, arguments.figure)


if __name__ == "__main__":
    main()
