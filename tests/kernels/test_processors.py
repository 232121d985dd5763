"""A CPU without AVX or a fused multiply-add gives the same results, bit for bit."""

import json

import numpy as np
import pytest

from factored_astar._kernels import vectors
from factored_astar._kernels.jit import lean_kernel
from tests.kernels.test_fallback import PARSE, expected, python  # noqa: F401

pytestmark = pytest.mark.skipif(not vectors.cpu_has("fma"), reason="compares with x86's FMA")


def multiply_add(operands):
    @lean_kernel
    def run(a, b, c, result):
        for at in range(0, len(result), vectors.LANES):
            lanes = vectors.load(a, at), vectors.load(b, at), vectors.load(c, at)
            vectors.store(result, at, vectors.multiply_add(lanes[0], lanes[1], lanes[2]))

    result = np.empty_like(operands[0])
    run(*operands, result)
    return np.where(np.isnan(result), np.float32("nan"), result).view(np.int32)


def test_the_emulated_multiply_add_is_the_processor_s(monkeypatch):
    random, shape = np.random.default_rng(0), (3, 1 << 14)
    any_bits = random.integers(1 << 32, size=shape, dtype=np.uint32).view(np.float32)
    special = random.choice(np.float32([0, -0.0, 1, -1, np.inf, -np.inf, 1e-45, 3e38]), shape)
    # Products halfway between two float32, which a tiny third operand must tip.
    halfway = (2 * random.integers(2048, 2896, shape) + 1) * random.choice([-1.0, 1.0], shape)
    halfway[2] *= 1e-20
    operands = np.hstack([any_bits, special, np.float32(random.normal(size=shape))])
    operands = np.hstack([operands, np.float32(halfway)])
    fused = multiply_add(operands)
    monkeypatch.setattr(vectors, "cpu_has", lambda _: False)
    assert (multiply_add(operands) == fused).all()
    a, b, c = np.float32(halfway).astype(np.float64)
    assert (np.float32(a * b + c).view(np.int32) != fused[-len(a) :]).any(), "no hard case"


@pytest.mark.slow
def test_a_parse_and_its_score_are_the_same_without_avx(expected):  # noqa: F811
    done = python("-c", PARSE, NUMBA_CPU_NAME="nehalem", NUMBA_CPU_FEATURES="+sse4.2")
    assert json.loads(done.stdout) == expected
