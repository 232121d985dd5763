import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from factored_astar.parser.models.counts.backoff import Level, fit_strengths


@given(st.lists(st.tuples(st.integers(0, 3), st.integers(0, 4)), max_size=30), st.floats(0.1, 9))
def test_smoothing_is_witten_bell(events, strength):
    level = Level.count(*np.array(events, np.int64).reshape(-1, 2).T)
    smoothed = level.smooth(np.arange(5)[:, None], np.arange(5), 0.2, strength)
    for context, row in enumerate(smoothed):
        seen = [outcome for other, outcome in events if other == context]
        weight = strength * len(set(seen)) or 1
        assert row == pytest.approx(
            [(seen.count(x) + weight * 0.2) / (len(seen) + weight) for x in range(5)]
        )


def test_the_fitted_weight_follows_how_often_held_out_events_are_new():
    level = Level.count(np.zeros(10, np.int64), np.zeros(10, np.int64))

    def fitted(new):
        outcomes = np.array([0] * (1000 - new) + [1] * new)
        return fit_strengths(lambda k: level.smooth(np.zeros(1, np.int64), outcomes, 0.5, k[0]), 1)[
            0
        ]

    # P(new) = 0.5 K / (10 + K)
    assert fitted(250) == pytest.approx(10, rel=0.05)
    assert fitted(100) == pytest.approx(2.5, rel=0.05)
