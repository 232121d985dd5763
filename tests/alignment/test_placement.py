"""Placing sequences on a backbone: the kernels against plain twins, and then whole families."""

from collections import defaultdict
from random import Random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from factored_astar import align
from factored_astar.alignment import score_alignment
from factored_astar.alignment.placement import pair_hmm, rounds
from factored_astar.alignment.placement.backbone import backbone_of, by_distance
from factored_astar.alignment.placement.bands import fill_band, find_anchors
from factored_astar.alignment.placement.comparing import likely_matches
from factored_astar.alignment.placement.insertions import open_slots
from factored_astar.alignment.placement.lanes import PARTNERS
from factored_astar.alignment.placement.neighbours import NeighbourSearch
from factored_astar.alignment.placement.placing import (
    best_places,
    bound_score,
    queries_of,
    score_columns,
)
from factored_astar.alignment.placement.sequences import Packed
from factored_astar.alignment.posteriors.model import fitted_model
from factored_astar.alignment.sequences.words import letter_codes
from tests.alignment.test_accuracy import PROTEIN, check
from tests.alignment.twin import bare, evolved, share_found

SEEDS = st.integers(0, 10**6)


def packed(texts, letters="ACGT"):
    codes = letter_codes("".join(texts), letters).astype(np.uint8)
    return Packed(codes, np.cumsum([0, *map(len, texts)]))


def without_empty_columns(rows):
    columns = [column for column in zip(*rows, strict=True) if set(column) != {"-"}]
    return ["".join(row) for row in zip(*columns, strict=True)]


def columns_of(rows):
    return np.array([at for row in rows for at, x in enumerate(row) if x != "-"], np.int32)


def scattered(random, texts):
    """Return a random alignment."""
    rows, width = [list(text) for text in texts], max(map(len, texts)) + 2
    for row in rows:
        while len(row) < width:
            row.insert(random.randint(0, len(row)), "-")
    return ["".join(row) for row in rows]


def compared(random, rows, texts, alphabet, banded):
    """Compare texts with all the rows, each pair by any of the models."""
    models = by_distance(fitted_model(alphabet))
    letters = models[0].letters[:-1]
    backbone = backbone_of(models, packed(bare(rows), letters), columns_of(rows))
    backbone = backbone._replace(longest_unbanded=0 if banded else 10**6)
    partners = np.full((len(texts), PARTNERS), -1, np.int32)
    partners[:, : len(rows)] = range(len(rows))
    shared = [[random.choice(models).least_shared for _ in range(PARTNERS)] for _ in texts]
    queries = queries_of(models, packed(texts, letters), partners, np.array(shared))
    return models, backbone, queries, likely_matches(backbone, queries, lambda _: None)


def points_of(matches):
    """Return the points by residue, column and lane."""
    residues = np.arange(len(matches.starts) - 1).repeat(np.diff(matches.starts))
    cells = zip(residues.tolist(), matches.column.tolist(), matches.points.tolist(), strict=True)
    return {(i, j, lane): each for i, j, points in cells for lane, each in enumerate(points)}


def plain_posteriors(model, a, b, columns, profile, band):
    """Write out the pair HMM as a graph, in order, and sum its paths from both ends."""
    first, second, gaps, edges = model.sites(a), model.sites(b), model.gaps, []
    for i in range(len(a)):
        edges += [(("before", i - 1), ("before", i), 1)]
        edges += [(("M", i - 1, j), ("before", i), 1) for j in range(len(b))]
        empty = band[i, 0] == band[i, 1]
        jump = pair_hmm.JUMP_AFTER_EMPTY_ROW if empty else pair_hmm.JUMP
        for j in np.flatnonzero((band[i + 1, 0] <= columns) & (columns < band[i + 1, 1])).tolist():
            match, _, closes, begins, ends = first[:, i] * second[:, j]
            match *= model.odds[a[i], b[j]] * profile[columns[j], a[i]]
            into = [("start", begins), (("before", i), jump), (("M", i - 1, j - 1), 1)]
            into += [((gap, i - 1, j - 1), closes) for gap in ("x", "X", "y", "Y")]
            edges += [(source, ("M", i, j), weight * match) for source, weight in into]
            for short, long, p, q in (("x", "X", i - 1, j), ("y", "Y", i, j - 1)):
                opens = first[1, p] * second[1, q]
                edges += [
                    (("M", p, q), (short, i, j), opens * gaps.open_short),
                    (("M", p, q), (long, i, j), opens * gaps.open_long),
                    ((short, p, q), (short, i, j), gaps.extend_short),
                    ((long, p, q), (long, i, j), gaps.extend_long),
                ]
            edges += [(("X", i, j - 1), ("Y", i, j), gaps.switch), (("M", i, j), "end", ends)]
    forward, backward = defaultdict(float, start=1), defaultdict(float, end=1)
    for source, target, weight in edges:
        forward[target] += forward[source] * weight
    for source, target, weight in reversed(edges):
        backward[source] += backward[target] * weight
    return {
        (i, column): forward["M", i, j] * backward["M", i, j] / (forward["end"] or 1)
        for i in range(len(a))
        for j, column in enumerate(columns.tolist())
    }


@pytest.mark.slow
@settings(max_examples=12)
@given(SEEDS, st.sampled_from(["protein", "dna"]), st.booleans(), st.sampled_from("=NRD"))
def test_each_lane_has_the_posteriors_of_its_own_pair(seed, alphabet, banded, edit):
    random = Random(seed)
    *rows, row = evolved(random, 4, 56, 0.04, PROTEIN if alphabet == "protein" else "ACGT")
    for number, start in enumerate(random.sample(range(45), 3)):
        rows[number] = rows[number][:start] + "-" * 4 + rows[number][start + 4 :]
    rows, text = without_empty_columns(rows), row.replace("-", "")
    edited = {
        "N": text[:20] + "?" * 13 + text[30:],
        "R": text + text[20:],
        "D": text[:24] + text[33:],
    }
    texts = [text[:3], edited.get(edit, text)]
    models, backbone, queries, matches = compared(random, rows, texts, alphabet, banded)

    codes, found = queries.sequences.codes[3:], points_of(matches)
    anchors, band = np.empty((4, len(codes)), np.int64), np.empty((len(codes) + 2, 2), np.int64)
    count = find_anchors(codes, backbone.words, anchors) if banded else 0
    fill_band(codes, backbone.words.unknown, anchors, count, backbone.width, band)
    for lane, model in enumerate(queries.models[1, : len(rows)]):
        at = backbone.sequences.residues(np.array([lane]))
        partner = backbone.sequences.codes[at], backbone.column[at], backbone.profile[model]
        for (i, j), share in plain_posteriors(models[model], codes, *partner, band).items():
            unlisted = min(100 * share, pair_hmm.FAINT)
            assert found.get((3 + i, j, lane), unlisted) == pytest.approx(100 * share, abs=0.51)


@given(SEEDS)
def test_any_alignment_scores_its_pairs_of_residues_and_no_more_than_the_bound(seed):
    random = Random(seed)
    truth = evolved(random, 5, 20, 0.3)
    rows = without_empty_columns(scattered(random, bare(truth[:3])))
    _, backbone, queries, matches = compared(random, rows, bare(truth[3:]), "dna", False)
    points, owner = points_of(matches), np.arange(3).repeat(backbone.sequences.lengths)
    support = np.zeros((3, len(queries.sequences.codes)), np.uint16)
    bound = bound_score(queries, matches, 10, support[2])
    for judged in (truth, scattered(random, bare(truth))):
        ours, theirs = columns_of(judged[3:]), columns_of(judged[:3])
        pairs = np.argwhere(ours[:, None] == theirs)
        each = np.array([points.get((i, backbone.column[j], owner[j]), 0) for i, j in pairs])
        support[:] = 0
        score = score_columns(backbone, queries, matches, ours, theirs, 10, support[:2])
        assert score == each[each >= 10].sum() <= bound
        assert (support[0] == np.bincount(pairs[:, 0], each, len(ours))).all()
        assert (support[1] == np.bincount(pairs[:, 0], minlength=len(ours))).all()


@given(SEEDS)
def test_opening_slots_keeps_the_order_and_the_columns(seed):
    random, texts, places = Random(seed), ["ACG"], [1, 3, 5]
    for _ in range(6):
        sizes = [random.choice([0, 1] if at % 2 else [0, 0, 1, 5, 150]) for at in range(7)]
        places += np.arange(7).repeat(sizes).tolist() or [1]
        texts.append("".join(random.choices("ACGTN", k=max(sum(sizes), 1))))
    sequences, places = packed(texts), np.array(places, np.int32)
    column = places.copy()
    open_slots(sequences, column, 3, fitted_model("dna").odds)
    assert all((np.diff(row) > 0).all() for row in np.split(column, sequences.offsets[1:-1]))
    assert sorted({*column.tolist()}) == [*range(column.max() + 1)]
    assert (np.diff(places[np.argsort(column)]) >= 0).all()
    assert (column[places % 2 == 1] == column[places[places % 2 == 1] // 2]).all()


def test_insertions_that_the_backbone_lacks_are_aligned_with_each_other():
    piece = "".join(Random(0).choices(PROTEIN, k=40))
    rows = ["M" + "-" * 40 + "K", f"M{piece}K", f"M{piece[:15]}---{piece[18:]}K"]
    sequences = packed(bare(rows), PROTEIN)
    column = np.array([1, 3, 1, *[2] * 40, 3, 1, *[2] * 37, 3], np.int32)
    open_slots(sequences, column, 2, fitted_model("protein").odds)
    assert (column == columns_of(rows)).all()


def test_partners_are_the_closest_and_no_fragment_is_drawn():
    random = Random(0)
    clans = [bare(evolved(random, 10, 120, 0.1, PROTEIN)) for _ in range(4)]
    texts = [text for clan in clans for text in clan] + [clan[0][30:70] for clan in clans]
    clan = np.array([*np.arange(4).repeat(10), *range(4)])
    neighbours = NeighbourSearch(packed(texts, PROTEIN), 20)
    drawn = neighbours.draw(8)
    assert (clan[drawn[neighbours.nearest.partners[:, 0]]] == clan).all()
    assert (np.diff(neighbours.nearest.shared) <= 0).all()
    assert sorted([*drawn, *neighbours.draw(100)]) == [*range(40)]


@given(st.lists(st.text("ACGTN", min_size=1, max_size=30), min_size=2, max_size=7), SEEDS)
@settings(max_examples=15)
def test_any_sequences_get_an_alignment_and_a_true_bound(texts, seed):
    random = Random(seed)
    result = align(texts, core=random.randint(1, len(texts) - 1))
    check(result, texts)
    assert score_alignment(scattered(random, texts), **result.scoring) <= result.bound


@pytest.mark.slow
def test_a_large_family_is_placed_whatever_the_threads_and_batches(monkeypatch):
    truth = evolved(Random(1), 160, 50, 0.35, PROTEIN)
    result = align(bare(truth))
    check(result, bare(truth))
    assert (result.scoring["core"] < 100, result.stopped_by) == (True, "size")
    assert share_found(result.rows[::4], truth[::4]) > 0.85
    monkeypatch.setattr(rounds, "BATCH_RESIDUES", 500)
    assert align(bare(truth), jobs=2) == result


def test_compact_placing_puts_an_insertion_in_the_columns_of_one_that_is_no_partner():
    random = Random(6)
    text, old, new = ("".join(random.choices(PROTEIN, k=size)) for size in (50, 9, 6))
    rows = [text[:25] + middle + text[25:] for middle in ("-" * 9, "-" * 9, old)]
    _, backbone, queries, _ = compared(
        random, rows, [text[:25] + new + text[25:]], "protein", False
    )
    queries.partners[0, 2] = -1
    matches, shared = likely_matches(backbone, queries, lambda _: None), np.ones((1, PARTNERS), "f")
    for compact, in_slots in ((False, 6), (True, 0)):
        places = best_places(backbone, queries, matches, shared, compact)
        assert ((np.diff(places) >= 0).all(), (places % 2 == 0).sum()) == (True, in_slots)


def test_copies_are_proved_with_full_confidence():
    text = "".join(Random(2).choices(PROTEIN, k=60))
    result = align([text] * 20 + [text[10:50]], core=2)
    assert (result.rows[0], result.exact, min(result.confidence)) == (text, True, 1)


@given(SEEDS, st.sampled_from([PROTEIN, "ACGT"]))
@settings(max_examples=15)
def test_a_cut_is_placed_as_one_gap(seed, letters):
    random = Random(seed)
    text, start = "".join(random.choices(letters, k=120)), random.randint(20, 80)
    cut = text[:start] + text[start + random.randint(1, 12) :]
    *whole, row = align([text, text, text, cut], core=2).rows
    assert whole == [text] * 3
    assert all(ours in ("-", theirs) for ours, theirs in zip(row, text, strict=True))
    assert len(row.replace("-", " ").split()) == 2


def test_an_aligned_input_is_never_made_worse():
    texts = bare(evolved(Random(3), 7, 40, 0.6, PROTEIN))
    better, placed = align(texts, objective="accuracy"), align(texts, core=6)
    given_score = score_alignment(better.rows, **placed.scoring)
    result = align(better.rows, core=6)
    check(result, texts)
    assert placed.score < given_score == result.score


def test_codons_are_placed_whole():
    gene = "ATGAAAACCGCGTATATTGCGAAACAGCGTCAGATTAGCTTTGTGAAATGGCATTGC"
    rows = [gene, gene, gene[:24] + "------" + gene[30:]]
    assert align(bare(rows), codons=True, core=1).rows == rows


@pytest.mark.slow
def test_genomes_with_runs_of_n_ragged_ends_and_a_long_deletion():
    random = Random(4)
    truth = evolved(random, 14, 6000, 0.003)
    for number, row in enumerate(truth[1:], 1):
        start, (head, tail) = random.randrange(200, 2000), random.sample(range(1, 80), 2)
        run = "N" * 200 + row[start + 200 : start + 204] + "N" * 96
        row = row[:start] + run + row[start + 300 :] if number % 2 else row
        truth[number] = "-" * head + row[head:-tail] + "-" * tail
    truth[5] = truth[5][:3000] + "-" * 1200 + truth[5][4200:]
    result = align(bare(truth))
    check(result, bare(truth))
    assert "core" in result.scoring
    assert len(result.rows[0]) <= 6005
    assert share_found(result.rows[:6], truth[:6]) > 0.999


@pytest.mark.slow
def test_reads_are_placed_on_their_genome_in_little_memory():
    random = Random(5)
    genome, other = bare(evolved(random, 2, 70_000, 0.0))
    starts = random.sample(range(69_000), 300)
    reads = [other[at : at + 60] + "A" + other[at + 61 : at + 150] for at in starts]
    rows = align([*reads, genome], memory_limit="450M").rows
    assert rows[-1] == genome
    assert [row.index(read) for row, read in zip(rows, reads, strict=False)] == starts
