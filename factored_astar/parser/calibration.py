"""Calibration: mapping a model's marginal probabilities to its accuracy on held-out trees."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np

_FEWEST = 400  # answers, to fit on
_PER_KNOT = 200
_MOST_KNOTS = 24
_EDGE = 1e-6


@dataclass(frozen=True)
class Calibration:
    """For each kind of answer, a rising line through knots of (log odds, share that were right)."""

    knots: dict[str, tuple[list[float], list[float]]] = field(default_factory=dict)

    @classmethod
    def fit(cls, answers: dict[str, Sequence[tuple[float, bool]]]) -> "Calibration":
        """Isotonic regression over bins of equal size. A kind with few answers is left alone."""
        from scipy.optimize import isotonic_regression

        knots = {}
        for kind, pairs in answers.items():
            if len(pairs) >= _FEWEST:
                probabilitys, right = np.array(sorted(pairs, key=lambda pair: pair[0])).T
                bins = np.array_split(
                    np.arange(len(pairs)), min(len(pairs) // _PER_KNOT, _MOST_KNOTS)
                )
                # The least sure answers are few and differ most, so their bin is halved twice.
                first, *rest = bins
                bins = [*np.split(first, [len(first) // 4, len(first) // 2]), *rest]
                odds = [float(_log_odds(probabilitys[own]).mean()) for own in bins]
                shares = [(right[own].sum() + 0.5) / (len(own) + 1) for own in bins]
                rising = isotonic_regression(shares, weights=list(map(len, bins))).x
                knots[kind] = np.round(odds, 3).tolist(), rising.round(4).tolist()
        return cls(knots)

    @classmethod
    def from_json(cls, saved: dict[str, Any]) -> "Calibration":
        for odds, shares in saved.values():
            is_rising = all(a <= b for a, b in pairwise(odds)) and np.isfinite(odds).all()
            if not (
                0 < len(odds) == len(shares) and is_rising and all(0 <= s <= 1 for s in shares)
            ):
                raise ValueError("the calibration is no rising line of probabilities")
        return cls({kind: (odds, shares) for kind, (odds, shares) in saved.items()})

    def __call__(self, kind: str, probabilitys: Sequence[float]) -> list[float]:
        values = np.array(probabilitys, np.float64)
        if kind in self.knots:
            odds, shares = self.knots[kind]
            # Below the first knot, confidence falls with the odds.
            values = np.interp(own := _log_odds(values), odds, shares)
            values *= np.exp(np.minimum(own - odds[0], 0) / 4)
        return values.clip(0, 1).round(4).tolist()


def _log_odds(probabilitys: np.ndarray) -> np.ndarray:
    inside = probabilitys.clip(_EDGE, 1 - _EDGE)
    return np.log(inside / (1 - inside))
