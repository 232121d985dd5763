"""The vectorised pair HMM and the sparse round of consistency, against plain twins."""

import math
from collections import defaultdict
from itertools import combinations, product
from random import Random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from factored_astar.alignment.posteriors import consistency
from factored_astar.alignment.posteriors.bands import band
from factored_astar.alignment.posteriors.comparisons import Comparisons, choose_comparisons
from factored_astar.alignment.posteriors.distance import shared_part
from factored_astar.alignment.posteriors.model import fitted_model
from factored_astar.alignment.posteriors.pair_hmm import CUTOFF, EncodedSequence, pair_posteriors
from factored_astar.alignment.sequences.words import letter_codes
from factored_astar.alignment.trace.graph import MatchGraph
from tests.alignment.test_trace import random_graph
from tests.alignment.twin import bare, evolved


def posteriors(model, texts, cells=None):
    a, b = (letter_codes(text, model.letters[:-1]) for text in texts)
    cells = np.full((len(a), 2), (0, len(b))) if cells is None else cells
    strands = EncodedSequence(a, model.sites(a)), EncodedSequence(b, model.sites(b))
    matches, probabilities = pair_posteriors(model, *strands, cells)
    return dict(zip(map(tuple, matches.T.tolist()), probabilities.tolist(), strict=True))


def weight_of_all(model, a, b, banned=None):
    """The forward recurrence, cell by cell, over the alignments that lack one match."""
    first, second, gaps = model.sites(a), model.sites(b), model.gaps
    match, short_x, long_x, short_y, long_y, opening = (defaultdict(float) for _ in range(6))
    whole = 0
    for i, j in product(range(len(a)), range(len(b))):
        matched, opens, closes, begins, ends = first[:, i] * second[:, j]
        gapped = sum(state[i - 1, j - 1] for state in (short_x, long_x, short_y, long_y))
        inflow = match[i - 1, j - 1] + closes * gapped + begins
        match[i, j] = inflow * matched * model.odds[a[i], b[j]] * ((i, j) != banned)
        opening[i, j], up, left = match[i, j] * opens, (i - 1, j), (i, j - 1)
        short_x[i, j] = gaps.extend_short * short_x[up] + gaps.open_short * opening[up]
        long_x[i, j] = gaps.extend_long * long_x[up] + gaps.open_long * opening[up]
        short_y[i, j] = gaps.extend_short * short_y[left] + gaps.open_short * opening[left]
        long_y[i, j] = gaps.extend_long * long_y[left] + gaps.open_long * opening[left]
        long_y[i, j] += gaps.switch * long_x[left]
        whole += match[i, j] * ends
    return whole


@given(
    st.lists(st.text("ACGTWX", min_size=1, max_size=9), min_size=2, max_size=2),
    st.sampled_from(["protein", "dna"]),
    st.sampled_from([0, 0.5, 1]),
)
def test_a_posterior_is_the_share_of_the_weight_that_has_the_match(texts, alphabet, shared):
    model = fitted_model(alphabet).for_pair(shared)
    a, b = (letter_codes(text, model.letters[:-1]) for text in texts)
    found, whole = posteriors(model, texts), weight_of_all(model, a, b)
    for cell in product(range(len(a)), range(len(b))):
        expected = 1 - weight_of_all(model, a, b, cell) / whole
        assert found.get(cell, min(expected, CUTOFF)) == pytest.approx(expected, abs=1e-6)


def test_long_pairs_keep_their_scale_and_lose_nothing_to_the_band():
    model, texts = fitted_model("dna"), bare(evolved(Random(0), 2, 2500, 0.1))
    texts[1] = texts[1][300:1500] + texts[1][1900:]
    cells = band(*(letter_codes(text, "ACGT") for text in texts), 5)
    assert np.diff(cells).sum() < 0.2 * len(texts[0]) * len(texts[1])
    full, banded = posteriors(model, texts), posteriors(model, texts, cells)
    assert 0.9 < sum(full.values()) / len(texts[1]) <= 1
    assert max(abs(full.get(cell, 0) - banded.get(cell, 0)) for cell in full | banded) < 0.05


@pytest.mark.parametrize("copies", [(1, 2), (2, 1), (3, 2)])
def test_a_long_repeat_does_not_overflow(copies):
    left, unit, right = ("".join(Random(n).choices("ACGT", k=n)) for n in (50, 700, 60))
    texts = [left + unit * count + right for count in copies]
    found = posteriors(fitted_model("dna").for_pair(1), texts)
    assert 0.95 < sum(found.values()) / min(map(len, texts)) < 1.001


@given(st.lists(st.text("ACN", min_size=1, max_size=40), min_size=2, max_size=2))
def test_the_shared_part_is_what_common_words_and_ends_cover(texts):
    first, second = sorted(texts, key=lambda text: len(text.replace("N", "")))
    length, covered = math.ceil(math.log(100 * max(map(len, texts)), 4)), set()
    for start, stop in combinations(range(len(first) + 1), 2):
        word = first[start:stop]
        if "N" not in word and (
            (len(word) == length and word in second)
            or (start == 0 and second.startswith(word))
            or (stop == len(first) and second.endswith(word))
        ):
            covered.update(range(start, stop))
    found = shared_part(*(letter_codes(text, "ACGT") for text in texts), 5)
    assert found == len(covered) / max(len(first.replace("N", "")), 1)


@given(st.integers(0, 10**6), st.sets(st.integers(0, 3), min_size=1), st.sampled_from([1, 20]))
def test_consistency_follows_its_formula(seed, witnesses, room):
    shape, witnesses, cutoff = random_graph(seed, 4), np.array(sorted(witnesses)), 0.05
    weights = shape.weights * (consistency.CERTAIN // 500) + consistency.CERTAIN // 20
    graph, owner = MatchGraph(shape.offsets, shape.first, shape.second, weights), shape.owner
    similarity = np.random.default_rng(seed).random((4, 4))
    comparisons = Comparisons(~np.eye(4, dtype=bool), witnesses)
    tables = consistency.consistency_tables(graph, similarity * similarity.T, comparisons)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(consistency, "_EDGES_PER_RESIDUE", room)
        asked = [(0, [1, 3]), (0, [2]), (1, [2, 3]), (2, [3])]
        edges = [consistency.revised_edges(tables, a, np.array(b), cutoff) for a, b in asked]
    found = {(x, y): weight / consistency.CERTAIN for x, y, weight in np.hstack(edges).T.tolist()}

    probability = np.zeros((len(owner),) * 2)
    probability[graph.first, graph.second] = weights / consistency.CERTAIN
    probability += probability.T
    total, absent = tables.own[np.ix_(owner, owner)].astype(float), consistency._ABSENT
    votes = total * probability
    for seat, witness in enumerate(witnesses):
        through, trust = (
            probability[:, owner == witness],
            np.outer(*[tables.trust[owner, seat]] * 2),
        )
        votes += trust * (through @ through.T)
        total += trust * np.maximum.outer(*[absent + (1 - absent) * through.sum(axis=1)] * 2)
    for x, y in np.argwhere(owner[:, None] < owner).tolist():
        expected = min((votes / total)[x, y], 1)
        assert found.get((x, y), min(expected, cutoff)) == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize(("count", "partners"), [(5, 1), (30, 6), (30, 15), (90, 40)])
def test_witnesses_meet_everyone_and_the_pairs_are_within_the_allowance(count, partners):
    codes = [letter_codes(text, "ACGT") for text in bare(evolved(Random(1), count, 60, 0.3))]
    compared, witnesses = choose_comparisons(codes, 5, partners)
    assert (compared == compared.T).all()
    assert (compared[witnesses].sum(axis=1) == count - 1).all()
    assert count - 1 <= compared.sum() // 2 <= count * partners
