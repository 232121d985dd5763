import math
from itertools import pairwise, product

import numpy as np
import pytest
from hypothesis import given
from scipy.special import logsumexp, softmax

from factored_astar import InputError, LimitError
from factored_astar.forest import Condition, ForestBuilder, PackedParses
from factored_astar.forest.packed.ordering import make_plan
from tests.forest.brute_force import finite_differences, random_forest, random_weights, seeds

NAMES = "abc"


def random_condition(rng, variables, depth=2):
    """A condition, and the same as a Python function of an assignment."""
    kind = rng.integers(5) if depth else 0
    if kind == 0:
        at = rng.integers(len(variables))
        value = rng.integers(len(variables[at]))
        return variables[at][value], lambda x: x[at] == value
    (a, f), (b, g) = (random_condition(rng, variables, depth - 1) for _ in range(2))
    return [
        (~a, lambda x: not f(x)),
        (a & b, lambda x: f(x) and g(x)),
        (a | b, lambda x: f(x) or g(x)),
        (a ^ b, lambda x: f(x) != g(x)),
    ][kind - 1]


@given(seeds)
@pytest.mark.parametrize("heuristic", [True, False])
def test_every_quantity_equals_enumeration(heuristic, seed):
    rng, packed = np.random.default_rng(seed), PackedParses()
    sizes = rng.integers(1, 4, rng.integers(1, 8))
    variables = [packed.variable(at, range(size)) for at, size in enumerate(sizes)]
    good = list(product(*map(range, sizes)))
    for _ in range(rng.integers(4)):
        (a, f), (b, g) = (random_condition(rng, variables, 1) for _ in range(2))
        packed.forbid(a & b)
        good = [x for x in good if not (f(x) and g(x))]
    values, holds = rng.normal(size=(5, 3)), []
    for label, row in enumerate(values):
        condition, function = random_condition(rng, variables)
        packed.add(condition, dict(zip(NAMES, row, strict=True)), label=label)
        holds.append([function(x) for x in good])
    order = None if heuristic else rng.permutation(len(sizes)).tolist()
    if not good:
        with pytest.raises(InputError, match="unsatisfiable"):
            packed.eliminate(order=order)
        return

    forest, weights = packed.eliminate(order=order), random_weights(seed)
    holds = np.array(holds, float).T
    scores = holds @ values @ weights
    assert forest.count() == len(good)
    assert forest.log_z(weights) == pytest.approx(logsumexp(scores))
    assert forest.marginals(weights)[:5] == pytest.approx(softmax(scores) @ holds)
    expected = forest.expected_features(weights)
    assert expected == pytest.approx(softmax(scores) @ holds @ values)
    assert expected == pytest.approx(finite_differences(forest.log_z, weights), abs=1e-6)
    ranked = forest.k_best(5, weights)
    assert [parse.score for parse in ranked] == pytest.approx(sorted(scores)[::-1][:5])
    for parse in ranked:
        at = good.index(tuple(forest.assignment(parse).values()))
        assert parse.score == pytest.approx(scores[at])
        assert forest.fragments(parse) == list(np.flatnonzero(holds[at]))
    assert forest.where({0: 0}).count() == sum(x[0] == 0 for x in good)


def test_geman_and_johnsons_example_1():
    scopes = [(1, 3), (2, 4), (3, 4, 5), (4, 5), (6, 7)]  # a, b, c, d and e
    rng, packed = np.random.default_rng(1), PackedParses()
    variables = {i: packed.variable(i, range(3)) for i in range(1, 8)}
    a, b, c, d, e = tables = [rng.uniform(0.1, 2, [3] * len(scope)) for scope in scopes]
    for scope, table in zip(scopes, tables, strict=True):
        for values, factor in np.ndenumerate(table):
            tests = [variables[i][value] for i, value in zip(scope, values, strict=True)]
            packed.add(Condition.all(tests), base_score=math.log(factor))

    plan = make_plan(range(7), [frozenset(i - 1 for i in scope) for scope in scopes])
    arguments = [[i + 1 for i in separator] for separator in plan.separators]
    assert arguments == [[3], [4], [4, 5], [5], [], [7], []]  # of M1 to M7 in the paper

    m1, m2 = a.max(axis=0), b.max(axis=0)
    m3 = (c * m1[:, None, None]).max(axis=0)
    m4 = (d * m2[:, None] * m3).max(axis=0)
    whole = np.einsum("ik,jl,klm,lm,no->ijklmno", *tables)
    for order in (range(1, 8), None):
        forest = packed.eliminate(order=order)
        best = forest.best()
        assert forest.width == 2
        assert math.exp(best.score) == pytest.approx(m4.max() * e.max())
        assert whole[tuple(forest.assignment(best).values())] == whole.max()
        assert math.exp(forest.log_z()) == pytest.approx(whole.sum())


@given(seeds)
def test_a_converted_forest_has_the_same_parses(seed):
    sample, weights = random_forest(seed, most=100), random_weights(seed)
    packed = PackedParses.from_forest(sample.forest)
    if not sample.parses:
        with pytest.raises(InputError, match="unsatisfiable"):
            packed.eliminate()
        return
    converted = packed.eliminate()
    found = [sorted(converted.fragments(parse)) for parse in converted.k_best(1000)]
    assert sorted(found) == sorted(map(sorted, sample.parses))
    assert converted.log_z(weights) == pytest.approx(logsumexp(sample.scores(weights)))
    expected = softmax(sample.scores(weights)) @ sample.features
    assert converted.expected_features(weights) == pytest.approx(expected)


def test_a_shared_node_is_used_if_any_production_above_it_is():
    builder = ForestBuilder()
    for head, children in [("S", "A"), ("S", "B"), ("A", "C"), ("B", "C"), ("C", ""), ("C", "")]:
        builder.add(head, children, [head])
    converted = PackedParses.from_forest(builder.build("S")).eliminate()
    assert converted.count() == 4
    assert converted.log_z({"C": 2.0}) == pytest.approx(2 + math.log(4))


def test_a_long_chain_is_not_enumerated():
    packed = PackedParses()
    bits = {i: packed.variable(i, "01") for i in np.random.default_rng(0).permutation(300)}
    for left, right in pairwise(range(300)):
        packed.forbid(bits[left]["1"] & bits[right]["1"])
    forest, fibonacci = packed.eliminate(), (1, 2)
    for _ in range(299):
        fibonacci = fibonacci[1], sum(fibonacci)
    assert (forest.width, forest.count()) == (1, fibonacci[1])


def test_what_would_not_fit_is_refused_with_its_width():
    packed = PackedParses()
    packed.add(Condition.any(packed.variable(i, "01")["1"] for i in range(40)), ["any"])
    with pytest.raises(LimitError, match=r"width 39, .* limit of 4 MB"):
        packed.eliminate(memory_limit=4 << 20)


def test_misuse_is_reported():
    packed = PackedParses()
    x = packed.variable("x", "ab")
    assert PackedParses().eliminate().count() == 1
    with pytest.raises(InputError, match="twice"):
        packed.variable("x", "ab")
    with pytest.raises(InputError, match="each variable once"):
        packed.eliminate(order=["y"])
    with pytest.raises(InputError, match="another packed"):
        PackedParses().forbid(x["a"])
    with pytest.raises(TypeError, match="&"):
        packed.forbid(x["a"] and x["b"])
