"""Agreement with BAliBASE 3's reference alignments, beside MAFFT and MUSCLE.

    python eval/align_agreement.py DATA [--mafft PATH] [--muscle PATH]
    python eval/align_agreement.py DATA --tune --time-limit 1

DATA has data/balibase3/*.tfa and *.msf. Alternate families form a development half, on which
--tune compares gap costs, and a test half. All columns count, not only the core blocks.
"""

import argparse
import subprocess
import tempfile
from itertools import combinations, product
from pathlib import Path
from statistics import mean

from Bio import AlignIO

from factored_astar.alignment import align, score_alignment

COARSE = [(6, 1), (8, 1), (11, 1), (6, 2), (9, 2)]
SETTINGS = [
    *product(["full", "extend", "free"], COARSE),
    *product(["full", "extend"], [(14, 1), (11, 0.5)]),
    *product(["full"], [(8, 0.5), (14, 0.5), (11, 0.25)]),
]

Rows = dict[str, str]


def read_rows(path: Path, format_name: str) -> Rows:
    return {row.id: str(row.seq).replace(".", "-") for row in AlignIO.read(path, format_name)}


def columns(rows: Rows) -> set[tuple]:
    """Return the columns of two residues or more, each residue as (name, position)."""
    table: dict[int, list] = {}
    for name in sorted(rows):
        places = (column for column, letter in enumerate(rows[name]) if letter != "-")
        for position, column in enumerate(places):
            table.setdefault(column, []).append((name, position))
    return {tuple(column) for column in table.values() if len(column) > 1}


def agreement(rows: Rows, family: Path) -> tuple[float, float]:
    """Return the percentages found of the reference's pairs and of its columns without gaps."""
    found, wanted = columns(rows), columns(read_rows(family.with_suffix(".msf"), "msf"))
    found_pairs, wanted_pairs = (
        {pair for column in each for pair in combinations(column, 2)} for each in (found, wanted)
    )
    full = {column for column in wanted if len(column) == len(rows)}
    return (
        100 * len(found_pairs & wanted_pairs) / len(wanted_pairs),
        100 * len(found & full) / len(full),
    )


def peer_rows(family: Path, mafft: str, muscle: str) -> dict[str, Rows]:
    rows = {}
    with tempfile.TemporaryDirectory() as folder:
        output = Path(folder, "aligned.fasta")
        for name, flags in [
            ("MAFFT", []),
            ("MAFFT L-INS-i", ["--localpair", "--maxiterate", "1000"]),
        ]:
            output.write_bytes(subprocess.check_output([mafft, "--quiet", *flags, family]))
            rows[name] = read_rows(output, "fasta")
        command = [muscle, "-align", family, "-output", output, "-threads", "1"]
        subprocess.run(command, check=True, capture_output=True)
        rows["MUSCLE"] = read_rows(output, "fasta")
    return rows


def tune(families: list[Path], time_limit: float) -> None:
    print("end gaps\topen\textend\tpairs\tcolumns\tproved")
    for end_gaps, (gap_open, gap_extend) in SETTINGS:
        results = []
        for family in families:
            best = align(
                family,
                gap_open=gap_open,
                gap_extend=gap_extend,
                end_gaps=end_gaps,
                time_limit=time_limit,
            )
            rows = dict(zip(best.ids, best.rows, strict=True))
            results.append((*agreement(rows, family), best.exact))
        pairs, whole, exact = zip(*results, strict=True)
        figures = f"{mean(pairs):.1f}\t{mean(whole):.1f}\t{sum(exact)}"
        print(f"{end_gaps}\t{gap_open}\t{gap_extend}\t{figures}", flush=True)


def compare(families: list[Path], time_limit: float, mafft: str, muscle: str) -> None:
    results: dict[str, list] = {}
    proved = 0
    for family in families:
        best = align(family, time_limit=time_limit)
        proved += best.exact
        aligned = {
            "factored-astar": dict(zip(best.ids, best.rows, strict=True)),
            **peer_rows(family, mafft, muscle),
            "reference": read_rows(family.with_suffix(".msf"), "msf"),
        }
        for name, rows in aligned.items():
            shortfall = best.score - score_alignment(rows, **best.scoring)
            results.setdefault(name, []).append((*agreement(rows, family), shortfall))
        figures = "\t".join(f"{each[-1][0]:.1f}" for each in results.values())
        print(f"{family.stem}\tgap {best.bound - best.score}\t{figures}", flush=True)
    print(f"proved {proved} of {len(families)}")
    print(
        "aligner\ttest pairs\ttest columns\tall pairs\tall columns\tscore below ours\tat least ours"
    )
    for name, each in results.items():
        pairs, whole, shortfalls = zip(*each, strict=True)
        means = (mean(x) for x in (pairs[1::2], whole[1::2], pairs, whole, shortfalls))
        print(name, *(f"{x:.1f}" for x in means), sum(s <= 0 for s in shortfalls), sep="\t")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("data", type=Path)
    parser.add_argument("--mafft", default="mafft")
    parser.add_argument("--muscle", default="muscle")
    parser.add_argument("--time-limit", type=float, default=20)
    parser.add_argument("--tune", action="store_true")
    arguments = parser.parse_args()
    families = sorted((arguments.data / "data/balibase3").glob("*.tfa"))
    if arguments.tune:
        tune(families[::2], arguments.time_limit)
    else:
        compare(families, arguments.time_limit, arguments.mafft, arguments.muscle)


if __name__ == "__main__":
    main()
