"""Exact parse counts of any size from machine-word passes, by the Chinese remainder theorem."""

import math

import numpy as np

from factored_astar.errors import LimitError
from factored_astar.forest.core.hypergraph import Hypergraph
from factored_astar.forest.core.passes import count_modulo, log_inside

MAX_COUNT_DIGITS = 100_000


def count_parses(graph: Hypergraph) -> int:
    """Estimate the count in floating point, then count modulo enough coprime numbers to fix it."""
    log_count, _ = log_inside(graph, np.zeros(len(graph.edge_ids)))
    if not log_count / math.log(10) < MAX_COUNT_DIGITS:
        raise LimitError(f"the number of parses has over {MAX_COUNT_DIGITS:,} digits, the limit")
    bits = log_count / math.log(2) + 2  # the margin dwarfs any rounding error
    count, product, modulus = 0, 1, 2**31
    while product.bit_length() <= bits:
        modulus -= 1
        if math.gcd(product, modulus) == 1:
            missing = int(count_modulo(graph, modulus)) - count % modulus
            count += product * (missing * pow(product % modulus, -1, modulus) % modulus)
            product *= modulus
    return count
