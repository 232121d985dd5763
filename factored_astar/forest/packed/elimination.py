"""Variable elimination (Geman and Johnson 2002, section 4), recorded as a forest.

Their recurrence (8) is

    M_i(x) = ⊕ over the values of X_i of  (⊗ the conditions in bucket i) ⊗ (⊗ the M_j in bucket i)

which is an inside pass: a row of M_i is a node, and a value of X_i that breaks no no-good is an
edge to rows of the M_j. So the tables are laid out once, whatever the weights, and the forest's
passes then do the elimination in every semiring. They are laid out from the last variable to the
first, so that a table has only the rows which a later one asks for.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from factored_astar.errors import LimitError
from factored_astar.forest.packed.conditions import Condition, evaluate
from factored_astar.forest.packed.ordering import EliminationPlan

_FIRST_BUDGET = 1 << 20
_EDGE_BYTES = 100  # at the peak, while the forest is being sorted
_CHILD_BYTES = 32


class Problem(NamedTuple):
    """What is to be eliminated."""

    sizes: Sequence[int]  # the number of values of each variable
    nogoods: Sequence[Condition]
    attachments: Mapping[Condition, int]  # a node that is part of the parse where each holds
    first_node: int  # the nodes from here on are free


class EliminationTrace(NamedTuple):
    """The edges of an elimination. The first is the root's, M_{n+1}, if that has any."""

    heads: np.ndarray
    arities: np.ndarray
    children: np.ndarray
    variables: np.ndarray  # the variable that each edge assigns, or -1
    values: np.ndarray


class _OverBudget(Exception):
    pass


def eliminate(
    problem: Problem, plans: Sequence[EliminationPlan], memory_limit: int
) -> tuple[EliminationPlan, EliminationTrace]:
    """Use the first plan that fits a growing budget, since only trying shows a table's size."""
    budget = _FIRST_BUDGET if len(plans) > 1 else memory_limit
    while True:
        for plan in plans:
            try:
                return plan, _Layout(problem, plan, min(budget, memory_limit)).run()
            except _OverBudget:
                continue
        if budget >= memory_limit:
            raise LimitError(
                f"variable elimination has width {min(plan.width for plan in plans)}, and its "
                f"tables would pass the memory limit of {memory_limit / 2**20:,.4g} MB"
            )
        budget *= 4


class _Layout:
    """Lays out the tables of one plan. The bucket None holds the constants."""

    def __init__(self, problem: Problem, plan: EliminationPlan, budget: int) -> None:
        self._problem, self._plan, self._budget = problem, plan, budget
        self._dtype = np.min_scalar_type(max(problem.sizes, default=1))
        self._next_node = problem.first_node + 1
        # The rows asked of each M_i, as [rows, separator], and the node of the first.
        self._asked: dict[int, tuple[np.ndarray, int]] = {}
        self._nogoods: dict[int | None, list[Condition]] = defaultdict(list)
        self._attached: dict[int | None, list[Condition]] = defaultdict(list)
        self._messages: dict[int | None, list[int]] = defaultdict(list)
        for condition in problem.nogoods:
            self._nogoods[plan.bucket(condition._variables)].append(condition)
        for condition in problem.attachments:
            self._attached[plan.bucket(condition._variables)].append(condition)
        for variable in plan.order:
            self._messages[plan.bucket(plan.separators[variable][:1])].append(variable)

    def run(self) -> EliminationTrace:
        """Lay out every bucket."""
        root = np.zeros((1, 0), self._dtype), self._problem.first_node
        parts = [self._bucket(None, *root)]
        parts += [self._bucket(v, *self._asked.pop(v)) for v in reversed(self._plan.order)]
        return EliminationTrace(*map(np.concatenate, zip(*parts, strict=True)))

    def _bucket(self, variable: int | None, rows: np.ndarray, first_node: int) -> EliminationTrace:
        """Extend each row by each value of `variable`, and make an edge of those that are good."""
        self._spend(-rows.nbytes)  # they are dropped after this
        size = 1 if variable is None else self._problem.sizes[variable]
        scope = [-1] if variable is None else [variable, *self._plan.separators[variable]]
        nogoods, attached = self._nogoods[variable], self._attached[variable]
        row_bytes = 8 + 3 * len(scope) * self._dtype.itemsize + len(nogoods) + len(attached)
        if len(rows) * size * row_bytes > self._budget:
            raise _OverBudget
        values = np.tile(np.arange(size, dtype=self._dtype), len(rows))
        table = np.column_stack([values, np.repeat(rows, size, axis=0)])
        good = np.flatnonzero(~_truth(nogoods, table, scope).any(axis=1))
        table = table[good]

        messages = self._messages[variable]
        holds = _truth(attached, table, scope)
        child_count = int(holds.sum()) + len(table) * len(messages)
        self._spend(len(table) * _EDGE_BYTES + child_count * _CHILD_BYTES)
        edges, which = np.nonzero(holds)
        nodes = np.array([self._problem.attachments[c] for c in attached], np.int32)
        owners = np.concatenate([edges, np.tile(np.arange(len(table)), len(messages))])
        children = np.concatenate([nodes[which], *(self._ask(m, table, scope) for m in messages)])
        return EliminationTrace(
            (first_node + good // size).astype(np.int32),
            np.bincount(owners, minlength=len(table)).astype(np.int32),
            children[np.argsort(owners, kind="stable")],
            np.full(len(table), scope[0], np.int32),
            table[:, 0].astype(np.int32),
        )

    def _ask(self, message: int, table: np.ndarray, scope: list[int]) -> np.ndarray:
        """Note the rows of M_message that `table` needs, and return each one's node."""
        column = {variable: index for index, variable in enumerate(scope)}
        rows, which = _distinct(table[:, [column[v] for v in self._plan.separators[message]]])
        self._spend(rows.nbytes)
        self._asked[message] = rows, self._next_node
        nodes = (self._next_node + which).astype(np.int32)
        self._next_node += len(rows)
        return nodes

    def _spend(self, size: int) -> None:
        self._budget -= size
        if self._budget < 0:
            raise _OverBudget


def _truth(conditions: Sequence[Condition], table: np.ndarray, scope: list[int]) -> np.ndarray:
    """[rows, conditions] Whether each condition holds in each row."""
    columns = dict(zip(scope, table.T, strict=True))
    known: dict[Condition, np.ndarray] = {}
    truth = np.empty((len(table), len(conditions)), bool)
    for index, condition in enumerate(conditions):
        truth[:, index] = evaluate(condition, columns, known)
    return truth


def _distinct(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distinct rows, and the index among them of each row."""
    if not rows.size:
        return rows[:1], np.zeros(len(rows), np.int64)
    keys = np.ascontiguousarray(rows).view(f"V{rows.shape[1] * rows.itemsize}").ravel()
    _, firsts, which = np.unique(keys, return_index=True, return_inverse=True)
    return rows[firsts], which
