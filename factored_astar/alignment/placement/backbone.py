"""The aligned sequences on which others are placed, and the weights of matching them."""

from typing import NamedTuple

import numpy as np

from factored_astar.alignment.placement.bands import WordIndex, index_words
from factored_astar.alignment.placement.sequences import Packed
from factored_astar.alignment.posteriors.model import (
    FIRST_MATCH,
    LAST_MATCH,
    PairModel,
    overhang_classes,
)

# A distant pair's odds are multiplied by the column's own, to this power. They count for less and
# less as a pair is closer, so that they never outvote identity.
_PROFILE_POWER = 0.4
_PSEUDOCOUNTS = 15
_FULL_CELLS = 100_000  # with no more pairs of residues, a comparison has no band


class Backbone(NamedTuple):
    """Aligned sequences, with their weights in the model for each distance."""

    sequences: Packed
    column: np.ndarray  # int32 [residue]
    consensus: np.ndarray  # int32: the columns that most of the sequences that reach them have
    sites: np.ndarray  # float32 [model, residue, MATCH to LAST_MATCH]
    odds: np.ndarray  # float32 [model, letter, letter]
    profile: np.ndarray  # float32 [model, column, letter]: multiplies the odds
    gaps: np.ndarray  # float32 [model, field of `Gaps`]
    words: WordIndex
    longest_unbanded: int  # a longer sequence is compared only in a band

    @property
    def width(self) -> int:
        return int(self.profile.shape[1])


def by_distance(model: PairModel) -> list[PairModel]:
    """Return the model for distant pairs, and those for closer and closer ones."""
    return [model] + ([] if model.closer is None else by_distance(model.closer))


def backbone_of(
    models: list[PairModel], sequences: Packed, column: np.ndarray, width: int = 0
) -> Backbone:
    """Prepare an alignment for placing sequences on. `width` counts empty columns at its end."""
    unknown, width = len(models[0].letters) - 1, max(width, int(column.max()) + 1)
    powers = np.linspace(_PROFILE_POWER, 0, len(models))[:, None, None]
    return Backbone(
        sequences,
        column,
        _consensus(sequences.offsets, column),
        np.array([sites_of(model, sequences) for model in models]),
        np.array([model.odds for model in models], np.float32),
        (_profile(models[0].odds, sequences.codes, column, width) ** powers).astype(np.float32),
        np.array([model.gaps for model in models], np.float32),
        index_words(sequences, column, unknown),
        _FULL_CELLS // int(sequences.lengths.max()),
    )


def _consensus(offsets: np.ndarray, column: np.ndarray) -> np.ndarray:
    held = np.bincount(column)
    begun, ended = (
        np.bincount(column[at], None, len(held)) for at in (offsets[:-1], offsets[1:] - 1)
    )
    return np.flatnonzero(2 * held > (begun - ended).cumsum() + ended).astype(np.int32)


def _profile(odds: np.ndarray, codes: np.ndarray, column: np.ndarray, width: int) -> np.ndarray:
    """Return `[column, letter]`: how many times as common the letter is there as elsewhere."""
    letters, cells = len(odds), len(odds) * width
    counts = np.bincount(column * letters + codes, minlength=cells).reshape(-1, letters)[:, :-1]
    background = (counts.sum(axis=0) + 1) / (counts.sum() + letters - 1)
    similar = odds[:-1, :-1] * background
    similar /= similar.sum(axis=1, keepdims=True)
    sizes = counts.sum(axis=1, keepdims=True)
    prior = (np.einsum("ca,ab->cb", counts, similar) + background) / (sizes + 1)
    shares = (counts + _PSEUDOCOUNTS * prior) / (sizes + _PSEUDOCOUNTS)
    return np.pad(shares / background, ((0, 0), (0, 1)), constant_values=1)


def sites_of(model: PairModel, sequences: Packed) -> np.ndarray:
    """Return float32 `[residue, MATCH to LAST_MATCH]`, as `model.sites` would for each sequence."""
    margin, lengths = model.context.shape[1] // 2 + 1, sequences.lengths
    residues = np.arange(len(sequences.codes))
    spread = residues + (margin * np.arange(len(lengths))).repeat(lengths)
    padded = np.full(spread[-1] + 1, len(model.letters) - 1)
    padded[spread] = sequences.codes
    sites = np.empty((len(residues), LAST_MATCH + 1), np.float32)
    sites[:, :FIRST_MATCH] = model.sites(padded)[:FIRST_MATCH].take(spread, axis=1).T
    overhangs = model.overhangs[overhang_classes(lengths.max(), len(model.overhangs))]
    sites[:, FIRST_MATCH] = overhangs[residues - sequences.offsets[:-1].repeat(lengths)]
    sites[:, LAST_MATCH] = overhangs[(sequences.offsets[1:] - 1).repeat(lengths) - residues]
    return sites
