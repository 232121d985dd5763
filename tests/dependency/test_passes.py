"""The split-head passes against enumeration of projective trees."""

from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import logsumexp

from factored_astar.dependency.marginals import expectations
from factored_astar.dependency.viterbi import inside_outside
from tests.parser.random_models import random_dependencies, seeds


def phrases(start, end):
    """Each projective tree on a span as (head, arcs, halves); an arc has its near boundary."""
    for head in range(start, end):
        sides = product(sisters(head, start, head), sisters(head, head + 1, end))
        for (left_arcs, left_halves), (right_arcs, right_halves) in sides:
            yield (
                head,
                left_arcs + right_arcs,
                [(head, start), (head, end), *left_halves, *right_halves],
            )


def sisters(head, start, end):
    if start == end:
        yield [], []
    for split in range(start + 1, end + 1):
        for (dependent, arcs, halves), rest in product(
            phrases(start, split), sisters(head, split, end)
        ):
            near = start if dependent > head else split
            yield [(head, dependent, near), *arcs, *rest[0]], halves + rest[1]


@given(seeds, st.lists(st.integers(1, 2), min_size=1, max_size=5))
def test_inside_and_outside_give_the_best_parse_through_each_half(seed, heads_per_word):
    random = np.random.default_rng(seed)
    scores = random_dependencies(
        random, heads_per_word, lambda *shape: random.integers(-900, 300, shape).astype(np.int32)
    )
    length, through = len(heads_per_word), {}
    choices = [range(*scores.first_head[word : word + 2]) for word in range(length)]
    for (root, arcs, halves), head in product(phrases(0, length), product(*choices)):
        total = scores.root[head[root]] + sum(scores.stop[head[word], k] for word, k in halves)
        total += sum(scores.attach[scores.distance[h, k], head[h], head[d]] for h, d, k in arcs)
        for word, k in halves + [(h, k) for h, _, k in arcs]:
            through[head[word], k] = max(through.get((head[word], k), total), total)
    inside, outside, best = inside_outside(scores)
    assert best == max(through.values())
    assert {half: inside[half] + outside[half] for half in through} == through


@given(seeds, st.integers(1, 5))
def test_log_z_and_expectations(seed, length):
    random = np.random.default_rng(seed)
    attach = 3 * random.standard_normal((length, length), np.float32)
    stop = 3 * random.standard_normal((length, length + 1), np.float32)
    trees = [
        ([(root, root), *[arc[:2] for arc in arcs]], halves)
        for root, arcs, halves in phrases(0, length)
    ]
    totals = np.array(
        [sum(attach[a] for a in arcs) + sum(stop[h] for h in halves) for arcs, halves in trees]
    )
    arc_counts, stop_counts = np.zeros(attach.shape), np.zeros(stop.shape)
    for (arcs, halves), probability in zip(trees, np.exp(totals - logsumexp(totals)), strict=True):
        arc_counts[tuple(zip(*arcs, strict=True))] += probability
        stop_counts[tuple(zip(*halves, strict=True))] += probability
    log_z, arcs, stops = expectations(attach, stop)
    assert log_z == pytest.approx(logsumexp(totals), abs=1e-4)
    np.testing.assert_allclose(arcs, arc_counts, atol=1e-4)
    np.testing.assert_allclose(stops, stop_counts, atol=1e-4)
