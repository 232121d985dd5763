"""The pair HMM's weights, which `eval/align_fit.py` fits to reference alignments.

They are odds, not probabilities: the model is normalised for each pair of sequences as a whole.
There is a set of weights for each of several distances, and a pair chooses by its `shared_part`.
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
# For a gap inside a run of unknown residues. They match anything, so there are a great many ways
# to put gaps among them, which would outweigh the one way without.
_IN_UNKNOWN_RUN = 1e-4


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
    overhangs: np.ndarray  # of leaving an end unaligned, by its `overhang_classes`
    least_shared: float  # the `shared_part` from which a pair takes this model
    closer: "PairModel | None"  # the model for the next closer pairs

    def for_pair(self, shared: float) -> "PairModel":
        """Return the model for a pair with this `shared_part`: this one, or a closer one."""
        if self.closer is None or shared < self.closer.least_shared:
            return self
        return self.closer.for_pair(shared)

    def sites(self, codes: np.ndarray) -> np.ndarray:
        """Return `[MATCH to LAST_MATCH, residue]` for a sequence of indices into `letters`."""
        n, width, unknown = len(codes), self.context.shape[1], len(self.letters) - 1
        padded = np.full(n + width - 1, unknown)
        padded[width // 2 : width // 2 + n] = codes
        sites = np.empty((LAST_MATCH + 1, n))
        logs = sum(self.context[:, at].take(padded[at : at + n], 1) for at in range(width))
        sites[:FIRST_MATCH] = np.exp(logs)
        sites[OPENS, :-1][np.minimum(codes[:-1], codes[1:]) == unknown] *= _IN_UNKNOWN_RUN
        sites[FIRST_MATCH] = self.overhangs[overhang_classes(n, len(self.overhangs))]
        sites[LAST_MATCH] = sites[FIRST_MATCH, ::-1]
        return sites


def overhang_classes(length: int, classes: int) -> np.ndarray:
    """Return the class of each overhang below `length`: 0, 1, 2 to 3, 4 to 7 and so on."""
    return np.minimum(np.frexp(np.arange(length))[1], classes - 1)


def from_logarithms(fields: dict, closer: PairModel | None = None) -> PairModel:
    """Return the model for one entry of the parameter file.

    That leaves out what weighs 1: the letter "unknown", and an overhang of no residues.
    """
    return PairModel(
        fields["letters"] + "?",
        np.exp(np.pad(fields["odds"], (0, 1))),
        np.pad(fields["context"], ((0, 0), (0, 0), (0, 1))),
        Gaps(*np.exp(fields["gaps"]).tolist()),
        np.exp(np.append(0, fields["overhangs"])),
        fields["least_shared"],
        closer,
    )


@cache
def fitted_model(alphabet: str) -> PairModel:
    """Return the model for distant pairs of protein, dna or rna, which leads to the closer ones."""
    kind = "protein" if alphabet == "protein" else "nucleotide"
    *entries, closest = json.loads(PARAMETERS.read_text("ascii"))[kind]
    model = from_logarithms(closest)
    for fields in entries[::-1]:
        model = from_logarithms(fields, model)
    return model
