"""The maximum-entropy model's features of where in the sentence a rule is used.

A feature pairs the shape of a step, or its family, with a *cue*: a fact about the words around
the step's start, split point or end, or about its width. Steps are what the projection is made of,
so the bound sees these features exactly.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from factored_astar._kernels.fixed_point import MAX_LOCAL, SCALE
from factored_astar._kernels.jit import kernel
from factored_astar.lcfrs.parser.bounds import ROLES, WIDTH
from factored_astar.lcfrs.parser.rules import NONE, Groups

# Where each band of widths starts. Band b is the cue b in the role WIDTH.
_WIDTH_BANDS = (1, 2, 3, 4, 5, 6, 8, 11, 16, 21)


@dataclass
class Features:
    """A sparse table, whose row `cue * len(ROLES) + role` has weights for shapes and families."""

    cues: dict[str, int]
    columns: Groups  # the shapes and families of each row
    weights: np.ndarray  # float32, beside `columns.members`

    def check(self, family: np.ndarray) -> None:
        """Kernels do not check bounds, so a table from a damaged file must not reach them."""
        first, members = self.columns
        if not (
            first.shape == (row_count(self.cues) + 1,)
            and max(self.cues.values(), default=0) <= max(len(self.cues) - 1, 0)
            and first[0] == 0
            and (np.diff(first) >= 0).all()
            and members.shape == self.weights.shape == (first[-1],)
            and ((members >= 0) & (members <= family.max())).all()
            and np.isfinite(self.weights).all()
        ):
            raise ValueError("ill-formed feature table")


def boundary_cues(tokens: Sequence[str], tags: Sequence[str]) -> Iterator[list[str]]:
    """For each position between words, one cue for each template. "" is past the sentence."""
    words = ["", *(token.lower() for token in tokens), ""]
    cases = ["", *("A" if token[:1].isupper() else "a" for token in tokens), ""]
    padded = ["", "", *tags, "", ""]
    for position in range(len(tokens) + 1):
        before, after = words[position : position + 2]
        last_but_one, last, first, second = padded[position : position + 4]
        yield [
            f"w- {before}",
            f"w+ {after}",
            f"t- {last}",
            f"t+ {first}",
            f"s- {last} {cases[position]} {before[-2:]}",
            f"s+ {first} {cases[position + 1]} {after[-2:]}",
            f"p- {last} {before[:2]}",
            f"p+ {first} {after[:2]}",
            f"t-t+ {last} {first}",
            f"t-t- {last_but_one} {last}",
            f"t+t+ {first} {second}",
            f"w-t+ {before} {first}",
            f"t-w+ {last} {after}",
        ]


def row_count(cues: dict[str, int]) -> int:
    return len(ROLES) * max(len(cues), len(_WIDTH_BANDS))


def table_rows(cues: dict[str, int], tokens: Sequence[str], tags: Sequence[str]) -> np.ndarray:
    """[ROLES, length + 1, templates] The rows that apply at each position or width, or NONE."""
    found = np.array([[cues.get(cue, NONE) for cue in row] for row in boundary_cues(tokens, tags)])
    found = np.stack([found] * len(ROLES))
    found[WIDTH] = NONE
    found[WIDTH, :, 0] = np.searchsorted(_WIDTH_BANDS, np.arange(len(tokens) + 1), "right") - 1
    roles = np.arange(len(ROLES))[:, None, None]
    return np.where(found == NONE, NONE, found * len(ROLES) + roles).astype(np.int32)


@kernel
def anchored_scores(
    columns: Groups, weights: np.ndarray, family: np.ndarray, rows: np.ndarray
) -> np.ndarray:
    """[ROLES, shapes, length + 1] The weights of each shape and its family, in fixed point."""
    roles, positions, _ = rows.shape
    scores = np.empty((roles, len(family), positions), np.int32)
    sums = np.empty((family.max() + 1, positions), np.float32)
    limit = np.float32(MAX_LOCAL)
    for role in range(roles):
        sums.fill(0)
        for position in range(positions):
            for row in rows[role, position]:
                if row != NONE:
                    for index in range(columns.first[row], columns.first[row + 1]):
                        sums[columns.members[index], position] += weights[index]
        for shape in range(len(family)):
            for position in range(positions):
                total = (sums[shape, position] + sums[family[shape], position]) * np.float32(SCALE)
                scores[role, shape, position] = min(max(np.rint(total), -limit), limit)
    return scores


@kernel
def add_gradient(
    columns: Groups, rows: np.ndarray, gradients: np.ndarray, gradient: np.ndarray
) -> None:
    """Pass `gradients` [ROLES, length + 1, shapes and families] on to the weights behind them."""
    roles, positions, _ = rows.shape
    for role in range(roles):
        for position in range(positions):
            for row in rows[role, position]:
                if row != NONE:
                    for index in range(columns.first[row], columns.first[row + 1]):
                        gradient[index] += gradients[role, position, columns.members[index]]
