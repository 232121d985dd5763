"""Each arithmetic against numpy, and the rounded ones across instruction sets."""

import os
import platform
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from llvmlite import binding

from factored_astar._kernels.vectors import WIDE_LANES
from factored_astar.encoder.products import (
    add_transposed_product,
    as_factor,
    first_columns,
    multiply,
)

SIZES = st.sampled_from([64, 192])


def matrices(*shapes):
    """With rows and columns of very different sizes."""
    random = np.random.default_rng(shapes[0])
    return [
        random.standard_normal(shape, np.float32)
        * np.float32(10) ** random.integers(-2, 3, (shape[0], 1), np.int8)
        * np.float32(10) ** random.integers(-2, 3, shape[1], np.int8)
        for shape in shapes
    ]


def assert_is_product(found, a, b):
    lengths = np.outer(np.linalg.norm(a, axis=1), np.linalg.norm(b, axis=0))
    assert (abs(found - a.astype(float) @ b) <= 1e-4 * lengths).all()


@given(st.integers(1, 14) | st.integers(95, 99), SIZES, SIZES, st.sampled_from([16, 32]))
def test_products_are_numpy_s_and_no_row_depends_on_its_batch(rows, depth, columns, bits):
    a, b = matrices((rows, depth), (depth, columns))
    factor = as_factor(b, bits)
    product = multiply(a, factor)
    assert_is_product(product, a, b)
    np.testing.assert_array_equal(product, np.vstack([multiply(row[None], factor) for row in a]))
    assert_is_product(multiply(a, as_factor(np.asfortranarray(b), bits)), a, b)


@given(st.integers(1, 14), SIZES, SIZES, st.sampled_from([8, 16, 32]))
def test_the_first_columns_are_those_of_the_whole_product(rows, depth, columns, bits):
    a, b = matrices((rows, depth), (depth, columns))
    factor = as_factor(b, bits)
    first = multiply(a, first_columns(factor))
    np.testing.assert_array_equal(first, multiply(a, factor)[:, :WIDE_LANES])


@given(st.integers(1, 30), SIZES, SIZES, st.sampled_from([16, 32]))
def test_transposed_products_are_numpy_s(depth, rows, columns, bits):
    a, b = matrices((depth, rows), (depth, columns))
    total = np.zeros((rows, columns), np.float32)
    add_transposed_product(total, a, b, bits)
    assert_is_product(total, a.T, b)


def quantised(matrix, largest):
    """Each row as whole numbers, and the value of its unit."""
    size = abs(matrix).max(axis=1, keepdims=True)
    return np.rint(matrix.astype(float) * largest / size), size / largest


@given(st.integers(1, 14) | st.integers(95, 99), SIZES, SIZES, st.booleans())
def test_a_product_in_bytes_is_that_of_the_rounded_matrices(rows, depth, columns, is_extreme):
    a, b = matrices((rows, depth), (depth, columns))
    if is_extreme:  # each row meets a column whose every product is large and of one sign
        b = np.sign(b) + b / abs(b).max(axis=0) / 4
        a = np.sign(b.T[np.arange(rows) % columns]) * np.float32(-1) ** np.arange(rows)[:, None]
    factor = as_factor(b, 8)
    runs = abs(b.T).reshape(columns, -1, 8, 2, 2).sum(axis=(2, 4))
    least = np.maximum(abs(b).max(axis=0) / 63, runs.max(axis=(1, 2)) / 250)
    np.testing.assert_allclose(factor.units, least, rtol=1e-5)
    (left, left_units), right_units = quantised(a, 127), factor.units[:, None]
    right = np.rint(b.T * (1 / right_units)).astype(float)
    a = np.float32(left * left_units)  # no value is so near a half that it could go either way
    product = multiply(a + np.float32(0.4 * left_units) * (abs(left) < 127), factor)
    np.testing.assert_array_equal(np.rint(product / left_units / right_units.T), left @ right.T)
    np.testing.assert_array_equal(multiply(a, factor)[-1:], multiply(a[-1:], factor))


@pytest.mark.parametrize("bits", [8, 16])
@pytest.mark.parametrize("vector", [np.ones(4096), -np.eye(4096)[7], np.zeros(4096)])
def test_the_largest_and_smallest_sums_fit(vector, bits):
    a = vector.astype(np.float32)[None]
    product = multiply(a, as_factor(np.repeat(a.T, 64, axis=1), bits))
    np.testing.assert_allclose(product, np.full((1, 64), vector @ vector), rtol=8 * 2.0**-bits)


PRODUCT = """
import sys, numpy as np
from factored_astar.encoder.products import as_factor, multiply
a, b = np.random.default_rng(0).standard_normal((2, 128, 128), np.float32)
a[0], b[:, 0] = 1, -1  # the largest sums
for bits in (8, 16):
    sys.stdout.buffer.write(multiply(a[:13], as_factor(b, bits)).tobytes())
"""


@pytest.mark.skipif(platform.machine() != "x86_64", reason="names x86's features")
@pytest.mark.slow
def test_every_instruction_set_gives_the_same_bits():
    """Without AVX2, the code is that for other architectures."""
    if not binding.get_host_cpu_features().get("avx2"):
        pytest.skip("this CPU has no AVX2")
    host = binding.get_host_cpu_features()
    extras = [f"+avx,+avx2,+fma,+{name}" for name in ("avxvnni", "avx512bw") if host.get(name)]
    settings = [{}] + [
        {"NUMBA_CPU_NAME": "x86-64", "NUMBA_CPU_FEATURES": features}
        for features in ("+avx,+avx2,+fma", "+avx,+fma", *extras)
    ]
    results = {
        subprocess.check_output([sys.executable, "-c", PRODUCT], env=os.environ | setting)
        for setting in settings
    }
    assert len(results) == 1
