"""The pair HMM's weights, which `eval/align_fit.py` fits to reference alignments.

They are odds, not probabilities: the model is normalised for each pair of sequences as a whole.
"""

import json
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

PARAMETERS = Path(__file__).with_name("parameters.json")
# What a residue weighs when it is matched: always, before a gap, after one, as the first match of
# a pair and as the last. The first three depend on the letters around it.
MATCH, OPENS, CLOSES, FIRST_MATCH, LAST_MATCH = range(5)


class Gaps(NamedTuple):
    """A gap is short or long. Long gaps in the two sequences may follow one another."""

    open_short: float
    extend_short: float
    open_long: float
    extend_long: float
    switch: float


class PairModel(NamedTuple):
    """For n letters, of which the last is "unknown"."""

    letters: str
    odds: np.ndarray  # [n, n]: of a match
    context: np.ndarray  # [MATCH to CLOSES, offset, n]: logarithms, summed over a window
    gaps: Gaps
    flank: float  # of leaving an end of a sequence unaligned, however long

    def sites(self, codes: np.ndarray) -> np.ndarray:
        """Return `[MATCH to LAST_MATCH, residue]` for a sequence of indices into `letters`."""
        width = self.context.shape[1]
        padded = np.pad(codes, width // 2, constant_values=len(self.letters) - 1)
        logs = sum(self.context[:, at, padded[at : at + len(codes)]] for at in range(width))
        sites = np.full((LAST_MATCH + 1, len(codes)), self.flank)
        sites[:FIRST_MATCH] = np.exp(logs)
        sites[FIRST_MATCH, 0] = sites[LAST_MATCH, -1] = 1
        return sites


def from_logarithms(fields: dict) -> PairModel:
    """Return the model for one entry of the parameter file, which leaves out "unknown"."""
    return PairModel(
        fields["letters"] + "?",
        np.exp(np.pad(fields["odds"], (0, 1))),
        np.pad(fields["context"], ((0, 0), (0, 0), (0, 1))),
        Gaps(*np.exp(fields["gaps"]).tolist()),
        float(np.exp(fields["flank"])),
    )


@cache
def fitted_model(alphabet: str) -> PairModel:
    """Return the model for protein, dna or rna."""
    kind = "protein" if alphabet == "protein" else "nucleotide"
    return from_logarithms(json.loads(PARAMETERS.read_text("ascii"))[kind])
