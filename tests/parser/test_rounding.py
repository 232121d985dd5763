"""The compiled rounding of a network's scores, against numpy's."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

from factored_astar._kernels.fixed_point import to_fixed
from factored_astar.parser.models.neural.projections import _fill_anchors, _fixed_table

# A network rules nothing out: minus infinity, after an overflow, is just the lowest score.
nats = st.floats(-300, 300, width=32) | st.sampled_from([np.nan, np.inf, 2.5 / 1024, 3.5 / 1024])


@given(arrays(np.float32, array_shapes(min_dims=2, max_dims=2), elements=nats))
def test_kernels_round_as_to_fixed_does(table):
    assert (_fixed_table(table) == to_fixed(table)).all()
    outputs = np.arange(7, dtype=np.int32) % table.shape[1]
    anchors = np.zeros((len(outputs), len(table)), np.int32)
    _fill_anchors(anchors, table, outputs, np.empty(table.shape[::-1], np.int32))
    assert (anchors == to_fixed(table[:, outputs].T)).all()
