"""The factored bound of a composition (Klein and Manning 2003, section 3.2).

The first machines are solved exhaustively against the input. A later machine reads a hidden
string, so it is charged its best case over all strings, in two parts: the least that it asks for
each symbol, which is added to the arcs that write that symbol, and its own completion cost under
the weights that remain. Weight is only moved, so the terms add up to a consistent bound.

Between "solved" and "best case" there is a middle way: a machine joins the first ones with its
states merged by the symbol that enters them, which makes a bigram model of an n-gram model.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from factored_astar._kernels.jit import kernel
from factored_astar.transducer.astar import EVERY_CELL, Bound
from factored_astar.transducer.cascade import in_a_row, product
from factored_astar.transducer.distances import Incoming, group_starts, incoming, relax
from factored_astar.transducer.machine import EPSILON, Machine, one_state
from factored_astar.transducer.reachable import Outgoing, outgoing, reachable_costs
from factored_astar.transducer.states import StateTuples

# Following an arc forwards takes about as long as this many cells and epsilons of the full table.
FORWARD_COST = 6


class BoundPlan(NamedTuple):
    """Which machines are solved against the input."""

    whole: int  # this many, from the first
    merged: bool  # and the next, with its states merged


class _Solved(NamedTuple):
    """The product of the machines that are solved against the input."""

    first: np.ndarray  # int64 [symbols + 1]: the arcs that read x are first[x]:first[x + 1]
    source: np.ndarray  # int32 [arcs]
    target: np.ndarray  # int32 [arcs]
    cost: np.ndarray  # float64 [arcs]
    final: np.ndarray  # float64 [states]
    silent: Incoming  # the arcs that read nothing


class MachineProjection(NamedTuple):
    """All of the bound that does not depend on the input."""

    alone: np.ndarray
    classes: np.ndarray
    tuples: StateTuples
    solved: _Solved
    forwards: Outgoing  # the same product

    def bound(self, symbols: np.ndarray, max_cells: int) -> Bound | None:
        """Solve the projection for one input; return None if that takes over `max_cells`."""
        states = len(self.solved.final)
        steps = int((states + len(self.solved.silent.cost)) / FORWARD_COST)
        if reached := reachable_costs(self.forwards, symbols, steps):
            cells, joint = reached[0], reached[1][None]
        elif (len(symbols) + 1) * states <= max_cells:
            cells, joint = EVERY_CELL, np.full((len(symbols) + 1, states), np.inf)
            joint[-1] = self.solved.final
            _complete(self.solved, symbols, joint)
        else:
            return None
        scratch = self.tuples.rows[:1].copy()
        return Bound(self.alone, self.classes, self.tuples, joint, cells, scratch)


def plans(machines: int) -> list[BoundPlan]:
    """Return the plans to try, the tightest first.

    The product of several machines is the last resort: it is reached only where negative weights
    leave every smaller projection without a least cost.
    """
    partial = [BoundPlan(whole, merged) for whole in range(machines) for merged in (False, True)][
        ::-1
    ]
    everything = [BoundPlan(machines, False)]
    return everything + partial if machines == 1 else partial + everything


def project(
    machines: Sequence[Machine], plan: BoundPlan, symbols: int, max_arcs: int
) -> MachineProjection | None:
    """Follow `plan`; return None if it needs over `max_arcs`. May raise `NegativeCycle`."""
    machines = [machine.relaxed() for machine in machines]
    alone = [np.zeros(len(machine.final)) for machine in machines]
    joined = list(machines[: plan.whole + plan.merged])
    prices = np.zeros(symbols)
    for index in reversed(range(len(joined), len(machines))):
        prices, alone[index] = _best_case(_charged(machines[index], prices), symbols)

    classes = [np.arange(len(machine.final), dtype=np.int32) for machine in joined]
    if joined:
        joined[-1] = _charged(joined[-1], prices)
    else:
        readable = np.flatnonzero(prices < np.inf)[1:]
        joined = [one_state(readable, np.zeros_like(readable), prices[readable])]
        classes = [np.zeros(len(machines[0].final), np.int32)]
    if plan.merged:
        classes[-1] = _classes_by_entry(joined[-1])
        joined[-1], alone[plan.whole] = _merged(joined[-1], classes[-1])

    cascade = in_a_row(joined)
    # One machine is no product, and is in memory already.
    built = product(cascade, max_arcs if len(joined) > 1 else len(cascade.cost))
    if built is None:
        return None
    renumbered = [own + start for own, start in zip(classes, cascade.starts, strict=True)]
    whole, tuples = built
    if (whole.cost < 0).any():
        whole = whole.only(whole.useful_arcs())
        whole.lifted(whole.reads == EPSILON)  # raises if an input would have no least cost
    indexes = _indexed(whole, symbols), outgoing(whole)
    return MachineProjection(np.concatenate(alone), np.concatenate(renumbered), tuples, *indexes)


def _charged(machine: Machine, prices: np.ndarray) -> Machine:
    """Return the machine paying for the symbols that it wrote, in place of writing them."""
    cost = machine.cost + prices[machine.writes]
    return machine._replace(cost=cost, writes=np.zeros_like(machine.writes)).only(cost < np.inf)


def _best_case(machine: Machine, symbols: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the least cost of reading each symbol, and the completion costs net of those."""
    prices = np.full(symbols, np.inf)
    np.minimum.at(prices, machine.reads, machine.cost)
    prices[EPSILON] = 0
    return prices, machine._replace(cost=machine.cost - prices[machine.reads]).completions()


def _classes_by_entry(machine: Machine) -> np.ndarray:
    """Group states by the highest symbol read on the way in. Any grouping gives a true bound."""
    entry = np.zeros(len(machine.final), np.int32)
    np.maximum.at(entry, machine.target, machine.reads)
    entry[0] = -1  # the start stays apart, and first
    return np.unique(entry, return_inverse=True)[1].astype(np.int32)


def _merged(machine: Machine, classes: np.ndarray) -> tuple[Machine, np.ndarray]:
    """Return the machine over `classes` at its cheapest, and the completion costs net of that."""
    source, target = classes[machine.source], classes[machine.target]
    _, pair = np.unique(source.astype(np.int64) << 32 | target, return_inverse=True)
    _, example, group = np.unique(pair << 32 | machine.reads, True, True)
    # An arc that stays in its class and reads nothing is left to the machine's own term.
    idle = ((source == target) & (machine.reads == EPSILON))[example]
    cost = np.where(idle, 0.0, np.inf)
    np.minimum.at(cost, group, machine.cost)
    final = np.full(classes.max() + 1, np.inf)
    np.minimum.at(final, classes, machine.final)

    paid = np.where(machine.final < np.inf, final[classes], 0.0)
    rest = machine._replace(cost=machine.cost - cost[group], final=machine.final - paid)
    coarse = machine._replace(source=source, target=target, final=final).only(example)
    return coarse._replace(cost=cost).only(~idle | (cost < 0)), rest.completions()


def _indexed(machine: Machine, symbols: int) -> _Solved:
    silent = machine.only(machine.reads == EPSILON)
    # numpy sorts short integers by radix, several times as fast.
    arcs = np.argsort(machine.reads.astype(np.min_scalar_type(symbols)), kind="stable")
    return _Solved(
        group_starts(machine.reads, symbols),
        machine.source[arcs],
        machine.target[arcs],
        machine.cost[arcs],
        machine.final,
        incoming(silent.source, silent.target, silent.cost, len(machine.final)),
    )


@kernel
def _complete(solved: _Solved, symbols: np.ndarray, joint: np.ndarray) -> None:
    """Fill `joint` backwards from its last row, which holds the final weights.

    joint[j, s] = min(cost + joint[j + 1, t] over arcs s -> t that read symbols[j],
                      cost + joint[j, t] over arcs s -> t that read nothing)
    """
    via = np.empty((joint.shape[1], 2), np.int32)
    relax(solved.silent, joint[len(symbols)], via)
    for position in range(len(symbols) - 1, -1, -1):
        here, after, symbol = joint[position], joint[position + 1], symbols[position]
        for arc in range(solved.first[symbol], solved.first[symbol + 1]):
            source = solved.source[arc]
            here[source] = min(here[source], solved.cost[arc] + after[solved.target[arc]])
        relax(solved.silent, here, via)
