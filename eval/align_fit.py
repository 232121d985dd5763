"""Fit the pair HMM of the accuracy objective, and write the package's parameter file.

    python eval/align_fit.py DATA [--output FILE]

DATA has data/homfam and benchmark/balibase/dev. Each step takes a pair of sequences from each of
some families, and follows the gradient of log Z' - log Z. Z is the weight of all the pair's
alignments, and Z' the same with a reward for each of the reference's core matches. With an endless
reward that is the likelihood; a modest one forgives a reference its mistakes.

Nucleotides are fitted to the closer of those pairs, written as DNA: half with random synonymous
codons, and half with a simulated base for each residue, which stand for non-coding sequence. Their
odds tell only matches, transitions and transversions apart, so as to learn nothing of the code.
"""

import argparse
import json
import re
from pathlib import Path

import numba
import numpy as np
from align_references import Rows, core, places, read_reference, unaligned
from Bio.Align import substitution_matrices
from Bio.Data.CodonTable import standard_dna_table

from factored_astar.alignment.posteriors import model as hmm
from factored_astar.alignment.posteriors.model import CLOSES, MATCH, OPENS, PairModel

REWARD = 12.0
SOFTENING = 0.9  # of the proteins' fitted logarithms, as the reward leaves them too sure
BATCH, RATE = 12, 0.02
MOST_CELLS = 300_000
# Pulls towards the first values, for each reference match.
DECAY = {"odds": 4e-4, "context": 6e-3, "gaps": 0, "flank": 0}
AMINO_ACIDS, BASES = "ACDEFGHIKLMNPQRSTVWY", "ACGT"
SUBSTITUTIONS = np.array([[0, 2, 1, 2], [2, 0, 2, 1], [1, 2, 0, 2], [2, 1, 2, 0]])
CODONS = {
    acid: [codon for codon, coded in standard_dna_table.forward_table.items() if coded == acid]
    for acid in AMINO_ACIDS
}

Example = tuple[str, str, np.ndarray]  # two sequences, and [2, match] from the reference


@numba.njit(cache=True, fastmath=True)
def expectations(match, a, b, gaps):
    """Return the expected use of each match, of each site's weights and of each gap weight."""
    n, m = match.shape
    open_short, extend_short, open_long, extend_long, switch = gaps
    # The states M, short X, long X, short Y and long Y. Each row is divided by its scale.
    forward, scales, units = np.zeros((n + 1, m + 1, 5)), np.ones(n + 2), np.ones(n + 2)
    whole = 0.0
    for i in range(1, n + 1):
        here, above, shrink = forward[i], forward[i - 1], 1 / scales[i - 1]
        units[i], whole, size = units[i - 1] * shrink, whole * shrink, 0.0
        for j in range(1, m + 1):
            gapped = above[j - 1, 1] + above[j - 1, 2] + above[j - 1, 3] + above[j - 1, 4]
            inflow = (above[j - 1, 0] + a[2, i] * b[2, j] * gapped) * shrink
            here[j, 0] = (inflow + a[3, i] * b[3, j] * units[i]) * match[i - 1, j - 1]
            down = above[j, 0] * a[1, i - 1] * b[1, j]
            across = here[j - 1, 0] * a[1, i] * b[1, j - 1]
            here[j, 1] = (extend_short * above[j, 1] + open_short * down) * shrink
            here[j, 2] = (extend_long * above[j, 2] + open_long * down) * shrink
            here[j, 3] = extend_short * here[j - 1, 3] + open_short * across
            here[j, 4] = extend_long * here[j - 1, 4] + open_long * across + switch * here[j - 1, 2]
            whole += here[j, 0] * a[4, i] * b[4, j]
            size += here[j, 0] + here[j, 2]
        scales[i] = size + whole if i < n else 1

    # The derivatives of log(whole) by the states of a row, and in `below` by those of the next.
    used, used_a, used_b, used_gaps = np.zeros((n, m)), a * 0, b * 0, np.zeros(5)
    row, below, ending = np.zeros((m + 2, 5)), np.zeros((m + 2, 5)), 1 / whole
    for i in range(n, 0, -1):
        row, below, shrink = below, row, 1 / scales[i]
        ending *= shrink
        for j in range(m, 0, -1):
            state = forward[i, j]
            onward = below[j + 1, 0] * match[i, j] * shrink if i < n and j < m else 0.0
            closing = onward * a[2, i + 1] * b[2, j + 1]
            x_short, x_long = below[j, 1] * shrink, below[j, 2] * shrink
            y_short, y_long = row[j + 1, 3], row[j + 1, 4]
            opens = a[1, i] * b[1, j]
            short = opens * open_short * (x_short + y_short)
            long = opens * open_long * (x_long + y_long)
            last = ending * a[4, i] * b[4, j]
            row[j, 0] = onward + short + long + last
            row[j, 1] = closing + extend_short * x_short
            row[j, 2] = closing + extend_long * x_long + switch * y_long
            row[j, 3] = closing + extend_short * y_short
            row[j, 4] = closing + extend_long * y_long
            used[i - 1, j - 1] = state[0] * row[j, 0]
            opened = state[0] * (short + long)
            closed = closing * (state[1] + state[2] + state[3] + state[4])
            first = row[j, 0] * match[i - 1, j - 1] * a[3, i] * b[3, j] * units[i]
            used_a[1, i] += opened
            used_b[1, j] += opened
            used_a[2, i + 1] += closed
            used_b[2, j + 1] += closed
            used_a[3, i] += first * ((i > 1) + (j > 1)) + state[0] * last * ((i < n) + (j < m))
            used_gaps[0] += state[0] * short
            used_gaps[1] += extend_short * (state[1] * x_short + state[3] * y_short)
            used_gaps[2] += state[0] * long
            used_gaps[3] += extend_long * (state[2] * x_long + state[4] * y_long)
            used_gaps[4] += switch * state[2] * y_long
    return used, used_a, used_b, used_gaps


def gradient(model: PairModel, example: Example) -> tuple[dict, float]:
    """Return the gradient by the logarithms, and the share of the reference that is expected."""
    *texts, (rows, columns) = example
    a, b = (np.array([model.letters.find(c) for c in text]) % len(model.letters) for text in texts)
    sites = [model.sites(a), model.sites(b)]
    match = (model.odds[:, b] * sites[1][MATCH])[a] * sites[0][MATCH, :, None]
    padded = [np.pad(each, ((0, 0), (1, 1))) for each in sites]
    free = expectations(match, *padded, tuple(model.gaps))
    match[rows, columns] *= REWARD
    rewarded = expectations(match, *padded, tuple(model.gaps))
    used, used_a, used_b, gaps = (x - y for x, y in zip(rewarded, free, strict=True))

    letters, width = np.eye(len(model.letters))[:, :-1], model.context.shape[1]
    odds = letters[a].T @ used @ letters[b]
    used_a[MATCH, 1:-1], used_b[MATCH, 1:-1] = used.sum(axis=1), used.sum(axis=0)
    context = np.zeros_like(model.context[..., :-1])
    for codes, each in ((a, used_a), (b, used_b)):
        window = np.pad(letters[codes], ((width // 2, width // 2), (0, 0)))
        for at in range(width):
            context[:, at] += each[[MATCH, OPENS, CLOSES], 1:-1] @ window[at : at + len(codes)]
    fields = {"odds": odds + odds.T, "context": context, "gaps": gaps, "flank": used_a[3].sum()}
    return fields, free[0][rows, columns].mean()


def draw_pair(family: Rows, random: np.random.Generator) -> tuple[Example, float]:
    """Return two of a family's sequences, and their identity over the core."""
    x, y = (list(family.values())[at] for at in random.choice(len(family), 2, replace=False))
    _, i, j = np.intersect1d(places(x), places(y), return_indices=True)
    matches = np.array([i, j])[:, core(x)[i] & core(y)[j]]
    a, b = unaligned({"x": x, "y": y}).values()
    return (a, b, matches), sum(a[i] == b[j] for i, j in matches.T) / max(matches.shape[1], 1)


def as_codons(example: Example, random: np.random.Generator) -> Example:
    """Write a pair as DNA. Half of the conserved amino acids keep their codon."""
    *texts, matches = example
    a, b = ([random.choice(CODONS.get(c, ["NNN"])) for c in text] for text in texts)
    for i, j in matches.T:
        if texts[0][i] == texts[1][j] and random.random() < 0.5:
            b[j] = a[i]
    return "".join(a), "".join(b), (3 * matches[:, :, None] + np.arange(3)).reshape(2, -1)


def as_bases(example: Example, random: np.random.Generator) -> Example:
    """Write a pair with random bases, which are from 60% to 95% the same where it is matched."""
    *texts, (rows, columns) = example
    a, b = (random.integers(4, size=len(text)) for text in texts)
    changed = random.random(len(rows)) > random.uniform(0.6, 0.95)
    b[columns] = (a[rows] + changed * random.choice([1, 2, 2, 3], len(rows))) % 4
    return "".join(BASES[x] for x in a), "".join(BASES[x] for x in b), example[2]


def draw(families: list[Rows], nucleotides: bool, random: np.random.Generator) -> Example:
    coding = nucleotides and random.random() < 0.5
    while True:
        example, identity = draw_pair(families[random.integers(len(families))], random)
        cells = len(example[0]) * len(example[1]) * (9 if coding else 1)
        wanted = 0.3 < identity < 0.8 if nucleotides else 0 < identity < 0.6
        if wanted and cells <= MOST_CELLS and example[2].shape[1] >= 10:
            rewrite = as_codons if coding else as_bases
            return rewrite(example, random) if nucleotides else example


def first_values(nucleotides: bool) -> dict:
    if nucleotides:
        odds, width = np.eye(4) * 1.4 - 0.7, 1
    else:
        tables = (substitution_matrices.load(name) for name in ("BLOSUM62", "GONNET1992"))
        odds, width = 0.15 * sum(np.array(table.select(AMINO_ACIDS)) for table in tables), 9
    return {
        "odds": odds,
        "context": np.zeros((3, width, len(odds))),
        "gaps": np.log([0.02, 0.6, 0.003, 0.95, 0.02]),
        "flank": np.array(-1.0),
    }


def tied(name: str, slope: np.ndarray) -> np.ndarray:
    """Return a slope that treats the four bases alike."""
    if name == "odds":
        return np.array([slope[kind == SUBSTITUTIONS].mean() for kind in range(3)])[SUBSTITUTIONS]
    return 0 * slope if name == "context" else slope


def fit(families: list[Rows], nucleotides: bool, steps: int) -> dict:
    """Run Adam, with a rate that falls to nothing."""
    random, letters = np.random.default_rng(0), {"letters": BASES if nucleotides else AMINO_ACIDS}
    prior, values = first_values(nucleotides), first_values(nucleotides)
    means, squares, shares = dict.fromkeys(values, 0.0), dict.fromkeys(values, 0.0), []
    for step in range(1, steps + 1):
        model = hmm.from_logarithms(values | letters)
        batch = [draw(families, nucleotides, random) for _ in range(BATCH)]
        slopes, expected = zip(*(gradient(model, example) for example in batch), strict=True)
        matches, shares = sum(example[2].shape[1] for example in batch), [*shares, *expected]
        for name, value in values.items():
            slope = sum(each[name] for each in slopes) / matches
            if nucleotides:
                slope = tied(name, slope)
            slope -= DECAY[name] * (value - prior[name])
            means[name] = 0.9 * means[name] + 0.1 * slope
            squares[name] = 0.99 * squares[name] + 0.01 * slope**2
            size = np.sqrt(squares[name] / (1 - 0.99**step)) + 1e-9
            pace = {"context": 0.3, "odds": 1}.get(name, 2) * RATE * (1 - step / steps)
            value += pace * means[name] / size
        values["gaps"].clip(max=-0.002, out=values["gaps"])
        if step % 100 == 0:
            print(f"step {step}: {100 * np.mean(shares):.1f}% of matches expected", flush=True)
            shares = []
    scale = 1 if nucleotides else SOFTENING
    return letters | {name: (scale * value).round(3).tolist() for name, value in values.items()}


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("data", type=Path)
    parser.add_argument("--output", type=Path, default=hmm.PARAMETERS)
    parser.add_argument("--steps", type=int, default=600)
    arguments = parser.parse_args()
    families = [
        read_reference(path)
        for folder in ("data/homfam", "benchmark/balibase/dev")
        for path in sorted((arguments.data / folder).glob("*.fasta"))
    ]
    fitted = {
        "protein": fit(families, False, arguments.steps),
        "nucleotide": fit(families, True, arguments.steps // 4),
    }
    text = json.dumps(fitted, indent=1)
    one_row_a_line = re.sub(r"\[[^\[\]]*\]", lambda row: json.dumps(json.loads(row[0])), text)
    arguments.output.write_text(one_row_a_line + "\n")


if __name__ == "__main__":
    main()
