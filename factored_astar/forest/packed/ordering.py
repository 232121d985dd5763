"""Orders in which to eliminate variables, and the tables that an order leads to."""

import heapq
import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

# The greedy heuristic takes time quadratic in a table's width, and its estimate of a table's size
# is worthless this far out.
_GREEDY_WIDTH = 48


class EliminationPlan(NamedTuple):
    """An elimination order. Eliminating variable i leaves a table M_i over `separators[i]`."""

    order: list[int]
    position: dict[int, int]  # of each variable in `order`
    separators: list[list[int]]  # Geman and Johnson's d(M_i), the first to be eliminated first

    @property
    def width(self) -> int:
        """The most variables that any M_i depends on."""
        return max(map(len, self.separators), default=0)

    def bucket(self, variables: Iterable[int]) -> int | None:
        """Where a function of `variables` is used: at the first of them to be eliminated."""
        return min(variables, key=self.position.__getitem__, default=None)


def make_plan(order: Sequence[int], scopes: Iterable[frozenset[int]]) -> EliminationPlan:
    """Work out each d(M_i): the variables of the functions in i's bucket, other than i."""
    plan = EliminationPlan(list(order), {v: at for at, v in enumerate(order)}, [[] for _ in order])
    mentioned: list[set[int]] = [set() for _ in order]
    for scope in scopes:
        if (first := plan.bucket(scope)) is not None:
            mentioned[first] |= scope
    for variable in order:
        separator = sorted(mentioned[variable] - {variable}, key=plan.position.__getitem__)
        plan.separators[variable] = separator
        mentioned[variable].clear()
        if separator:
            mentioned[separator[0]].update(separator)
    return plan


def candidate_plans(sizes: Sequence[int], scopes: set[frozenset[int]]) -> list[EliminationPlan]:
    """Two heuristics, the narrower first.

    Smallest table first suits loose constraints. Last declared first suits choices nested in
    earlier choices, as XLE's are: its tables may be wide, but few of their rows are possible.
    """
    greedy, backward = _smallest_table_first(sizes, scopes), list(reversed(range(len(sizes))))
    orders = [greedy] if greedy == backward else [greedy, backward]
    return sorted((make_plan(order, scopes) for order in orders), key=lambda plan: plan.width)


def _smallest_table_first(sizes: Sequence[int], scopes: set[frozenset[int]]) -> list[int]:
    neighbours: list[set[int]] = [{variable} for variable in range(len(sizes))]
    for scope in scopes:
        for variable in scope:
            neighbours[variable] |= scope
    bits = [round(1024 * math.log2(size)) for size in sizes]  # integers add in any order alike

    def cost(variable: int) -> float:
        near = neighbours[variable]
        return sum(map(bits.__getitem__, near)) if len(near) <= _GREEDY_WIDTH else math.inf

    costs = {variable: cost(variable) for variable in range(len(sizes))}
    heap = [(size, -variable) for variable, size in costs.items()]
    heapq.heapify(heap)
    order = []
    while heap and heap[0][0] < math.inf:
        size, negated = heapq.heappop(heap)
        variable = -negated
        if costs.get(variable) == size:
            order.append(variable)
            del costs[variable]
            joined = neighbours[variable] - {variable}
            for other in joined:
                neighbours[other] |= joined
                neighbours[other].remove(variable)
                costs[other] = cost(other)
                heapq.heappush(heap, (costs[other], -other))
    return order + sorted(costs, reverse=True)
