"""The context-free projection of a treebank grammar, whose scores bound the A* search.

Each component of a symbol becomes a context-free symbol, a *part*, and each rule falls apart into

- *steps*, which join two adjacent parts;
- *entries*, in which a continuous child is by itself a part of the parent;
- *passes*, in which a part of a discontinuous child is by itself a part of the parent.

So A(x1 y1, x2) -> B(x1, x2) C(y1) is the step A.1 -> B.1 C and the pass A.2 -> B.2. Every
derivation projects to a context-free one over the same tokens. A rule's score is shared among its
entries and the last step of each component, and where rules project alike the highest share is
kept, so the projected derivation scores at least as much. Passes alone can form cycles, and they
score nothing. (A rule with only passes would have a fan-out of four or more.)
"""

from typing import NamedTuple

import numpy as np

from factored_astar._kernels.fixed_point import IMPOSSIBLE, to_fixed
from factored_astar.forest.core.hypergraph import offsets
from factored_astar.lcfrs.parser.rules import MAX_PIECES, NONE, RuleSet


class Steps(NamedTuple):
    """Steps, and then entries: first those over a tag, since the others may build on them."""

    parts: int
    first_part: np.ndarray  # [symbols + 1] a symbol's parts; higher ones are prefixes of a part
    parent: np.ndarray  # [steps] parts
    left: np.ndarray  # [steps]
    right: np.ndarray  # [steps] NONE in an entry
    shape: np.ndarray  # [steps] the step without its Markov context; features see only this
    pass_parent: np.ndarray  # [passes] parts
    pass_child: np.ndarray  # [passes]
    piece_shapes: np.ndarray  # [rules, MAX_PIECES] the shape of the step that adds it, or NONE


class Outline(NamedTuple):
    """A part without its Markov context."""

    kind: str
    labels: tuple[str, ...] = ()
    fan_out: int = 1
    part: int = 0


PREFIX = Outline("prefix")


class ContextFreeProjection:
    def __init__(self, rules: RuleSet, balance: float = 1.0) -> None:
        """`balance` is about how much of their log probabilities the rules' weights will be."""
        self.balance, self._shifts = balance, _balance(rules, balance)
        self._first_part = offsets(np.array([symbol.fan_out for symbol in rules.symbols]))
        self._outlines = [
            Outline(*symbol[:3], part) for symbol in rules.symbols for part in range(symbol.fan_out)
        ]
        self._prefixes: dict[tuple[int, int], int] = {}
        self._steps: dict[tuple[int, int, int], int] = {}
        self._passes: dict[tuple[int, int], None] = {}
        self._of_piece = np.full((len(rules.rules), MAX_PIECES), NONE, np.int32)
        self._carriers = np.array(
            [
                (number, step)
                for number in range(len(rules.rules))
                for step in self._project(rules, number)
            ]
        )

        parent, left, right = np.array(list(self._steps), np.int32).T.copy()
        outlines = [*self._outlines, None]
        shapes: dict[tuple[Outline, Outline, Outline | None], int] = {}
        shape = [
            shapes.setdefault((self._outlines[a], self._outlines[b], outlines[c]), len(shapes))
            for a, b, c in self._steps
        ]
        self.shapes = list(shapes)
        families: dict[Outline, int] = {}
        # A shape's family is what it builds. Families are numbered after the shapes.
        self.family = len(shapes) + np.array(
            [families.setdefault(above, len(families)) for above, _, _ in shapes], np.int32
        )
        tags = self._first_part[list(rules.tag_ids.values())]
        order = np.lexsort((np.array(shape), np.where(right == NONE, 2 - np.isin(left, tags), 0)))
        self._carriers[:, 1] = np.argsort(order)[self._carriers[:, 1]]
        above, below = np.array(list(self._passes), np.int32).reshape(-1, 2).T.copy()
        self.steps = Steps(
            parts=len(self._outlines),
            first_part=self._first_part,
            parent=parent[order],
            left=left[order],
            right=right[order],
            shape=np.array(shape, np.int32)[order],
            pass_parent=above,
            pass_child=below,
            piece_shapes=np.array([*shape, NONE], np.int32)[self._of_piece],
        )

    def static_scores(self, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Balanced fixed-point scores of the rules, and each step's highest share, rounded up."""
        rule_scores = to_fixed(weights)
        rule_scores += np.where(rule_scores == IMPOSSIBLE, 0, self._shifts)
        rules, steps = self._carriers.T
        shares = -(-rule_scores[rules] // np.bincount(rules)[rules])
        shares[rule_scores[rules] == IMPOSSIBLE] = IMPOSSIBLE
        scores = np.where(self.steps.parent < self._first_part[-1], IMPOSSIBLE, 0)
        np.maximum.at(scores, steps, shares)
        return rule_scores, scores.astype(np.int32)

    def _project(self, rules: RuleSet, number: int) -> list[int]:
        """Record the steps and passes of a rule, and return the steps that carry its score."""
        rule, table = rules.rules[number], rules.table
        upcoming = {
            "0": int(self._first_part[table.left[number]]),
            "1": int(self._first_part[table.right[number]]),
        }
        carriers, piece = [], 0
        first = int(self._first_part[table.parent[number]])
        for parent, sides in enumerate(rule.pattern.split(","), first):
            parts = []
            for side in sides:
                parts.append(upcoming[side])
                upcoming[side] += 1
            child = rule.right if sides[0] == "1" else rule.left
            left = parts[0]
            for place, right in enumerate(parts[1:], 1):
                built = parent if place == len(parts) - 1 else self._prefix(left, right)
                self._of_piece[number, piece + place] = self._step(built, left, right)
                left = built
            piece += len(parts)
            if len(parts) == 1 and child is not None and child.fan_out > 1:
                self._passes[parent, left] = None
                continue
            if len(parts) == 1:
                self._of_piece[number, piece - 1] = self._step(parent, left, NONE)
            carriers.append(int(self._of_piece[number, piece - 1]))
        return carriers

    def _step(self, parent: int, left: int, right: int) -> int:
        return self._steps.setdefault((parent, left, right), len(self._steps))

    def _prefix(self, left: int, right: int) -> int:
        if (left, right) not in self._prefixes:
            self._prefixes[left, right] = len(self._outlines)
            self._outlines.append(PREFIX)
        return self._prefixes[left, right]


def _balance(rules: RuleSet, share: float) -> np.ndarray:
    """Amounts to add to the rules' scores that cancel out in every complete derivation.

    A rare discontinuous symbol is dear to reach and cheap to expand. Through a pass, the projection
    would reach it for nothing. Moving half of that cost into its own rules tightens the bound.
    """
    table = rules.table
    counts = np.bincount(table.parent[: rules.observed], rules.counts, len(rules.symbols) + 1)
    gapped = [*(symbol.fan_out > 1 for symbol in rules.symbols), False]
    potential = to_fixed(np.log(np.maximum(counts, 1)) * gapped * share / 2)
    return potential[table.parent] - potential[table.left] - potential[table.right]
