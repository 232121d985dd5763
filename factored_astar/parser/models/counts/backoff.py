"""Conditional distributions smoothed by interpolation, with weights fitted on held-out events.

    P(x | c) = (count(c, x) + K * types(c) * P_lower(x)) / (count(c) + K * types(c))

where types(c) counts the distinct outcomes seen after c (Witten and Bell) and K is fitted.
"""

from collections.abc import Callable, Sequence

import numpy as np

from factored_astar._checks import integers, number
from factored_astar._kernels.hash_table import EMPTY, KEY, VALUE, find_slot, new_table
from factored_astar._kernels.jit import kernel, lean_inline, lean_kernel

OUTCOME_BITS = 24
_MOST_EVENTS = 1 << 38  # so that a context's total fits beside its types


class Level:
    """Counts of outcomes in contexts. Both are non-negative integers; outcomes are below 2**24."""

    def __init__(self, events: np.ndarray) -> None:
        """`events` has two rows: distinct keys of (context, outcome), and their counts."""
        self.events = np.ascontiguousarray(events, np.int64).reshape(2, -1)
        self.table = _tabulate(*self.events)

    @classmethod
    def restore(cls, events: np.ndarray) -> "Level":
        """Keys out of order would overfill the table, and a search of it would never end."""
        keys, counts = events = integers("a table of counts", events, (2, None), 0, 1 << 62)
        if (np.diff(keys) <= 0).any() or (keys & _SUMMARY == _SUMMARY).any():
            raise ValueError("a table of counts is out of order")
        if (counts < 1).any() or counts.sum(dtype=np.float64) > _MOST_EVENTS:
            raise ValueError("a count is out of range")
        return cls(events)

    @classmethod
    def count(cls, contexts: np.ndarray, outcomes: np.ndarray) -> "Level":
        keys = contexts.astype(np.int64) << OUTCOME_BITS | outcomes
        return cls(np.stack(np.unique(keys, return_counts=True)))

    def smooth(
        self, contexts: np.ndarray, outcomes: np.ndarray, lower: np.ndarray | float, strength: float
    ) -> np.ndarray:
        """P(outcome | context), for arrays that broadcast together."""
        shape = np.broadcast_shapes(contexts.shape, outcomes.shape, np.shape(lower))

        def spread(values: np.ndarray | float, dtype: type) -> np.ndarray:
            full: np.ndarray = np.empty(shape, dtype)
            full[...] = values
            return full.reshape(-1)

        result = spread(lower, np.float64)
        _smooth(
            self.table, spread(contexts, np.int64), spread(outcomes, np.int64), result, strength
        )
        return result.reshape(shape)


def fit_strengths(likelihood: Callable[[Sequence[float]], np.ndarray], count: int) -> list[float]:
    """The `count` values of K that maximise the product of held-out probabilities."""
    from scipy.optimize import minimize

    def loss(logs: np.ndarray) -> float:
        # The weak prior decides where the held-out events do not.
        return -np.log(likelihood(np.exp(logs).tolist())).sum() + 0.5 * ((logs - 1) ** 2).sum()

    fitted = minimize(loss, np.ones(count), method="L-BFGS-B", options={"eps": 1e-5})
    return [float(f"{strength:.3g}") for strength in np.exp(fitted.x)]


def restore_strengths(saved: list[float], count: int) -> list[float]:
    if len(saved) != count:
        raise ValueError("the number of smoothing weights is wrong")
    return [number("a smoothing weight", strength, 1e-12, 1e12) for strength in saved]


# A context's own entry has this outcome, and holds its total count and its types.
_SUMMARY = (1 << OUTCOME_BITS) - 1


@kernel
def _tabulate(keys: np.ndarray, counts: np.ndarray) -> np.ndarray:
    contexts = 1
    for index in range(1, len(keys)):
        contexts += keys[index] | _SUMMARY != keys[index - 1] | _SUMMARY
    table = new_table(len(keys) + contexts)
    for index, key in enumerate(keys):
        slot = find_slot(table, key)
        table[slot, KEY], table[slot, VALUE] = key, counts[index]
        slot = find_slot(table, key | _SUMMARY)
        if table[slot, KEY] == EMPTY:
            table[slot, KEY], table[slot, VALUE] = key | _SUMMARY, 0
        table[slot, VALUE] += (counts[index] << OUTCOME_BITS) + 1
    return table


@lean_inline
def summary_of(table: np.ndarray, context: int) -> int:
    """What `smoothed` needs to know of a context, whatever the outcome."""
    return table[find_slot(table, context << OUTCOME_BITS | _SUMMARY), VALUE]


@lean_inline
def smoothed(
    table: np.ndarray, context: int, summary: int, outcome: int, lower: float, strength: float
) -> float:
    if summary == EMPTY:
        return lower
    count = max(table[find_slot(table, context << OUTCOME_BITS | outcome), VALUE], 0)
    weight = strength * (summary & _SUMMARY)
    return (count + weight * lower) / ((summary >> OUTCOME_BITS) + weight)


@lean_kernel
def _smooth(
    table: np.ndarray,
    contexts: np.ndarray,
    outcomes: np.ndarray,
    result: np.ndarray,
    strength: float,
) -> None:
    context, summary = -1, EMPTY
    for index in range(len(result)):
        if contexts[index] != context:
            context = contexts[index]
            summary = summary_of(table, context)
        result[index] = smoothed(table, context, summary, outcomes[index], result[index], strength)
