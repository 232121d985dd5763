"""The objective as docs/alignment.md states it, and a full dynamic programme over it."""

from functools import cache
from itertools import combinations, product

from Bio.Align import substitution_matrices
from hypothesis import strategies as st

BLOSUM62 = substitution_matrices.load("BLOSUM62")

objectives = st.fixed_dictionaries(
    {
        "matrix": st.just("BLOSUM62"),
        "gap_open": st.sampled_from([0, 0, 1, 3, 11]),
        "gap_extend": st.sampled_from([0, 0.5, 1, 4]),
        "gap_gap": st.sampled_from([0, 0, 1, 5]),
        "end_gaps": st.sampled_from(["full", "extend", "free"]),
    }
)


@st.composite
def families(draw, fewest=2):
    """Sequences whose whole lattice is small enough for `optimum`."""
    count = draw(st.integers(fewest, 5))
    longest = {2: 12, 3: 6, 4: 3, 5: 2}[count]
    return [draw(st.text("AWCDEKIL", min_size=1, max_size=longest)) for _ in range(count)]


def column_score(sequences, position, last, move, objective):
    total = 0
    for a, b in combinations(range(len(sequences)), 2):
        if move[a] and move[b]:
            total += BLOSUM62[sequences[a][position[a]]][sequences[b][position[b]]]
        elif not move[a] and not move[b]:
            total -= objective["gap_gap"]
        else:
            gapped = b if move[a] else a
            at_end = position[gapped] in (0, len(sequences[gapped]))
            pays = objective["end_gaps"] if at_end else "full"
            if pays != "free":
                total -= objective["gap_extend"]
            if pays == "full" and (last[a], last[b]) != (move[a], move[b]):
                total -= objective["gap_open"]
    return total


def rows_score(rows, objective):
    sequences = [row.replace("-", "") for row in rows]
    position, last, total = [0] * len(rows), [1] * len(rows), 0
    for column in zip(*rows, strict=True):
        move = [int(letter != "-") for letter in column]
        assert any(move)
        total += column_score(sequences, position, last, move, objective)
        position, last = [p + m for p, m in zip(position, move, strict=True)], move
    return total


def optimum(sequences, objective):
    end = tuple(map(len, sequences))

    @cache
    def best(position, last):
        if position == end:
            return 0
        choices = [(0, 1) if p < n else (0,) for p, n in zip(position, end, strict=True)]
        return max(
            column_score(sequences, position, last, move, objective)
            + best(tuple(p + m for p, m in zip(position, move, strict=True)), move)
            for move in product(*choices)
            if any(move)
        )

    return best((0,) * len(end), (1,) * len(end))


def check_valid(result, sequences, objective):
    assert [row.replace("-", "") for row in result.rows] == sequences
    assert result.score == rows_score(result.rows, objective) <= result.bound
    assert result.exact == (result.score == result.bound) == (result.stopped_by is None)


def relatives(random, count, length, change):
    """Return proteins that each differ from one ancestor at about `change` of its positions."""
    letters = "ACDEFGHIKLMNPQRSTVWY"
    ancestor = random.choices(letters, k=length)

    def descend(letter):
        if random.random() > change:
            return letter
        return "".join(random.choices(letters, k=random.choice([0, 1, 1, 1, 1, 2])))

    return ["M" + "".join(map(descend, ancestor)) for _ in range(count)]


def heaviest_trace(graph):
    """Return the best score of any alignment of a graph's residues, by the whole lattice."""
    edges = zip(graph.first.tolist(), graph.second.tolist(), strict=True)
    weights = dict(zip(edges, graph.weights.tolist(), strict=True))
    starts, ends = graph.offsets[:-1].tolist(), graph.offsets[1:].tolist()

    @cache
    def best(position):
        scores = [0]
        for move in product(
            *((0, 1) if p < n else (0,) for p, n in zip(position, ends, strict=True))
        ):
            if column := [p for p, moved in zip(position, move, strict=True) if moved]:
                gain = sum(weights.get(pair, 0) for pair in combinations(column, 2))
                scores.append(gain + best(tuple(map(sum, zip(position, move, strict=True)))))
        return max(scores)

    return best(tuple(starts))


def evolved(random, count, length, change, letters="ACGT"):
    """Return the true alignment of sequences that have substitutions, and now and then a gap."""
    ancestor, rows = random.choices(letters, k=length), []
    for _ in range(count):
        row = [random.choice(letters) if random.random() < change else x for x in ancestor]
        for start in random.sample(range(5, length - 10), int(length * change / 15)):
            size = random.randint(1, 4)
            row[start : start + size] = "-" * size
        rows.append("".join(row))
    return rows


def bare(rows):
    return [row.replace("-", "") for row in rows]


def aligned_pairs(rows):
    """Return the pairs of residues that share a column, each residue as (row, position)."""
    columns = {}
    for number, row in enumerate(rows):
        for position, column in enumerate(at for at, letter in enumerate(row) if letter != "-"):
            columns.setdefault(column, []).append((number, position))
    return {pair for column in columns.values() for pair in combinations(column, 2)}


def share_found(rows, truth):
    wanted = aligned_pairs(truth)
    return len(aligned_pairs(rows) & wanted) / len(wanted)
