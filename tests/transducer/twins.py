"""Random machines, and slow, obviously right answers for them.

A machine here is (arcs, finals), in the form that `Transducer` takes, starting in state 0.
"""

import itertools
import math

from hypothesis import strategies as st

from factored_astar.transducer import Transducer

ALPHABET = "abc"
inputs = st.lists(st.sampled_from("ab"), max_size=3)


@st.composite
def machines(draw, *, writes=ALPHABET, bonus=False):
    """Machines with epsilons, cycles (free ones too), final weights and negative arcs.

    Weights are differences of potentials plus something, so no cycle is negative, but for the
    `bonus` on arcs that read.
    """
    rng = draw(st.randoms(use_true_random=True))
    size = rng.randint(1, 4)
    potential = [rng.randint(0, 12) / 4 for _ in range(size)]
    arcs = []
    for number in range(rng.randint(3 * size, 7 * size)):
        source, target = rng.randrange(size) if number else 0, rng.randrange(size)
        read, write = rng.choice([*ALPHABET, None]), rng.choice([*writes, None])
        weight = rng.randint(0, 10) / 4 + potential[target] - potential[source]
        arcs.append((source, target, read, write, weight - (2 if bonus and read else 0)))
    finals = {state: rng.randint(-4, 8) / 4 for state in range(size) if rng.random() < 0.7}
    return arcs, finals


def built(plain):
    return [Transducer(arcs, finals) for arcs, finals in plain]


def ranking(result):
    return [] if result.output is None else [(result.output, result.cost), *result.alternatives]


def composed(left, right):
    """The textbook product, over all pairs of states."""
    lefts, rights = (
        {0, *finals, *(state for arc in arcs for state in arc[:2])}
        for arcs, finals in (left, right)
    )
    pairs = {pair: n for n, pair in enumerate(itertools.product(sorted(lefts), sorted(rights)))}
    arcs = [
        (pairs[p, q], pairs[p2, q2], x, z, v + w)
        for p, p2, x, y, v in left[0]
        for q, q2, y2, z, w in right[0]
        if y is not None and y == y2
    ]
    arcs += [
        (pairs[p, q], pairs[p2, q], x, None, v)
        for p, p2, x, y, v in left[0]
        for q in rights
        if y is None
    ]
    arcs += [
        (pairs[p, q], pairs[p, q2], None, z, w)
        for q, q2, y, z, w in right[0]
        for p in lefts
        if y is None
    ]
    return arcs, {pairs[p, q]: v + w for p, v in left[1].items() for q, w in right[1].items()}


def cost_of(machine, read, written=None):
    """The least cost of reading one string and writing another (or any), by Bellman-Ford."""
    arcs, finals = machine
    best, changed = {(0, 0, 0): 0.0}, True
    while changed:
        changed = False
        for (state, i, j), cost in list(best.items()):
            for source, target, x, y, weight in arcs:
                y = None if written is None else y
                if source != state or (x and [x] != list(read[i : i + 1])):
                    continue
                if y and [y] != list(written[j : j + 1]):
                    continue
                node = (target, i + bool(x), j + bool(y))
                if cost + weight < best.get(node, math.inf):
                    best[node], changed = cost + weight, True
    ends = (len(read), len(written or ()))
    return min((best.get((q, *ends), math.inf) + w for q, w in finals.items()), default=math.inf)


def assert_are_the_best(result, k, cost_of_output):
    """Each output has its true cost, and no short string that is left out is cheaper."""
    ranked = ranking(result)
    costs = [cost for _, cost in ranked]
    assert result.exact
    assert costs == sorted(costs) == [cost_of_output(output) for output, _ in ranked]
    assert len(dict(ranked)) == len(ranked) <= k
    threshold = costs[-1] if len(ranked) == k else math.inf
    for length in range(4):
        for output in itertools.product(ALPHABET, repeat=length):
            assert output in dict(ranked) or cost_of_output(output) >= threshold
