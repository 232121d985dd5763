"""The triples' tables, shifts and regions, apart from the search that uses them."""

import math
from itertools import combinations
from random import Random

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from factored_astar import align
from factored_astar.alignment.budget import Budget
from factored_astar.alignment.formats.reading import gather
from factored_astar.alignment.request import Request
from factored_astar.alignment.search.moves import BOTH, to_moves, to_pattern
from factored_astar.alignment.sequences.family import pattern
from factored_astar.alignment.sum_of_pairs.cover import Cover
from factored_astar.alignment.sum_of_pairs.regions import holds
from factored_astar.alignment.sum_of_pairs.shifting import Shifter
from tests.alignment.twin import families, objectives, optimum, relatives

MEMORY = 1 << 26


def covered(rows, objective):
    """Return the cover of an alignment's sequences, its moves, and the cover's units in a point."""
    request = Request(**objective)
    family = request.family(gather(rows, 12))
    goal = request.sum_of_pairs(family)
    cover = Cover(goal.lattice, Budget(math.inf, MEMORY))
    return cover, to_moves(pattern(family.units)), round(cover.scale / goal.points(1))


def survey(cover, floors):
    return cover.survey(floors, 10**6, 1, MEMORY, lambda: None)


@given(families(fewest=3), objectives)
def test_each_triple_is_solved_exactly(sequences, objective):
    sequences, objective = sequences[:4], objective | {"gap_gap": 0}
    cover, moves, units = covered(sequences, objective)
    found = survey(cover, cover.scores(moves))
    expected = [optimum(triple, objective) for triple in combinations(sequences, 3)]
    assert list(found.best * (len(sequences) - 2) / units) == expected
    assert list(cover.solve(cover.tables(found.regions))) == list(found.best)


@given(st.integers(0, 10**6), st.integers(4, 5), objectives, st.integers(0, 15))
def test_shifted_triples_bound_and_enclose_the_optimum(seed, count, objective, radius):
    best = align(relatives(Random(seed), count, 12, 0.8), **objective, projections="pairs")
    cover, moves, units = covered(best.rows, objective)
    target = round(best.score * units)
    copies = cover.shares.terms.reshape(count - 2, -1, 4)
    whole = copies.sum(axis=0)

    first = survey(cover, cover.scores(moves) - 30 * cover.unit)
    scores = Shifter(cover, 20 * units, Budget(math.inf, MEMORY)).descend(first, target, 8)
    assert (copies.sum(axis=0) == whole).all()
    assert (copies[:, :, :BOTH] <= 0).all()

    second = survey(cover, scores - radius * cover.unit)
    assert second.best.sum() >= cover.scores(moves).sum() >= target
    nodes = np.pad(to_pattern(moves, count).cumsum(axis=1), ((0, 0), (1, 0)))
    regions = cover.enclose(second, target, MEMORY)
    for members, region in zip(cover.shares.members, regions, strict=True):
        assert all(holds(region, *node) for node in nodes[members].T)
    for beyond in range(target + 1, int(second.best.sum()) + 1, units)[:4]:
        regions = cover.enclose(second, beyond, MEMORY) or []
        for members, region in zip(cover.shares.members, regions, strict=False):
            assert holds(region, 0, 0, 0)
            assert holds(region, *nodes[members, -1])


def test_shifting_closes_most_of_the_gap():
    best = align(relatives(Random(3), 5, 40, 0.9))
    cover, moves, units = covered(best.rows, best.scoring)
    target = round(best.score * units)
    first = survey(cover, cover.scores(moves) - 60 * cover.unit)
    scores = Shifter(cover, 20 * units, Budget(math.inf, MEMORY)).descend(first, target, 60)
    assert 0 <= survey(cover, scores).best.sum() - target < (first.best.sum() - target) / 2
