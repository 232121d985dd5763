"""Whether one system is really better than another: the paired bootstrap over sentences."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from factored_astar.errors import InputError
from factored_astar.evaluation.parseval import Comparison, Row

# Each score is a sum of numerators over a sum of denominators.
Fraction = tuple[int, int]
_FRACTIONS: dict[str, Callable[[Comparison], Fraction]] = {
    "f1": lambda row: (2 * row.matched.total(), row.gold.total() + row.parsed.total()),
    "exact_match": lambda row: (row.matched == row.gold == row.parsed, 1),
    "tagging": lambda row: (row.correct_tags, row.words),
    "dependency_accuracy": lambda row: (row.correct_heads or 0, row.words),
}
_SAMPLES = 10_000
_DRAWS_AT_ONCE = 1_000_000


def paired_bootstrap(
    first: Sequence[Comparison],
    second: Sequence[Comparison],
    *,
    samples: int = _SAMPLES,
    seed: int = 0,
) -> dict[str, dict[str, Any]]:
    """Test each score of `first` against that of `second`, on the same sentences in one order.

    A score's entry has both systems' values, their `difference`, its 95% percentile `interval`,
    and a two-sided `p_value`: the share of resampled test sets whose difference lies as far from
    the observed one as that lies from zero.
    """
    fractions = dict(_FRACTIONS)
    if any(row.correct_heads is None for row in (*first, *second)):
        del fractions["dependency_accuracy"]
    return bootstrap(first, second, fractions, samples, seed)


def bootstrap(
    first: Sequence[Row],
    second: Sequence[Row],
    fractions: Mapping[str, Callable[[Row], Fraction]],
    samples: int = _SAMPLES,
    seed: int = 0,
) -> dict[str, dict[str, Any]]:
    """`paired_bootstrap` for any scores, given what a sentence adds to each."""
    import numpy as np

    if not first or [row.length for row in first] != [row.length for row in second]:
        raise InputError("a paired test needs both systems' parses of the same sentences")
    if samples < 1:
        raise InputError("a bootstrap needs at least one sample")
    counts = np.array(  # [sentence, score, system, numerator or denominator]
        [
            [[fraction(row) for row in pair] for fraction in fractions.values()]
            for pair in zip(first, second, strict=True)
        ],
        dtype=np.float64,
    )

    def scores(weights: Any) -> Any:
        """[test set, score, system], given how often each test set holds each sentence."""
        totals = np.tensordot(weights, counts, 1)
        return 100 * totals[..., 0] / np.maximum(totals[..., 1], 1)

    size = len(first)
    generator = np.random.default_rng(seed)
    batch = max(1, _DRAWS_AT_ONCE // size)
    resampled = []
    for done in range(0, samples, batch):
        draws = generator.integers(size, size=(min(batch, samples - done), size))
        resampled.append(scores(np.array([np.bincount(row, minlength=size) for row in draws])))
    differences = np.concatenate(resampled) @ [1, -1]  # [sample, score]

    results = {}
    observed = scores(np.ones(size)).tolist()
    for name, (ours, theirs), sampled in zip(fractions, observed, differences.T, strict=True):
        difference = ours - theirs
        # The allowance keeps rounding from deciding ties, which small test sets are full of.
        extreme = int((abs(sampled - difference) >= abs(difference) - 1e-9).sum())
        results[name] = {
            "first": ours,
            "second": theirs,
            "difference": difference,
            "interval": np.percentile(sampled, [2.5, 97.5]).tolist(),
            "p_value": (extreme + 1) / (samples + 1),
        }
    return results
