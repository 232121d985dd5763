import itertools
import math
import subprocess
import sys
import warnings
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from factored_astar import InputError, InputWarning, LimitError
from factored_astar.search import Graph, Projection, check_bound, shortest_path

NODES = list(itertools.product(range(3), repeat=2))


def listed(arcs):
    return lambda node: [
        (target, cost) for (source, target), cost in arcs.items() if source == node
    ]


def graph_of(arcs, goals, start=0):
    return Graph(start, listed(arcs), lambda node: node in goals)


def itself(arcs, goals):
    return Projection(lambda node: node, listed(arcs), lambda node: node in goals)


@st.composite
def problems(draw, *, slack=0):
    """A graph over pairs, each arc costing its two projections' arcs and `slack` or more."""
    rng = draw(st.randoms(use_true_random=True))
    parts = []
    for _ in range(2):
        height = [rng.randint(0, 5) for _ in range(3)]  # negative arcs, but no negative cycle
        parts.append({(a, b): rng.randint(1, 4) + height[b] - height[a] for a, b in NODES})
    arcs = {
        (x, y): parts[0][x[0], y[0]] + parts[1][x[1], y[1]] + rng.randint(slack, 2)
        for x, y in rng.sample(list(itertools.product(NODES, NODES)), 25)
    }
    goals = rng.sample(NODES, 2)
    projections = [
        Projection(lambda x, i=i: x[i], listed(parts[i]), {x[i] for x in goals}.__contains__)
        for i in range(2)
    ]
    return arcs, goals, projections, parts


def costs_to_go(nodes, arcs, goals):
    costs = {node: 0 if node in goals else math.inf for node in nodes}
    for _ in nodes:
        for (source, target), cost in arcs.items():
            costs[source] = min(costs[source], cost + costs[target])
    return costs


@given(problems())
def test_the_path_is_the_cheapest(problem):
    arcs, goals, projections, _ = problem
    graph = graph_of(arcs, goals, (0, 0))
    result = shortest_path(graph, projections)
    assert result.exact
    assert result.cost == result.bound == costs_to_go(NODES, arcs, goals)[0, 0]
    if result.path:
        assert result.path[0] == (0, 0) and result.path[-1] in goals
        assert sum(arcs[arc] for arc in itertools.pairwise(result.path)) == result.cost
    report = check_bound(graph, projections)
    assert (report.admissible, report.overcharges) == (True, ())


@given(problems(slack=-2))
def test_the_check_finds_exactly_the_overestimates(problem):
    arcs, goals, projections, parts = problem
    reached = costs_to_go(NODES, {(y, x): 0 for x, y in arcs}, [(0, 0)])
    true = costs_to_go(NODES, arcs, goals)
    small = [costs_to_go(range(3), parts[i], {x[i] for x in goals}) for i in range(2)]
    expected = {x for x in NODES if reached[x] == 0 and small[0][x[0]] + small[1][x[1]] > true[x]}
    report = check_bound(graph_of(arcs, goals, (0, 0)), projections)
    assert {fault.node for fault in report.overestimates} == expected
    assert report.admissible == (not expected)
    assert report.overcharges or not expected


@given(problems(), st.integers(3, 8))
def test_a_search_that_is_cut_short_brackets_the_optimum(problem, limit):
    arcs, goals, projections, _ = problem
    result = shortest_path(graph_of(arcs, goals, (0, 0)), projections, max_nodes=limit)
    assert result.bound <= costs_to_go(NODES, arcs, goals)[0, 0] <= result.cost
    assert result.generated <= limit
    assert result.bound == result.cost or not result.exact


def test_a_cost_counted_twice_is_reported():
    arcs = {(0, 1): 2, (1, 2): 3}
    graph, twice = graph_of(arcs, [2]), [itself(arcs, [2])] * 2
    assert str(check_bound(graph, twice)).splitlines() == [
        "inadmissible at 2 of 3 nodes",
        "at 1 the bound is 3 + 3 = 6, but a goal can be reached for 3",
        "the arc 0 -> 1 costs 2, but the bound falls by 2 + 2 = 4",
    ]
    with pytest.warns(InputWarning, match="falls from 10 to 6 on the arc 0 -> 1"):
        result = shortest_path(graph, twice)
    assert (result.path, result.exact, result.bound) == ((0, 1, 2), False, -math.inf)


def test_a_goal_that_a_projection_lacks_is_noticed():
    arcs = {(0, 1): 1, (1, 2): 1}
    with pytest.warns(InputWarning, match="the bound is 1 at the goal 1"):
        assert not shortest_path(graph_of(arcs, [1]), [itself(arcs, [2])]).exact


def test_a_negative_arc_without_a_projection_spoils_the_proof():
    with pytest.warns(InputWarning, match="costs -1"):
        assert not shortest_path(graph_of({(0, 1): -1}, [1])).exact


def test_a_path_may_pass_through_a_goal():
    arcs = {(0, 1): 1, (1, 2): -3}
    assert shortest_path(graph_of(arcs, [1, 2]), [itself(arcs, [1, 2])]).path == (0, 1, 2)


def test_rounding_is_no_fault_and_fractions_stay_exact():
    arcs = {(0, 1): 0.3, (1, 2): -0.1, (2, 0): -0.2, (2, 3): 0.7}
    parts = [itself({arc: cost * share for arc, cost in arcs.items()}, [3]) for share in (0.1, 0.9)]
    with warnings.catch_warnings(action="error"):
        assert shortest_path(graph_of(arcs, [3]), parts).path == (0, 1, 2, 3)
    close = {(0, 2): 1, (0, 1): 0, (1, 2): 1 - Fraction(1, 10**30)}
    assert shortest_path(graph_of(close, [2])).path == (0, 1, 2)


def test_an_endless_graph():
    line = Graph(0, lambda n: [(n + 1, 1)], lambda n: n == 50_000)
    assert len(shortest_path(line).path) == 50_001
    cut = shortest_path(line, max_nodes=10)
    assert (cut.path, cut.exact, cut.bound) == (None, False, 9)
    report = check_bound(line, [], max_nodes=10)
    assert report.admissible is None
    assert "unchecked" in str(report)
    endless = Projection(abs, line.successors, line.is_goal, name="line")
    with pytest.raises(LimitError, match="projection 'line' has more than the limit of 10 nodes"):
        shortest_path(line, [endless], max_nodes=10)


@pytest.mark.parametrize(
    ("small", "message"),
    [
        ({(0, 1): 1, (1, 0): -2}, "projection 1 has a negative cycle"),
        ({(0, 1): math.nan}, "has the cost nan"),
        ({}, "maps 1 to 1, which its arcs never reach"),
    ],
)
def test_broken_projections(small, message):
    with pytest.raises(InputError, match=message):
        check_bound(graph_of({(0, 1): 1}, [1]), [itself(small, [1])])


def test_the_import_is_light():
    code = "import sys, factored_astar.search; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
