"""The agenda, the table and the scores, against heapq, dict and exact arithmetic."""

import heapq
import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from factored_astar._kernels import fixed_point as scores
from factored_astar._kernels import hash_table as table
from factored_astar._kernels import heap as agenda

POP = st.none()
items = st.integers(0, 2**31 - 1)


@pytest.mark.parametrize(
    ("dtype", "priorities"),
    [(np.int64, st.integers(-3, 3)), (np.float64, st.floats(allow_nan=False))],
)
@given(data=st.data())
def test_the_agenda_pops_as_heapq_does(dtype, priorities, data):
    entries = st.tuples(priorities, items)
    steps = data.draw(st.lists(entries, max_size=40)) + data.draw(st.lists(POP | entries))
    keys, values, size, twin = np.empty(1, dtype), np.empty(1, np.int32), 0, []
    for step in steps + [None] * len(steps):
        if step is not None:
            if size == len(keys):
                keys, values = np.tile(keys, 2), np.tile(values, 2)
            size = agenda.push(keys, values, size, *step)
            heapq.heappush(twin, (step[0], -step[1]))
        elif twin:
            assert (keys[0], -values[0]) == heapq.heappop(twin)
            size = agenda.pop(keys, values, size)
        assert size == len(twin)


keys = st.integers(0, 40) | st.integers(0, 2**63 - 1) | st.integers(0, 40).map(lambda n: n << 56)


@given(st.lists(st.tuples(keys, st.integers(-(2**63), 2**63 - 1)), min_size=20), st.lists(keys))
def test_the_table_holds_what_a_dict_does(entries, others):
    rows, twin = table.new_table(0), {}
    for key, value in entries:
        if 2 * (len(twin) + 1) > len(rows):
            rows = table.rehashed(rows)
        rows[table.find_slot(rows, key)] = key, value
        twin[key] = value
    assert (rows[:, table.KEY] != table.EMPTY).sum() == len(twin)
    for key in [*twin, *others]:
        found, value = rows[table.find_slot(rows, key)]
        assert (found, value) == (key, twin[key]) if key in twin else found == table.EMPTY


@given(st.integers(0, 5000))
def test_a_new_table_is_a_power_of_two_and_at_most_half_full(entries):
    size = len(table.new_table(entries))
    assert size >= 2 * entries
    assert size.bit_count() == 1


@pytest.mark.parametrize("shift", [0, 16, 32, 50])
def test_packed_keys_spread_over_the_table(shift):
    rows = table.new_table(2048)
    assert len({table.find_slot(rows, n << shift) for n in range(2048)}) > 1500


@given(st.lists(st.floats(-1e300, 1e300) | st.floats(-201, 201), min_size=1))
def test_scores_are_rounded_to_the_nearest_and_clipped(nats):
    fixed = scores.to_fixed(nats)
    exact = [round(Fraction(value) * scores.SCALE) for value in nats]
    assert fixed.dtype == np.int32
    assert fixed.tolist() == [max(-scores.MAX_LOCAL, min(scores.MAX_LOCAL, n)) for n in exact]


def test_impossible_stays_apart_from_possible():
    assert scores.to_fixed(-math.inf) == scores.IMPOSSIBLE
    assert np.iinfo(np.int32).min <= 3 * scores.IMPOSSIBLE
    assert scores.IMPOSSIBLE + 1000 * scores.MAX_LOCAL < scores.POSSIBLE < -1000 * scores.MAX_LOCAL
