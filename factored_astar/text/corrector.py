"""Logistic regression that learns where a rule is wrong, with a prior in favour of the rule."""

import math
import random
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import repeat
from typing import Any, NamedTuple

_SCALE = 20  # weights are kept as integers, in this many parts of a nat
_PRIOR = 2.5  # the log odds that the rule is right, before any evidence
_MARGIN = 0.3  # the log odds against it that overrule it
_PASSES = 8
_RATE = 0.25
_DECAY = 0.003
_LEAST_WEIGHT = 2
_LEAST_ERRORS = 2
_LEAST_ERROR_RATE = 0.01
MAX_EXAMPLES = 200_000


class Decision(NamedTuple):
    """A training example: what the rule said at one place, and what the treebank has there."""

    kind: str  # a coarse description of the place, cheap to work out
    verdict: bool  # the rule's
    truth: bool
    features: Sequence[str]
    is_hint: bool = False  # from other data: it moves weights, but not which kinds are doubted


@dataclass(frozen=True)
class Corrector:
    """Overrules a rule at the kinds of place in `doubts[verdict]`. An empty one never does."""

    doubts: tuple[frozenset[str], ...] = (frozenset(), frozenset())
    weights: tuple[dict[str, int], ...] = field(default_factory=lambda: ({}, {}))  # by verdict

    def __bool__(self) -> bool:
        return any(self.doubts)

    def decide(self, verdict: bool, features: Iterable[str], caution: float = 0.0) -> bool:
        """Return the corrected verdict. `caution` adds to the log odds needed to overrule it."""
        against = sum(map(self.weights[verdict].get, features, repeat(0)))
        return verdict != (against > (_PRIOR + _MARGIN + caution) * _SCALE)

    @classmethod
    def learn(cls, examples: Sequence[Decision], max_weights: int) -> "Corrector":
        seen = Counter((each.verdict, each.kind) for each in examples if not each.is_hint)
        errors = Counter((e.verdict, e.kind) for e in examples if e.verdict != e.truth)
        doubtful = {
            key
            for key, count in errors.items()
            if count >= max(_LEAST_ERRORS, _LEAST_ERROR_RATE * seen[key])
        }
        doubts, weights = [], []
        for verdict in (False, True):
            kinds = frozenset(kind for said, kind in doubtful if said == verdict)
            doubts.append(kinds)
            chosen = [each for each in examples if each.verdict == verdict and each.kind in kinds]
            weights.append(_fit(chosen, max_weights))
        return cls(tuple(doubts), tuple(weights))

    def to_json(self) -> dict[str, Any]:
        return {"doubts": [sorted(kinds) for kinds in self.doubts], "weights": list(self.weights)}

    @classmethod
    def from_json(cls, saved: dict[str, Any]) -> "Corrector":
        doubts = tuple(frozenset(strings(kinds)) for kinds in saved["doubts"])
        weights = tuple(map(dict, saved["weights"]))
        if not len(doubts) == len(weights) == 2:
            raise ValueError("verdicts")
        if not all(set(map(type, table.values())) <= {int} for table in weights):
            raise ValueError("weights")
        return cls(doubts, weights)


def strings(saved: Any) -> tuple[str, ...]:
    """Return a saved collection of words, after checking that each is a non-empty string."""
    if isinstance(saved, str) or not (set(map(type, saved)) <= {str} and all(saved)):
        raise ValueError("not words")
    return tuple(saved)


def _fit(examples: Sequence[Decision], max_weights: int) -> dict[str, int]:
    """Fit the log odds that the rule is wrong by AdaGrad, and keep the largest weights."""
    numbers: dict[str, int] = {}
    rows = [
        ([numbers.setdefault(f, len(numbers)) for f in each.features], each.verdict != each.truth)
        for each in examples
    ]
    weights, squares = [0.0] * len(numbers), [0.5] * len(numbers)
    shuffle = random.Random(0).shuffle
    for _ in range(_PASSES):
        shuffle(rows)
        for row, wrong in rows:
            odds = math.fsum(map(weights.__getitem__, row)) - _PRIOR
            error = wrong - 0.5 * (1 + math.tanh(odds / 2))
            if abs(error) > 0.01:  # most examples are easy; passing them over keeps this sparse
                for number in row:
                    step = error - _DECAY * weights[number]
                    squares[number] += step * step
                    weights[number] += _RATE * step / math.sqrt(squares[number])
    rounded = [(name, round(w * _SCALE)) for name, w in zip(numbers, weights, strict=True)]
    kept = [item for item in rounded if abs(item[1]) >= _LEAST_WEIGHT]
    kept.sort(key=lambda item: (-abs(item[1]), item[0]))
    return dict(sorted(kept[:max_weights]))
