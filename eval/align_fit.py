"""Fit the pair HMM of the accuracy objective, and write the package's parameter file.

    python eval/align_fit.py DATA [--output FILE]

DATA has data/homfam, and the dev parts of benchmark/balibase, sabre, oxbench and rfam. Each step
takes some pairs of sequences, and follows the gradient of log Z' - log Z. Z is the weight of all a
pair's alignments, and Z' the same with a reward for each of the reference's core matches. With an
endless reward that is the likelihood; a modest one forgives a reference its mistakes.

Each distance is fitted to the pairs that would choose it, and is held near the one before. The
references have few close pairs and few fragments, so some sequences are also paired with a mutant.

Nucleotides are fitted to Rfam, and to the closer pairs of proteins written as DNA: half with random
synonymous codons, and half with a simulated base for each residue, which stand for non-coding
sequence. Their odds tell only matches, transitions and transversions apart, so as to learn nothing
of the code. The weights for nearly identical pairs are set by hand; see `nearly_identical`.
"""

import argparse
import json
import re
from itertools import pairwise
from pathlib import Path

import numba
import numpy as np
from align_references import Rows, core, places, read_reference, unaligned
from Bio.Align import substitution_matrices
from Bio.Data.CodonTable import standard_dna_table

from factored_astar.alignment.posteriors import model as hmm
from factored_astar.alignment.posteriors.distance import shared_part
from factored_astar.alignment.posteriors.model import (
    CLOSES,
    FIRST_MATCH,
    LAST_MATCH,
    MATCH,
    OPENS,
    PairModel,
)
from factored_astar.alignment.sequences.words import letter_codes

REWARD = 12.0
BATCH, RATE = 12, 0.02
MOST_CELLS = 200_000
DRAWS = 24  # pairs from each family
OVERHANGS = 7  # classes, of which the last is for 64 residues or more
# Pulls towards the first values, for each reference match.
DECAY = {"odds": 4e-4, "context": 6e-3, "gaps": 0, "overhangs": 1e-4}
PACE = {"odds": 1, "context": 0.3, "gaps": 2, "overhangs": 3}
AMINO_ACIDS, BASES = "ACDEFGHIKLMNPQRSTVWY", "ACGT"
# The least `shared_part` of each distance.
DISTANCES = {AMINO_ACIDS: (0, 0.1, 0.4, 0.98), BASES: (0, 0.3, 0.7, 0.98)}
SOFTENING = 0.9  # of the fitted logarithms, as the reward leaves them too sure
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
            used_a[3, i] += first
            used_b[3, j] += first
            used_a[4, i] += state[0] * last
            used_b[4, j] += state[0] * last
            used_gaps[0] += state[0] * short
            used_gaps[1] += extend_short * (state[1] * x_short + state[3] * y_short)
            used_gaps[2] += state[0] * long
            used_gaps[3] += extend_long * (state[2] * x_long + state[4] * y_long)
            used_gaps[4] += switch * state[2] * y_long
    return used, used_a, used_b, used_gaps


def gradient(model: PairModel, example: Example) -> tuple[dict, float]:
    """Return the gradient by the logarithms, and the share of the reference that is expected."""
    *texts, (rows, columns) = example
    a, b = (letter_codes(text, model.letters[:-1]) for text in texts)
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
    context, overhangs = np.zeros_like(model.context[..., :-1]), np.zeros(OVERHANGS)
    for codes, each in ((a, used_a), (b, used_b)):
        window = np.pad(letters[codes], ((width // 2, width // 2), (0, 0)))
        for at in range(width):
            context[:, at] += each[[MATCH, OPENS, CLOSES], 1:-1] @ window[at : at + len(codes)]
        classes = hmm.overhang_classes(len(codes), OVERHANGS + 1)
        ends = each[FIRST_MATCH, 1:-1] + each[LAST_MATCH, -2:0:-1]
        overhangs += np.bincount(classes, ends, OVERHANGS + 1)[1:]
    fields = {"odds": odds + odds.T, "context": context, "gaps": gaps, "overhangs": overhangs}
    return fields, free[0][rows, columns].mean()


def draw_pair(family: Rows, random: np.random.Generator) -> tuple[Example, float]:
    """Return two of a family's sequences, and their identity over the core."""
    x, y = (list(family.values())[at] for at in random.choice(len(family), 2, replace=False))
    _, i, j = np.intersect1d(places(x), places(y), return_indices=True)
    matches = np.array([i, j])[:, core(x)[i] & core(y)[j]]
    a, b = unaligned({"x": x, "y": y}).values()
    same = sum(a[i] == b[j] for i, j in matches.T.tolist())
    return (a, b, matches), same / max(matches.shape[1], 1)


def as_codons(example: Example, random: np.random.Generator) -> Example:
    """Write a pair as DNA. Half of the conserved amino acids keep their codon."""
    *texts, matches = example
    choices = ([CODONS.get(c, ["NNN"]) for c in text] for text in texts)
    a, b = ([each[random.integers(len(each))] for each in text] for text in choices)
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


def with_mutant(text: str, odds: np.ndarray, random: np.random.Generator) -> Example:
    """Pair a sequence with a copy that has substitutions and cuts, and may lack its ends."""
    letters = BASES if len(odds) == len(BASES) else AMINO_ACIDS
    codes, rate = letter_codes(text, letters) % len(letters), random.uniform(0.01, 0.3)
    likely = 2 * odds[codes] - 99 * np.eye(len(letters))[codes]
    substitutes = (likely + random.gumbel(size=likely.shape)).argmax(axis=1)
    mutant = np.where(random.random(len(codes)) < rate, substitutes, codes)
    kept = np.ones((2, len(codes)), bool)
    for start in random.integers(len(codes), size=random.poisson(0.5 + rate * len(codes) / 20)):
        kept[random.integers(2), start : start + min(random.zipf(1.5), len(codes) // 2)] = False
    for end in (kept, kept[:, ::-1]):
        if random.random() < 0.3:
            end[random.integers(2), : int((len(codes) / 2) ** random.random())] = False
    a, b = ("".join(letters[x] for x in row) for row in (codes[kept[0]], mutant[kept[1]]))
    return a, b, (kept.cumsum(axis=1) - 1)[:, kept.all(axis=0)]


def draw_examples(
    proteins: list[Rows], rnas: list[Rows], letters: str, random: np.random.Generator
) -> list[Example]:
    """Return pairs from every family, for the model of these letters."""
    own = proteins if letters == AMINO_ACIDS else 2 * rnas
    examples = [draw_pair(family, random)[0] for family in own for _ in range(DRAWS)]
    odds = first_values(letters)["odds"]
    examples += [with_mutant(example[0], odds, random) for example in examples[:: DRAWS // 2]]
    for family in proteins * (DRAWS // 4) if letters == BASES else ():
        example, identity = draw_pair(family, random)
        if 0.3 < identity < 0.9:
            examples += as_codons(example, random), as_bases(example, random)
    return [x for x in examples if len(x[0]) * len(x[1]) <= MOST_CELLS and x[2].shape[1] >= 10]


def first_values(letters: str) -> dict:
    if letters == BASES:
        odds, width = np.array([0.9, -0.1, -0.4])[SUBSTITUTIONS], 1
    else:
        tables = (substitution_matrices.load(name) for name in ("BLOSUM62", "GONNET1992"))
        odds, width = 0.15 * sum(np.array(table.select(AMINO_ACIDS)) for table in tables), 9
    return {
        "odds": odds,
        "context": np.zeros((3, width, len(odds))),
        "gaps": np.log([0.01, 0.6, 0.002, 0.95, 0.002]),
        "overhangs": np.full(OVERHANGS, -3.0),
    }


def nearly_identical(letters: str) -> dict:
    """Return weights under which a sequence and a copy with a piece cut out show no mismatch.

    The piece may be of any length, and end one residue from the end. So a long gap costs hardly
    more than its opening, and that is between the cost of an overhang, which keeps a fragment
    whole, and that of an overhang and a mismatch. Context has no say.
    """
    size = len(letters)
    match, others = (1.3, -3.0) if letters == BASES else (2.0, -3.0)
    odds = np.where(np.eye(size), match, others + 0.5 * first_values(letters)["odds"])
    return {
        "odds": odds,
        "context": np.zeros((3, 1, size)),
        "gaps": np.array([-7.0, -0.7, -9.0, -0.0002, -7.0]),
        "overhangs": np.full(OVERHANGS, -7.5),
    }


def tied(name: str, derivative: np.ndarray) -> np.ndarray:
    """Return a derivative that treats the four bases alike."""
    if name == "odds":
        means = [derivative[kind == SUBSTITUTIONS].mean() for kind in range(3)]
        return np.array(means)[SUBSTITUTIONS]
    return 0 * derivative if name == "context" else derivative


def fit(examples: list[Example], letters: str, prior: dict, steps: int) -> dict:
    """Run Adam from `prior`, with a rate that falls to nothing."""
    random, values = np.random.default_rng(0), {name: x.copy() for name, x in prior.items()}
    means, squares, shares = dict.fromkeys(values, 0.0), dict.fromkeys(values, 0.0), []
    for step in range(1, steps + 1):
        model = hmm.from_logarithms(values | {"letters": letters, "least_shared": 0})
        batch = [examples[at] for at in random.integers(len(examples), size=BATCH)]
        parts, expected = zip(*(gradient(model, example) for example in batch), strict=True)
        matches, shares = sum(example[2].shape[1] for example in batch), [*shares, *expected]
        for name, value in values.items():
            derivative = sum(each[name] for each in parts) / matches
            if letters == BASES:
                derivative = tied(name, derivative)
            derivative -= DECAY[name] * (value - prior[name])
            means[name] = 0.9 * means[name] + 0.1 * derivative
            squares[name] = 0.99 * squares[name] + 0.01 * derivative**2
            size = np.sqrt(squares[name] / (1 - 0.99**step)) + 1e-9
            value += PACE[name] * RATE * (1 - step / steps) * means[name] / size
        values["gaps"].clip(max=-0.002, out=values["gaps"])
    share = 100 * np.mean(shares[len(shares) // 2 :])
    print(f"{len(examples)} pairs: {share:.1f}% of matches expected", flush=True)
    return values


def fit_distances(examples: list[Example], letters: str, steps: int) -> list[dict]:
    """Return the parameter file's entries for an alphabet, from the most distant."""
    shared = [
        shared_part(letter_codes(a, letters), letter_codes(b, letters), len(letters) + 1)
        for a, b, _ in examples
    ]
    values, fitted = first_values(letters), []
    for least, most in pairwise(DISTANCES[letters]):
        chosen = [x for x, part in zip(examples, shared, strict=True) if least <= part < most]
        values = fit(chosen, letters, values, steps // 3 if least else steps)
        fitted.append({name: SOFTENING * value for name, value in values.items()})
    return [
        {"letters": letters, "least_shared": least}
        | {name: value.round(4 if name == "gaps" else 3).tolist() for name, value in each.items()}
        for least, each in zip(
            DISTANCES[letters], [*fitted, nearly_identical(letters)], strict=True
        )
    ]


def read_references(data: Path, *folders: str) -> list[Rows]:
    return [read_reference(path) for at in folders for path in sorted((data / at).glob("*.fasta"))]


def write(fitted: dict, path: Path) -> None:
    text = json.dumps(fitted, indent=1)
    one_row_a_line = re.sub(r"\[[^\[\]]*\]", lambda row: json.dumps(json.loads(row[0])), text)
    path.write_text(one_row_a_line + "\n")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("data", type=Path)
    parser.add_argument("--output", type=Path, default=hmm.PARAMETERS)
    parser.add_argument("--steps", type=int, default=600)
    arguments = parser.parse_args()
    sets = (f"benchmark/{name}/dev" for name in ("balibase", "sabre", "oxbench"))
    proteins = read_references(arguments.data, "data/homfam", *sets)
    rnas, fitted = read_references(arguments.data, "benchmark/rfam/dev"), {}
    for kind, letters, part in (("protein", AMINO_ACIDS, 1), ("nucleotide", BASES, 2)):
        examples = draw_examples(proteins, rnas, letters, np.random.default_rng(0))
        fitted[kind] = fit_distances(examples, letters, arguments.steps // part)
    write(fitted, arguments.output)


if __name__ == "__main__":
    main()
