"""The features that the training data cannot pin down (Johnson et al. 1999, section 3)."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from factored_astar.loglinear.corpus import Example, ForestCorpus
from factored_astar.loglinear.ranges import exceeds, feature_ranges


@dataclass(frozen=True)
class Diagnosis:
    """Features by name, or by column where they have no names. No feature is of two kinds.

    Attributes:
        features: all of them.
        pseudo_constant: the same on all the parses of each sentence, so they choose nothing.
        pseudo_maximal: never higher on any parse than on a correct one. Only the prior keeps
            their weights finite.
        pseudo_minimal: likewise, never lower.
    """

    features: tuple[str | int, ...]
    pseudo_constant: tuple[str | int, ...]
    pseudo_maximal: tuple[str | int, ...]
    pseudo_minimal: tuple[str | int, ...]


def diagnose(examples: Iterable[Example]) -> Diagnosis:
    """Classify the features, from their extremes in each forest."""
    corpus = ForestCorpus(examples)
    varies, ever_higher, ever_lower = np.zeros((3, corpus.feature_count), bool)
    for parses, gold in corpus.sentences:
        every, correct = feature_ranges(parses), feature_ranges(gold)
        least, greatest = correct.at(every.columns)
        varies[every.columns] |= every.spread() > 0
        ever_higher[every.columns] |= exceeds(every.greatest, least)
        ever_lower[every.columns] |= exceeds(greatest, every.least)
    names = corpus.feature_names or range(corpus.feature_count)
    kinds = (varies | True, ~varies, varies & ~ever_higher, varies & ~ever_lower)
    return Diagnosis(*(tuple(names[j] for j in np.flatnonzero(kind).tolist()) for kind in kinds))
