"""Both arithmetics against numpy, and the rounded one across instruction sets."""

import os
import platform
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from llvmlite import binding

from factored_astar.encoder.products import add_transposed_product, as_factor, multiply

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


@given(st.integers(1, 14) | st.integers(95, 99), SIZES, SIZES, st.booleans())
def test_products_are_numpy_s_and_no_row_depends_on_its_batch(rows, depth, columns, rounded):
    a, b = matrices((rows, depth), (depth, columns))
    factor = as_factor(b, rounded)
    product = multiply(a, factor)
    assert_is_product(product, a, b)
    np.testing.assert_array_equal(product, np.vstack([multiply(row[None], factor) for row in a]))
    assert_is_product(multiply(a, as_factor(np.asfortranarray(b), rounded)), a, b)


@given(st.integers(1, 30), SIZES, SIZES, st.booleans())
def test_transposed_products_are_numpy_s(depth, rows, columns, rounded):
    a, b = matrices((depth, rows), (depth, columns))
    total = np.zeros((rows, columns), np.float32)
    add_transposed_product(total, a, b, rounded)
    assert_is_product(total, a.T, b)


@pytest.mark.parametrize("vector", [np.ones(4096), -np.eye(4096)[7], np.zeros(4096)])
def test_the_largest_and_smallest_sums_fit(vector):
    a = vector.astype(np.float32)[None]
    product = multiply(a, as_factor(np.repeat(a.T, 64, axis=1), rounded=True))
    np.testing.assert_allclose(product, np.full((1, 64), vector @ vector), rtol=1e-3)


PRODUCT = """
import sys, numpy as np
from factored_astar.encoder.products import as_factor, multiply
a, b = np.random.default_rng(0).standard_normal((2, 128, 128), np.float32)
sys.stdout.buffer.write(multiply(a[:13], as_factor(b, True)).tobytes())
"""


@pytest.mark.skipif(platform.machine() != "x86_64", reason="names x86's features")
@pytest.mark.slow
def test_every_instruction_set_gives_the_same_bits():
    """Without AVX2, the code is that for other architectures."""
    if not binding.get_host_cpu_features().get("avx2"):
        pytest.skip("this CPU has no AVX2")
    settings = [{}] + [
        {"NUMBA_CPU_NAME": "x86-64", "NUMBA_CPU_FEATURES": features}
        for features in ("+avx,+avx2,+fma", "+avx,+fma")
    ]
    results = {
        subprocess.check_output([sys.executable, "-c", PRODUCT], env=os.environ | setting)
        for setting in settings
    }
    assert len(results) == 1
